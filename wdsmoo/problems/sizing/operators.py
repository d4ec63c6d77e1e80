"""Sampling and mutation of pipe sizes for pymoo's genetic algorithms."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import flow_at
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.sizing.model import SizingModel

VELOCITIES = (0.2, 3.0)  # m/s
_REDRAWN = 0.1  # the share of mutations that draw any size, not the next one
_Problem = WaterProblem[SizingModel]


class SizeSampling(Sampling):
    """By turns, designs of random sizes and designs for one velocity.

    The first two random ones give way to the largest and the cheapest uniform design that holds.
    A design for a velocity carries the peak flows of the largest design no faster than that.
    """

    def _do(self, problem: _Problem, n_samples: int, *, random_state: Any = None, **_: Any) -> Ints:
        model, rng = problem.model, np.random.default_rng(random_state)
        floors = rng.integers(0, len(model.options.catalogue), (n_samples, 1))
        X = rng.integers(floors, len(model.options.catalogue), (n_samples, model.n_var))
        if model.options.can_omit:  # cheap designs leave many pipes out
            X[rng.random(X.shape) < rng.random((n_samples, 1))] = 0
        flows = peak_flows(problem.evaluator, model.options.largest)
        for row in range(1, n_samples, 2):
            X[row] = sized_for(model, flows, np.exp(rng.uniform(*np.log(VELOCITIES))))
        X[:1] = model.options.largest
        X[2:3] = _cheapest_uniform(problem.evaluator)
        return np.asarray(np.clip(X, model.low, model.high), dtype=np.int64)


def _cheapest_uniform(evaluator: Evaluator[SizingModel]) -> Ints:
    """The `uniform` baseline, or the nearest to holding. On many pipes, mixing never finds it."""
    designs = evaluator.model.uniform_designs()
    return designs[np.argmin([outcome.violation for outcome in evaluator.outcomes(designs)])]


def sized_for(model: SizingModel, flows: Floats, velocity: float) -> Ints:
    """The smallest sizes that carry these flows no faster than that."""
    return model.whole(np.searchsorted(flow_at(velocity, model.options.catalogue.diameter), flows))


def peak_flows(evaluator: Evaluator[SizingModel], x: Ints) -> Floats:
    evaluator.outcomes([x])  # counts it against the budget
    model = evaluator.model
    flows = [np.abs(period.flow[model.options.pipes]) for period in model.periods(x)]
    return np.asarray(np.max([np.zeros(model.n_var), *flows], axis=0))


class SizeMutation(Mutation):
    """Moves one pipe of a design, on average, to the next size up or down, or rarely to any."""

    def _do(self, problem: _Problem, X: Any, *_: Any, random_state: Any = None, **__: Any) -> Ints:
        model, rng = problem.model, np.random.default_rng(random_state)
        X = np.rint(X).astype(np.int64)
        rows, pipes = np.nonzero(rng.random(X.shape) < 1 / model.n_var)
        low, high = model.low[pipes].astype(int), model.high[pipes].astype(int)
        stepped = X[rows, pipes] + rng.choice((-1, 1), len(rows))
        drawn = rng.integers(low, high, endpoint=True)
        chosen = np.where(rng.random(len(rows)) < _REDRAWN, drawn, stepped)
        X[rows, pipes] = np.clip(chosen, low, high)
        return np.asarray(X)
