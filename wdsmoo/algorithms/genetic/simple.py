"""The simple binary genetic algorithm that the ant colony paper compares itself with."""

from typing import Any

import numpy as np
from pymoo.core.population import Population

from wdsmoo.algorithms.base import Search, standing
from wdsmoo.common.checks import PositiveCount, Share, checked


class SimpleGA(Search):
    """Binary tournament, uniform crossover and flip mutation; only the best survives.

    The paper varies the crossover probability from 0.75 to 1 and the mutation probability from
    0.01 to 0.05, and does not say which did best.
    """

    @checked
    def __init__(
        self,
        *,
        pop_size: PositiveCount = 100,
        crossover_rate: Share = 0.9,
        mutation_rate: Share = 0.01,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.pop_size = pop_size
        self.crossover_rate, self.mutation_rate = crossover_rate, mutation_rate

    def _initialize_infill(self) -> Population:
        return Population.new(X=self.random_state.random((self.pop_size, self.problem.n_var)) < 0.5)

    def _infill(self) -> Population:
        rng, count = self.random_state, max(1, self.pop_size - 1)
        ranked = np.array([one.X for one in sorted(self.pop, key=standing)])
        mothers, fathers = ranked[rng.integers(len(ranked), size=(2, count, 2)).min(axis=2)]
        crossed = (rng.random((count, 1)) < self.crossover_rate) & (rng.random(mothers.shape) < 0.5)
        flipped = rng.random(mothers.shape) < self.mutation_rate
        return Population.new(X=np.where(crossed, fathers, mothers) ^ flipped)

    def _advance(self, infills: Any = None, **options: Any) -> None:
        self.pop: Any = Population.create(min(self.pop, key=standing), *infills)
