"""Compiled annealing on the quick model of a pumping day. It only proposes: EPANET decides."""

from typing import Any

import numpy as np

from wdsmoo._kernel import kernel
from wdsmoo._typing import Bools, Floats

SHORTAGE_PRICE = 2.0
"""In whole costs of a day, for each whole tank that is missing."""
TROUBLE_PRICE = 0.03
"""For each interval with a warning or too little pressure."""
_RESERVE = 0.02
_BRIM = 0.03  # overflow, as a share of the tank, at which it counts as full for the interval


@kernel
def predict(on: Bools, model: Any, day: Any, offset: Floats, gains: Floats, fill: Floats) -> float:
    """The cost plus the price of overflow, trouble and dry tanks.

    `offset` is added to the modelled gains. `gains` receives each interval's outputs, and
    `fill` the tanks' state at the end.
    """
    pumps, intervals = on.shape
    tanks, outputs = len(fill), gains.shape[1]
    fill[:] = day.start
    score = 0.0
    for t in range(intervals):
        out, slot = gains[t], 0
        for k in range(outputs):
            out[k] = model.interval[t, k]
        for p in range(pumps):
            if on[p, t]:
                slot += 1 << (p % 12)
                for q in range(p, pumps):
                    if on[q, t]:
                        for k in range(outputs):
                            out[k] += model.pair[p, q, k]
        for j in range(tanks):
            out[j] += offset[t, j]
            for k in range(outputs):
                out[k] += model.fill[j, k] * (fill[j] - 0.5)
        risk = model.combination_risk[slot % len(model.combination_risk)]
        for j in range(tanks):
            overflow = fill[j] + out[j] - 1.0
            if overflow > 0:
                share = min(1.0, overflow / _BRIM)
                for k in range(j + 1):
                    if fill[k] + out[k] > 1.0:
                        risk += model.full_risk[k, j] * (0.5 + 0.5 * share + overflow)
                for k in range(outputs):
                    out[k] += share * model.full[j, k] if k != j else 0.0
        score += TROUBLE_PRICE * max(risk, 0.0)
        for j in range(tanks):
            fill[j] = min(1.0, fill[j] + out[j])
            floor = min(_RESERVE, day.start[j])
            if fill[j] < floor:
                score += SHORTAGE_PRICE * (floor - fill[j])
                fill[j] = floor
        for k in range(outputs - tanks):
            if day.row[k] < 0 or on[day.row[k], t]:
                score += day.prices[t, k] * max(out[tanks + k], 0.0)
    return score


@kernel
def row_switches(row: Bools, limits: Any) -> int:
    """A row's switches, or -1 if it breaks the limits."""
    count, length, since = 0, len(row), -1
    for t in range(2 * length):
        if row[t % length] != row[(t - 1) % length]:
            least = limits.min_rest if row[t % length] else limits.min_run
            if since >= 0 and t - since < least:
                return -1
            since = t
            count += t < length and row[t]
    wrong = count > limits.max_switches or (limits.exact and count != limits.max_switches)
    return -1 if wrong else count


@kernel
def _edge(row: Bools, rng: Any) -> int:
    """A random interval at which the row changes, or any interval if it never does."""
    start, direction = int(rng.random() * len(row)), 1 if rng.random() < 0.5 else -1
    for step in range(len(row)):
        t = (start + direction * step) % len(row)
        if row[t] != row[t - 1]:
            return t
    return start


@kernel
def _paint(row: Bools, start: int, length: int, state: bool) -> None:
    for t in range(start, start + length):
        row[t % len(row)] = state


@kernel
def move(on: Bools, rng: Any) -> None:
    """Move a switch, a spell or a whole row; drop or start a spell; or swap two pumps' turns."""
    row, length = on[int(rng.random() * len(on))], on.shape[1]
    kind, t = rng.random(), _edge(row, rng)
    size = min(length - 1, 1 + int(rng.exponential(length / 24)))
    state, spell = row[t], 1
    while spell < length and row[(t + spell) % length] == state:
        spell += 1
    forward = rng.random() < 0.5
    if kind < 0.5:
        _paint(row, t if forward else t - size, size, state != forward)
    elif kind < 0.7:
        _paint(row, t, spell, not state)
        _paint(row, t + size if forward else t - size, spell, state)
    elif kind < 0.8:
        _paint(row, t, spell, not state)
        if forward:  # give its time to another spell
            other = _edge(row, rng)
            _paint(row, other - spell if row[other] == state else other, spell, state)
    elif kind < 0.83:
        row[:] = np.roll(row, size if forward else -size)
    elif kind < 0.94:
        start = int(rng.random() * length)
        _paint(row, start, size + int(rng.random() * size), not row[start])
    else:
        partner = on[int(rng.random() * len(on))]
        for s in range(t, t + (spell if forward else length)):
            row[s % length], partner[s % length] = partner[s % length], row[s % length]


@kernel
def signature(on: Bools, keys: Any) -> int:
    """A number by which to know a schedule that has been tried (Zobrist hashing)."""
    mixed = 0
    for p in range(on.shape[0]):
        for t in range(on.shape[1]):
            mixed ^= keys[p, t] if on[p, t] else 0
    return mixed


@kernel
def _is_tried(on: Bools, tried: Any) -> bool:
    mark = signature(on, tried.keys)
    place = np.searchsorted(tried.marks, mark)
    return bool(place < len(tried.marks) and tried.marks[place] == mark)


@kernel
def anneal(
    start: Bools, model: Any, day: Any, anchor: Any, limits: Any, aim: Any, tried: Any, rng: Any
) -> tuple[Bools, bool]:
    """The best schedule met that has not been tried, and whether there was one."""
    gains, fill = np.empty_like(model.interval), np.empty(len(day.start))
    current, trial, best = start.copy(), start.copy(), start.copy()
    level, lowest = np.inf, np.inf
    for step in range(aim.steps):
        trial[:] = current
        for _ in range(
            0 if step == 0 else 1 if rng.random() < 0.5 else 2 + int(rng.random() < 0.3)
        ):
            move(trial, rng)
        total, distance = 0, 0
        for p in range(len(trial)):
            count = row_switches(trial[p], limits)
            total = -1 if count < 0 or total < 0 else total + count
            for t in range(trial.shape[1]):
                distance += trial[p, t] != start[p, t]
        if total < 0:
            continue
        score = predict(trial, model, day, anchor.offset, gains, fill)
        score += aim.caution * distance + 0.1 * max(0, total - aim.switches)
        for j in range(len(fill)):
            score += SHORTAGE_PRICE * max(0.0, anchor.target[j] - fill[j])
        if score < lowest and not _is_tried(trial, tried):
            lowest = score
            best[:] = trial
        if score < level + aim.heat * (1 - step / aim.steps) ** 2 * rng.exponential(1.0):
            level = score
            current[:] = trial
    return best, lowest < np.inf
