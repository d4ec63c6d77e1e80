"""From what a search found to the plans that hold."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wdsmoo.common import pareto
from wdsmoo.common.types import Floats
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.plan import Plan
from wdsmoo.studies.running.archive import Archive

_MOST_HELD = 300_000  # nodes and links, over all the plans whose simulations stay in memory


@dataclass
class Confirmed:
    """A front, sorted by its first objective, and how it was arrived at."""

    X: list[Any]
    F: Floats
    plans: list[Plan] = field(default_factory=list)
    checks: int = 0
    rejected: int = 0
    nearest: Plan | None = None  # if nothing holds


def confirm(problem: Any, archive: Archive) -> Confirmed:
    """Verify the archive's front. Where a plan fails, those that it dominated get their turn."""
    X, F = archive.candidates()
    if not isinstance(problem, WaterProblem):
        front = pareto.best(F)
        return Confirmed([X[k] for k in front], F[front])
    if not X and archive.nearest is not None:  # a coarser search step may have judged it harshly
        X, F = [archive.nearest], np.zeros((1, problem.n_obj))
    checked: dict[int, Plan] = {}
    standing = np.ones(len(X), dtype=bool)
    while True:
        front = np.flatnonzero(standing)[pareto.best(F[standing])]
        unchecked = [int(k) for k in front if k not in checked]
        if not unchecked:
            break
        for k in unchecked:
            checked[k] = problem.decode(X[k])
            standing[k] = checked[k].verify().holds
            if standing[k]:
                F[k] = problem.model.measures.minimised(checked[k].objectives)
            lighten(checked[k], len(checked))
    nearest = None if len(front) else next(iter(checked.values()), None)
    plans = [checked[int(k)] for k in front]
    rejected = int((~standing).sum())
    return Confirmed([X[k] for k in front], F[front], plans, len(checked), rejected, nearest)


def lighten(plan: Plan, plans: int) -> None:
    """If so many plans would fill the memory, drop this one's time series."""
    network = plan.problem.network
    if plans * (len(network.node_ids) + len(network.link_ids)) > _MOST_HELD:
        plan.lighten()
