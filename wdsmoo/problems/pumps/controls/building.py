"""From a case's keys to its controls."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdsmoo.common.clock import MINUTE, to_seconds
from wdsmoo.common.errors import InputError
from wdsmoo.problems.pumps.controls.combined import Controls
from wdsmoo.problems.pumps.controls.levels import Levels
from wdsmoo.problems.pumps.controls.periods import one_period, stated_periods, tariff_periods
from wdsmoo.problems.pumps.controls.speeds import Speeds
from wdsmoo.problems.pumps.controls.timers import Timers
from wdsmoo.problems.pumps.controls.trigger_tanks import Trigger, trigger_tanks
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.timetable import Timetable, TimetableLimits


def check_control_keys(settings: Mapping[str, Any]) -> None:
    """Refuse a key that the chosen control would ignore."""
    if settings["control"] == "levels":
        if to_seconds(settings["switch_step"] or "0:01") != MINUTE:
            raise InputError(
                f"switch_step = {settings['switch_step']!r} is for timers; with control = "
                '"levels", a pump is switched within a minute of its level, so leave it out'
            )
        return
    for key in ("trigger_tanks", "dead_band"):
        if settings[key] is not None:
            raise InputError(f'{key} needs control = "levels"')
    if settings["period_starts"] is not None and not settings["speeds"]:
        raise InputError('period_starts needs control = "levels", or speeds')


def with_triggers(
    day: PumpingDay, settings: Mapping[str, Any]
) -> tuple[PumpingDay, dict[int, Trigger], list[str]]:
    """The day without the links that have no tank, the others' tanks, and a note of the first."""
    network = day.present
    if settings["control"] != "levels":
        return day, {}, []
    triggers = trigger_tanks(day, settings["trigger_tanks"] or {}) if len(network.tanks) else {}
    if not np.isin(day.pumps, list(triggers)).any():
        cause = (
            "none of the scheduled pumps fills a tank" if len(network.tanks) else "it has no tank"
        )
        raise InputError(f'{network.name}: control = "levels" cannot work, as {cause}; use timers')
    left = [row for row, link in enumerate(day.links) if link not in triggers]
    for key in ("speeds", "unavailable"):
        for row in (row for row in left if day.link_ids[row] in (settings[key] or {})):
            raise InputError(
                f"{key}: {day.link_names[row]} fills no tank, so it keeps its present operation "
                f'under control = "levels"; name its tank in trigger_tanks, leave it out of {key}, '
                "or use timers"
            )
    notes = [
        f"{day.link_names[row]} fills no tank, and keeps its present operation" for row in left
    ]
    pumps, valves = (links[np.isin(links, list(triggers))] for links in (day.pumps, day.valves))
    return replace(day, pumps=pumps, valves=valves) if left else day, triggers, notes


def variable_pumps(day: PumpingDay, ranges: Mapping[str, Any]) -> list[int]:
    """Those that `speeds` names, as columns of a run."""
    columns = []
    for name in ranges:
        try:
            day.present.find_links([name], "pump", day.present.pumps)
            columns.append(int(day.columns[day.row_of(name)]))
        except InputError as error:
            raise InputError(f"speeds: {error}") from None
        if not len(day.present_run.curves[columns[-1]].heads):
            raise InputError(
                f"speeds: pump {name} has a constant power and no curve, so nothing says what it "
                "would deliver at another speed; give it a curve"
            )
    return columns


def speed_notes(day: PumpingDay) -> list[str]:
    curves, network = day.present_run.curves, day.present
    flat = [
        network.link_ids[network.pumps[k]] for k in day.variable if len(curves[k].efficiencies) < 2
    ]
    note = (
        f"the file has no efficiency curve for {', '.join(flat)}, so EPANET takes the same "
        "efficiency at every speed and flow. Real pumps and drives lose some, and save less"
    )
    return [note] * bool(flat)


def controls_of(
    day: PumpingDay,
    settings: Mapping[str, Any],
    limits: TimetableLimits,
    timetable: Timetable,
    triggers: Mapping[int, Trigger],
) -> Controls:
    """With `triggers` they are levels, and otherwise timers."""
    if settings["period_starts"] is not None:
        periods = stated_periods(day, settings["period_starts"])
    elif triggers or settings["speeds"]:
        periods = tariff_periods(day, "carbon" in settings["objectives"])
    else:
        periods = one_period(day)
    speeds = Speeds(day, periods, settings["speeds"] or {})
    if triggers:
        band, closed = settings["dead_band"], timetable.unavailable
        return Controls(Levels(day, periods, triggers, band, closed, speeds.rows), speeds, periods)
    widest = limits._replace(max_switches=max(row.max_switches for row in timetable.rows))
    own = day.duty.commands if day.allows_present or settings["switch_step"] else None
    rows, is_binary = len(day.links), settings["encoding"] == "binary"
    encoding = Binary(rows, widest) if is_binary else Triggers(rows, widest, own)
    return Controls(Timers(day, periods, limits, timetable, encoding), speeds, periods)
