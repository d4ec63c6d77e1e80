"""pymoo operators. They work on the on/off table, so they serve both encodings."""

from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from wdsmoo.common.types import Bools
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.repair import repaired
from wdsmoo.problems.pumps.timetable import TimetableLimits, paint, spells

PumpProblem = WaterProblem[PumpModel]


def random_schedule(pumps: int, limits: TimetableLimits, rng: np.random.Generator) -> Bools:
    """Each pump gets a random number of runs, with random ends."""
    on = np.zeros((pumps, limits.intervals), dtype=bool)
    for row in on:
        runs = limits.max_switches if limits.exact else rng.integers(limits.max_switches + 1)
        changes = np.zeros(limits.intervals, dtype=int)
        changes[rng.choice(limits.intervals, 2 * runs, replace=False)] = 1
        row[:] = (np.cumsum(changes) + rng.integers(2)) % 2
    return np.array([np.roll(row, rng.integers(len(row))) for row in limits.tidy(on)])


def _nudge(row: Bools, rng: np.random.Generator) -> None:
    """Lengthen, shift or drop a run or a rest, start a new one, or turn the whole row."""
    found, move = spells(row), rng.random()
    size = int(rng.geometric(min(1.0, 16 / len(row))))
    if not found or move < 0.2:
        start = int(rng.integers(len(row)))
        paint(row, start, size, not row[start])
        return
    if move < 0.25:
        row[:] = np.roll(row, size * int(rng.choice((-1, 1))))
        return
    length, start, on = found[rng.integers(len(found))]
    if move < 0.35:
        paint(row, start, length, not on)
    elif move < 0.6:
        paint(row, start, length, not on)
        paint(row, start + size * int(rng.choice((-1, 1))), length, on)
    else:
        paint(row, start - size if rng.random() < 0.5 else start + length, size, on)


class ScheduleSampling(Sampling):
    def _do(self, problem: PumpProblem, n: int, *_: Any, random_state: Any, **__: Any) -> Any:
        model = problem.model
        pumps, limits = len(model.day.links), model.limits
        tables = [random_schedule(pumps, limits, random_state) for _ in range(n)]
        if (present := model.present_vector()) is None:
            return model.vectors(tables)
        for k in range(n * 3 // 4):  # few random schedules hold on a real network
            tables[k] = model.day.duty.commands.copy()
            for _move in range(random_state.geometric(0.3) if k > 1 else 0):
                _nudge(tables[k][random_state.integers(pumps)], random_state)
        X = model.vectors(tables)
        X[0] = present
        return X


class ScheduleCrossover(Crossover):
    """The parents swap either whole pumps or a stretch of the day."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2)

    def _do(self, problem: PumpProblem, X: Any, *_: Any, random_state: Any, **__: Any) -> Any:
        children = np.empty_like(X)
        for k in range(X.shape[1]):
            a, b = (problem.model.schedule(x) for x in X[:, k])
            swap = np.zeros_like(a)
            if len(a) > 1 and random_state.random() < 0.5:
                swap[random_state.random(len(a)) < 0.5] = True
            else:
                start, length = random_state.integers(a.shape[1], size=2)
                swap[:, (start + np.arange(length)) % a.shape[1]] = True
            children[:, k] = problem.model.vectors([np.where(swap, b, a), np.where(swap, a, b)])
        return children


class ScheduleMutation(Mutation):
    def _do(self, problem: PumpProblem, X: Any, *_: Any, random_state: Any, **__: Any) -> Any:
        tables = [problem.model.schedule(x) for x in X]
        for on in tables:
            for _move in range(random_state.geometric(0.6)):
                _nudge(on[random_state.integers(len(on))], random_state)
        return problem.model.vectors(tables)


class ScheduleRepair(Repair):
    """Makes every child obey the timetable's limits, and sends a `share` through the MILP.

    The MILP takes as long as tens of simulations, so it cannot be spent on every child.
    """

    def __init__(self, share: float) -> None:
        super().__init__()
        self.share = share

    def _do(self, problem: PumpProblem, X: Any, random_state: Any = None, **__: Any) -> Any:
        chosen = np.random.default_rng(random_state or 0).random(len(X)) < self.share
        tidied = problem.model.vectors([problem.model.schedule(x) for x in X])
        for k, x in enumerate(X):
            if problem.model.encoding.keeps_present(problem.model.whole(x)):
                tidied[k] = x
        for k in np.flatnonzero(chosen).tolist():
            tidied[k] = repaired(problem.evaluator, problem.model.whole(X[k]), rounds=1)
        return tidied
