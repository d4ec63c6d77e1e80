"""Repairs infeasible designs with the MILP, and confirms each repair by simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from pymoo.core.repair import Repair

from wdsmoo._checks import Count, PositiveCount, checked
from wdsmoo._typing import Ints
from wdsmoo.problems.sizing._milp import Neighbourhood

if TYPE_CHECKING:
    from wdsmoo.problems.sizing._problem import PipeSizing


class LinearisedRepair(Repair):
    """Rounds designs to catalogue sizes, and repairs those that break a limit.

    A design that holds is left as it is. Every simulation counts as an evaluation of the problem.

    Args:
        most: how many infeasible designs of one call to repair, the nearest to holding first.
            By default all.
        reach: by how many sizes one round may move a pipe.
        rounds: how often to linearise, solve and simulate before falling back on larger sizes.
    """

    @checked
    def __init__(
        self, most: Count | None = None, reach: PositiveCount = 1, rounds: PositiveCount = 8
    ) -> None:
        super().__init__()
        self.most, self.reach, self.rounds = most, reach, rounds

    def _do(self, problem: PipeSizing, X: Any, **_: Any) -> Ints:
        designs = np.clip(np.rint(X.astype(float)), problem.xl, problem.xu).astype(np.int64)
        if self.most != 0:
            violations = np.array([one.violation for one in problem._run("_simulate", designs)])
            nearest = np.argsort(violations, kind="stable")
            for row in nearest[violations[nearest] > 0][: self.most]:
                designs[row] = self._repair(problem, designs[row])
        return np.asarray(designs)

    def _repair(self, problem: PipeSizing, x: Ints) -> Ints:
        """The first design that holds in simulation, or else the one that came nearest.

        Many reductions together outrun the linearisation, so each round allows half as many.
        """

        def violation(design: Ints) -> float:
            return float(problem._run("_simulate", [design])[0].violation)

        nearest = x
        for round_ in range(self.rounds):
            periods = problem._periods(x)
            if not periods:
                break
            most_lowered = min(problem.n_var, 64) >> (round_ + 1)
            x = Neighbourhood(problem, x, periods, self.reach).cheapest(most_lowered)
            if not violation(x):
                return x
            nearest = min(nearest, x, key=violation)
        x = nearest
        while violation(nearest) and (x < problem._largest).any():
            x = np.minimum(x + 1, problem._largest)
            nearest = min(nearest, x, key=violation)
        return nearest
