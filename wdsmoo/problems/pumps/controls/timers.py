"""Links that go on and off at set times."""

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.pumps.simulator import Orders
from wdsmoo.problems.pumps.controls.base import Switching
from wdsmoo.problems.pumps.controls.periods import Periods
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.timetable import Timetable, TimetableLimits, paint, spells


class Timers(Switching):
    """Its moves work on the on/off table, so they serve both encodings.

    `limits` are what the user asks of every row, and `timetable` is what each must really obey.
    """

    def __init__(
        self,
        day: PumpingDay,
        periods: Periods,
        limits: TimetableLimits,
        timetable: Timetable,
        encoding: Binary | Triggers,
    ) -> None:
        self._day, self._periods, self._limits, self._timetable = day, periods, limits, timetable
        self.encoding, self.has_present = encoding, encoding.has_present
        self.low, self.high = encoding.low, encoding.high

    def genes(self, on: Bools) -> Ints:
        """Of a schedule, tidied to obey the limits."""
        return self.encoding.encode(self._timetable.tidy(on))

    def usual(self) -> Ints:
        return self.genes(self._day.duty.commands)

    def tidied(self, genes: Ints) -> Ints:
        return genes if self.keeps_present(genes) else self.genes(self.encoding.decode(genes))

    def key(self, genes: Ints) -> bytes:
        return self.encoding.decode(genes).tobytes()

    def orders(self, genes: Ints, settings: Floats) -> Orders:
        by_slot = settings[:, self._periods.of_parts(self._day.slots)]
        return Orders(self._day.timers(self.encoding.decode(genes), by_slot))

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        links = len(self._day.links)
        tables = [random_schedule(links, self._limits, rng) for _ in range(count)]
        for k in range(count * 3 // 4 * self.has_present):  # few random ones hold on a real network
            tables[k] = self._day.duty.commands.copy()
            for _move in range(rng.geometric(0.3) if k > 1 else 0):
                _nudge(tables[k][rng.integers(links)], rng)
        return np.array(list(map(self.genes, tables)))

    def mutated(self, genes: Ints, rng: np.random.Generator) -> Ints:
        on = self.encoding.decode(genes)
        for _move in range(rng.geometric(0.6)):
            _nudge(on[rng.integers(len(on))], rng)
        return self.genes(on)

    def crossed(self, a: Ints, b: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The parents swap either whole pumps or a stretch of the day."""
        first, second = self.encoding.decode(a), self.encoding.decode(b)
        swap = np.zeros_like(first)
        if len(swap) > 1 and rng.random() < 0.5:
            swap[rng.random(len(swap)) < 0.5] = True
        else:
            start, length = rng.integers(swap.shape[1], size=2)
            swap[:, (start + np.arange(length)) % swap.shape[1]] = True
        return self.genes(np.where(swap, second, first)), self.genes(np.where(swap, first, second))


def random_schedule(pumps: int, limits: TimetableLimits, rng: np.random.Generator) -> Bools:
    """Each pump gets a random number of runs, with random ends."""
    on = np.zeros((pumps, limits.intervals), dtype=bool)
    for row in on:
        runs = limits.max_switches if limits.exact else rng.integers(limits.max_switches + 1)
        changes = np.zeros(limits.intervals, dtype=int)
        changes[rng.choice(limits.intervals, 2 * runs, replace=False)] = 1
        row[:] = (np.cumsum(changes) + rng.integers(2)) % 2
    return np.array([np.roll(row, rng.integers(len(row))) for row in limits.tidy(on)])


def _nudge(row: Bools, rng: np.random.Generator) -> None:
    """Lengthen, shift or drop a run or a rest, start a new one, or turn the whole row."""
    found, move = spells(row), rng.random()
    size = int(rng.geometric(min(1.0, 16 / len(row))))
    if not found or move < 0.2:
        start = int(rng.integers(len(row)))
        paint(row, start, size, not row[start])
        return
    if move < 0.25:
        row[:] = np.roll(row, size * int(rng.choice((-1, 1))))
        return
    length, start, on = found[rng.integers(len(found))]
    if move < 0.35:
        paint(row, start, length, not on)
    elif move < 0.6:
        paint(row, start, length, not on)
        paint(row, start + size * int(rng.choice((-1, 1))), length, on)
    else:
        paint(row, start - size if rng.random() < 0.5 else start + length, size, on)
