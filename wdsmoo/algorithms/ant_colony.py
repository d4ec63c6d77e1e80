"""Ant colony optimisation, after López-Ibáñez, Prasad and Paechter (their Fig. 2)."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from pymoo.core.population import Population

from wdsmoo.algorithms.base import Search, integer_bounds, standing
from wdsmoo.common.checks import NonNegative, Positive, PositiveCount, Share, checked
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints

_MOST_CHOICES = 10_000_000  # in the pheromone table
_TINY = 1e-300  # evaporation must not leave a decision point with no possible choice


class Trail(Protocol):
    """The graph that the ants walk. A problem offers its own through a method `ant_trail()`."""

    @property
    def heuristic(self) -> Floats:
        """How promising each choice (columns) is at each decision point (rows)."""

    def walk(self, choose: Callable[[int, int, int], int], rng: np.random.Generator) -> Ints:
        """Build one `x`. `choose(point, low, high)` draws a choice from low to high inclusive."""

    def choices(self, x: Ints) -> Ints:
        """The choice that `x` stands for at each decision point."""


class _VariableTrail:
    """For any bounded integer problem: a decision point per variable, and no heuristic."""

    def __init__(self, low: Ints, high: Ints) -> None:
        self._low, self._last = low, high - low
        if len(low) * (int(self._last.max()) + 1) > _MOST_CHOICES:
            raise InputError(f"AntColony needs at most {_MOST_CHOICES:,} variables times values")

    @property
    def heuristic(self) -> Floats:
        return np.ones((len(self._low), self._last.max() + 1))

    def walk(self, choose: Callable[[int, int, int], int], rng: np.random.Generator) -> Ints:
        taken: Ints = np.array([choose(k, 0, last) for k, last in enumerate(self._last)])
        return self._low + taken

    def choices(self, x: Ints) -> Ints:
        return x - self._low


class AntColony(Search):
    """The paper's Ant System with an iteration-best update. The defaults are the paper's.

    Solutions are ranked by violation and then by the first objective. With several objectives,
    the result is the front of all that the ants tried on the way.

    Args:
        n_ants: solutions built in each iteration.
        alpha, beta: the weights of pheromone and of the heuristic (Eq. 9).
        rho: the share of pheromone that is left after evaporation (Eq. 10).
        tau0: the pheromone at the start.
        delta_tau: what the iteration's best solution deposits (Eq. 11).
        max_min: keep pheromone within the bounds of the MAX-MIN Ant System (Stützle and Hoos),
            and start at the upper one instead of `tau0`.
        p_best: with `max_min`, the chance that a converged colony builds its best solution.
        options: those of pymoo's `Algorithm`, such as `callback`.

    Example:
        >>> import wdsmoo
        >>> from wdsmoo.algorithms import AntColony
        >>> result = wdsmoo.solve("new-york", AntColony(n_ants=5), evaluations=30)
        >>> result.evaluations, len(result.plans) > 0
        (30, True)
    """

    @checked
    def __init__(
        self,
        *,
        n_ants: PositiveCount = 10,
        alpha: NonNegative = 1.0,
        beta: NonNegative = 0.25,
        rho: Share = 0.95,
        tau0: Positive = 1.0,
        delta_tau: Positive = 1.0,
        max_min: bool = False,
        p_best: Share = 0.05,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        if max_min and (rho == 1 or p_best == 0):
            raise InputError("max_min needs rho below 1 and p_best above 0")
        self.n_ants, self.alpha, self.beta, self.rho = n_ants, alpha, beta, rho
        self.tau0, self.delta_tau, self.max_min, self.p_best = tau0, delta_tau, max_min, p_best

    def _setup(self, problem: Any, **options: Any) -> None:
        own = problem.ant_trail() if hasattr(problem, "ant_trail") else None
        self._trail: Trail = own or _VariableTrail(*integer_bounds(problem, "AntColony"))
        self._heuristic = self._trail.heuristic**self.beta
        self._bounds = self._max_min_bounds() if self.max_min else (0.0, np.inf)
        initial = self._bounds[1] if self.max_min else self.tau0
        self.pheromone = np.full(self._heuristic.shape, initial)

    def _max_min_bounds(self) -> tuple[float, float]:
        """The upper bound is where constant deposits level off; the lower follows from `p_best`."""
        points, choices = self._heuristic.shape
        most, right = self.delta_tau / (1 - self.rho), self.p_best ** (1 / points)
        return min(most, most * (1 - right) / (max(choices / 2 - 1, 1) * right)), most

    def _infill(self) -> Population:
        """Each ant builds a solution, drawing every choice by Eq. 9."""
        weights = np.maximum(self.pheromone**self.alpha * self._heuristic, _TINY)
        rng = self.random_state

        def choose(point: int, low: int, high: int) -> int:
            wheel = weights[point, low : high + 1].cumsum()
            return min(high, low + int(wheel.searchsorted(rng.random() * wheel[-1], "right")))

        walks = [self._trail.walk(choose, rng) for _ in range(self.n_ants)]
        return Population.new(X=np.array(walks))

    def _advance(self, infills: Any = None, **options: Any) -> None:
        """Evaporate, and reinforce the iteration's best solution (Eqs. 10 and 11)."""
        self.pop = infills
        taken = self._trail.choices(np.rint(min(infills, key=standing).X).astype(np.int64))
        self.pheromone *= self.rho
        self.pheromone[np.arange(len(taken)), taken] += self.delta_tau
        self.pheromone.clip(*self._bounds, out=self.pheromone)

    _initialize_infill = _infill
    _initialize_advance = _advance
