"""Compiled annealing on a linearised network. It only proposes: EPANET decides."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.arithmetic import fast_kernel, inlined_kernel

_COOLING = 0.03  # the last temperature over the first
_HARDENING = 30.0  # the last price of a violation over the first
_LEAST_BREACH = 0.1  # m; what breaking a user's limit counts as, however slightly
_BLOCK = 64  # rows that are added up before a move may be given up


class Uniformity(NamedTuple):
    """What the options do to the uniformity of the nodes at the ends of their pipes."""

    first: Ints  # by option, its first setting; and the end
    link: Ints  # by setting
    size: Floats  # by setting: the link's diameter, or 0 if it is closed
    diameter: Floats  # by link, at the start; and a last 0 that pads `meeting`
    ends: Ints  # by link
    meeting: Ints  # by node, the pipes there
    worth: Floats  # by node; empty if resilience is not sought


class LinearModel(NamedTuple):
    """The options of an `Offer`, with their prices and their effects on the limits."""

    first: Ints  # by variable, its first option; and the end
    price: Floats
    effect: Any  # float32, by option and row; the tightest rows come first
    room: Any  # float32: the most that each row's effects may add up to
    beside: Ints  # by variable, some that it meets
    uniformity: Uniformity
    own: tuple[Floats, Floats]  # the user's limits; see `FeatureEffects.rows`


@inlined_kernel
def _squares(room: Any, effect: Any, move: tuple[int, int, int, int], most: float) -> float:
    """The sum of the squared excesses after a move, or any sum above `most`."""
    old_p, new_p, old_q, new_q = move
    total, start, rows = np.float32(0), np.uint64(0), np.uint64(len(room))
    while start < rows and total <= most:
        stop = min(rows, np.uint64(3) * start + np.uint64(_BLOCK))
        for row in range(start, stop):
            change = (
                effect[new_p, row] - effect[old_p, row] + effect[new_q, row] - effect[old_q, row]
            )
            excess = max(change - room[row], np.float32(0))
            total += excess * excess
        start = stop
    return float(total)


@inlined_kernel
def _breach(room: Floats, effect: Floats, move: tuple[int, int, int, int]) -> float:
    """How far the user's limits would be broken after a move."""
    total = 0.0
    for row in range(room.shape[1]):
        change = (
            effect[move[1], row]
            - effect[move[0], row]
            + effect[move[3], row]
            - effect[move[2], row]
        )
        excess = max(room[0, row] - change, change - room[1, row])
        if excess > 1e-6:
            total += excess + _LEAST_BREACH
    return total


@inlined_kernel
def _take(even: Uniformity, diameter: Floats, value: Floats, option: int) -> float:
    """Give the option's links their diameters, and return what the uniformity gained is worth.

    `value` is that of each node's uniformity, and is kept up to date.
    """
    gained = 0.0
    for setting in range(even.first[option], even.first[option + 1]):
        link = even.link[setting]
        if diameter[link] != even.size[setting]:
            diameter[link] = even.size[setting]
            for end in range(2):
                node = even.ends[link, end]
                total, largest, count = 0.0, 0.0, 0
                for k in range(even.meeting.shape[1]):
                    size = diameter[even.meeting[node, k]]
                    total, largest, count = total + size, max(largest, size), count + (size > 0)
                new = even.worth[node] * (total / (count * largest) if count else 1.0)
                gained += new - value[node]
                value[node] = new
    return gained


@inlined_kernel
def _move(x: Ints, first: Ints, beside: Ints) -> tuple[int, int, int, int]:
    """Two variables with their new options: one alone, any two opposite ways, or two that meet."""
    draw = int(np.random.random() * 2.0**53)  # noqa: NPY002
    kind, direction, leaps = draw & 7, 1 if draw & 8 else -1, draw & 112 == 0
    one, two, three = (draw >> 7) & 0xFFFF, (draw >> 23) & 0xFFFF, draw >> 39
    p = one * len(x) >> 16
    q = p if kind < 3 else two * len(x) >> 16
    if kind > 5:
        q = beside[p, two * beside.shape[1] >> 16]
    new_p = x[p] + direction * (1 + (three * (first[p + 1] - first[p]) >> 14) if leaps else 1)
    return p, new_p, q, x[q] if q == p else x[q] + (direction if kind == 7 else -direction)


@fast_kernel
def anneal(
    model: LinearModel,
    start: Ints,
    value: Floats,
    steps: int,
    heat: float,
    penalty: float,
    seed: int,
) -> Ints:
    """The best options met, by their price plus a price on the violation of the limits.

    `value` is what each node's uniformity is worth at the start.
    """
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, not NumPy's)
    first, price, effect, even = model.first, model.price, model.effect, model.uniformity
    own_effect, own_room = model.own[0], model.own[1].copy()
    x, best, room, diameter, value = (
        start.copy(),
        start.copy(),
        model.room.copy(),
        even.diameter.copy(),
        value.copy(),
    )
    stay = 0, 0, 0, 0
    violation = np.sqrt(_squares(room, effect, stay, np.inf)) + _breach(own_room, own_effect, stay)
    level, last_penalty = 0.0, _HARDENING * penalty
    lowest = last_penalty * violation
    cooling, hardening = _COOLING ** (1 / steps), _HARDENING ** (1 / steps)
    for _ in range(steps):
        heat, penalty = heat * cooling, penalty * hardening
        p, new_p, q, new_q = _move(x, first, model.beside)
        if not (first[p] <= new_p < first[p + 1] and first[q] <= new_q < first[q + 1]):
            continue
        old_p, old_q = x[p], x[q]
        change = price[new_p] - price[old_p] + (price[new_q] - price[old_q])
        if len(value):
            change -= _take(even, diameter, value, new_q) + _take(even, diameter, value, new_p)
        allowed = violation + (heat * np.random.exponential(1.0) - change) / penalty  # noqa: NPY002
        move, after = (old_p, new_p, old_q, new_q), np.inf
        if allowed > 0:
            after = np.sqrt(_squares(room, effect, move, allowed**2)) + _breach(
                own_room, own_effect, move
            )
        if not after < allowed:
            if len(value):
                _take(even, diameter, value, old_q)
                _take(even, diameter, value, old_p)
            continue
        for row in range(own_room.shape[1]):
            used = (
                own_effect[new_p, row]
                - own_effect[old_p, row]
                + own_effect[new_q, row]
                - own_effect[old_q, row]
            )
            own_room[0, row] -= used
            own_room[1, row] -= used
        a, b, c, d = effect[new_p], effect[old_p], effect[new_q], effect[old_q]
        for row in range(len(room)):
            room[row] -= a[row] - b[row] + c[row] - d[row]
        x[q], x[p], level, violation = new_q, new_p, level + change, after
        if level + last_penalty * violation < lowest:
            lowest = level + last_penalty * violation
            for k in range(len(x)):
                best[k] = x[k]
    return best
