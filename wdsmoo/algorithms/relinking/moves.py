"""What `PathRelinking` asks of a problem, and its stand-ins for any bounded integer problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from pymoo.core.individual import Individual

from wdsmoo.algorithms.base import integer_bounds
from wdsmoo.algorithms.genetic.generational import GenerationalGA
from wdsmoo.common.types import Ints


class Waypoint(Protocol):
    """A point on a path. A problem's `relinking_path(neighbourhood, start, guide)` is the first."""

    @property
    def x(self) -> Ints:
        """The decision vector."""

    def neighbours(self) -> Sequence["Waypoint"]:
        """The points that are one move nearer the guide; none at the end of the path."""


@dataclass(frozen=True, eq=False)
class IntegerWaypoint:
    """Each move gives one more variable the guide's value."""

    x: Ints
    guide: Ints

    def neighbours(self) -> list["IntegerWaypoint"]:
        variables = np.arange(len(self.x))
        return [
            IntegerWaypoint(np.where(variables == k, self.guide, self.x), self.guide)
            for k in np.flatnonzero(self.x != self.guide)
        ]


class IntegerGA(GenerationalGA):
    """Uniform crossover, and a clone has one variable drawn again."""

    def _setup(self, problem: Any, **_: Any) -> None:
        self._lower, self._upper = integer_bounds(problem, "PathRelinking")

    def _founders(self, count: int) -> list[Individual]:
        return [Individual(X=self._draw()) for _ in range(count)]

    def _cross(self, father: Individual, mother: Individual, start: int) -> list[Individual]:
        mask = self.random_state.random(len(father.X)) < 0.5
        return [Individual(X=np.where(side, father.X, mother.X)) for side in (mask, ~mask)]

    def _mutate(self, individual: Individual) -> Individual:
        chosen = np.arange(len(self._lower)) == self.random_state.integers(len(self._lower))
        return Individual(X=np.where(chosen, self._draw(), individual.X))

    def _draw(self) -> Ints:
        drawn: Ints = self.random_state.integers(self._lower, self._upper, endpoint=True)
        return drawn
