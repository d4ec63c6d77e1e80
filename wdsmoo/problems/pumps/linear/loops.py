"""The closed-loop model, made to agree with the runs of one sheet of set points."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR, MINUTE
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear import anchor
from wdsmoo.problems.pumps.linear.anchor import Wishes
from wdsmoo.problems.pumps.linear.closed_loop import Loop, contiguous
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.linear.plant import LinearPlant
from wdsmoo.problems.pumps.linear.rolling import Plant
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.timetable import SHORTEST_NEW_SPELL, switches
from wdsmoo.problems.pumps.trace import Trace

_NO_LIMIT = 1e3
_BETWEEN = (0.5, 1.3)  # shares of the way from the forecast to another demand
_ALONE = 1.0  # m: a node hangs on a tank that changes it by more, if other stations do by less
_SPARE_STARTS = 0.08  # of the limit, which a plan leaves unused for the model's own error


class _Demand(NamedTuple):
    """What differs between the demands of a `Loop`."""

    base: Floats
    floors: Floats
    ceilings: Floats
    most: Ints


def loop_of(
    model: PumpModel,
    effects: Effects,
    seen: Trace,
    wishes: Wishes,
    min_rest: int = 0,
    jolts: Floats | float = 0.0,
    between_weight: float = 0.5,
) -> Loop:
    """It has the forecast, each other demand, and some between and just beyond those.

    Pumps that follow levels meet in other combinations at each demand, so it takes several to show
    the worst. `min_rest` is minutes, beyond the limits'. `jolts` are the hours of running that it
    is worth to avoid a switch, by link, start or stop, and block.
    """
    day, levels, tanks = model.day, model.controls.levels, seen.fill.shape[1]
    runs = [seen, *seen.loaded]
    worst = seen._replace(margins=np.minimum.reduce([run.margins for run in runs]))
    roofed = np.zeros(0, np.int64)
    linear = LinearPlant(day, effects, worst, wishes.rates, roofed, wishes.watched, False)
    shares = day.stations.shares(seen.on, day.blocks)
    trouble = np.max([_suspicion(day, effects, run, wishes) for run in runs], axis=0)
    gains = linear.open_gains(shares, seen)[0]
    plant = _without_floors(linear.plant(shares, gains, seen, trouble), tanks)
    pairs = zip([model, *model.loaded], runs, strict=True)
    own, *others = (_demand(one, linear, plant, run, wishes) for one, run in pairs)
    between = [_between(own, one, share) for share in _BETWEEN for one in others]
    demands = _Demand(*map(np.array, zip(own, *others, *between, strict=True)))
    switch_tanks, switch_fills = day.switch_fills()
    hourly = linear.sizes * HOUR / day.slot
    loop = Loop(
        **demands._asdict(),
        length=plant.length,
        of_block=plant.of_block,
        periods=levels.periods.of_parts(day.blocks),
        closed=_by_block(levels.unavailable, day.blocks).mean(axis=2).T > 0.5,
        first=plant.first,
        of_link=plant.of_link,
        bits=_bits(plant),
        tank=levels.grid.tank,
        fills=levels.grid.fills,
        start_on=levels.present_start,
        start_fill=seen.fill[0],
        start_tripped=seen.tripped[0].astype(float),
        by_state=np.concatenate([plant.by_state, plant.interplay], axis=2),
        price=plant.price,
        gains_by_fill=plant.by_fill[:, :, : tanks + 1],
        margins_by_fill=plant.by_fill[:, :, tanks + 1 :],
        by_spill=plant.by_spill,
        spill_price=wishes.spill * linear.worth / 100,
        by_switch=plant.by_switch,
        probed=plant.probed,
        switch_tanks=switch_tanks,
        switch_fills=switch_fills,
        guards=_guards(model, plant, seen, demands.base[: len(runs)]),
        demand_weights=np.r_[np.ones(len(runs)), np.full(len(between), between_weight)],
        tank_weights=linear.worth / 2,
        weights=plant.weights,
        ends=anchor.end_limits(model, seen, seen.fill[-1], linear.worth, wishes),
        hourly=hourly,
        jolt_prices=hourly[:, None, None] * jolts * np.ones((2, day.blocks)),
        least=np.array([[max(r.min_rest, min_rest), r.min_run] for r in model.timetable.rows]),
        shortest=SHORTEST_NEW_SPELL // MINUTE,
    )
    return contiguous(loop)


def _suspicion(day: PumpingDay, effects: Effects, seen: Trace, wishes: Wishes) -> Floats:
    misused = np.zeros((day.blocks, len(day.links)), dtype=bool)
    misused[:, : len(day.pumps)] = _by_block(seen.misused[day.columns], day.blocks).any(axis=2).T
    shares = day.stations.shares(seen.on, day.blocks)
    return anchor.suspicion(day, effects.trouble[effects.of_block], shares, misused, seen, wishes)


def _demand(
    model: PumpModel, linear: LinearPlant, plant: Plant, seen: Trace, wishes: Wishes
) -> _Demand:
    day, tanks = model.day, seen.fill.shape[1]
    shares = day.stations.shares(seen.on, day.blocks)
    gains, hidden = linear.open_gains(shares, seen)
    pressures = anchor.pressure_margins(day, seen)[:, linear.rows]
    margins = np.c_[
        anchor.safely(pressures, wishes.safety * anchor.METRES_A_FILL),
        anchor.meter_margins(day, seen, wishes),
    ]
    margins[seen.reached + 1 :] = _NO_LIMIT
    base = np.c_[
        linear.open_outputs(shares, gains, seen)[:, :tanks] - _gains(plant, seen, shares),
        np.zeros(day.blocks),
        margins - _margins(day, plant, seen, hidden),
    ]
    above = anchor.floor_margins(day, seen, hidden)
    below = np.minimum(anchor.ceiling_fills(day, seen, wishes), _NO_LIMIT) - seen.highest
    most = np.array([row.max_switches for row in model.timetable.rows])
    return _Demand(
        base=base,
        floors=seen.lowest - anchor.safely(above, wishes.safety + wishes.reserve),
        ceilings=seen.highest + anchor.safely(below, wishes.safety),
        most=np.clip(switches(seen.on), most - (_SPARE_STARTS * most).astype(np.int64), most),
    )


def _between(forecast: _Demand, other: _Demand, share: float) -> _Demand:
    most = np.minimum(forecast.most, other.most)
    is_free = np.maximum(forecast.base, other.base) > _NO_LIMIT / 2
    return _Demand(
        base=np.where(is_free, _NO_LIMIT, forecast.base + share * (other.base - forecast.base)),
        floors=np.minimum(forecast.floors, other.floors),
        ceilings=np.maximum(forecast.ceilings, other.ceilings),
        most=most - (_SPARE_STARTS * most).astype(np.int64),
    )


def _guards(model: PumpModel, plant: Plant, seen: Trace, bases: Floats) -> Floats:
    """By period and tank: the least fill that keeps the pressures while nothing fills the tank.

    At an unknown demand, a tank may be down at its on level at any time of a period. This is for
    nodes that hang on that one tank, and it is 0 unless there is a range of demand.
    """
    day, levels, tanks = model.day, model.controls.levels, seen.fill.shape[1]
    found, periods = np.zeros((levels.periods.count, tanks)), levels.periods.of_parts(day.blocks)
    rows = slice(tanks + 1, plant.by_state.shape[2] - len(day.meters))
    by_state, by_fill = (one[plant.of_block, :, rows] for one in (plant.by_state, plant.by_fill))
    for k in np.unique(levels.grid.tank).tolist() if model.loaded else ():
        is_own = levels.grid.tank == k
        idle = _margins(day, plant, seen._replace(on=seen.on & ~is_own[:, None]), 0 * seen.lowest)
        slopes = by_fill[:, k]
        at_empty = bases[:, :, rows].min(axis=0) + idle[:, : slopes.shape[1]]
        at_empty -= slopes * seen.lowest[:, k, None]
        is_elsewhere = ~np.isin(day.stations.of_state, plant.of_link[is_own])
        others = np.abs(by_state[:, is_elsewhere]).mean(axis=0).max(axis=0, initial=0)
        is_alone = (others < _ALONE) & (by_fill.mean(axis=0).argmax(axis=0) == k)
        counts = is_alone & (slopes > _ALONE) & levels.grid.fills[is_own].all()
        needed = np.where(counts, -at_empty / np.maximum(slopes, _ALONE), 0)
        np.maximum.at(found[:, k], periods, needed.max(axis=1, initial=0))
    return np.minimum(found, 1)


def _by_block(by_slot: np.ndarray, blocks: int) -> np.ndarray:
    return by_slot.reshape(len(by_slot), blocks, -1)


def _bits(plant: Plant) -> Ints:
    links = np.arange(len(plant.of_link))
    return np.asarray(1 << (plant.members[plant.of_link] == links[:, None]).argmax(axis=1))


def _without_floors(plant: Plant, tanks: int) -> Plant:
    """A closed loop knows each tank's lowest fill itself. A state's cost is in `price`."""
    kept = np.r_[: tanks + 1, 2 * tanks + 1 : len(plant.weights)]
    by_state = plant.by_state[:, :, kept]
    by_state[:, :, tanks] = 0
    return plant._replace(
        by_state=by_state,
        by_fill=plant.by_fill[:, :, kept],
        by_spill=plant.by_spill[:, :, kept],
        by_switch=plant.by_switch[:, :, kept],
        weights=plant.weights[kept[tanks + 1 :]],
    )


def _gains(plant: Plant, seen: Trace, shares: Floats) -> Floats:
    """By block: what the model puts down to the run's states, fills and level switches."""
    causes = (shares, seen.fill[:-1], seen.time_tripped)
    tables = (plant.by_state, plant.by_fill, plant.by_switch)
    tanks = seen.fill.shape[1]
    parts = zip(causes, (table[:, :, :tanks][plant.of_block] for table in tables), strict=True)
    return np.asarray(sum(np.einsum("bc,bck->bk", *part) for part in parts))


def _margins(day: PumpingDay, plant: Plant, seen: Trace, hidden: Floats) -> Floats:
    """Likewise for the least of each margin."""
    first, slots = seen.fill.shape[1] + 1, np.arange(day.slots)
    block, share = slots // plant.length, (slots % plant.length + 0.5) / plant.length
    began, time = seen.tripped[block], seen.time_tripped[block]
    tripped = np.where(began, share[:, None] < time, share[:, None] > 1 - time)
    states = day.stations.states(seen.on)
    marks = np.vstack([states, tripped.T, block])
    starts = np.flatnonzero(np.r_[True, (marks[:, 1:] != marks[:, :-1]).any(axis=0)])
    moments = plant.of_block[block[starts]]
    steady = plant.by_state[moments, states[:, starts], first:].sum(axis=0)
    steady += np.einsum("sj,sjr->sr", tripped[starts], plant.by_switch[moments, :, first:])
    least = np.minimum.reduceat(steady, np.flatnonzero(starts % plant.length == 0))
    for cause, table in ((seen.lowest, plant.by_fill), (hidden, plant.by_spill)):
        least += np.einsum("bk,bkr->br", cause, table[plant.of_block, :, first:])
    return np.asarray(least)
