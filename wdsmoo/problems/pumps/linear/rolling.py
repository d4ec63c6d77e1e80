"""The compiled forecast: what a change to a schedule does to the tanks, the limits and the cost.

It works in blocks of time. A block's outputs are each tank's gain, then the cost, then the least
margin of each limit. Volumes are shares of each tank's range, and costs are shares of a usual bill.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.linear.edges import rank

_NO_CHANGE = 1e-8  # in a fill
_SPILLS = 8  # times that the water of full or empty tanks is passed on
_vector_kernel = functools.partial(kernel, fastmath=True, error_model="numpy")


class Plant(NamedTuple):
    """How outputs change. Arrays of changes are by moment, then by cause, then by output."""

    length: int  # of a block, in slots
    of_block: Ints  # its moment
    members: Ints  # see `Stations`
    first: Ints
    of_link: Ints
    by_state: Floats
    drift: Floats  # of each margin over a whole block, from what the state gives the tanks
    other_drift: Floats  # likewise from all else, by block and station
    price: Floats  # by block and state
    by_fill: Floats
    by_spill: Floats  # for the water that a full tank turns away
    spill_price: Floats  # by tank
    by_switch: Floats
    interplay: Floats  # by moment and state; see `Path`
    probed: Floats  # by block and level switch: whether it is tripped in `by_state`
    switch_tanks: Ints
    switch_fills: Floats  # by block and level switch: where it resets, and where it trips
    time_tripped: Floats  # by block and level switch, in the simulated run
    weights: Floats  # by output: the penalty for a margin of -1 in one block


class Path(NamedTuple):
    """A row for each block. `fill` and `tripped` are at its start, and have one more.

    `open` has more columns than there are outputs: for each level switch, what tripping it adds to
    the stations' gains, to their cost, and to the price of their trouble.
    """

    open: Floats  # the outputs if no tank were shut, and level switches kept their simulated times
    outputs: Floats
    fill: Floats
    tripped: Floats
    penalty: Floats


@_vector_kernel
def add_station(
    plant: Any, edges: Any, station: int, block: int, sign: float, least: Any, changes: Any
) -> None:
    """Add what one station does in one block to `changes`. `least` is room to work in."""
    tanks, moment, out = len(plant.spill_price), plant.of_block[block], changes[block]
    slot, end = block * plant.length, (block + 1) * plant.length
    drifted, lowest, others = least[0], least[1], plant.other_drift[block, station]
    width = len(plant.weights)
    for i in range(width):
        drifted[i], lowest[i] = 0.0, 1e30
    while slot < end:
        state, until = plant.first[station], end
        for bit in range(plant.members.shape[1]):
            link = plant.members[station, bit]
            if link >= 0:
                passed = rank(edges[link], slot)
                state += (passed & 1) << bit
                until = min(until, edges[link, passed])
        share = (until - slot) / plant.length
        effect, drift = plant.by_state[moment, state], plant.drift[moment, state]
        for i in range(tanks):
            out[i] += sign * share * effect[i]
        out[tanks] += sign * share * plant.price[block, state]
        for i in range(width, len(out)):
            out[i] += sign * share * plant.interplay[moment, state, i - width]
        for i in range(width):
            step = share * (drift[i] + others[i])
            lowest[i] = min(lowest[i], effect[i] + drifted[i] + min(step, 0.0))
            drifted[i] += step
        slot = until
    for i in range(tanks + 1, width):
        out[i] += sign * lowest[i]


@_vector_kernel
def roll(
    plant: Any, old: Any, new: Any, changes: Any, first: int, changed: int, last: int, most: float
) -> int:
    """Write the blocks from `first` into `new`, given `changes` to those before `changed`.

    Return the block from which `old` stands, or -1 once the penalties pass `most`.
    """
    tanks, width, penalties = len(plant.spill_price), len(plant.weights), 0.0
    for k in range(tanks):
        new.fill[first, k] = old.fill[first, k]
    for j in range(len(plant.switch_tanks)):
        new.tripped[first, j] = old.tripped[first, j]
    for b in range(first, last):
        moment, is_same = plant.of_block[b], b >= changed
        for i in range(changes.shape[1]):
            new.open[b, i] = old.open[b, i] + changes[b, i]
        for k in range(tanks):
            moved = new.fill[b, k] - old.fill[b, k]
            if abs(moved) > _NO_CHANGE:
                is_same = False
                for i in range(width):
                    new.open[b, i] += moved * plant.by_fill[moment, k, i]
        for j in range(len(plant.switch_tanks)):
            is_same = is_same and new.tripped[b, j] == old.tripped[b, j]
        if is_same:
            return b
        for i in range(width):
            new.outputs[b, i] = new.open[b, i]
        for j in range(len(plant.switch_tanks)):
            k, state, usual = plant.switch_tanks[j], new.tripped[b, j], plant.time_tripped[b, j]
            extra, probed = width + j * (tanks + 2), plant.probed[b, j]
            gain = new.open[b, k] + (state - usual) * plant.by_switch[moment, j, k]
            gain += (state - probed) * new.open[b, extra + k]
            gap = plant.switch_fills[b, j, 1 - int(state)] - new.fill[b, k]
            toward = 1 - 2 * state
            flips = toward * gap <= max(toward * gain, 0.0)
            before = (gap / gain if toward * gap > 0 else 0.0) if flips else 1.0
            share = state * before + (1 - state) * (1 - before)
            new.tripped[b + 1, j] = 1 - state if flips else state
            for i in range(tanks + 1):
                new.outputs[b, i] += (share - usual) * plant.by_switch[moment, j, i]
                new.outputs[b, i] += (share - probed) * new.open[b, extra + i]
            if not flips:  # in the block of a flip, trouble depends on the order of events
                new.outputs[b, tanks] += (share - probed) * new.open[b, extra + tanks + 1]
            falls = 1.0 * (share > 0) - (usual > 0)
            rises = 1.0 * (share >= 1) - (usual >= 1)
            for i in range(tanks + 1, width if falls or rises else 0):
                effect = plant.by_switch[moment, j, i]
                new.outputs[b, i] += effect * (falls if effect < 0 else rises)
        penalty = 0.0
        for _ in range(_SPILLS):
            is_settled = True
            for k in range(tanks):
                ahead = new.fill[b, k] + new.outputs[b, k]
                spilt = ahead - min(max(ahead, 0.0), 1.0)
                if abs(spilt) > 1e-6:
                    is_settled = False
                    penalty += max(spilt, 0.0) * plant.spill_price[k]
                    for i in range(width):
                        new.outputs[b, i] += spilt * plant.by_spill[moment, k, i]
            if is_settled:
                break
        for k in range(tanks):
            new.fill[b + 1, k] = min(max(new.fill[b, k] + new.outputs[b, k], 0.0), 1.0)
        for i in range(width):
            penalty -= plant.weights[i] * min(new.outputs[b, i], 0.0)
        new.penalty[b] = penalty
        penalties += penalty
        if penalties > most:
            return -1
    return last


@_vector_kernel
def keep(old: Any, new: Any, first: int, last: int) -> None:
    """Copy what `roll` wrote."""
    for b in range(first, last):
        for i in range(old.open.shape[1]):
            old.open[b, i] = new.open[b, i]
        for i in range(old.outputs.shape[1]):
            old.outputs[b, i] = new.outputs[b, i]
        for k in range(old.fill.shape[1]):
            old.fill[b + 1, k] = new.fill[b + 1, k]
        for j in range(old.tripped.shape[1]):
            old.tripped[b + 1, j] = new.tripped[b + 1, j]
        old.penalty[b] = new.penalty[b]


@kernel
def add_change(
    plant: Any, old: Any, new: Any, station: int, first: int, last: int, room: Any, changes: Any
) -> None:
    """The difference that a station's `new` edges make to these blocks."""
    for block in range(first, last):
        add_station(plant, new, station, block, 1.0, room, changes)
        add_station(plant, old, station, block, -1.0, room, changes)


@kernel
def end_prices(fill: Any, ends: Any) -> tuple[float, float]:
    """The cost of the water that is left unstored, and the penalty for too little."""
    total = penalty = worth = 0.0
    for k in range(len(fill)):
        total += ends.shares[k] * fill[k]
        worth += ends.worth[k]
        penalty += ends.worth[k] * max(ends.least[k] - fill[k], 0.0)
    penalty += worth * max(ends.least_total - total, 0.0)
    return ends.total_price * max(ends.usual_total - total, 0.0), penalty


def copied(path: Path) -> Path:
    return Path(*(values.copy() for values in path))


def forecast(plant: Plant, path: Path, old: Ints, new: Ints) -> Path:
    """The path of the `new` edges, given that of the `old`."""
    changes, room = np.zeros_like(path.open), np.empty((2, len(plant.weights)))
    blocks, result = len(changes), copied(path)
    for station in np.unique(plant.of_link[(old != new).any(axis=1)]):
        add_change(plant, old, new, station, 0, blocks, room, changes)
    roll(plant, path, result, changes, 0, blocks, blocks, 1e30)
    return result
