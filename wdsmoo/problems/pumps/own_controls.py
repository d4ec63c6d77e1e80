"""The timetable that the network's own controls make, beside the limits on a timetable.

It is read from the run's steps, since a schedule's slots may be too long to show it.
"""

import numpy as np

from wdsmoo.common.clock import MINUTE, to_clock
from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.problems.appraisal import Allowance
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.timetable import Spell, Timetable, TimetableLimits, spells, switches


def unavailable_failures(day: PumpingDay, timetable: Timetable) -> list[str]:
    run, found = day.present_run, []
    stepped = run.length > 0
    begins, ends = run.time[stepped], (run.time + run.length.astype(np.int64))[stepped]
    last = np.minimum((ends - 1) // day.slot, day.slots - 1)
    for name, on, off in zip(
        day.link_names, day.states(day.present_run)[stepped].T, timetable.unavailable, strict=True
    ):
        if (wrong := on & (off[begins // day.slot] | off[last])).any():
            step = wrong.argmax()
            when = begins[step] if off[begins[step] // day.slot] else last[step] * day.slot
            found.append(f"{name} is on at {to_clock(when)}, when it is unavailable")
    return found


def switching_failures(day: PumpingDay, limits: TimetableLimits) -> list[str]:
    """`limits` are the user's."""
    found = [
        f"{name} has {count} switches; the limit is {limits.max_switches}"
        for name, count in zip(day.link_names, start_counts(day, day.present_run), strict=True)
        if _is_wrong_count(day, count, limits)
    ]
    return found + [
        f"{day.link_names[k]} {'runs' if on else 'rests'} for only {to_clock(length * MINUTE)} "
        f"from {to_clock(start * MINUTE)}"
        for k, (length, start, on) in _short_spells(day)
    ]


def switching_allowances(
    day: PumpingDay, limits: TimetableLimits, timetable: Timetable
) -> list[Allowance]:
    """`allowed` is for timers. A plan that keeps the own controls has their figures."""
    names, rows = day.link_names, timetable.rows
    found = [
        Allowance("switches", name, "", limits.max_switches, int(count), row.max_switches)
        for name, count, row in zip(names, start_counts(day, day.present_run), rows, strict=True)
        if _is_wrong_count(day, count, limits)
    ]
    for k, (length, _, on) in _short_spells(day):
        minutes = _least_seconds(day, on) / MINUTE, length, rows[k].least(on) * day.slot / MINUTE
        found.append(Allowance(f"shortest {'run' if on else 'rest'}", names[k], "min", *minutes))
    return found


def start_counts(day: PumpingDay, run: PumpRun) -> Ints:
    """By scheduled link, around the clock."""
    states = day.states(run)[run.length > 0]
    return switches(states.T) if len(states) else np.zeros(len(day.links), dtype=np.int64)


def _is_wrong_count(day: PumpingDay, count: int, limits: TimetableLimits) -> bool:
    if limits.exact:
        return count != limits.max_switches
    return count > day.stated_limits.max_switches


def _least_seconds(day: PumpingDay, on: bool) -> int:
    return day.stated_limits.min_run if on else day.stated_limits.min_rest


def _short_spells(day: PumpingDay) -> list[tuple[int, Spell]]:
    """Each link's shortest run and shortest rest, in minutes, where they are too short."""
    found = []
    for k, row in enumerate(day.commands(day.present_run)):
        for on in (True, False):
            shortest = min((spell for spell in spells(row) if spell.on == on), default=None)
            if shortest and shortest.length * MINUTE < _least_seconds(day, on):
                found.append((k, shortest))
    return found
