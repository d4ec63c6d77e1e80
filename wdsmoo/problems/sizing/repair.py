"""Repairs infeasible designs with the MILP, and confirms each repair by simulation."""

from typing import Any

import numpy as np
from pymoo.core.repair import Repair

from wdsmoo.common.errors import warn
from wdsmoo.common.types import Ints
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.sizing.milp import Neighbourhood
from wdsmoo.problems.sizing.model import SizingModel

_ROUNDS = 8  # of linearising, solving and simulating, before it falls back on larger sizes


class LinearisedRepair(Repair):
    """Rounds designs to catalogue sizes, and repairs those that break a limit.

    A design that holds is left as it is. Every simulation counts as an evaluation of the problem.
    Of one call's infeasible designs, it repairs the `most` that are nearest to holding.
    """

    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def _do(self, problem: WaterProblem[SizingModel], X: Any, **_: Any) -> Ints:
        model, evaluator = problem.model, problem.evaluator
        designs = np.clip(np.rint(X.astype(float)), model.low, model.high).astype(np.int64)
        if self._most:
            violations = np.array([one.violation for one in evaluator.outcomes(designs)])
            nearest = np.argsort(violations, kind="stable")
            for row in nearest[violations[nearest] > 0][: self._most]:
                designs[row] = repaired(evaluator, designs[row])
        return np.asarray(designs)


def repaired(evaluator: Evaluator[SizingModel], x: Ints) -> Ints:
    """The first design that holds in simulation, or else the one that came nearest.

    Many reductions together outrun the linearisation, so each round allows half as many.
    """

    def violation(design: Ints) -> float:
        return float(evaluator.outcomes([design])[0].violation)

    model, nearest = evaluator.model, x
    for round_ in range(_ROUNDS):
        if not model.periods(x):
            warn(
                f"{model.network.name}: EPANET cannot solve a design, so its repair takes larger "
                "sizes without a MILP"
            )
            break
        most_lowered = min(model.n_var, 64) >> (round_ + 1)
        x = Neighbourhood(model, x).cheapest(most_lowered)
        if not violation(x):
            return x
        nearest = min(nearest, x, key=violation)
    x = nearest
    while violation(nearest) and (x < model.options.largest).any():
        x = np.minimum(x + 1, model.options.largest)
        nearest = min(nearest, x, key=violation)
    return nearest
