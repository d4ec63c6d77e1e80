"""Proposes a better design from the network linearised at a simulated one.

Each change of a pipe has an effect on the limits of every loading and fire, which follows the
pipe's true curve, and the effects of several are added. That is exact on branches.
"""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.algorithms.sizing.annealing import LinearModel, anneal
from wdsmoo.algorithms.sizing.features import FeatureEffects, barred_options, describe
from wdsmoo.algorithms.sizing.own_measures import Limit
from wdsmoo.algorithms.sizing.worth import resilience_terms, uniformity_of
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.sizing.effects import Effects
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.offer import Offer, offer_of, within_reach

MOST_PIPES = 200  # that one proposal may change
_STEPS_PER_PIPE = 400
_PENALTY = 0.002  # of the design's cost, for each metre of violation, at the start of annealing
_USUAL_WORTH = 10  # times the cost; above it, a step of resilience outweighs one of cost
_MOST_WIDER = 4  # sizes by which a step for the least cost widens a pipe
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
    trust: float = np.inf  # the most metres by which diverted water may move a tank's level
    doubt: float = 0.0  # the share of its flow that a narrowed pipe is taken to keep


def propose(model: SizingModel, aim: Aim) -> Ints:
    rng, x, options = np.random.default_rng(aim.seed), aim.x.copy(), model.options
    if not model.periods(x):
        return model.whole(x + 1)
    free = _free_variables(model, aim, rng)
    if not len(free):
        return x
    # A choice that a cheaper one outdoes may still make pipes more alike, or suit the user.
    is_picky = not (aim.worth or aim.limits) or rng.random() < 0.5
    usable = (options.is_worthwhile if is_picky else options.is_allowed)[free]
    offered = within_reach(x[free], usable, aim.reach)
    if not (aim.worth or aim.limits or options.has_existing):  # or the table is mostly waste
        offered &= (np.arange(options.width) <= x[free, None] + _MOST_WIDER) | options.is_optional[
            options.leaders[free], None
        ]
    if aim.suspects is not None:
        offered &= np.arange(options.width) >= x[free, None]
    offer = offer_of(x, free, offered)
    step = _typical_step(options.cost_table[free], x[free], usable)
    cost = float(options.costs(x).sum())
    step *= max(1, aim.worth / (_USUAL_WORTH * cost + step))
    linear, value = _linear_model(model, aim, offer, step, rng)
    cost_scale = cost + step + aim.worth / 10
    penalty = aim.strictness * _PENALTY * cost_scale
    steps = _STEPS_PER_PIPE * len(free)
    x[free] = offer.choice[
        anneal(linear, offer.now, value, steps, aim.heat * step, penalty, aim.seed)
    ]
    return x


def _typical_step(costs: Floats, now: Ints, usable: Any) -> float:
    """The mean change in cost from one choice to the next."""
    changes = np.abs(costs - costs[np.arange(len(now)), now, None])[within_reach(now, usable, 1)]
    return float(changes[changes > 0].mean()) if changes.any() else 1.0


def _worst_place(model: SizingModel, x: Ints) -> tuple[Period, int, float]:
    """The period, of any loading or fire, and the node with the least to spare; and how much."""
    run = model.run(x)
    found = [
        (period, int(slack.argmin()), float(slack.min()))
        for condition, one in zip(model.conditions, run.by_condition, strict=True)
        for period in one.periods
        for slack in [period.head - condition.limits.lowest]
    ]
    if run.fires and run.fires.periods and model.fires:
        fire, period = next(iter(run.fires.periods.items()))
        found.append((period, int(model.fires.nodes[fire]), float(run.fires.margin[fire])))
    return min(found, key=lambda place: place[2])


def _free_variables(model: SizingModel, aim: Aim, rng: Any) -> Ints:
    """All, or else half from around one place and half from anywhere, by the head they lose."""
    held, options = aim.held, model.options
    variables = np.flatnonzero((np.arange(model.n_var) != held) & (model.low < model.high))
    if len(variables) <= aim.most_pipes:
        return variables
    ends = options.network.link_ends[options.pipes]
    period, tightest, slack = _worst_place(model, aim.x)
    centre = ends[options.leaders[held if held >= 0 else rng.integers(model.n_var)], 0]
    loss = options.summed(np.abs(np.diff(period.head[ends], axis=1)[:, 0]))
    turn = rng.exponential(size=model.n_var) / np.sqrt(loss + 0.1 * loss.mean() + 1e-12)
    hops = model.graph.hops(np.array([tightest if slack < 0 else centre]))
    turn[np.argsort(hops, kind="stable")[: aim.most_pipes // 2]] = 0
    if aim.suspects is not None:
        turn[aim.suspects] = -1
    return np.sort(variables[np.argsort(turn[variables])[: aim.most_pipes]])


def _linear_model(
    model: SizingModel, aim: Aim, offer: Offer, step: float, rng: Any
) -> tuple[LinearModel, Floats]:
    """The model, and what each node's uniformity is worth at the start."""
    options, effects = model.options, Effects(model, aim.x, offer, aim.doubt)
    price = options.cost_table[offer.variable, offer.choice] + aim.caution * step * _rerouting(
        effects
    )
    worth = value = np.zeros(0)
    if aim.worth:
        gain, worth, value = (aim.worth * part for part in resilience_terms(model, effects))
        price -= gain
    rows = effects.rows(aim.trust)
    own = np.zeros((len(price), 0)), np.zeros((2, 0))
    if aim.limits and (features := describe(model, aim.x)) is not None:
        bounds = [bound for limit in aim.limits for bound in limit.bounds(features)]
        own = FeatureEffects(model, effects, offer).rows(bounds)
        price += _BARRED * step * barred_options(model, aim.x, offer, aim.held, bounds, rng)
    ends = options.network.link_ends[options.pipes[options.leaders[offer.free]]]
    even, room = uniformity_of(model, effects, worth), rows.room.astype(np.float32)
    return LinearModel(offer.first, price, rows.table, room, _beside(ends, rng), even, own), value


def _rerouting(effects: Effects) -> Floats:
    """By option, the water that it sends another way, against what its pipes usually carry."""
    linear, entries = effects.linearisations[0], effects.entries
    period = effects.run.periods[linear.peak]
    flow = np.abs(period.flow[entries.links]) + np.abs(period.flow[entries.twins]) * (
        entries.twins >= 0
    )
    carrying = flow[flow > 0] if flow.any() else np.abs(period.flow)
    usual = flow + 0.3 * np.median(carrying) + 1e-9
    shares = np.abs(linear.rerouted(linear.at(period))) / usual[entries.pipe]
    return np.asarray(np.bincount(entries.option, shares), dtype=float)


def _beside(ends: Ints, rng: Any) -> Ints:
    """For each pipe, some that share a node with it, drawn at random; perhaps itself."""
    nodes = ends.ravel()
    order = np.argsort(nodes, kind="stable")
    at = np.tile(ends, _NEIGHBOURS)
    first, last = (np.searchsorted(nodes[order], at, side) for side in ("left", "right"))
    return np.asarray(order[rng.integers(first, last)] // 2)
