"""One trip: a bold change to a plan, and then repairs until EPANET finds that it holds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Floats
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.anchor import FULL, Wishes
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.trace import FAR, Trace

_CAPPED_AROUND = 4  # blocks before and after trouble with a full tank


class Point(NamedTuple):
    """A simulated schedule. Its `values` are the objectives, minimised and net of stored water."""

    on: Bools
    seen: Trace
    values: Floats

    @property
    def holds(self) -> bool:
        return not any(self.seen.violations)


@dataclass(kw_only=True)
class Trip:
    """Attributes:
    base, point: where it set out from, and where it is.
    weights: by objective; they turn a point's values into one merit.
    scope: from 0 to 1, how bold it is.
    """

    base: Point
    point: Point
    effects: Effects
    wishes: Wishes
    weights: Floats
    own_worth: Floats
    min_rest: int
    scope: float
    steps: int = 0

    def merit(self, point: Point) -> float:
        return float(self.weights @ np.nan_to_num(point.values))

    def learn(self, day: PumpingDay, point: Point) -> None:
        """Move on to this point, and suspect whatever may have caused its trouble."""
        seen, wishes, was_troubled = point.seen, self.wishes, _troubled(self.point.seen)
        self.point, self.steps = point, self.steps + 1
        is_troubled = _troubled(seen)
        full = (seen.highest > FULL) & (is_troubled | seen.misuse.any(axis=1))[:, None]
        for block, tank in np.argwhere(
            full & (self.base.seen.highest <= FULL) | full & (self.steps > 2)
        ):
            wishes.capped = np.broadcast_to(wishes.capped, full.shape).copy()
            wishes.capped[max(block - _CAPPED_AROUND, 0) : block + _CAPPED_AROUND + 1, tank] = True
        if (again := is_troubled & was_troubled).any():
            now, before = (day.stations.shares(one.on, day.blocks) for one in (point, self.base))
            wishes.blame = wishes.blame + (again[:, None] & (now > before))


def _troubled(seen: Trace) -> Bools:
    """By block: a warning, unreal water, or a node that is cut off."""
    return np.asarray((seen.trouble > 0) | (seen.margins.min(axis=1, initial=0) <= -FAR))
