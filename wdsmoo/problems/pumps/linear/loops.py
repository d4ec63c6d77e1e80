"""The closed-loop model, made to agree with the runs of one sheet of set points."""

import numpy as np

from wdsmoo.common.clock import HOUR, MINUTE
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear import anchor
from wdsmoo.problems.pumps.linear.anchor import Wishes
from wdsmoo.problems.pumps.linear.closed_loop import Loop
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.linear.plant import LinearPlant
from wdsmoo.problems.pumps.linear.rolling import Plant
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.timetable import SHORTEST_NEW_SPELL, switches
from wdsmoo.problems.pumps.trace import Trace

_NO_CEILING = 1e3
_SPARE_STARTS = 0.05  # of the limit, which a plan leaves unused for the model's own error


def loops_of(
    model: PumpModel, effects: Effects, seen: Trace, wishes: Wishes, min_rest: int = 0
) -> list[Loop]:
    """The forecast's, and then each other demand's. `min_rest` is minutes beyond the limits'."""
    runs = zip([model, *model.loaded], [seen, *seen.loaded], strict=True)
    return [_loop(one, effects, run, wishes, min_rest) for one, run in runs]


def _loop(model: PumpModel, effects: Effects, seen: Trace, wishes: Wishes, min_rest: int) -> Loop:
    day, levels, tanks = model.day, model.controls.levels, seen.fill.shape[1]
    linear = LinearPlant(day, effects, seen, wishes.rates, np.zeros(0, np.int64), wishes.watched)
    shares = day.stations.shares(seen.on, day.blocks)
    gains, hidden = linear.open_gains(shares, seen)
    misused = np.zeros((day.blocks, len(day.links)), dtype=bool)
    misused[:, : len(day.pumps)] = _by_block(seen.misused[day.columns], day.blocks).any(axis=2).T
    trouble = anchor.suspicion(day, effects.trouble[linear.of_block], shares, misused, seen, wishes)
    plant = _without_floors(linear.plant(shares, gains, seen, trouble), tanks)
    floors = anchor.floor_margins(day, seen, hidden)
    ceilings = np.minimum(anchor.ceiling_fills(day, seen, wishes), _NO_CEILING) - seen.highest
    pressures = anchor.pressure_margins(day, seen)[:, linear.rows]
    margins = np.c_[
        anchor.safely(pressures, wishes.safety * anchor.METRES_A_FILL),
        anchor.meter_margins(day, seen, wishes),
    ]
    margins[seen.reached + 1 :] = _NO_CEILING
    base = np.c_[
        linear.open_outputs(shares, gains, seen)[:, :tanks] - _gains(plant, seen, shares),
        np.zeros(day.blocks),
        margins - _margins(day, plant, seen, hidden),
    ]
    rows, (switch_tanks, switch_fills) = model.timetable.rows, day.switch_fills()
    most = np.array([row.max_switches for row in rows])
    loop = Loop(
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
        base=base,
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
        floors=seen.lowest - anchor.safely(floors, wishes.safety + wishes.reserve),
        ceilings=seen.highest + anchor.safely(ceilings, wishes.safety),
        tank_weights=linear.worth / 2,
        weights=plant.weights,
        ends=anchor.end_limits(model, seen, seen.fill[-1], linear.worth, wishes),
        hourly=linear.sizes * HOUR / day.slot,
        most=np.clip(switches(seen.on), most - (_SPARE_STARTS * most).astype(np.int64), most),
        least=np.array([[max(row.min_rest, min_rest), row.min_run] for row in rows]),
        shortest=SHORTEST_NEW_SPELL // MINUTE,
    )
    return Loop._make(one.copy(order="C") if isinstance(one, np.ndarray) else one for one in loop)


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
    return np.sum([np.einsum("bc,bck->bk", *part) for part in parts], axis=0)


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
    return least
