"""Proposes a better design from the network linearised at a simulated one.

The effect of one pipe's change on all heads and flows is a fixed column times a number that
follows the pipe's true curve, and the effects of several are added. That is exact on branches.
"""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.algorithms.sizing.annealing import anneal, carried_flows
from wdsmoo.algorithms.sizing.features import Effects, barred_sizes, describe
from wdsmoo.algorithms.sizing.own_measures import Limit
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.headloss import flow_at, head_loss
from wdsmoo.hydraulics.sizing.linear import Linearised, Responses
from wdsmoo.hydraulics.sizing.simulator import Design, Period
from wdsmoo.problems.sizing.milp import worst_periods
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.resilience import uniformity

MOST_PIPES = 200  # that one proposal may change
_STEPS_PER_PIPE = 400
_METRES_PER_SPEED = 5.0  # a violation of 1 m/s counts as this many metres
_MARGIN = 0.002  # m
_PENALTY = 0.002  # of the design's cost, for each metre of violation, at the start of annealing
_NEIGHBOURS = 4
_BARRED = 100  # typical steps of cost, for a pipe of a size that is to go


class Aim(NamedTuple):
    """What to look for, and how boldly."""

    x: Ints
    reach: int  # the most sizes that a pipe may move
    heat: float  # in typical steps of cost
    caution: float  # the price of rerouting water, which is what the model gets wrong
    strictness: float  # a factor on the price of breaking a limit
    seed: int
    worth: float = 0.0  # of a whole unit of resilience, in cost
    held: int = -1  # a variable that must stay, and around which to look
    suspects: Ints | None = None  # if given, a repair that only enlarges, these pipes among others
    limits: tuple[Limit, ...] = ()  # the user's
    most_pipes: int = MOST_PIPES  # that may change


class _Uniformity(NamedTuple):
    """What the free pipes' sizes do to the uniformity of their ends."""

    sizes: Floats
    links: Ints
    diameter: Floats  # by link; 0 if closed, and a last 0 that pads `meeting`
    meeting: Ints  # by pipe and end, the pipes there
    worth: Floats  # by pipe and end; empty if resilience is not sought


class _LinearModel(NamedTuple):
    """Rows are the free pipes, except in `room`."""

    price: Floats  # by size; infinite where it is not offered
    carried: Floats  # by size
    effect: Any  # on each limit
    room: Any  # the least and the most change that each limit allows
    flow_rows: Ints  # the limits on the pipe's own velocity
    capacity: Floats  # by size, in the units of those limits
    beside: Ints  # some free pipes that meet it
    uniformity: _Uniformity
    own: tuple[Floats, Floats]  # the user's limits; see `Effects.rows`


def propose(model: SizingModel, aim: Aim) -> Ints:
    rng, x = np.random.default_rng(aim.seed), aim.x.copy()
    periods = model.periods(x)
    if not periods:
        return model.whole(x + 1)
    periods = worst_periods(model, periods)
    periods.sort(key=lambda period: (period.head - model.limits.lowest).min())
    free = _free_variables(model, periods[0], aim, rng)
    if not len(free):
        return x
    linear, step = _linear_model(model, aim, periods, free, rng)
    cost_scale = float(model.options.costs(x).sum()) + step + aim.worth / 10
    penalty = aim.strictness * _PENALTY * cost_scale
    steps = _STEPS_PER_PIPE * len(free)
    x[free] = anneal(linear, x[free], steps, aim.heat * step, penalty, aim.seed)
    return x


def _free_variables(model: SizingModel, period: Period, aim: Aim, rng: Any) -> Ints:
    """All, or else half from around one place and half from anywhere, by the head they lose."""
    held = aim.held
    variables = np.flatnonzero(np.arange(model.n_var) != held)
    if len(variables) <= aim.most_pipes:
        return variables
    ends = model.network.link_ends[model.options.pipes]
    short = model.limits.lowest - period.head
    centre = ends[held if held >= 0 else rng.integers(model.n_var), 0]
    if short.max() > 0:
        centre = short.argmax()
    loss = np.abs(np.diff(period.head[ends], axis=1)[:, 0])
    turn = rng.exponential(size=model.n_var) / np.sqrt(loss + 0.1 * loss.mean() + 1e-12)
    turn[np.argsort(model.graph.hops(centre), kind="stable")[: aim.most_pipes // 2]] = 0
    if aim.suspects is not None:
        turn[aim.suspects] = -1
    return np.sort(variables[np.argsort(turn[variables])[: aim.most_pipes]])


def _linear_model(
    model: SizingModel, aim: Aim, periods: list[Period], free: Ints, rng: Any
) -> tuple[_LinearModel, float]:
    """The model, and the typical change in cost of one step in size."""
    network, catalogue, simulator = model.network, model.options.catalogue, model.options.simulator
    design, pipes, now = model.options.design(aim.x), model.options.pipes[free], aim.x[free]
    found = [Linearised(simulator, design, period).responses(pipes) for period in periods]
    carried = _carried(model, periods[0], found[0], pipes, now)
    price = model.options.lengths[free, None] * catalogue.cost
    rows, sizes = np.arange(len(free)), np.arange(len(catalogue))
    step = float(np.abs(np.gradient(price, axis=1)[rows, now]).mean()) if len(sizes) > 1 else 1.0
    flow = np.abs(periods[0].flow[pipes])
    usual_flow = flow + 0.3 * np.median(flow) + 1e-9
    rerouted = np.abs(carried) * found[0].own_flow[:, None] / usual_flow[:, None]
    price += aim.caution * step * rerouted
    node_worth = np.zeros(len(network.node_ids))
    if aim.worth:
        node_worth, gain = _resilience_terms(model, design, periods[0], found[0])
        price -= aim.worth * gain[:, None] * carried
    price[(np.abs(sizes - now[:, None]) > aim.reach) | (sizes < model.low[free, None])] = np.inf
    price[~(np.abs(carried * found[0].own_drop[:, None]) < 1e4)] = np.inf  # it would cut nodes off
    if aim.suspects is not None:
        price[sizes < now[:, None]] = np.inf
    price[rows, now] = np.nan_to_num(price[rows, now], posinf=0)
    ends = network.link_ends[pipes]
    diameter = np.r_[np.where(design.is_open, design.diameter, 0.0), 0]
    worth = aim.worth * node_worth[ends if aim.worth else ends[:0]]
    even = _Uniformity(catalogue.diameter, pipes, diameter, _meeting(network)[ends], worth)
    limits = _limits(model, design, periods, found, pipes)
    own = np.zeros((*price.shape, 0)), np.zeros((2, 0))
    if aim.limits and (features := describe(model, aim.x)) is not None:
        bounds = [bound for limit in aim.limits for bound in limit.bounds(features)]
        own = Effects(model, aim.x, free, periods[0], found[0], carried).rows(bounds)
        price += _BARRED * step * barred_sizes(model, aim.x, aim.held, bounds, rng)
    return _LinearModel(price, carried, *limits, _beside(ends, rng), even, own), step


def _carried(
    model: SizingModel, period: Period, found: Responses, pipes: Ints, now: Ints
) -> Floats:
    """By pipe and size, how many times its column of responses the change amounts to."""
    count = len(model.options.catalogue)
    every, sizes = np.repeat(pipes, count), np.tile(np.arange(count), len(pipes))
    options = model.options.values(every, sizes)
    flow = np.maximum(np.abs(period.flow[every]), flow_at(0.02, options.diameter) + 1e-9)
    loss = head_loss(model.options.simulator, every, options.diameter, options.roughness, flow)
    resistance = np.where(options.is_open, loss / flow**1.852, 1e12).reshape(-1, count)
    carried = carried_flows(
        resistance, period.flow[pipes], found.drop, found.own_drop, found.own_flow
    )
    return np.asarray(carried - carried[np.arange(len(pipes)), now, None])


def _limits(
    model: SizingModel, design: Design, periods: list[Period], found: list[Responses], pipes: Ints
) -> tuple[Any, Any, Ints, Floats]:
    """`effect`, `room`, `flow_rows` and `capacity`, with velocities as metres."""
    limits, count = model.limits, len(model.network.junctions)
    limited, diameters = np.isfinite(limits.max_velocity), model.options.catalogue.diameter
    area = np.maximum(flow_at(1.0, design.diameter), 1e-9) * design.is_open
    least_area = flow_at(1.0, diameters[model.options.can_omit :][:1])
    scale = _METRES_PER_SPEED / np.maximum(area, least_area)
    effects, lows, highs, flow_rows = [], [], [], []
    for period, response in zip(periods, found, strict=True):
        # Losses in a lighter period are smaller, and are taken to change in the same proportion.
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = period.flow[pipes] / periods[0].flow[pipes]
        ratio = np.clip(np.nan_to_num(ratio, nan=1.0), -2, 2)
        effects.append(response.heads * ratio)
        lows.append((limits.lowest - period.head)[:count] + _MARGIN)
        highs.append((limits.highest - period.head)[:count] - _MARGIN)
        if limited:
            watched = np.union1d(pipes, np.flatnonzero(period.velocity > 0.7 * limits.fastest))
            flow_rows.append(sum(map(len, lows)) + np.searchsorted(watched, pipes))
            most, flow = 0.999 * limits.max_velocity * area[watched], period.flow[watched]
            effects.append(response.flows[watched] * ratio * scale[watched, None])
            lows.append((-most - flow) * scale[watched])
            highs.append((most - flow) * scale[watched])
    room = np.clip([np.concatenate(lows), np.concatenate(highs)], -1e9, 1e9).astype(np.float32)
    capacity = flow_at(0.999 * limits.max_velocity if limited else 0.0, diameters)
    own_rows = np.array(flow_rows, dtype=np.int64).reshape(-1, len(pipes)).T.copy()
    effect = np.concatenate(effects).T.astype(np.float32, order="C")
    return effect, room, own_rows, scale[pipes, None] * capacity


def _resilience_terms(
    model: SizingModel, design: Design, period: Period, found: Responses
) -> tuple[Floats, Floats]:
    """What each node's uniformity adds to the index, and what each pipe's column adds."""
    network, count = model.network, len(model.network.junctions)
    demand = np.where(np.arange(len(period.head)) < count, period.demand, 0.0)
    supplied = -period.demand[count:] @ period.head[count:]
    available = max(abs(float(supplied - demand @ model.limits.required)), 1e-9)
    node_worth = demand * (period.head - model.limits.required) / available
    even = uniformity(network, design)
    source_head = np.r_[np.zeros(count), period.head[count:]][network.link_ends]
    more_supplied = (source_head[:, 0] - source_head[:, 1]) @ found.flows
    gain = (even * demand)[:count] @ found.heads - even @ node_worth * more_supplied
    return node_worth, gain / available


def _beside(ends: Ints, rng: Any) -> Ints:
    """For each pipe, some that share a node with it, drawn at random; perhaps itself."""
    nodes = ends.ravel()
    order = np.argsort(nodes, kind="stable")
    at = np.tile(ends, _NEIGHBOURS)
    first, last = (np.searchsorted(nodes[order], at, side) for side in ("left", "right"))
    return np.asarray(order[rng.integers(first, last)] // 2)


def _meeting(network: Network) -> Ints:
    """By node, the pipes that meet there, padded with the number of links."""
    ends = network.link_ends[network.pipes].ravel()
    order = np.argsort(ends, kind="stable")
    turn = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    meeting = np.full((len(network.node_ids), turn.max() + 1), len(network.link_ids))
    meeting[ends[order], turn] = network.pipes[order // 2]
    return meeting
