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
_TANK_VELOCITIES = (2.0, 1.4, 1.0, 0.7, 0.5, 0.35, 0.25, 0.15)
_REDRAWN = 0.1  # the share of mutations that draw any size, not the next one
_Problem = WaterProblem[SizingModel]


class SizeSampling(Sampling):
    """By turns, designs of random sizes and designs for one velocity.

    The first two random ones give way to the largest and the cheapest uniform design that holds.
    A design for a velocity carries the peak flows of the largest design no faster than that.
    """

    def _do(self, problem: _Problem, n_samples: int, *, random_state: Any = None, **_: Any) -> Ints:
        model, rng = problem.model, np.random.default_rng(random_state)
        options = model.options
        floors = rng.integers(0, options.width, (n_samples, 1))
        X = rng.integers(floors, options.width, (n_samples, model.n_var))
        if options.has_existing:  # whose lists of choices differ in length
            X = X * (model.high + 1) // options.width
        if (
            options.has_existing or options.is_optional.any()
        ):  # cheap designs leave many pipes alone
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
    """The smallest sizes that carry these flows, by sized pipe, no faster than that."""
    return model.options.at_least(np.sqrt(flows / flow_at(velocity, np.ones(1))))


def peak_flows(evaluator: Evaluator[SizingModel], x: Ints) -> Floats:
    """By sized pipe, with its duplicate: the most that it carries in any loading or fire."""
    evaluator.outcomes([x])  # counts it against the budget
    options, run = evaluator.model.options, evaluator.model.run(x)
    periods = [period for one in run.by_condition for period in one.periods]
    peak = np.zeros(len(options.pipes))
    for period in [*periods, *(run.fires.periods.values() if run.fires else ())]:
        flow = np.abs(period.flow)
        np.fmax(peak, flow[options.pipes] + flow[options.twins] * (options.twins >= 0), out=peak)
    return peak


def velocity_designs(evaluator: Evaluator[SizingModel]) -> list[Ints]:
    """A design for each of several velocities."""
    model, designs = evaluator.model, []
    if model.limits.tanks:
        return _velocity_designs_with_tanks(evaluator)
    flows = peak_flows(evaluator, model.options.largest)
    for velocity in np.geomspace(*VELOCITIES, 8):
        x = sized_for(model, flows, velocity)
        for _ in range(3):  # the flows follow the sizes
            x = sized_for(model, peak_flows(evaluator, x), velocity)
        designs.append(x)
    return designs


def _velocity_designs_with_tanks(evaluator: Evaluator[SizingModel]) -> list[Ints]:
    """Through wide pipes, tanks pour into each other in seconds, so these start narrower."""
    model, designs = evaluator.model, []
    junctions = len(model.network.junctions)
    drawn = [np.maximum(one.demand[:junctions], 0).sum() for one in model.periods(model.high)]
    x = sized_for(
        model, np.full(len(model.options.pipes), max(drawn, default=0.0)), _TANK_VELOCITIES[0]
    )
    widest = x
    for velocity in _TANK_VELOCITIES:
        designs.append(x)
        x = np.minimum(sized_for(model, peak_flows(evaluator, x), velocity), widest)
    return [*designs, x]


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
