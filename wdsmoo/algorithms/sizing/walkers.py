"""What `auto` keeps of a simulated design, and of a walk from one design to the next."""

from dataclasses import dataclass

import numpy as np

from wdsmoo.common.types import Floats, Ints

FIRST_FINE, _RISE_OF_FINE, _LAST_FINE = 0.02, 1.05, 100.0  # it rises with each step
_LONGEST_REPAIR = 8  # steps; a longer one no longer counts as progress
_LOST = 1e4  # m of violation that a step adds, beyond which its design is not worth mending


@dataclass
class Point:
    x: Ints
    cost: float
    resilience: float
    violation: float
    F: Floats  # the objectives that the front is kept by, minimised
    own: Floats  # see `OwnMeasures`

    def rank(self, worth: float = 0.0, fine: float = np.inf) -> tuple[float, float]:
        """Lower is better, where a whole unit of resilience is worth so much cost.

        With a `fine`, a violation does not come first, but each metre adds that share of the cost.
        """
        if fine < np.inf:
            return 0.0, self.cost + (fine * self.cost + 1) * self.violation
        return self.violation, self.cost - worth * self.resilience


@dataclass
class Walker:
    """Leaves `home` on a trip, and moves to the trip's `best` for good if that is cheap enough."""

    home: Point
    here: Point
    best: Point
    held: int = -1  # the variable that the trip's kick changed, while it may not change back
    worth: float = 0.0  # of a whole unit of resilience, in cost
    caps: Floats | None = None  # on the user's objectives, which then count as constraints
    fine: float = np.inf  # see `Point.rank`; finite only until the walker first finds what holds
    steps: int = 0
    stalled: int = 0
    repairs: int = 0

    def rank(self, point: Point) -> tuple[float, float]:
        return point.rank(self.worth, self.fine)

    def move_to(self, point: Point) -> None:
        """Take the outcome of a step. One that breaks a limit is kept, so that it can be mended."""
        self.fine *= _RISE_OF_FINE
        if not point.violation or self.fine > _LAST_FINE:
            self.fine = np.inf
        self.steps += 1
        self.repairs = self.repairs + 1 if point.violation else 0
        nearer = not self.here.violation or point.violation < self.here.violation
        is_cheaper = point.rank(self.worth)[1] < self.best.rank(self.worth)[1]
        mending = nearer and 0 < self.repairs < _LONGEST_REPAIR and is_cheaper
        if self.rank(point) < self.rank(self.best):
            self.best, self.stalled = point, 0
        elif not mending:
            self.stalled += 1
        is_lost = point.violation > 2 * self.here.violation + _LOST
        self.here = point if point.violation and not is_lost else self.best
        if not self.best.violation and self.steps > 2:
            self.held = -1
