"""The nearest schedule that meets the limits and a linear model of the tanks, by MILP."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.milp import solve_milp
from wdsmoo.problems.pumps.linear.repair import rebalanced
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.profile import Profile
from wdsmoo.problems.pumps.timetable import TimetableLimits

RESERVE = 0.03
"""The share of its range that the model keeps in each tank, for the model's own error."""
_SHORTAGE_PRICE = 1000.0  # in changed intervals, for a whole tank that cannot be found
_MOST_NODES = 200  # a limit on nodes, unlike one on time, gives the same answer everywhere


@dataclass(frozen=True)
class TankModel:
    """Each tank's gain in an interval is `base` plus the `effect` of each pump that is on.

    Volumes are shares of each tank's range. A full tank turns the surplus away.
    """

    start: Floats  # by tank
    floor: Floats  # by tank: the least at any time
    target: Floats  # by tank: the least at the end
    base: Floats  # by interval and tank
    effect: Floats  # by pump, interval and tank
    cost: Floats  # of running, by pump and interval


def repaired(evaluator: Evaluator[PumpModel], x: Ints, rounds: int) -> Ints:
    """While `x` is infeasible, and for at most so many rounds: linearise there, and solve."""
    model = evaluator.model
    if model.is_general:
        return rebalanced(evaluator, x, rounds)
    for _ in range(rounds):
        if evaluator.outcomes([x])[0].violation == 0:
            break
        on = model.encoding.decode(x)
        inverted = [on ^ (np.arange(len(on)) == pump)[:, None] for pump in range(len(on))]
        rows = [x, *map(model.encoding.encode, inverted)]
        held = evaluator.run(model.simulate_at_fixed_levels, rows)
        real = evaluator.run(model.screen, [x])[0].profile
        tanks = tank_model(on, real, held, model.day.prices, model.end_targets(real.fill[0]))
        x = model.encoding.encode(nearest_schedule(on, model.limits, tanks))
    return x


def tank_model(
    on: Bools, real: Profile, held: list[Profile], prices: Floats, target: Floats
) -> TankModel:
    """Linearise at the schedule `on`, from its `real` run and from runs with the tanks held.

    `held[0]` is the schedule itself, and `held[1 + p]` has the row of pump p inverted. The real
    gains are used wherever a tank was neither full nor dry, which is where they can be seen.
    """
    sign = np.where(on, -1.0, 1.0)
    effect = np.array([other.gain - held[0].gain for other in held[1:]]) * sign[:, :, None]
    cost = np.array([((other.energy - held[0].energy) * prices).sum(axis=1) for other in held[1:]])
    hidden = real.full | real.dry | (real.trouble != 0)[:, None]
    gain = np.where(hidden, held[0].gain, real.gain)
    start = real.fill[0].astype(float)
    base = gain - np.einsum("pt,ptk->tk", on, effect)
    return TankModel(start, np.minimum(start, RESERVE), target, base, effect, cost * sign)


def nearest_schedule(on: Bools, limits: TimetableLimits, model: TankModel) -> Bools:
    """The schedule with the fewest changed intervals, with cost as a hint between equals.

    The limits always hold. If the tanks cannot all be satisfied, their shortage is made least.
    """
    import cvxpy as cp

    runs = cp.Variable(on.shape, boolean=True)
    goal = cp.sum(cp.multiply(np.where(on, -1.0, 1.0), runs))
    constraints = _timetable_constraints(runs, limits)
    if len(model.start):
        shortage, balances = _tank_constraints(runs, model)
        tie_break = model.cost / (2 * np.abs(model.cost).sum() + 1e-12)
        goal += _SHORTAGE_PRICE * shortage + cp.sum(cp.multiply(tie_break, runs))
        constraints += balances
    problem = cp.Problem(cp.Minimize(goal), constraints)
    if not solve_milp(problem, mip_max_nodes=_MOST_NODES, mip_abs_gap=0.45):
        return limits.tidy(on)
    return np.asarray(runs.value > 0.5)


def _timetable_constraints(runs: Any, limits: TimetableLimits) -> list[Any]:
    import cvxpy as cp

    def window(lags: range) -> Any:
        """Multiplying by it sums the columns that lie these many intervals earlier."""
        return np.array([np.roll(np.eye(limits.intervals), lag, axis=1) for lag in lags]).sum(
            axis=0
        )

    starts = cp.Variable(runs.shape, nonneg=True)
    count = cp.sum(starts, axis=1)
    return [
        starts >= runs - runs @ window(range(1, 2)),
        starts @ window(range(limits.min_run)) <= runs,
        starts @ window(range(-limits.min_rest, 0)) <= 1 - runs,
        count == limits.max_switches if limits.exact else count <= limits.max_switches,
    ]


def _tank_constraints(runs: Any, model: TankModel) -> tuple[Any, list[Any]]:
    import cvxpy as cp

    intervals, tanks = model.base.shape
    fill = cp.Variable((intervals + 1, tanks))
    short = cp.Variable(tanks, nonneg=True)
    constraints = [fill[0] == model.start, fill <= 1, fill[-1] + short >= model.target]
    for k in range(tanks):
        pumped = cp.sum(cp.multiply(model.effect[:, :, k], runs), axis=0)
        constraints += [
            fill[1:, k] <= fill[:-1, k] + model.base[:, k] + pumped,
            fill[:, k] + short[k] >= model.floor[k],
        ]
    return cp.sum(short), constraints
