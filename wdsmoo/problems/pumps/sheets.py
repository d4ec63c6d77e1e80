"""A plan as orders for a control room: a timetable, or a sheet of set points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from wdsmoo.common.clock import DAY, to_clock
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.network import file_units
from wdsmoo.problems.pumps.controls.combined import Controls
from wdsmoo.problems.pumps.controls.periods import Periods
from wdsmoo.problems.pumps.day import PumpingDay

if TYPE_CHECKING:
    import pandas as pd


def timetable_sheet(day: PumpingDay, on: Bools, speeds: Floats | None = None) -> pd.DataFrame:
    """A row per interval or, with finer switch times, for each stretch in which nothing changes.

    `speeds` are by link and slot, and NaN for a link that is only on or off.
    """
    import pandas as pd

    values = on if speeds is None else np.where(on, np.nan_to_num(speeds, nan=1), 0)
    changes = (values[:, 1:] != values[:, :-1]).any(axis=0) | (day.slots == day.intervals)
    firsts = np.flatnonzero(np.r_[True, changes])
    times = _from_start(day, firsts * day.slot, np.r_[firsts[1:], day.slots] * day.slot)
    states = {
        f"pump {name}" if name in times else name: row[firsts].astype(
            int if speeds is None or np.isnan(speeds[k, 0]) else float
        )
        for k, (name, row) in enumerate(zip(day.link_ids, values, strict=True))
    }
    return pd.DataFrame(times | states)


def set_point_sheet(
    day: PumpingDay, controls: Controls, points: Ints, settings: Floats
) -> pd.DataFrame:
    """A row for each link and stretch of time in which its levels and speed stay the same."""
    import pandas as pd

    levels, network, rows = controls.levels, day.present, []
    units = {"m": levels.in_metres(points).round(3)}
    if file_units(network).is_us:
        units["ft"] = levels.in_file_units(points)
    for k, is_on in enumerate(levels.starts_on(points).tolist()):
        fills, has_speeds = bool(levels.grid.fills[k]), k in controls.speeds.rows
        tank = network.node_ids[network.tanks[levels.grid.tank[k]]]
        for start, end, period in _joined(controls.periods, np.c_[points[k], settings[k]]):
            row: dict[str, Any] = {"link": day.link_ids[k], "tank": tank}
            row |= _times(day, controls.periods, start, end)
            row["goes on"] = "below" if fills else "above"
            for unit, values in units.items():
                pair = np.where(np.isfinite(values[k, period]), values[k, period], np.nan)
                row[f"on level ({unit})"], row[f"off level ({unit})"] = pair[:: 1 if fills else -1]
            if controls.has_speeds:
                row["speed"] = settings[k, period] if has_speeds else np.nan
            rows.append(row | {"at the start": "on" if is_on else "off"})
    return pd.DataFrame(rows)


def period_names(day: PumpingDay, periods: Periods) -> list[str]:
    """Such as "21:00-6:00": by the clock, or else the first stretch from the start."""
    names: dict[int, str] = {}
    for start, end, period in _joined(periods, np.arange(periods.count)[:, None]):
        first, last, *_ = _times(day, periods, start, end).values()
        names.setdefault(period, f"{first}-{last}")
    return [names[period] for period in range(periods.count)]


def _joined(periods: Periods, values: Floats | Ints) -> list[tuple[int, int, int]]:
    """The start, end and a period of each stretch in which these rows, by period, are the same."""
    found: list[tuple[int, int, int]] = []
    for (start, end, _), period in periods.windows():
        if found and np.array_equal(values[found[-1][2]], values[period]):
            start = found.pop()[0]
        found.append((start, end, period))
    is_overnight = periods.is_daily and np.array_equal(values[found[0][2]], values[found[-1][2]])
    if is_overnight and len(found) > 1:
        return [*found[1:-1], (found[-1][0], found[0][1], found[0][2])]
    return found


def _times(day: PumpingDay, periods: Periods, start: int, end: int) -> dict[str, str]:
    if periods.is_daily:
        return {"from": to_clock(start), "to": to_clock(end or DAY)}
    return {key: one for key, [one] in _from_start(day, np.array([start]), np.array([end])).items()}


def _from_start(day: PumpingDay, starts: Ints, ends: Ints) -> dict[str, list[str]]:
    columns = {"start": starts, "end": ends, "clock": day.billing.horizon.times_of_day(starts)}
    return {key: list(map(to_clock, times.tolist())) for key, times in columns.items()}
