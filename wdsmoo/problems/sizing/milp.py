"""The MILP: the cheapest nearby sizes that meet the limits in linearised hydraulics."""

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.milp import solve_milp
from wdsmoo.problems.sizing.model import SizingModel

_MOST_PIPES = 150
_MOST_CANDIDATES = 1200  # pipes among which those are chosen
_MOST_ROWS = 150


class Neighbourhood:
    """The designs within one size of `x`, as binaries that each give one pipe another size.

    Attributes:
        variables, sizes, costs: by binary, the pipe, its new size and the change in cost.
        matrix, spare: the limits hold, as far as effects add up, if `matrix @ binaries <= spare`.
    """

    def __init__(self, model: SizingModel, x: Ints) -> None:
        from wdsmoo.problems.sizing.effects import limit_effects
        from wdsmoo.problems.sizing.offer import nearby

        self._x = x
        offer = nearby(model.options, x, _most_loaded(model, x), 1)
        rows = limit_effects(model, x, offer)
        costs = model.options.cost_table
        change = costs[offer.variable, offer.choice] - costs[offer.variable, x[offer.variable]]
        # A large network's binaries are those of the pipes that mend the most for their cost.
        mended = np.maximum(-rows.table[:, rows.room < 0], 0).sum(axis=1)
        merit = np.maximum.reduceat(mended / (np.abs(change) + 1e-9), offer.first[:-1])
        kept = np.isin(offer.variable, offer.free[np.argsort(-merit, kind="stable")[:_MOST_PIPES]])
        kept[offer.now] = False
        self.variables, self.sizes = offer.variable[kept], offer.choice[kept]
        self.costs: Floats = change[kept]
        self.matrix, self.spare = _binding_rows(rows.table[kept].T.astype(float), rows.room)

    def cheapest(self, most_lowered: int) -> Ints:
        """The cheapest design that meets the limits, or else the one that comes nearest."""
        import cvxpy as cp

        if not len(self.variables):
            return self._x
        chosen = cp.Variable(len(self.variables), boolean=True)
        of_pipe = np.unique(self.variables)[:, None] == self.variables
        lowers = self.sizes < self._x[self.variables]
        nearby = [of_pipe @ chosen <= 1, lowers @ chosen <= most_lowered]
        cost = self.costs / max(np.abs(self.costs).max(), 1e-12) @ chosen
        excess = self.matrix @ chosen - self.spare
        models = (
            cp.Problem(cp.Minimize(cost), [*nearby, excess <= 0]),
            cp.Problem(cp.Minimize(cp.sum(cp.pos(excess)) + 1e-3 * cost), nearby),
        )
        x = self._x.copy()
        if any(solve_milp(model, mip_max_nodes=20, mip_rel_gap=0.01) for model in models):
            taken = chosen.value > 0.5
            x[self.variables[taken]] = self.sizes[taken]
        return x


def _most_loaded(model: SizingModel, x: Ints) -> Ints:
    """All variables or, in a large network, those that are too fast or lose the most head."""
    options, periods = model.options, model.periods(x)
    start, end = options.network.link_ends[options.pipes].T
    loss = np.max([np.abs(period.head[start] - period.head[end]) for period in periods], axis=0)
    speed = np.max([period.velocity[options.pipes] for period in periods], axis=0)
    is_fast = options.summed((speed > model.limits.max_velocity).astype(float)) > 0
    return np.sort(np.lexsort((-options.summed(loss), ~is_fast))[:_MOST_CANDIDATES])


def _binding_rows(matrix: Floats, spare: Floats) -> tuple[Floats, Floats]:
    """The rows that are broken or easiest to break, scaled down where they are huge."""
    reach = np.maximum(matrix, 0).sum(axis=1)
    can_bind = np.flatnonzero(spare < reach)
    kept = can_bind[np.argsort(spare[can_bind] / (reach[can_bind] + 1e-9))[:_MOST_ROWS]]
    if not len(kept):
        return np.zeros((1, matrix.shape[1])), np.ones(1)
    scale = np.maximum(np.abs(spare[kept]) / 100, 1)
    return np.clip(matrix[kept] / scale[:, None], -1e4, 1e4), spare[kept] / scale
