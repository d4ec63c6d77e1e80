"""The switch times that restore the tanks' balances and the other limits, by MILP.

Each switch time may move through the blocks beside it, and each station may get new runs. The quick
model tells what each such piece does. A piece whose effect on a limit comes all at once is taken
whole or not at all.
"""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.milp import solve_milp
from wdsmoo.problems.pumps.linear import rolling
from wdsmoo.problems.pumps.linear.anchor import Anchor
from wdsmoo.problems.pumps.linear.edges import NO_EDGE, paint, to_table
from wdsmoo.problems.pumps.timetable import Timetable, switches

_MOST_CELLS = 500  # limits in a block
_NEAR = 0.15  # of a tank; a limit that is further off is left out
_MOST_NODES = 20  # a limit on nodes, unlike one on time, gives the same answer everywhere
_ROUNDS = 2
_SETTLED = 1e-4  # the penalty below which one round is enough
_NEW_RUNS = 12  # places in the horizon, for each station
_FEW_SLOTS = 5  # in a piece, which is then counted in whole ones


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
    """Pieces do not quite add up, so the MILP is solved again from the forecast of its answer."""
    slots = timetable.unavailable.shape[1]
    best = start = to_table(anchor.edges, slots)
    least = anchor.merit(aim.strictness)
    for _ in range(_ROUNDS):
        on = _solved(anchor, timetable, aim)
        anchor = anchor.moved_to(on)
        merit = anchor.merit(aim.strictness) + aim.caution * anchor.sizes @ (on != start).sum(
            axis=1
        )
        if merit < least:
            best, least = on, merit
        if anchor.merit(1) - anchor.merit(0) < _SETTLED:
            break
        aim = aim._replace(reach=-(-aim.reach // 2), caution=max(aim.caution, 0.3))
    return best


def _solved(anchor: Anchor, timetable: Timetable, aim: Balancing) -> Bools:
    """The anchor's own schedule if the MILP gives none."""
    import cvxpy as cp
    from scipy.sparse import csr_array

    slots, ends = timetable.unavailable.shape[1], anchor.ends
    on = to_table(anchor.edges, slots)
    spare = np.array([row.max_switches for row in timetable.rows]) - switches(on)
    pieces = _shifts(anchor, timetable, aim) + _new_runs(anchor, timetable, aim, on, spare)
    if not pieces:
        return on
    cells, tanks = _near_limits(anchor), len(ends.least)
    link, origin, near, far, state, is_new = np.array(pieces).T
    spans = [np.c_[link, origin, stop, state] for stop in (near, (near + far) // 2, far)]
    before, half, whole = (_responses(anchor, span, cells) for span in spans)
    length, margins = np.abs(far - near), anchor.path.outputs[tuple(cells.T)]
    half, whole = half - before, whole - before
    units = anchor.units[cells[:, 1]]
    bend = np.abs(half - whole * (np.abs((near + far) // 2 - near) / length)[:, None])[
        :, tanks + 1 :
    ]
    matters = (margins + np.minimum(whole[:, tanks + 1 :], 0) < 0) & (bend > 0.03 * units)
    steps = np.where(matters.any(axis=1) | (is_new > 0), 1, length)
    is_whole = (steps == 1) | (length <= _FEW_SLOTS)

    taken = cp.Variable(
        len(pieces), integer=(np.flatnonzero(is_whole),) if is_whole.any() else False
    )
    share = cp.multiply(1 / steps, taken)
    gains, last = whole[:, :tanks], anchor.path.fill[-1]
    totals = np.tile(gains @ ends.shares, (2, 1))
    rows = np.r_[whole[:, tanks + 1 :].T / units[:, None], gains.T, totals]
    total = ends.shares @ last - np.array([ends.least_total, ends.usual_total])
    kept = np.r_[margins / units, last - ends.least, total]
    penalties = np.r_[anchor.plant.weights[cells[:, 1]] * units, ends.worth, ends.worth.sum()]
    prices = np.r_[aim.strictness * penalties, ends.total_price]
    can_bind = kept + np.minimum(rows, 0).sum(axis=1) < 0
    can_bind[-1] = True
    short = cp.Variable(int(can_bind.sum()), nonneg=True)
    matrix = csr_array(np.where(np.abs(rows) < 1e-5, 0, rows)[can_bind])
    constraints = [taken >= 0, taken <= steps, matrix @ share + short >= -kept[can_bind]]
    if len(later := np.flatnonzero(near != origin)):
        constraints.append(share[later] <= share[later - 1])
    constraints += [
        cp.sum(taken[np.flatnonzero(is_new & (link == k))]) <= spare[k]
        for k in set(link[is_new > 0])
    ]
    cost = whole[:, tanks] + aim.caution * anchor.sizes[link] * length
    scale = 1 / (anchor.sizes.mean() * anchor.plant.length)
    problem = cp.Problem(
        cp.Minimize(scale * (cost @ share + prices[can_bind] @ short)), constraints
    )
    if not solve_milp(problem, mip_max_nodes=_MOST_NODES, mip_abs_gap=0.1, mip_rel_gap=0.05):
        return on
    return timetable.tidy(_applied(on, pieces, taken.value / steps * length))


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
    """The two ends of a run or a rest may each take half of what it has to spare."""
    pieces, length, slots = [], anchor.plant.length, timetable.unavailable.shape[1]
    for link, (row, limits) in enumerate(zip(anchor.edges, timetable.rows, strict=True)):
        edges = row[row < NO_EDGE].tolist()
        for k, edge in enumerate(edges):
            if edge in (0, slots):
                continue
            for way, other in ((-1, edges[k - 1] if k else 0), (1, [*edges, slots][k + 1])):
                state = int((k % 2 == 0) == (way < 0))
                room = abs(other - edge) - max(limits.least(not state), aim.shortest)
                if other not in (0, slots):
                    room = (room + (way > 0)) // 2
                near, end = edge, edge + way * min(aim.reach, max(room, 0))
                while near != end:
                    bound = (
                        (near // length + 1) * length if way > 0 else (near - 1) // length * length
                    )
                    far = min(bound, end) if way > 0 else max(bound, end)
                    if state and timetable.unavailable[link, min(near, far) : max(near, far)].any():
                        break
                    pieces.append(_Piece(link, edge, near, far, state))
                    near = far
    return pieces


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


def _near_limits(anchor: Anchor) -> Ints:
    """The blocks and outputs of the limits that are broken, or nearest to it."""
    margins = anchor.path.outputs / anchor.units
    padded = np.pad(margins, ((1, 1), (0, 0)), constant_values=np.inf)
    is_dip = (margins <= padded[:-2]) & (margins <= padded[2:])
    ranks = np.where(anchor.plant.weights > 0, margins + _NEAR / 2 * ~is_dip, np.inf)
    order = np.argsort(ranks, axis=None, kind="stable")[:_MOST_CELLS]
    return np.column_stack(np.unravel_index(order[ranks.flat[order] < _NEAR], ranks.shape))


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
