"""The switch times that restore the tanks' balances and the other limits, by MILP.

Each switch time may move through the blocks beside it, and each station may get new runs. The quick
model tells what each such piece does. A piece that mends a limit all at once is taken whole or not
at all, and one that breaks a limit all at once is not taken.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.milp import solve_milp
from wdsmoo.problems.pumps.linear import rolling
from wdsmoo.problems.pumps.linear.anchor import Anchor
from wdsmoo.problems.pumps.linear.edges import NO_EDGE, paint, to_table
from wdsmoo.problems.pumps.timetable import Timetable, switches

_MOST_CELLS = 300  # limits in a block, that a round adds
_NEAR = 0.08  # of a tank
_BEND = 0.03  # of a tank, by which a piece's effect may be off a straight line
_ROUNDS = 3
_NEW_RUNS = 12  # places in the horizon, for each station
_FEW_SLOTS = 5  # in a block, whose pieces are then counted in whole ones
# Limits on work, unlike one on time, give the same answer everywhere. The gap is in blocks' prices.
_EFFORT: dict[str, Any] = {
    "mip_max_nodes": 1,
    "mip_abs_gap": 2.0,
    "mip_rel_gap": 0.2,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 10,
}


class Balancing(NamedTuple):
    reach: int  # slots by which a switch time may move
    caution: float  # the price of a changed slot, as a share of that of running for it
    strictness: float  # multiplies the penalties
    shortest: int  # slots, of any run or rest that is shortened or new
    adds_runs: bool = False


class _Piece(NamedTuple):
    """Painting from `origin` to `far` takes in this piece and those before it."""

    link: int
    origin: int
    near: int
    far: int
    state: int
    is_new: bool = False


def balanced(anchor: Anchor, timetable: Timetable, aim: Balancing) -> Bools:
    """The anchor's own schedule if the MILP finds none that the quick model likes better.

    The MILP starts with the limits that are nearly broken, and is solved again with any others
    that its answer breaks.
    """
    best = start = to_table(anchor.edges, timetable.unavailable.shape[1])
    spare = np.array([row.max_switches for row in timetable.rows]) - switches(start)
    pieces = _shifts(anchor, timetable, aim) + _new_runs(anchor, timetable, aim, start, spare)
    least, is_cell = anchor.merit(aim.strictness), _near_limits(anchor, _NEAR)
    for _ in range(_ROUNDS if pieces else 0):
        amounts = _solved(anchor, pieces, np.argwhere(is_cell), spare, aim)
        if amounts is None:
            break
        on = timetable.tidy(_applied(start, pieces, amounts))
        moved = anchor.moved_to(on)
        merit = moved.merit(aim.strictness) + aim.caution * anchor.sizes @ (on != start).sum(axis=1)
        if merit < least:
            best, least = on, merit
        if not (missed := _near_limits(moved, -1e-3) & ~is_cell).any():
            break
        is_cell |= missed
    return best


def _solved(
    anchor: Anchor, pieces: list[_Piece], cells: Ints, spare: Ints, aim: Balancing
) -> Floats | None:
    """The slots that are taken of each piece. `cells` are the blocks and outputs of limits."""
    import cvxpy as cp
    from scipy.sparse import csr_array

    ends, tanks = anchor.ends, len(anchor.ends.least)
    link, origin, near, far, state, is_new = np.array(pieces).T
    middle, length = (near + far) // 2, np.abs(far - near)
    spans = [np.c_[link, origin, stop, state] for stop in (near, middle, far)]
    before, half, whole = (_responses(anchor, span, cells) for span in spans)
    margins, units = anchor.path.outputs[tuple(cells.T)], anchor.units[cells[:, 1]]
    gains, cost, limits = np.hsplit(whole - before, [tanks, tanks + 1])
    straight = limits * (np.abs(middle - near) / length)[:, None]
    is_bent = np.abs((half - before)[:, tanks + 1 :] - straight) > _BEND * units
    breaks = (is_bent & (limits < 0) & (margins + limits < 0)).any(axis=1)
    is_whole = (is_bent & (limits > 0) & (margins < 0)).any(axis=1) | (is_new > 0)
    steps = np.where(is_whole, 1, length)
    wholes = np.flatnonzero(is_whole | (anchor.plant.length <= _FEW_SLOTS))
    taken = cp.Variable(len(pieces), integer=(wholes,) if len(wholes) else False)
    share = cp.multiply(1 / steps, taken)

    last = anchor.path.fill[-1]
    rows = np.r_[limits.T / units[:, None], gains.T, np.tile(gains @ ends.shares, (2, 1))]
    totals = ends.shares @ last - np.array([ends.least_total, ends.usual_total])
    kept = np.r_[margins / units, last - ends.least, totals]
    penalties = np.r_[anchor.plant.weights[cells[:, 1]] * units, ends.worth, ends.worth.sum()]
    prices = np.r_[aim.strictness * penalties, ends.total_price]
    can_bind = kept + np.minimum(rows, 0).sum(axis=1) < 0
    can_bind[-1] = True
    short = cp.Variable(int(can_bind.sum()), nonneg=True)
    matrix = csr_array(np.where(np.abs(rows) < 1e-4, 0, rows)[can_bind])
    constraints = [taken >= 0, taken <= steps * ~breaks, matrix @ share + short >= -kept[can_bind]]
    if len(later := np.flatnonzero(near != origin)):
        constraints.append(share[later] <= share[later - 1])
    for k in np.unique(link[is_new > 0]):
        constraints.append(cp.sum(taken[np.flatnonzero(is_new & (link == k))]) <= spare[k])
    goal = (cost[:, 0] + aim.caution * anchor.sizes[link] * length) @ share
    goal += prices[can_bind] @ short
    a_block = anchor.sizes.mean() * anchor.plant.length
    problem = cp.Problem(cp.Minimize(goal / a_block), constraints)
    return taken.value / steps * length if solve_milp(problem, **_EFFORT) else None


def _applied(on: Bools, pieces: list[_Piece], amounts: Floats) -> Bools:
    """A switch time that was moved both ways moves by the difference."""
    moves: dict[tuple[int, int], float] = {}
    for piece, amount in zip(pieces, amounts, strict=True):
        key = piece.link, piece.origin
        moves[key] = moves.get(key, 0) + amount * np.sign(piece.far - piece.near)
    result = on.copy()
    for piece in pieces:
        move = round(moves[piece.link, piece.origin])
        if move * (piece.far - piece.near) > 0:
            start, stop = sorted((piece.origin, piece.origin + move))
            result[piece.link, start:stop] = piece.state
    return result


def _shifts(anchor: Anchor, timetable: Timetable, aim: Balancing) -> list[_Piece]:
    """Changes within a station do not add up, so it gets one piece each way in a block."""
    pieces, length, used = [], anchor.plant.length, set()
    for link, edge, end, state in _reaches(anchor.edges, timetable, aim):
        near = edge
        while near != end:
            block = (near - (end < edge)) // length
            far = int(np.clip(end, block * length, (block + 1) * length))
            place = anchor.plant.of_link[link], block, state
            is_closed = timetable.unavailable[link, min(near, far) : max(near, far)].any()
            if place in used or (state and is_closed):
                break
            used.add(place)
            pieces.append(_Piece(link, edge, near, far, state))
            near = far
    return pieces


def _reaches(edges: Ints, timetable: Timetable, aim: Balancing) -> Iterator[tuple[int, ...]]:
    """Each link, switch time, how far that may move either way, and the state that then spreads.

    The two ends of a run or a rest may each take half of what it has to spare.
    """
    slots = timetable.unavailable.shape[1]
    for link, (row, limits) in enumerate(zip(edges, timetable.rows, strict=True)):
        times = [0, *row[row < NO_EDGE].tolist(), slots]
        for k, edge in enumerate(times):
            for way in (-1, 1) if 0 < edge < slots else ():
                other, state = times[k + way], int((k % 2 == 1) == (way < 0))
                room = abs(other - edge) - max(limits.least(not state), aim.shortest)
                room = room if other in (0, slots) else (room + (way > 0)) // 2
                yield link, edge, edge + way * min(aim.reach, max(room, 0)), state


def _new_runs(
    anchor: Anchor, timetable: Timetable, aim: Balancing, on: Bools, spare: Ints
) -> list[_Piece]:
    """At each of some places, a station's link that has most switches to spare and is off there."""
    pieces, slots = [], on.shape[1]
    for members in anchor.plant.members if aim.adds_runs else ():
        for start in np.unique(np.arange(_NEW_RUNS) * slots // _NEW_RUNS).tolist():
            for link in sorted(members[members >= 0].tolist(), key=lambda link: -spare[link]):
                limits = timetable.rows[link]
                stop = min(start + max(aim.reach, limits.min_run), slots)
                around = np.arange(start - limits.min_rest, stop + limits.min_rest) % slots
                if spare[link] > 0 and not (on[link] | timetable.unavailable[link])[around].any():
                    pieces.append(_Piece(link, start, start, stop, 1, True))
                    break
    return pieces


def _near_limits(anchor: Anchor, within: float) -> Bools:
    """By block and output: the limits with less than that margin. A low point counts for more."""
    margins = anchor.path.outputs / anchor.units
    padded = np.pad(margins, ((1, 1), (0, 0)), constant_values=np.inf)
    is_dip = (margins <= padded[:-2]) & (margins <= padded[2:])
    is_near = (anchor.plant.weights > 0) & (margins < np.where(is_dip, within, within / 4))
    ranks = np.where(is_near, margins - is_dip, np.inf)
    return np.asarray(is_near & (ranks <= np.sort(ranks, axis=None)[:_MOST_CELLS][-1]))


def _responses(anchor: Anchor, spans: Ints, cells: Ints) -> Floats:
    """For each span that is painted: the change in each end fill, in the cost, and in the cells."""
    found = np.zeros((len(spans), len(anchor.ends.least) + 1 + len(cells)))
    work = rolling.copied(anchor.path), anchor.edges.copy(), np.zeros_like(anchor.path.open)
    _respond(
        anchor.plant, anchor.path, anchor.edges, *work, spans, np.ascontiguousarray(cells), found
    )
    return found


@kernel
def _respond(
    plant: Any,
    old: Any,
    edges: Ints,
    new: Any,
    moved: Ints,
    changes: Floats,
    spans: Ints,
    cells: Ints,
    found: Floats,
) -> None:
    blocks, tanks, room = len(changes), len(plant.spill_price), np.empty((2, changes.shape[1]))
    for n in range(len(spans)):
        link, start, stop = (
            spans[n, 0],
            min(spans[n, 1], spans[n, 2]),
            max(spans[n, 1], spans[n, 2]),
        )
        if start == stop:
            continue
        paint(moved[link], start, stop, spans[n, 3])
        first, changed = start // plant.length, (stop - 1) // plant.length + 1
        rolling.add_change(plant, edges, moved, plant.of_link[link], first, changed, room, changes)
        last = rolling.roll(plant, old, new, changes, first, changed, blocks, 1e30)
        for k in range(tanks if last == blocks else 0):
            found[n, k] = new.fill[blocks, k] - old.fill[blocks, k]
        for b in range(first, last):
            found[n, tanks] += new.outputs[b, tanks] - old.outputs[b, tanks]
        for c in range(len(cells)):
            b, i = cells[c, 0], cells[c, 1]
            if first <= b < last:
                found[n, tanks + 1 + c] = new.outputs[b, i] - old.outputs[b, i]
        changes[first:changed] = 0.0
        for k in range(edges.shape[1]):
            moved[link, k] = edges[link, k]
