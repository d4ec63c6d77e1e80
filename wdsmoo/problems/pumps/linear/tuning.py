"""Simulated annealing of set points on the closed-loop model."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.controls.levels import Grid, Levels
from wdsmoo.problems.pumps.controls.set_points import move, simplify
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.closed_loop import Loop, Track, forecast, new_outlook
from wdsmoo.problems.pumps.linear.zones import loop_of_zone, zones_of
from wdsmoo.problems.pumps.model import PumpModel

_SWEEPS = 2
_JOINT_SHARE = 0.05  # of the moves, that are made again on the whole model
_STAGES = 12
_COLD = 0.002
_NEVER = 9.0  # a fill
# In hours of a link's running, so that levels which do not matter stay plain and familiar:
_UNLIKE_PRICE = 0.015  # for a level that differs from the last period's
_UNUSUAL_PRICE = 0.03  # for a whole tank away from the present level


class Tuning(NamedTuple):
    """Heat and caution are in hours of a link's running on each day.

    Attributes:
        links: those whose set points it changes.
        boldness: from 0 to 1, how large a move may be.
        first_strictness, strictness: the weight of the penalties, at first and at the end.
        caution: the price of moving a level by a whole tank.
        switch_price: that of a start, as a share of the bill.
        usual_price: the weight of the prices on levels that are not plain or familiar.
    """

    links: Ints
    moves: int
    heat: float
    boldness: float
    first_strictness: float
    strictness: float
    caution: float
    switch_price: float
    usual_price: float


def tuned(model: PumpModel, x: Ints, loop: Loop, aim: Tuning, seed: int) -> Ints:
    """Zone by zone, twice over, and then all together with what is left of the heat."""
    levels, rng = model.controls.levels, np.random.default_rng(seed)
    start, table = levels.points(model.controls.split(x)[0]), fill_table(model.day, levels)
    sizes = loop.hourly * model.day.present.duration / DAY
    aim = Tuning(aim.links, aim.moves, *map(float, aim[2:]))

    def annealed(part: Loop, links: Ints, points: Ints, aim: Tuning) -> tuple[Ints, float]:
        grid = Grid._make(column[links] for column in levels.grid)
        own = table[links], start[links], points[links], sizes[links]
        return _anneal(part, new_outlook(part), grid, *own, aim, rng)

    every, zones = np.arange(len(start)), zones_of(model.day, levels.grid.tank)
    found, points = [start], start
    for _ in range(_SWEEPS if len(zones) > 1 else 0):
        points = points.copy()
        for zone in zones:
            if len(own := np.flatnonzero(np.isin(zone.links, aim.links))):
                part = loop_of_zone(loop, tracks_of(loop, levels.grid, table, points), zone)
                moves = aim.moves * len(own) // len(aim.links) // _SWEEPS
                local = aim._replace(links=own, moves=moves)
                points[zone.links] = annealed(part, zone.links, points, local)[0]
        found.append(points)
        aim = aim._replace(heat=aim.heat / 4, first_strictness=aim.strictness)
    if len(zones) > 1:
        still, aim = aim._replace(moves=0), aim._replace(moves=int(aim.moves * _JOINT_SHARE))
        points = min(found, key=lambda one: annealed(loop, every, one, still)[1])
    return model.controls.with_switching(x, levels.genes(annealed(loop, every, points, aim)[0]))


def tracks_of(loop: Loop, grid: Grid, table: Floats, points: Ints) -> list[Track]:
    """The forecast at each demand."""
    steps = (points - grid.low[:, :1, None]).reshape(len(points), -1)
    fills = np.take_along_axis(table, steps, axis=1).reshape(points.shape)
    outlooks = [new_outlook(loop, is_tracked=True) for _ in loop.base]
    for demand, outlook in enumerate(outlooks):
        forecast(loop, demand, fills, outlook)
    return [outlook.track for outlook in outlooks]


def fill_table(day: PumpingDay, levels: Levels) -> Floats:
    """By link: its tank's fill at each set point, from the link's lowest one upward."""
    grid, tanks = levels.grid, day.tanks
    steps = grid.low[:, :1] + np.arange((grid.high[:, 1] - grid.low[:, 0]).max() + 1)
    metres = levels.in_metres(steps[:, :, None])[:, :, 0]
    volumes = [np.interp(row, *tanks.shapes[k].T) for row, k in zip(metres, grid.tank, strict=True)]
    fills = (np.array(volumes) - tanks.min_volume[grid.tank, None]) / tanks.capacity[
        grid.tank, None
    ]
    return np.where(np.isfinite(metres), fills, np.copysign(_NEVER, metres))


@kernel
def _anneal(
    loop: Any,
    outlook: Any,
    grid: Any,
    table: Floats,
    start: Ints,
    first: Ints,
    sizes: Floats,
    aim: Any,
    rng: Any,
) -> tuple[Ints, float]:
    """The best set points on the way from `first`, and their merit. Caution counts from `start`."""
    points, tried, best = first.copy(), first.copy(), first.copy()
    fills, prices = np.empty(start.shape), np.zeros(len(start))
    for link in range(len(start)):
        prices[link] = _take(points, link, grid, table, start, aim, fills) * sizes[link]
    tried_prices, order = prices.copy(), np.arange(len(loop.base))
    cost, penalty = _merit(loop, outlook, order, fills, aim, 1.0, np.inf)
    least = cost + prices.sum() + aim.strictness * penalty
    per_link = 4 * start.shape[1]
    for stage in range(_STAGES + (aim.usual_price > 0 and aim.moves > 0)):
        progress, is_tidying = min(stage / (_STAGES - 1), 1.0), stage == _STAGES
        heat = aim.heat * (min(_COLD, aim.heat) / aim.heat) ** progress
        strictness = aim.first_strictness
        strictness *= (aim.strictness / strictness) ** min(1.5 * progress, 1.0)
        for count in range(per_link * len(aim.links) if is_tidying else aim.moves // _STAGES):
            if is_tidying:
                link = aim.links[count // per_link]
                simplify(tried, grid, link, count % per_link)
            else:
                link = aim.links[int(rng.random() * len(aim.links))]
                move(tried, grid, link, aim.boldness, rng)
            if not _take_changed(
                tried, points, grid, table, start, aim, fills, sizes, tried_prices
            ):
                continue
            most = cost + prices.sum() + strictness * penalty - tried_prices.sum()
            most -= heat * sizes[link] * np.log(1 - rng.random())
            found = _merit(loop, outlook, order, fills, aim, strictness, most)
            if found[0] + strictness * found[1] > most:
                _take_changed(points, tried, grid, table, start, aim, fills, sizes, tried_prices)
                _copy(points, tried)
                continue
            cost, penalty = found
            _copy(tried, points)
            _copy(tried_prices, prices)
            if cost + prices.sum() + aim.strictness * penalty < least:
                least = cost + prices.sum() + aim.strictness * penalty
                _copy(points, best)
    return best, least


@kernel
def _copy(source: Any, target: Any) -> None:
    for k in range(source.size):
        target.flat[k] = source.flat[k]


@kernel
def _merit(
    loop: Any, outlook: Any, order: Ints, fills: Floats, aim: Any, strictness: float, most: float
) -> tuple[float, float]:
    """The forecast's cost and all the penalties, or as many of them as it takes to pass `most`.

    The demand that ends it moves forward in `order`, to be tried sooner next time.
    """
    cost, penalty = forecast(loop, 0, fills, outlook)
    cost += aim.switch_price * outlook.starts.sum()
    for k in range(1, len(order)):
        if cost + strictness * penalty > most:
            if k > 2:
                order[k - 1], order[k - 2] = order[k - 2], order[k - 1]
            break
        penalty += forecast(loop, order[k], fills, outlook)[1]
    return cost, penalty


@kernel
def _take_changed(
    new: Ints,
    old: Ints,
    grid: Any,
    table: Floats,
    start: Ints,
    aim: Any,
    fills: Floats,
    sizes: Floats,
    prices: Floats,
) -> bool:
    """`_take` each link that differs from `old`, and say whether there is one."""
    found = False
    for link in range(len(new)):
        differs = False
        for period in range(new.shape[1]):
            for side in range(2):
                differs |= new[link, period, side] != old[link, period, side]
        if differs:
            prices[link] = _take(new, link, grid, table, start, aim, fills) * sizes[link]
            found = True
    return found


@kernel
def _take(
    points: Ints, link: int, grid: Any, table: Floats, start: Ints, aim: Any, fills: Floats
) -> float:
    """Write a link's set points into `fills`, and return the price of their being what they are."""
    price, span, periods = 0.0, grid.high[link, 1] - grid.low[link, 0], points.shape[1]
    for period in range(periods):
        for side in range(2):
            point = points[link, period, side]
            fills[link, period, side] = table[link, point - grid.low[link, 0]]
            unusual = _UNUSUAL_PRICE * abs(point - grid.usual[link, side]) / span
            unusual += _UNLIKE_PRICE * (point != points[link, period - 1, side])
            moved = abs(point - start[link, period, side]) / span
            price += aim.usual_price * unusual + aim.caution * (moved + 0.02 * (moved > 0))
    return price * min(8 / periods, 1.0)
