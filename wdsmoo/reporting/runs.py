"""One view of a run for the plots, whether it is our result, pymoo's, or a bare array."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.result import Result as PymooResult

from wdsmoo.common import pareto
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats
from wdsmoo.problems.base import objectives_of
from wdsmoo.problems.measures import Objective


@dataclass(frozen=True)
class RunView:
    """`F` is minimised. A row of `history` is an evaluation count and a point found by then."""

    label: str
    F: Floats
    objectives: dict[str, Objective] | None = None
    history: Floats | None = None
    evaluations: int = 0
    baselines: dict[str, dict[str, float]] = field(default_factory=dict)
    constraints: tuple[str, ...] = ()


def view(run: Any) -> RunView:
    if hasattr(run, "baseline_failures"):
        baselines = {
            name + (" (does not hold)" if run.baseline_failures[name] else ""): values
            for name, values in run.baselines.items()
        }
        history = run.history.drop(columns="seconds").to_numpy(dtype=float, copy=True)
        history[:, 1:] *= [kind.sign for kind in run.objectives.values()]
        limits = tuple(map(str, run.constraints.values()))
        return RunView(
            run.algorithm, run.F, run.objectives, history, run.evaluations, baselines, limits
        )
    if isinstance(run, PymooResult):
        return _pymoo_view(run)
    try:
        F = np.asarray(run, dtype=float)
    except (TypeError, ValueError):
        F = np.empty(0)
    if F.ndim != 2:
        raise InputError(f"cannot plot a {type(run).__name__}: give a result, or a row per point")
    return RunView("front", F)


def _pymoo_view(result: Any) -> RunView:
    width = result.problem.n_obj

    def feasible(points: Any) -> Floats:
        found = [] if points is None else [one.F for one in points if one.feas]
        return np.array(found, dtype=float).reshape(-1, width)

    steps = [(step.evaluator.n_eval, feasible(step.opt)) for step in result.history or []]
    history = np.vstack([np.c_[np.full(len(F), n), F] for n, F in steps]) if steps else None
    algorithm, F = result.algorithm, feasible(result.opt)
    return RunView(
        "front" if algorithm is None else type(algorithm).__name__,
        F[pareto.best(F)],
        objectives_of(result.problem),
        history,
        steps[-1][0] if steps else 0,
    )


def grouped(runs: Any, case: str | None = None) -> dict[str, list[RunView]]:
    """Runs by label, from one run, a list, a dictionary of either, or one case of a study."""
    if hasattr(runs, "by_algorithm"):
        found = runs.by_algorithm(case)
        objectives = runs.cases[case or next(iter(runs.cases))]
        width = len(objectives)
        failed = RunView("", np.empty((0, width)), objectives, np.empty((0, width + 1)))
        return {
            label: [failed if result is None else view(result) for result in results]
            for label, results in found.items()
        }
    groups: dict[str, list[RunView]] = {}
    if isinstance(runs, Mapping):
        groups = {str(label): _views(some) for label, some in runs.items()}
    else:
        for one in _views(runs):
            groups.setdefault(one.label, []).append(one)
    every = [one for group in groups.values() for one in group]
    if not every:
        raise InputError("there are no runs to plot")
    names = {tuple(one.objectives) for one in every if one.objectives}
    if len(names) > 1 or len({one.F.shape[1] for one in every}) > 1:
        raise InputError("the runs have different objectives, so they cannot share a plot")
    return groups


def _views(runs: Any) -> list[RunView]:
    several = isinstance(runs, list | tuple) and not any(
        isinstance(one, list | tuple | np.ndarray) and np.ndim(one) == 1 for one in runs
    )
    return [view(one) for one in (runs if several else [runs])]


def shared_objectives(groups: dict[str, list[RunView]]) -> dict[str, Objective]:
    every = [one for group in groups.values() for one in group]
    plain = {f"f{k + 1}": Objective(f"f{k + 1}") for k in range(every[0].F.shape[1])}
    return next((one.objectives for one in every if one.objectives), plain)


def pooled(runs: list[RunView]) -> Floats:
    """The front of several runs together."""
    return pareto.pooled([run.F for run in runs], runs[0].F.shape[1])
