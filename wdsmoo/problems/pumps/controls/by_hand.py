"""The decision vector of a plan that a user writes down."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.controls.combined import Controls
from wdsmoo.problems.pumps.controls.levels import Levels
from wdsmoo.problems.pumps.controls.speeds import STEPS
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.timetable import Timetable, switches


def encoded(
    day: PumpingDay, controls: Controls, timetable: Timetable, schedule: Any, speeds: Any
) -> Ints:
    if isinstance(schedule, Mapping) or hasattr(schedule, "columns"):
        for pump in schedule:
            if pump not in day.link_ids:
                raise unknown("scheduled pump", pump, day.link_ids)
        schedule = [schedule.get(pump, []) for pump in day.link_ids]
    rows = list(schedule)
    if len(rows) != len(day.links):
        raise InputError(f"the schedule has {len(rows)} rows for {len(day.links)} pumps")
    if controls.has_levels:
        genes = _of_set_points(day, controls.levels, rows)
    else:
        genes = _of_schedule(day, controls.timers.encoding, timetable, rows)
    return np.concatenate([genes, _of_speeds(day, controls, {} if speeds is None else speeds)])


def _of_schedule(
    day: PumpingDay, encoding: Binary | Triggers, timetable: Timetable, given: list[Any]
) -> Ints:
    rows = [[{"0": 0, "1": 1}.get(state, state) for state in row] for row in given]
    for pump, row, limits in zip(day.link_ids, rows, timetable.rows, strict=True):
        if len(row) not in (day.intervals, day.slots) or not set(row) <= {0, 1}:
            finer = f", or {day.slots} for its switch times" * (day.slots > day.intervals)
            raise InputError(f"pump {pump} needs {day.intervals} values{finer}, each 0 or 1")
        count = switches(np.array(row, dtype=bool))
        unfit = count > limits.max_switches or (limits.exact and count != limits.max_switches)
        if unfit and isinstance(encoding, Triggers):
            raise InputError(
                f"pump {pump} has {count} switches, which triggers for {limits.max_switches} "
                'cannot express; use encoding="binary"'
            )
    on = [np.repeat(row, day.slots // len(row)) for row in rows]
    return encoding.encode(np.array(on, dtype=bool))


def _of_set_points(day: PumpingDay, levels: Levels, rows: list[Any]) -> Ints:
    grid, points = levels.grid, []
    for k, (name, row) in enumerate(zip(day.link_names, rows, strict=True)):
        wanted = f"{name} needs an on level and an off level in m, or such a pair"
        pairs = _by_period(row, (levels.periods.count, 2), wanted)
        steps = np.rint(pairs[:, :: 1 if grid.fills[k] else -1] / levels.step).astype(np.int64)
        low, high = grid.outermost[k]
        if steps.min() < low or steps.max() > high:
            raise InputError(
                f"{name}: levels should be from {low * levels.step:.3f} to "
                f"{high * levels.step:.3f} m"
            )
        if (np.diff(steps) < grid.band[k]).any():
            raise InputError(
                f"{name}: the on level should be at least {grid.band[k] * levels.step:.3f} m "
                f"{'below' if grid.fills[k] else 'above'} the off level; see dead_band"
            )
        points.append(steps)
    return levels.genes(np.array(points))


def _of_speeds(day: PumpingDay, controls: Controls, given: Any) -> Ints:
    speeds = controls.speeds
    names = [day.link_ids[row] for row in speeds.rows]
    table, low, high = map(speeds.table, (speeds.usual(), speeds.low, speeds.high))
    for name in given:
        if name not in names:
            raise InputError(f"pump {name!r} has no range in the case's speeds")
        k, wanted = names.index(name), f"pump {name} needs a speed, or one"
        table[k] = np.rint(STEPS * _by_period(given[name], (controls.periods.count,), wanted))
        if (table[k] < low[k]).any() or (table[k] > high[k]).any():
            raise InputError(
                f"pump {name}: speeds should be from {low[k, 0] / STEPS:g} to "
                f"{high[k, 0] / STEPS:g}"
            )
    return table.ravel()


def _by_period(given: Any, shape: tuple[int, ...], wanted: str) -> Floats:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape not in (shape, shape[1:]) or not np.isfinite(values).all():
        raise InputError(f"{wanted} for each of the {shape[0]} periods")
    return np.broadcast_to(values, shape)
