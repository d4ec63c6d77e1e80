"""Compiled annealing on a linearised network. It only proposes: EPANET decides."""

from functools import partial
from typing import Any

import numpy as np

from wdsmoo._kernel import kernel
from wdsmoo._typing import Floats, Ints

_EXPONENT = 1.852  # of flow in head loss; near enough for the other formulas too
_COOLING = 0.03  # the last temperature over the first
_HARDENING = 30.0  # the last price of a violation over the first


@kernel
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


@partial(kernel, fastmath=True)
def _violation(state: Any, first: Any, a: Any, second: Any, b: Any) -> float:
    """The root of the squared excesses, summed, after adding two columns to the limits' state."""
    low, high = state[0], state[1]
    total = np.float32(0)
    for row in range(len(low)):
        change = a * first[row] + b * second[row]
        excess = max(max(low[row] - change, change - high[row]), np.float32(0))
        total += excess * excess
    return float(np.sqrt(total))


@kernel
def _resize_limits(model: Any, state: Any, pipe: int, old: int, new: int) -> None:
    """A wider pipe may carry more before it runs too fast."""
    for row in model.flow_rows[pipe]:
        gained = (model.capacity[new] - model.capacity[old]) * model.flow_scale[pipe]
        state[0, row] -= gained
        state[1, row] += gained


@kernel
def _uniformity(model: Any, diameter: Floats, pipe: int) -> float:
    """What the uniformity of a pipe's two ends is worth."""
    worth = 0.0
    for node in model.ends[pipe]:
        total, largest, count = 0.0, 0.0, 0
        for link in model.meeting[model.first[node] : model.first[node + 1]]:
            total, largest = total + diameter[link], max(largest, diameter[link])
            count += diameter[link] > 0
        worth += model.node_worth[node] * (total / (count * largest) if count else 1.0)
    return worth


@kernel
def _set(model: Any, x: Ints, diameter: Floats, pipe: int, size: int) -> float:
    """Give a pipe a size, and return the change in the objective."""
    change = model.price[pipe, size] - model.price[pipe, x[pipe]]
    x[pipe] = size
    if model.values_uniformity:
        change += _uniformity(model, diameter, pipe)
        diameter[model.links[pipe]] = model.sizes[size]
        change -= _uniformity(model, diameter, pipe)
    return float(change)


@kernel
def anneal(model: Any, start: Ints, steps: int, heat: float, penalty: float, seed: int) -> Ints:
    """The best sizes met, by their price plus a price on the violation of the limits."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, not NumPy's)
    x, best, diameter, state = start.copy(), start.copy(), model.diameter.copy(), model.room.copy()
    count, sizes = model.price.shape
    zero = np.float32(0)
    violation = _violation(state, model.effect[0], zero, model.effect[0], zero)
    level, lowest = 0.0, _HARDENING * penalty * violation
    cooling, hardening = _COOLING ** (1 / steps), _HARDENING ** (1 / steps)
    last_penalty = _HARDENING * penalty
    for _ in range(steps):
        heat, penalty = heat * cooling, penalty * hardening
        draw = np.random.randint(0, 1 << 62)  # noqa: NPY002
        p, kind = (draw >> 8) % count, draw & 7
        q = p if kind < 3 else (draw >> 32) % count
        if kind > 5:
            q = model.beside[p, (draw >> 32) % model.beside.shape[1]]
        direction = 1 if draw & 8 else -1
        old_p, old_q = x[p], x[q]
        new_p = old_p + direction * (1 + (draw >> 48) % sizes if draw & 112 == 0 else 1)
        new_q = old_q if q == p else old_q + (direction if kind == 7 else -direction)
        if not (0 <= new_p < sizes and 0 <= new_q < sizes):
            continue
        if not np.isfinite(model.price[p, new_p] + model.price[q, new_q]):
            continue
        change = _set(model, x, diameter, q, new_q) + _set(model, x, diameter, p, new_p)
        allowed = heat * np.random.exponential(1.0) + penalty * violation - change  # noqa: NPY002
        if allowed > 0:
            a = np.float32(model.carried[p, new_p] - model.carried[p, old_p])
            b = np.float32(model.carried[q, new_q] - model.carried[q, old_q])
            _resize_limits(model, state, p, old_p, new_p)
            _resize_limits(model, state, q, old_q, new_q)
            after = _violation(state, model.effect[p], a, model.effect[q], b)
            if penalty * after < allowed:
                for row in range(state.shape[1]):
                    moved = a * model.effect[p, row] + b * model.effect[q, row]
                    state[0, row] -= moved
                    state[1, row] -= moved
                level, violation = level + change, after
                if level + last_penalty * violation < lowest:
                    lowest = level + last_penalty * violation
                    best[:] = x
                continue
            _resize_limits(model, state, p, new_p, old_p)
            _resize_limits(model, state, q, new_q, old_q)
        _set(model, x, diameter, p, old_p)
        _set(model, x, diameter, q, old_q)
    return best
