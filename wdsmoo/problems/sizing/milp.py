"""The MILP: the cheapest nearby sizes that meet the limits in linearised hydraulics."""

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import flow_at
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.milp import solve_milp
from wdsmoo.problems.sizing.model import SizingModel

_MOST_PIPES = 150
_MOST_ROWS = 150
_SAFETY = 1e-3  # m and m/s


class Neighbourhood:
    """The designs within one size of `x`, as binaries that each give one pipe another size.

    Attributes:
        variables, sizes, costs: by binary, the pipe, its new size and the change in cost.
        matrix, spare: the limits hold, as far as effects add up, if `matrix @ binaries <= spare`.
    """

    def __init__(self, model: SizingModel, x: Ints, periods: list[Period]) -> None:
        self._model, self._x = model, x
        worst = worst_periods(model, periods)
        free = _free_pipes(model, worst)
        steps = np.array([-1, 1])
        variables = np.repeat(free, len(steps))
        sizes = x[variables] + np.tile(steps, len(free))
        offered = (sizes >= model.low[variables]) & (sizes <= model.high[variables])
        self.variables, self.sizes = variables[offered], sizes[offered]
        unit_costs = model.options.catalogue.cost
        change = unit_costs[self.sizes] - unit_costs[x[self.variables]]
        self.costs: Floats = change * model.options.lengths[self.variables]
        rows = [self._limit_rows(period) for period in worst]
        matrix, spare = (np.concatenate(part) for part in zip(*rows, strict=True))
        self.matrix, self.spare = _binding_rows(matrix, spare - _SAFETY)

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

    def _limit_rows(self, period: Period) -> tuple[Floats, Floats]:
        """Eq. 6 and 8 in one period, with velocity as flow against the pipe's capacity."""
        from wdsmoo.hydraulics.sizing.linear import linear_effects

        model, limits = self._model, self._model.limits
        design, pipes = model.options.design(self._x), model.options.pipes[self.variables]
        changed = model.options.values(pipes, self.sizes)
        heads, flows = linear_effects(model.options.simulator, design, period, pipes, changed)
        rows = [-heads, heads]
        count = len(heads)
        spare = [(period.head - limits.lowest)[:count], (limits.highest - period.head)[:count]]
        if np.isfinite(limits.max_velocity):
            area, new_area = flow_at(1.0, design.diameter), flow_at(1.0, changed.diameter)
            gained = np.zeros_like(flows)
            gained[pipes, np.arange(len(pipes))] = limits.max_velocity * (new_area - area[pipes])
            limited = model.network.pipes[design.is_open[model.network.pipes]]
            for sign in (1, -1):
                rows.append((sign * flows - gained)[limited] / area[limited, None])
                spare.append(limits.max_velocity - sign * period.flow[limited] / area[limited])
        return np.concatenate(rows), np.concatenate(spare)


def worst_periods(model: SizingModel, periods: list[Period]) -> list[Period]:
    """The period that is worst for each kind of limit."""
    kinds = [part.max(axis=1) for part in model.limits.excesses_by_kind(periods)]
    worst = {int(kind.argmax()) for kind in kinds if np.isfinite(kind).any()}
    return [periods[t] for t in sorted(worst) or [0]]


def _free_pipes(model: SizingModel, periods: list[Period]) -> Ints:
    """All pipes or, in a large network, those that are too fast or lose the most head."""
    pipes = model.options.pipes
    start, end = model.network.link_ends[pipes].T
    loss = np.max([np.abs(period.head[start] - period.head[end]) for period in periods], axis=0)
    speed = np.max([period.velocity[pipes] for period in periods], axis=0)
    return np.sort(np.lexsort((-loss, speed <= model.limits.max_velocity))[:_MOST_PIPES])


def _binding_rows(matrix: Floats, spare: Floats) -> tuple[Floats, Floats]:
    """The rows that are broken or easiest to break, scaled down where they are huge."""
    reach = np.maximum(matrix, 0).sum(axis=1)
    can_bind = np.flatnonzero(spare < reach)
    kept = can_bind[np.argsort(spare[can_bind] / (reach[can_bind] + 1e-9))[:_MOST_ROWS]]
    if not len(kept):
        return np.zeros((1, matrix.shape[1])), np.ones(1)
    scale = np.maximum(np.abs(spare[kept]) / 100, 1)
    return np.clip(matrix[kept] / scale[:, None], -1e4, 1e4), spare[kept] / scale
