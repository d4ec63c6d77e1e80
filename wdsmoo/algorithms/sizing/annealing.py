"""Compiled annealing on a linearised network. It only proposes: EPANET decides."""

from typing import Any

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.arithmetic import fast_kernel

_EXPONENT = 1.852  # of flow in head loss; near enough for the other formulas too
_COOLING = 0.03  # the last temperature over the first
_HARDENING = 30.0  # the last price of a violation over the first
_LEAST_BREACH = 0.1  # m; what breaking a user's limit counts as, however slightly


@fast_kernel
def carried_flows(
    resistance: Floats, flow: Floats, drop: Floats, slope: Floats, share: Floats
) -> Floats:
    """For each pipe (rows) at each resistance, the extra flow that balances it with the rest.

    With c carried, the pipe has `flow + share * c`, and the rest gives it `drop + slope * c`.
    """
    carried = np.empty_like(resistance)
    for p in range(resistance.shape[0]):
        stiffness = -min(slope[p], 0.0) / share[p]
        idle = drop[p] + stiffness * flow[p]  # the drop if the pipe carried nothing
        for s in range(resistance.shape[1]):
            r, q = resistance[p, s], abs(idle) / max(stiffness, 1e-300)
            q = min(q, (abs(idle) / r) ** (1 / _EXPONENT))
            for _ in range(6):  # Newton's method, from above
                gradient = r * q ** (_EXPONENT - 1)
                q -= (gradient * q + stiffness * q - abs(idle)) / (
                    _EXPONENT * gradient + stiffness + 1e-300
                )
            if share[p] > 0.5:
                carried[p, s] = (np.sign(idle) * q - flow[p]) / share[p]
            else:  # on a branch the flow does not change, so only the loss can tell
                carried[p, s] = (np.sign(idle) * r * q**_EXPONENT - drop[p]) / min(
                    slope[p], -1e-300
                )
    return carried


@fast_kernel
def _violation(state: Any, effect: Any, p: int, a: Any, q: int, b: Any) -> float:
    """The root of the squared excesses, summed, after adding two pipes' effects to the limits."""
    total = np.float32(0)
    for row in range(state.shape[1]):
        change = a * effect[p, row] + b * effect[q, row]
        excess = max(max(state[0, row] - change, change - state[1, row]), np.float32(0))
        total += excess * excess
    return float(np.sqrt(total))


@fast_kernel
def _breach(room: Floats, effect: Floats, x: Ints, p: int, new_p: int, q: int, new_q: int) -> float:
    """How far the user's limits would be broken with two pipes at new sizes."""
    total = 0.0
    for row in range(room.shape[1]):
        change = effect[p, new_p, row] - effect[p, x[p], row]
        change += effect[q, new_q, row] - effect[q, x[q], row]
        excess = max(room[0, row] - change, change - room[1, row])
        if excess > 1e-6:
            total += excess + _LEAST_BREACH
    return total


@fast_kernel
def _widen(state: Any, rows: Ints, pipe: int, gained: float) -> None:
    """A wider pipe may carry more before it runs too fast."""
    for k in range(rows.shape[1]):
        state[0, rows[pipe, k]] -= gained
        state[1, rows[pipe, k]] += gained


@fast_kernel
def _uniformity(diameter: Floats, meeting: Ints, worth: Floats, pipe: int) -> float:
    """What the uniformity of a pipe's two ends is worth."""
    both = 0.0
    for end in range(2):
        total, largest, count = 0.0, 0.0, 0
        for k in range(meeting.shape[2]):
            size = diameter[meeting[pipe, end, k]]
            total, largest, count = total + size, max(largest, size), count + (size > 0)
        both += worth[pipe, end] * (total / (count * largest) if count else 1.0)
    return both


@fast_kernel
def _move(x: Ints, beside: Ints, sizes: int) -> tuple[int, int, int, int]:
    """Two pipes with their new sizes: one alone, any two opposite ways, or two that meet."""
    draw = int(np.random.random() * 2.0**53)  # noqa: NPY002
    kind, direction, leaps = draw & 7, 1 if draw & 8 else -1, draw & 112 == 0
    first, second, third = (draw >> 7) & 0xFFFF, (draw >> 23) & 0xFFFF, draw >> 39
    p = first * len(x) >> 16
    q = p if kind < 3 else second * len(x) >> 16
    if kind > 5:
        q = beside[p, second * beside.shape[1] >> 16]
    new_p = x[p] + direction * (1 + (third * sizes >> 14) if leaps else 1)
    return p, new_p, q, x[q] if q == p else x[q] + (direction if kind == 7 else -direction)


@fast_kernel
def anneal(model: Any, start: Ints, steps: int, heat: float, penalty: float, seed: int) -> Ints:
    """The best sizes met, by their price plus a price on the violation of the limits."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, not NumPy's)
    price, carried, effect, room, flow_rows, capacity, beside, uniformity, own = model
    own_effect, own_room = own[0], own[1].copy()
    sizes, links, diameter, meeting, worth = uniformity
    x, best, state, diameter = start.copy(), start.copy(), room.copy(), diameter.copy()
    count, zero = len(x), np.float32(0)
    violation = _violation(state, effect, 0, zero, 0, zero)
    violation += _breach(own_room, own_effect, x, 0, x[0], 0, x[0])
    level, last_penalty = 0.0, _HARDENING * penalty
    lowest = last_penalty * violation
    cooling, hardening = _COOLING ** (1 / steps), _HARDENING ** (1 / steps)
    for _ in range(steps):
        heat, penalty = heat * cooling, penalty * hardening
        p, new_p, q, new_q = _move(x, beside, len(sizes))
        old_p, old_q = x[p], x[q]
        if not (0 <= new_p < len(sizes) and 0 <= new_q < len(sizes)):
            continue
        change = price[p, new_p] - price[p, old_p] + (price[q, new_q] - price[q, old_q])
        if not np.isfinite(change):
            continue
        for pipe, size in (q, new_q), (p, new_p):
            if len(worth) and diameter[links[pipe]] != sizes[size]:
                change += _uniformity(diameter, meeting, worth, pipe)
                diameter[links[pipe]] = sizes[size]
                change -= _uniformity(diameter, meeting, worth, pipe)
        allowed = heat * np.random.exponential(1.0) + penalty * violation - change  # noqa: NPY002
        if allowed > 0:
            a = np.float32(carried[p, new_p] - carried[p, old_p])
            b = np.float32(carried[q, new_q] - carried[q, old_q])
            gained_p = capacity[p, new_p] - capacity[p, old_p]
            gained_q = capacity[q, new_q] - capacity[q, old_q]
            _widen(state, flow_rows, p, gained_p)
            _widen(state, flow_rows, q, gained_q)
            after = _violation(state, effect, p, a, q, b)
            after += _breach(own_room, own_effect, x, p, new_p, q, new_q)
            if penalty * after < allowed:
                for row in range(own_room.shape[1]):
                    used = own_effect[p, new_p, row] - own_effect[p, old_p, row]
                    used += own_effect[q, new_q, row] - own_effect[q, old_q, row]
                    own_room[0, row] -= used
                    own_room[1, row] -= used
                for row in range(state.shape[1]):
                    moved = a * effect[p, row] + b * effect[q, row]
                    state[0, row] -= moved
                    state[1, row] -= moved
                x[q], x[p], level, violation = new_q, new_p, level + change, after
                if level + last_penalty * violation < lowest:
                    lowest = level + last_penalty * violation
                    for k in range(count):
                        best[k] = x[k]
                continue
            _widen(state, flow_rows, p, -gained_p)
            _widen(state, flow_rows, q, -gained_q)
        diameter[links[q]], diameter[links[p]] = sizes[old_q], sizes[old_p]
    return best
