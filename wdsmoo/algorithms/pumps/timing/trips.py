"""One trip: a bold change to a plan, and then repairs until EPANET finds that it holds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.anchor import FULL, Wishes
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.trace import FAR, Trace

_FAR_OFF = 6.0  # see `Point.distance`
_CAPPED_AROUND = 4  # blocks before and after trouble with a full tank


class Point(NamedTuple):
    """A simulated plan. Its `values` are the objectives, minimised and net of stored water."""

    x: Ints
    seen: Trace
    values: Floats

    @property
    def holds(self) -> bool:
        return not any(self.seen.violations)

    @property
    def is_unbalanced(self) -> bool:
        """Some tanks end short, and little else is wrong."""
        found = self.seen.violations
        is_sound = found._replace(deficit=0).is_near_miss and not (found.own or found.misuse)
        return found.deficit > 0 and is_sound

    @property
    def is_far(self) -> bool:
        return self.distance > 2 * _FAR_OFF

    @property
    def distance(self) -> float:
        """From holding. Unlike the ranking of violations, it has no cliffs."""
        found = self.seen.violations
        return sum(math.log1p(10 * size) for size in found) + 10 * bool(found.unfinished)


@dataclass(kw_only=True)
class Trip:
    """What a walker is after, and what it has learnt on the way.

    Attributes:
        base, point: where it set out from, and where it is.
        weights: by objective; they turn a point's values into one merit.
        switch_price, own_worth: those weights as the annealer takes them.
        min_rest: slots, if it aims at longer rests than the timetable asks for.
        scope: from 0 to 1, how bold it is.
        links: those that it sets out to change.
        changes_speeds: whether it has yet to start with that.
        steps, failures: the schedules that it moved on to, and those whose runs ended early.
        setbacks: the repairs that left it far from holding, and hardly nearer.
    """

    base: Point
    point: Point
    effects: Effects
    wishes: Wishes
    weights: Floats
    switch_price: float
    own_worth: Floats
    min_rest: int
    scope: float
    links: Ints
    changes_speeds: bool = False
    steps: int = 0
    failures: int = 0
    setbacks: int = 0

    def merit(self, point: Point) -> float:
        return float(self.weights @ point.values)

    def learn(self, day: PumpingDay, point: Point) -> None:
        """Suspect whatever may have caused this point's trouble, and move on to it if it ran."""
        seen, wishes = point.seen, self.wishes
        is_troubled, was_troubled = _troubled(seen), _troubled(self.point.seen)
        self.setbacks += self.steps > 0 and point.distance > 0.9 * self.point.distance > _FAR_OFF
        if seen.violations.unfinished and not self.point.seen.violations.unfinished:
            self.failures, was_troubled = self.failures + 1, is_troubled
        else:
            self.point, self.steps = point, self.steps + 1
        full = (seen.highest > FULL) & (is_troubled | seen.has_misuse)[:, None]
        is_new = self.base.seen.highest <= FULL
        wishes.capped = np.broadcast_to(wishes.capped, full.shape).copy()
        for block, tank in np.argwhere(full & (is_new | (self.steps > 2))):
            wishes.capped[max(block - _CAPPED_AROUND, 0) : block + _CAPPED_AROUND + 1, tank] = True
        if (again := is_troubled & was_troubled).any():
            now, before = (
                day.stations.shares(one.seen.on, day.blocks) for one in (point, self.base)
            )
            wishes.blame = np.asarray(wishes.blame + (again[:, None] & (now > before)))


def _troubled(seen: Trace) -> Bools:
    """By block: a warning, unreal water, or a node that is cut off."""
    return np.asarray((seen.trouble > 0) | (seen.margins.min(axis=1, initial=0) <= -FAR))
