"""Repairs infeasible designs with the MILP, and confirms each repair by simulation."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.repair import Repair

from wdsmoo._typing import Ints
from wdsmoo.problems.sizing._milp import Neighbourhood

if TYPE_CHECKING:
    from wdsmoo.problems.sizing._problem import PipeSizing

_ROUNDS = 8  # of linearising, solving and simulating, before it falls back on larger sizes


class LinearisedRepair(Repair):
    """Rounds designs to catalogue sizes, and repairs those that break a limit.

    A design that holds is left as it is. Every simulation counts as an evaluation of the problem.
    Of one call's infeasible designs, it repairs the `most` that are nearest to holding.
    """

    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def _do(self, problem: PipeSizing, X: Any, **_: Any) -> Ints:
        designs = np.clip(np.rint(X.astype(float)), problem.xl, problem.xu).astype(np.int64)
        if self._most:
            violations = np.array([one.violation for one in problem._run("_simulate", designs)])
            nearest = np.argsort(violations, kind="stable")
            for row in nearest[violations[nearest] > 0][: self._most]:
                designs[row] = repaired(problem, designs[row])
        return np.asarray(designs)


def repaired(problem: PipeSizing, x: Ints) -> Ints:
    """The first design that holds in simulation, or else the one that came nearest.

    Many reductions together outrun the linearisation, so each round allows half as many.
    """

    def violation(design: Ints) -> float:
        return float(problem._run("_simulate", [design])[0].violation)

    nearest = x
    for round_ in range(_ROUNDS):
        periods = problem._periods(x)
        if not periods:
            logging.getLogger("wdsmoo").warning(
                "%s: EPANET cannot solve a design, so its repair takes larger sizes without a MILP",
                problem.network.name,
            )
            break
        most_lowered = min(problem.n_var, 64) >> (round_ + 1)
        x = Neighbourhood(problem, x, periods).cheapest(most_lowered)
        if not violation(x):
            return x
        nearest = min(nearest, x, key=violation)
    x = nearest
    while violation(nearest) and (x < problem._largest).any():
        x = np.minimum(x + 1, problem._largest)
        nearest = min(nearest, x, key=violation)
    return nearest
