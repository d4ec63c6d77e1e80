"""The parts of the horizon in which set points and speeds stay the same."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY, HOUR, MINUTE, to_clock, to_seconds
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.pumps.level_rules import Window
from wdsmoo.hydraulics.pumps.simulator import prices_at
from wdsmoo.problems.pumps.day import PumpingDay

MOST_A_DAY = 8
"""Tariff periods. Where prices change more often, neighbours with like prices are joined."""
LONGEST = 4 * HOUR
"""A longer tariff period is cut into parts, so that a tank can be full or low as it ends."""
_DAY = DAY // MINUTE


class Stretch(NamedTuple):
    """An unbroken part of a period, in seconds."""

    start: int
    end: int
    period: int


class Periods:
    """Numbered in the order in which they first come. A period may come again on other days.

    Attributes:
        of_minute: the period of each minute of the horizon.
        is_daily: whether they follow the clock alike on every day.
    """

    def __init__(self, of_minute: Ints, is_daily: bool = False, start_clock: int = 0) -> None:
        _, firsts, inverse = np.unique(of_minute, return_index=True, return_inverse=True)
        self.of_minute: Ints = np.argsort(np.argsort(firsts))[inverse]
        self.count, self.is_daily, self._start = len(firsts), is_daily, start_clock // MINUTE

    def of_parts(self, parts: int) -> Ints:
        """The period in the middle of each equal part of the horizon."""
        length = len(self.of_minute) // parts
        return self.of_minute[length // 2 :: length]

    def stretches(self) -> list[Stretch]:
        """From the start of the simulation."""
        return _stretches(self.of_minute)

    def windows(self) -> list[tuple[Window, int]]:
        """The times of each rule, and its period. Daily ones are cut at midnight."""
        if not self.is_daily:
            return [(Window(start, end, False), k) for start, end, k in self.stretches()]
        by_clock = _stretches(np.roll(self.of_minute[:_DAY], self._start))
        return [(Window(start, end, True), k) for start, end, k in by_clock]


def _stretches(of_minute: Ints) -> list[Stretch]:
    cuts = np.flatnonzero(np.diff(of_minute, prepend=-1, append=-1)).tolist()
    return [Stretch(a * MINUTE, b * MINUTE, int(of_minute[a])) for a, b in pairwise(cuts)]


def one_period(day: PumpingDay) -> Periods:
    return Periods(np.zeros(day.present.duration // MINUTE, dtype=np.int64))


def stated_periods(day: PumpingDay, starts: Sequence[str]) -> Periods:
    """`starts` are times of the clock, at which a period begins on every day."""
    times = [to_seconds(start) for start in starts]
    if not times:
        raise InputError("period_starts is empty; leave it out to follow the tariff")
    for time in times:
        if time > DAY or time % MINUTE:
            raise InputError(
                f"period_starts: {to_clock(time)} should be a whole minute of the clock, up to "
                "24:00"
            )
    cuts = np.unique(np.array(times) % DAY)
    clock = day.billing.horizon.times_of_day(np.arange(0, day.present.duration, MINUTE))
    of_minute = np.searchsorted(cuts, clock, "right") % len(cuts)
    return Periods(of_minute, _follows_the_clock(day), day.present.start_clock)


def tariff_periods(day: PumpingDay, with_carbon: bool) -> Periods:
    """From the scheduled pumps' prices, the meters' hours, and perhaps the carbon intensity."""
    columns = [prices_at(day.present, np.arange(0, day.present.duration, MINUTE))[:, day.columns]]
    columns += [meter.minutes[:, None].astype(float) for meter in day.meters]
    if with_carbon and day.billing.carbon is not None:
        columns.append(day.billing.carbon[:, None])
    rates = np.unique(np.hstack(columns), axis=1)
    rates = rates / np.maximum(np.abs(rates).mean(axis=0), 1e-12)
    if _follows_the_clock(day) and np.allclose(rates[_DAY:], rates[:-_DAY]):
        of_minute = np.resize(_of_a_day(rates[:_DAY], True), len(rates))
        return Periods(of_minute, True, day.present.start_clock)
    kinds: dict[bytes, int] = {}  # days with the same prices share their periods
    days = [rates[first : first + _DAY] for first in range(0, len(rates), _DAY)]
    offsets = [_DAY * kinds.setdefault(one.tobytes(), len(kinds)) for one in days]
    labels = [_of_a_day(one, False) + offset for one, offset in zip(days, offsets, strict=True)]
    return Periods(np.concatenate(labels))


def _follows_the_clock(day: PumpingDay) -> bool:
    """Part of a day says nothing of the rest, and EPANET's clock knows no summer time."""
    is_regular = not day.billing.horizon.clock_change() and not day.present.start_clock % MINUTE
    return is_regular and day.present.duration >= DAY


def _of_a_day(rates: Floats, is_cyclic: bool) -> Ints:
    """A label for each minute. If cyclic, a period may go on from the day's end to its start."""
    changes = np.flatnonzero(~np.isclose(rates, np.roll(rates, 1, axis=0)).all(axis=1))
    turn = int(changes[0]) if is_cyclic and len(changes) else 0
    rates = np.roll(rates, -turn, axis=0)
    cuts = sorted({0, *(changes - turn).tolist(), len(rates)})
    while len(cuts) > MOST_A_DAY + 1:
        del cuts[1 + int(np.argmin(_losses_if_joined(rates, np.array(cuts))))]
    cuts = [cut for a, b in pairwise(cuts) for cut in _part_starts(a, b)]
    return np.roll(np.searchsorted(cuts, np.arange(len(rates)), "right"), turn)


def _losses_if_joined(rates: Floats, cuts: Ints) -> Floats:
    """For each inner cut: how much the squared error of the means would grow without it."""
    lengths = np.diff(cuts)
    means = np.add.reduceat(rates, cuts[:-1]) / lengths[:, None]
    weights = lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1])
    return np.asarray(weights * (np.diff(means, axis=0) ** 2).sum(axis=1))


def _part_starts(start: int, end: int) -> list[int]:
    """In minutes. Parts are about equal, and all but the last are whole hours."""
    parts, hour = -(-(end - start) * MINUTE // LONGEST), HOUR // MINUTE
    return [start + hour * round(k * (end - start) / parts / hour) for k in range(parts)]
