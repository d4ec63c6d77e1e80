"""Schedules as on/off tables, a row per pump and a column per slot, read around the clock."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import MINUTE
from wdsmoo.common.types import Bools, Ints

SHORTEST_NEW_SPELL = 15 * MINUTE
"""Seconds: no search with fine switch times adds a run or a rest that is shorter."""


class Spell(NamedTuple):
    """An unbroken run or rest. It may pass the end of the day and go on from the start."""

    length: int
    start: int
    on: bool


def switches(on: Bools) -> Ints:
    """How often each row is switched on. One that is on at both ends of the day has run through."""
    counts: Ints = (on[..., 1:] > on[..., :-1]).sum(axis=-1) + (on[..., 0] > on[..., -1])
    return counts


def spells(row: Bools) -> list[Spell]:
    """A row's runs and rests, in order. A row that never changes has none."""
    starts = np.flatnonzero(row != np.concatenate([row[-1:], row[:-1]])).tolist()
    ends = starts[1:] + starts[:1]
    return [Spell((b - a) % len(row), a, bool(row[a])) for a, b in zip(starts, ends, strict=True)]


def shortest_rest(on: Bools) -> int:
    """In intervals, over all pumps; the whole day if none is ever switched."""
    rests = (spell.length for row in on for spell in spells(row) if not spell.on)
    return min(rests, default=on.shape[1])


def paint(row: Bools, start: int, length: int, state: bool) -> None:
    row[(start + np.arange(length)) % len(row)] = state


class TimetableLimits(NamedTuple):
    """What each pump's row must obey. Times are in slots, of which there are `intervals`."""

    intervals: int
    max_switches: int
    exact: bool = False
    min_run: int = 1
    min_rest: int = 1

    def least(self, on: bool) -> int:
        return self.min_run if on else self.min_rest

    def excess(self, on: Bools) -> int:
        """Switches over the limit (or under an exact one), plus intervals missing from spells."""
        over = switches(on) - self.max_switches
        total = int(np.abs(over).sum() if self.exact else np.maximum(over, 0).sum())
        if self.min_run > 1 or self.min_rest > 1:
            every = (spell for row in on for spell in spells(row))
            total += sum(max(0, self.least(spell.on) - spell.length) for spell in every)
        return total

    def tidy(self, on: Bools) -> Bools:
        """A schedule near this one that obeys the limits, found greedily and at once."""
        return np.array([self._tidy_row(row.copy()) for row in on]) if self.excess(on) else on

    def _tidy_row(self, row: Bools) -> Bools:
        while found := spells(row):
            too_many = len(found) > 2 * self.max_switches
            faulty = [spell for spell in found if too_many or spell.length < self.least(spell.on)]
            if not faulty:
                break
            length, start, on = min(faulty)
            paint(row, start, length, not on)
        while self.exact and switches(row) < self.max_switches:
            length, start, on = max(spells(row), default=Spell(len(row), 0, bool(row[0])))
            if length < 2 * self.least(on) + self.least(not on):
                return self._evenly_spaced()
            paint(row, start + (length - self.least(not on)) // 2, self.least(not on), not on)
        return row

    def _evenly_spaced(self) -> Bools:
        row = np.zeros(self.intervals, dtype=bool)
        for k in range(self.max_switches):
            paint(row, k * (self.intervals // self.max_switches), self.min_run, True)
        return row


class Timetable(NamedTuple):
    """The limits of each scheduled link, and the slots in which it must be off."""

    rows: list[TimetableLimits]
    unavailable: Bools

    def excess(self, on: Bools) -> int:
        if len(set(self.rows)) == 1:
            broken = self.rows[0].excess(on)
        else:
            broken = sum(limits.excess(on[k : k + 1]) for k, limits in enumerate(self.rows))
        return broken + int(np.count_nonzero(on & self.unavailable))

    def tidy(self, on: Bools) -> Bools:
        if not self.excess(on):
            return on
        return np.array([_available(*row) for row in zip(on, *self, strict=True)])


def _available(row: Bools, limits: TimetableLimits, unavailable: Bools) -> Bools:
    """A tidy row that is off where it must be. Runs go, shortest first, until it is."""
    row = row & ~unavailable
    while ((tidied := limits.tidy(row[None])[0]) & unavailable).any():
        runs = [spell for spell in spells(row) if spell.on]
        if not runs:  # an exact number of switches cannot be met this way
            return row
        length, start, _ = min(runs)
        paint(row, start, length, False)
    return np.asarray(tidied)
