"""A quick model of a pumping day, fitted to the simulations that a search has already paid for."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.algorithms.pumps import forecast as kernel
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.pumps.profile import Profile

_RIDGE = 1e-3
_MOST_PAIRED = 24  # pumps; with more, terms for pairs would take gigabytes and never be learnt
_MEMORY = 0.97  # the weight left to earlier batches after each new one
_COMBINATIONS = 4096  # slots for combinations of running pumps; over 12 pumps, some share one
_PRECEDENTS, _MOST_CELLS, _MOST_IN_CELL = 32_000, 2039, 32


class Conditions(NamedTuple):
    start: Floats  # each tank's fill, and then each level switch's state
    prices: Floats  # by interval and pump of the network, in units of a typical day's cost
    row: Ints  # of each pump of the network in a schedule, or -1
    grace: float  # the share of an interval for which a pump may be misused
    switch_tanks: Ints
    switch_fills: Floats  # by level switch: where it resets, and where it trips


class Precedents(NamedTuple):
    """Simulated intervals, in cells of equal size that are found by a key of time and pumps."""

    used: Ints  # places, by cell
    key: Ints  # -1 for an empty place
    fill: Any  # by tank and level switch, at the start of the interval
    error: Any  # of the fit: in each of those at its end, and then in the score


class Coefficients(NamedTuple):
    """For each output (last axis): the tanks' gains, the network's pumps' kWh, their misuse."""

    interval: Floats  # by interval
    pair: Floats  # by two pumps that are both on; the diagonal is one pump on its own
    fill: Floats  # by tank, times its fill at the start of the interval
    full: Floats  # by tank that is full at some time in the interval
    switch: Floats  # by level switch while it is tripped: with each pump that is on, then alone
    combination_risk: Floats  # the chance of trouble, by combination of running pumps
    full_risk: Floats  # and by two tanks that are both full, which is what makes a run chatter


class Surrogate(NamedTuple):
    """What the kernels need in order to forecast a day."""

    fit: Coefficients
    day: Conditions
    known: Precedents


class SurrogateFitter:
    """A least-squares fit, corrected by what happened in the most similar simulated interval.

    The fit reaches combinations of pumps that were never tried. The precedents have what it
    cannot: a full tank, or a pump that is throttled by a high one.
    """

    def __init__(self, day: Conditions) -> None:
        columns = np.argsort(day.row)[np.count_nonzero(day.row < 0) :]
        intervals, states = len(day.prices), len(day.start)
        self._day = day
        self._fit = _LeastSquares(day, columns)
        cells = min(_MOST_CELLS, intervals << len(columns))
        size = cells * min(_MOST_IN_CELL, _PRECEDENTS // cells)
        widths = (states, states + 1, states + 1)
        fill, error, self._outcomes = (np.zeros((size, width), np.float32) for width in widths)
        self._known = Precedents(np.zeros(cells, np.int64), np.full(size, -1), fill, error)
        self._pumps = np.zeros((len(columns), size), dtype=bool)

    def learn(self, tables: list[Bools], profiles: list[Profile]) -> Surrogate:
        fit, kept = self._fit.learn(tables, profiles), (self._known, self._pumps, self._outcomes)
        for on, seen in zip(tables, profiles, strict=True):
            scores = (seen.energy * self._day.prices).sum(axis=1) + trouble_price(
                seen.trouble, seen.misuse, self._day.grace
            )
            scores[seen.dry.any(axis=1)] = np.nan  # the water that was missing is not known
            kernel.remember(on, states(seen), scores, *kept)
        kernel.measure_errors(fit, self._day, *kept)
        return Surrogate(fit, self._day, self._known)


def trouble_price(trouble: Any, misuse: Any, grace: float) -> Any:
    """For intervals with these shares of time in trouble, and with a pump misused."""
    troubled = kernel.TROUBLE_PRICE * ((trouble > 0) + trouble)
    misused = kernel.MISUSE_PRICE * misuse + kernel.EXCESS_MISUSE_PRICE * (misuse > grace)
    return troubled + misused.sum(axis=1)


def states(seen: Profile) -> Floats:
    """By interval: the tanks' fills, and then the level switches' states."""
    return np.hstack([seen.fill, seen.tripped]).astype(float)


def offsets(model: Surrogate, on: Bools, real: Profile) -> Floats:
    """By interval and tank: what the fit's gains lack in a simulated day, where that shows."""
    tanks = real.fill.shape[1]
    outputs, zero = np.empty_like(model.fit.interval), np.zeros(tanks)
    for t, (fill, out) in enumerate(zip(states(real), outputs, strict=False)):
        kernel.fitted(on, t, t, fill, model.fit, model.day, zero, out)
    visible = ~real.full & ~real.dry.any(axis=1, keepdims=True) & (real.trouble == 0)[:, None]
    return np.where(visible, real.gain - outputs[:, :tanks], 0.0)


class _LeastSquares:
    """Interval by interval, with more weight on recent schedules."""

    def __init__(self, day: Conditions, columns: Ints) -> None:
        pumps, intervals, switches = len(columns), len(day.prices), len(day.switch_tanks)
        tanks = len(day.start) - switches
        outputs = tanks + 2 * len(day.row)
        self._pairs = (np.triu_indices if pumps <= _MOST_PAIRED else np.diag_indices)(pumps)
        self._sizes = np.cumsum(
            [intervals, len(self._pairs[0]), tanks, tanks, switches * (pumps + 1)]
        )
        self._pumps, self._tanks, self._columns = pumps, tanks, columns
        features = self._sizes[-1]
        self._gram = np.zeros((outputs, features, features))
        self._moments = np.zeros((outputs, features))
        self._combinations = np.zeros((2, _COMBINATIONS))  # intervals with trouble, and in all
        pairs = tanks * (tanks + 1) // 2
        self._fulls = np.zeros((pairs, pairs + 1))  # normal equations for `full_risk`

    def learn(self, tables: list[Bools], profiles: list[Profile]) -> Coefficients:
        on = np.vstack([table.T for table in tables])
        fill = np.vstack([one.fill[:-1] for one in profiles])
        every = Profile(*map(np.concatenate, zip(*profiles, strict=True)))
        full, dry, trouble = every.full, every.dry, every.trouble
        clock = np.tile(np.eye(self._sizes[0]), (len(tables), 1))
        pairs = on[:, self._pairs[0]] & on[:, self._pairs[1]]
        tripped = every.time_tripped[:, :, None] * np.c_[on, np.ones(len(on))][:, None, :]
        features = np.c_[clock, pairs, fill - 0.5, full, tripped.reshape(len(on), -1)]
        working = np.ones(every.energy.shape, dtype=bool)
        working[:, self._columns] = on
        usable = np.c_[~full, working, working] & ((trouble == 0) & ~dry.any(axis=1))[:, None]
        outputs = np.c_[every.gain, every.energy, every.misuse]
        self._gram *= _MEMORY
        self._moments *= _MEMORY
        for k, (values, rows) in enumerate(zip(outputs.T, usable.T, strict=True)):
            self._gram[k] += features[rows].T @ features[rows]
            self._moments[k] += values[rows] @ features[rows]
        seen = ~dry.any(axis=1) & ~np.isnan(trouble)
        return Coefficients(*self._fit(), *self._risks(on[seen], full[seen], trouble[seen] > 0))

    def _fit(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        ridge = _RIDGE * np.eye(self._sizes[-1])
        weights = np.linalg.solve(self._gram + ridge, self._moments[:, :, None])[:, :, 0].T
        parts = np.split(weights, self._sizes[:-1])
        interval, pairs, fill, full, switch = map(np.ascontiguousarray, parts)
        pair = np.zeros((self._pumps, self._pumps, weights.shape[1]))
        pair[self._pairs] = pairs
        return interval, pair, fill, full, switch.reshape(-1, self._pumps + 1, weights.shape[1])

    def _risks(self, on: Bools, full: Bools, trouble: Bools) -> tuple[Floats, Floats]:
        """Trouble with no tank full is blamed on the pumps, and what is left on the full tanks."""
        slots = on @ (1 << np.arange(self._pumps) % 12) % _COMBINATIONS
        plain = ~full.any(axis=1)
        np.add.at(self._combinations[0], slots[plain], trouble[plain])
        np.add.at(self._combinations[1], slots[plain], 1)
        risk = self._combinations[0] / (self._combinations[1] + 2)
        pairs = np.triu_indices(self._tanks)
        both = (full[:, pairs[0]] & full[:, pairs[1]]).astype(float)
        self._fulls += both.T @ np.c_[both, trouble - risk[slots]]
        normal = self._fulls[:, :-1] + 2 * np.eye(len(self._fulls))
        blame = np.zeros((self._tanks, self._tanks))
        blame[pairs] = np.linalg.solve(normal, self._fulls[:, -1])
        return risk, blame
