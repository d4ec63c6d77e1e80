"""pymoo operators. The moves themselves are those of the case's controls."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.repair import repaired

PumpProblem = WaterProblem[PumpModel]


class ScheduleSampling(Sampling):
    def _do(self, problem: PumpProblem, n: int, *_: Any, random_state: Any, **__: Any) -> Any:
        controls = problem.model.controls
        return controls.sample(n, random_state).astype(controls.vtype)


class ScheduleCrossover(Crossover):
    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2)

    def _do(self, problem: PumpProblem, X: Any, *_: Any, random_state: Any, **__: Any) -> Any:
        children = np.empty_like(X)
        for k in range(X.shape[1]):
            a, b = map(problem.model.whole, X[:, k])
            children[:, k] = problem.model.controls.crossed(a, b, random_state)
        return children


class ScheduleMutation(Mutation):
    def _do(self, problem: PumpProblem, X: Any, *_: Any, random_state: Any, **__: Any) -> Any:
        controls = problem.model.controls
        rows = [controls.mutated(problem.model.whole(x), random_state) for x in X]
        return np.array(rows, dtype=controls.vtype)


class ScheduleRepair(Repair):
    """Tidies every child, and gives a `share` of them the full repair.

    That takes as long as tens of simulations, so it cannot be spent on every child.
    """

    def __init__(self, share: float) -> None:
        super().__init__()
        self.share = share

    def _do(self, problem: PumpProblem, X: Any, random_state: Any = None, **__: Any) -> Any:
        chosen = np.random.default_rng(random_state or 0).random(len(X)) < self.share
        controls, rows = problem.model.controls, list(map(problem.model.whole, X))
        tidied: Any = np.array(list(map(controls.tidied, rows)), dtype=controls.vtype)
        for k in np.flatnonzero(chosen).tolist():
            tidied[k] = repaired(problem.evaluator, rows[k], rounds=1)
        return tidied
