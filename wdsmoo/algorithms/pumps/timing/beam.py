"""A beam search through the day, slot by slot, for a small network with few and long slots.

With whole hours, no small shift can mend a breach, and the best schedule meets its limits by less
than the quick model's error. So EPANET itself takes the most promising starts of a day one slot
further, under each combination of pumps. A start competes only with those that have about as much
water stored and as many switches.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.timetable import Timetable, switches

_MOST_PUMPS, _MOST_SLOTS, _MOST_NODES = 4, 48, 150
_PARTS = 4  # that workers can take
_STORAGE_CLASSES = 24
_HASH_BASE = 6364136223846793005  # any large odd number
_VARIANTS = 6  # ways of sharing the switches among like pumps, that are kept for one course


class Starts(NamedTuple):
    """Schedules up to some slot, a row each.

    Two have the same `course` if they differ only in which of some like pumps ran.
    """

    on: Bools  # by pump and slot
    changes: Ints  # by pump
    course: Ints
    levels: Floats  # by tank, at the end
    cost: Floats

    def pick(self, rows: Ints | Bools) -> "Starts":
        return Starts._make(column[rows] for column in self)


def suits(model: PumpModel) -> bool:
    day = model.day
    is_small = len(day.links) <= _MOST_PUMPS and len(day.present.node_ids) <= _MOST_NODES
    is_plain = not (model.controls.has_speeds or model.loaded)  # it knows one speed and one demand
    return is_small and is_plain and day.slots <= _MOST_SLOTS and model.is_resumable


def finished_days(evaluator: Evaluator[PumpModel], rates: Floats, width: int) -> Iterator[Bools]:
    """Schedules that keep their limits to the end, the cheapest at these rates first.

    `rates` are per kWh, by slot and pump, and `width` courses go on from each slot.
    """
    model, day = evaluator.model, evaluator.model.day
    kinds, pumps = _kinds(model, rates), len(day.links)
    starts = Starts(
        on=np.zeros((1, pumps, 0), bool),
        changes=np.zeros((1, pumps), np.int64),
        course=np.zeros(1, np.int64),
        levels=day.tanks.start[None],
        cost=np.zeros(1),
    )
    for slot in range(day.slots):
        starts = _extended(_promising(model, starts, kinds, width), model.timetable, kinds)
        starts = _simulated(evaluator, starts, slot, rates[slot])
    least = day.tanks.levels(model.end_targets(day.tanks.fills(day.tanks.start)))
    starts = starts.pick(np.flatnonzero((starts.levels >= least - 1e-6).all(axis=1)))
    starts = starts.pick(np.lexsort((switches(starts.on).sum(axis=1), starts.cost)))
    seen = set()
    for on, course in zip(starts.on, starts.course.tolist(), strict=True):
        if course not in seen and not model.timetable.excess(on):
            seen.add(course)
            yield on


def _kinds(model: PumpModel, rates: Floats) -> Ints:
    """A number for each pump. Like pumps, which could swap places unnoticed, share one."""
    day, limits = model.day, model.day.limits
    traits = [
        np.r_[
            day.present.link_ends[link],
            day.present_run.curves[k].heads.ravel() if len(day.present_run.curves[k].heads) else k,
            day.present_run.curves[k].efficiencies.ravel(),
            speed,
            rates[:, k],
            limits.flows[k],
        ].tobytes()
        for link, k, speed in zip(day.pumps, day.columns, day.duty.speeds, strict=True)
    ]
    return np.array([traits.index(one) for one in traits])


def _extended(starts: Starts, timetable: Timetable, kinds: Ints) -> Starts:
    """Each start with each combination of pumps that the timetable allows in the next slot."""
    pumps, slot = starts.on.shape[1:]
    combinations = np.array(list(product((False, True), repeat=pumps)))
    combinations = combinations[~(combinations & timetable.unavailable[:, slot]).any(axis=1)]
    flips = combinations != (starts.on[:, None, :, -1] if slot else combinations[None])
    rows, chosen = np.nonzero(~(flips & _must_stay(starts, timetable)[:, None]).any(axis=2))
    longer, added = starts.pick(rows), combinations[chosen]
    course = longer.course * (pumps + 1) ** pumps + added @ (pumps + 1) ** kinds
    return longer._replace(
        on=np.concatenate([longer.on, added[:, :, None]], axis=2),
        changes=longer.changes + flips[rows, chosen],
        course=np.unique(course, return_inverse=True)[1],
    )


def _must_stay(starts: Starts, timetable: Timetable) -> Bools:
    """By start and pump: it has used its switches, or has not yet run or rested long enough."""
    most, run, rest = np.array([(r.max_switches, r.min_run, r.min_rest) for r in timetable.rows]).T
    is_held = starts.changes >= 2 * most
    if starts.on.shape[2] and max(*run, *rest) > 1:
        spell = (starts.on[:, :, ::-1] != starts.on[:, :, -1:]).argmax(axis=2)
        is_held |= (starts.changes > 0) & (spell < np.where(starts.on[:, :, -1], run, rest))
    return np.asarray(is_held)


def _simulated(evaluator: Evaluator[PumpModel], starts: Starts, slot: int, rates: Floats) -> Starts:
    """Those that keep the limits in their last slot, with the levels and the cost at its end."""
    _, firsts, same = np.unique(starts.course, return_index=True, return_inverse=True)
    parts = np.array_split(firsts, _PARTS)
    found = evaluator.map(_advance, [(slot, starts.on[k, :, -1], starts.levels[k]) for k in parts])
    levels, energy, is_sound = (np.concatenate(one)[same] for one in zip(*found, strict=True))
    return starts._replace(levels=levels, cost=starts.cost + energy @ rates).pick(is_sound)


def _advance(model: PumpModel, task: tuple[int, Bools, Floats]) -> tuple[Floats, Floats, Bools]:
    (slot, on, levels), day = task, model.day
    speeds = np.zeros(on.shape)
    speeds[:, day.columns] = on * day.duty.speeds
    return model.stepper.advance(slot * day.slot, (slot + 1) * day.slot, speeds, levels)


def _promising(model: PumpModel, starts: Starts, kinds: Ints, width: int) -> Starts:
    """The best course of each class, then the second best of each, and so on."""
    if len(starts.cost) <= 1:
        return starts
    starts = _variants(starts, model.timetable, kinds)
    best = starts.pick(_places(starts.course) == 0)
    shapes = model.day.tanks.shapes
    stored = sum(np.interp(x, *shape.T) for x, shape in zip(best.levels.T, shapes, strict=True))
    more = stored - np.mean(stored)
    worth = best.cost - more * max(more @ best.cost / max(more @ more, 1e-9), 0.0)
    classes = (more - more.min()) * (_STORAGE_CLASSES - 1e-6) // max(np.ptp(more), 1e-9)
    classes += _STORAGE_CLASSES * best.changes.sum(axis=1)
    order = np.argsort(worth, kind="stable")
    kept = order[np.argsort(_places(classes[order]), kind="stable")[:width]]
    return starts.pick(np.isin(starts.course, best.course[kept]))


def _variants(starts: Starts, timetable: Timetable, kinds: Ints) -> Starts:
    """Of each course, a few that leave the pumps differently placed, those with most room first."""
    changes = starts.changes
    starts = starts.pick(np.lexsort(((changes**2).sum(axis=1), changes.sum(axis=1))))
    states = 2 * starts.changes + starts.on[:, :, -1]
    if any(max(row.min_run, row.min_rest) > 1 for row in timetable.rows):  # the times matter too
        states = starts.on @ (1 << np.arange(starts.on.shape[2]))
    columns = np.c_[np.sort(_MOST_PUMPS * states + kinds, axis=1), starts.course]
    keys = columns @ _HASH_BASE ** np.arange(len(kinds) + 1)
    starts = starts.pick(_places(keys) == 0)
    return starts.pick(_places(starts.course) < _VARIANTS)


def _places(groups: Ints | Floats) -> Ints:
    """For each item, how many of its group come before it."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places
