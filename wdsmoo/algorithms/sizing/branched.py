"""A cheap first design for a network of any size: a tree, sized by prices on head.

The cheapest designs are nearly trees. With the flows fixed, a price on each node's head makes the
pipes independent: each takes the size with the least cost plus the price of the head that it
loses. Prices then rise at the nodes that are short and fall at the others (Lagrange's method).
"""

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import head_loss
from wdsmoo.hydraulics.sizing.linear import Linearised
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.sizing.linearisation import pipe_resistances
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.operators import sized_for

_ROUNDS, _MOST_MENDING_ROUNDS = 3, 8  # each simulates one design
_PRICE_STEPS = 200  # in a round
_MARGIN = 0.002  # of the head that there is to lose


def branched_designs(evaluator: Evaluator[SizingModel]) -> list[Ints]:
    """Ever better designs in which the pipes off the shortest paths start at the smallest size."""
    model = evaluator.model
    if model.options.has_existing or model.options.is_optional.all():  # the network is there
        return [model.low]
    if model.limits.tanks:  # a tree around each tank would leave nothing to fill it
        return []
    tree = model.graph.paths_to_sources(model.network.junctions)
    designs = [model.whole(np.where(tree, model.options.largest, 0))]
    for turn in range(_ROUNDS + _MOST_MENDING_ROUNDS):
        evaluator.outcomes(designs[-1:])  # counts it against the budget
        periods, mending = model.periods(designs[-1]), turn >= _ROUNDS
        # The prices know only normal operation, so other loadings are left to the search.
        if not periods or (mending and not model.limits.violation(periods, [])):
            break
        designs.append(_priced(model, designs[-1], periods, tree, mending))
    return designs


def _priced(model: SizingModel, x: Ints, periods: list[Period], tree: Bools, mending: bool) -> Ints:
    """New sizes for the peak flows of `x`. If `mending`, none is smaller than in `x`."""
    options, limits = model.options, model.limits
    simulator, pipes, rows, sizes = (
        options.simulator,
        options.pipes,
        options.rows,
        np.arange(options.width),
    )
    count = len(model.network.junctions)
    spare = np.array([period.head - limits.lowest for period in periods])
    worst = periods[spare.min(axis=1).argmin()]
    linear = Linearised(
        model.grid, pipe_resistances(simulator, options.design(x), worst.flow), worst
    )
    flows = np.array([period.flow[pipes] for period in periods])
    flow = flows[np.abs(flows).argmax(axis=0), rows]
    values = options.values(rows[:, None], sizes)
    loss = head_loss(simulator, pipes[:, None], values.diameter, values.roughness, flow[:, None])
    cost = np.where(options.is_allowed, options.cost_table, np.inf)
    least = sized_for(model, np.abs(flow), 0.98 * min(limits.max_velocity, 1e9))
    least = np.where(tree & (not mending), least, np.maximum(least, x))
    scale = _head_to_lose(periods, limits.lowest)
    usual = (options.costs(least).sum() + 1e-9) / (
        scale * count
    )  # price of a metre at one junction
    spare, chosen = spare.min(axis=0) - _MARGIN * scale, x
    prices = np.full(len(spare), usual)
    for step in range(2 * _PRICE_STEPS):
        worth = (
            np.maximum(linear.head_prices(prices)[pipes] * np.sign(flow), 0)
            * tree[options.variable]
        )
        total = cost + options.summed(worth[:, None] * np.abs(loss))
        chosen = np.where(sizes < least[:, None], np.inf, total).argmin(axis=1)
        more = loss[rows, chosen[options.variable]] - loss[rows, x[options.variable]]
        left = spare + linear.head_changes(pipes, more)
        if step < _PRICE_STEPS:
            rise = np.clip(-4 * (1 - step / _PRICE_STEPS) * left / scale, -0.5, 0.5)
            prices = np.maximum(prices * np.exp(rise), 1e-4 * usual)
        elif (left < 0).any():  # from here on, prices and sizes only rise
            prices, least = np.where(left < 0, 1.1 * prices + 0.01 * usual, prices), chosen
        else:
            break
    return np.asarray(chosen)


def _head_to_lose(periods: list[Period], lowest: Floats) -> float:
    """The metres from the highest head in the network down to a typical junction's minimum."""
    room = max(period.head.max() for period in periods) - lowest[np.isfinite(lowest)]
    return max(float(np.median(room)), 1.0) if len(room) else 1.0
