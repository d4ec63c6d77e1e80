"""Sampling and mutation of pipe sizes for pymoo's genetic algorithms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics._sizing_headloss import flow_at

if TYPE_CHECKING:
    from wdsmoo.problems.sizing._problem import PipeSizing

VELOCITIES = (0.2, 3.0)  # m/s
_REDRAWN = 0.1  # the share of mutations that draw any size, not the next one


class SizeSampling(Sampling):
    """By turns, designs of random sizes and designs for one velocity.

    The first two random ones give way to the largest and the cheapest uniform design that holds.
    A design for a velocity carries the peak flows of the largest design no faster than that.
    """

    def _do(
        self, problem: PipeSizing, n_samples: int, *_: Any, random_state: Any = None, **__: Any
    ) -> Ints:
        rng = np.random.default_rng(random_state)
        floors = rng.integers(0, len(problem.sizes), (n_samples, 1))
        X = rng.integers(floors, len(problem.sizes), (n_samples, problem.n_var))
        if problem.sizes[0] == 0:  # cheap designs leave many pipes out
            X[rng.random(X.shape) < rng.random((n_samples, 1))] = 0
        flows = peak_flows(problem, problem._largest)
        for row in range(1, n_samples, 2):
            X[row] = sized_for(problem, flows, np.exp(rng.uniform(*np.log(VELOCITIES))))
        X[:1] = problem._largest
        X[2:3] = _cheapest_uniform(problem)
        return np.asarray(np.clip(X, problem.xl, problem.xu), dtype=np.int64)


def _cheapest_uniform(problem: PipeSizing) -> Ints:
    """The `uniform` baseline, or the nearest to holding. On many pipes, mixing never finds it."""
    designs = problem._uniform_designs()
    return designs[np.argmin([outcome.violation for outcome in problem._run("_simulate", designs)])]


def sized_for(problem: PipeSizing, flows: Floats, velocity: float) -> Ints:
    """The smallest sizes that carry these flows no faster than that."""
    return problem._whole(np.searchsorted(flow_at(velocity, problem._catalogue.diameter), flows))


def peak_flows(problem: PipeSizing, x: Ints) -> Floats:
    problem._run("_simulate", [x])  # counts it against the budget
    flows = [np.abs(period.flow[problem._pipes]) for period in problem._periods(x)]
    return np.asarray(np.max([np.zeros(problem.n_var), *flows], axis=0))


class SizeMutation(Mutation):
    """Moves one pipe of a design, on average, to the next size up or down, or rarely to any."""

    def _do(
        self, problem: PipeSizing, X: Any, *_: Any, random_state: Any = None, **__: Any
    ) -> Ints:
        rng = np.random.default_rng(random_state)
        X = np.rint(X).astype(np.int64)
        rows, pipes = np.nonzero(rng.random(X.shape) < 1 / problem.n_var)
        low, high = problem.xl[pipes].astype(int), problem.xu[pipes].astype(int)
        stepped = X[rows, pipes] + rng.choice((-1, 1), len(rows))
        drawn = rng.integers(low, high, endpoint=True)
        chosen = np.where(rng.random(len(rows)) < _REDRAWN, drawn, stepped)
        X[rows, pipes] = np.clip(chosen, low, high)
        return np.asarray(X)
