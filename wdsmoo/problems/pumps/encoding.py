"""Between decision vectors and on/off tables."""

import numpy as np

from wdsmoo.common.types import Bools, Ints
from wdsmoo.problems.pumps.timetable import TimetableLimits, spells


class Binary:
    """A bit per pump and interval, pump after pump."""

    vtype: type = bool
    has_present = False

    def __init__(self, pumps: int, limits: TimetableLimits) -> None:
        self._shape = (pumps, limits.intervals)
        self.low = np.zeros(pumps * limits.intervals, dtype=np.int64)
        self.high = self.low + 1

    def decode(self, x: Ints) -> Bools:
        return x.reshape(self._shape) > 0

    def keeps_present(self, x: Ints) -> bool:
        return False

    def encode(self, on: Bools) -> Ints:
        return on.ravel().astype(np.int64)


class Triggers:
    """Time-controlled triggers (Eq. 12): for each pump, the lengths of off, on, off, on, ...

    The parts add up to the day (Eq. 13). Parts that do not, as pymoo's stock operators make
    them, are scaled until they do. After its parts each pump has one more variable, which turns
    its row around the clock. The paper has none, and so cannot express a day that starts with
    the pump on and uses every switch.

    With `present`, a last variable is 1 to keep the network's own controls, whose schedule that is.
    """

    vtype: type = int

    def __init__(self, pumps: int, limits: TimetableLimits, present: Bools | None = None) -> None:
        self.pumps, self.total, self._present = pumps, limits.intervals, present
        self.tail = np.zeros(int(present is not None), dtype=np.int64)
        self.parts = 2 * max(limits.max_switches, 1)
        self.least = int(limits.exact and limits.max_switches > 0)  # Eq. 7 or Eq. 8
        self._spare = self.total - self.least * self.parts
        self.low = np.tile([self.least] * self.parts + [0], pumps)
        self.high = np.tile([self.least + self._spare] * self.parts + [self.total - 1], pumps)
        self.low, self.high = np.r_[self.low, self.tail], np.r_[self.high, self.tail + 1]
        self._states = np.tile([False, True], pumps * self.parts // 2)

    @property
    def has_present(self) -> bool:
        return self._present is not None

    def keeps_present(self, x: Ints) -> bool:
        return bool(len(self.tail) and x[-1])

    def genes(self, x: Ints) -> Ints:
        return x[: len(x) - len(self.tail)].reshape(self.pumps, -1)

    def decode(self, x: Ints) -> Bools:
        if self._present is not None and x[-1]:
            return self._present.copy()
        genes = self.genes(x)
        weights = genes[:, :-1] - self.least
        ends = np.cumsum(weights + ~weights.any(axis=1, keepdims=True), axis=1)
        ends = (2 * ends * self._spare + ends[:, -1:]) // (2 * ends[:, -1:])  # scaled and rounded
        lengths = ends + self.least
        lengths[:, 1:] -= ends[:, :-1]
        on = np.repeat(self._states, lengths.ravel()).reshape(self.pumps, -1)
        return np.take_along_axis(on, np.arange(self.total) - genes[:, -1:], axis=1)

    def encode(self, on: Bools) -> Ints:
        """The vector of a schedule that keeps to the switch limit."""
        genes = np.zeros((self.pumps, self.parts + 1), dtype=np.int64)
        for gene, row in zip(genes, on, strict=True):
            found = spells(row)
            if not found:
                gene[int(row[0])] = self.total
                continue
            if found[0].on:
                found = found[1:] + found[:1]
            gene[: len(found)] = [spell.length for spell in found]
            gene[-1] = found[0].start
        return np.concatenate([genes.ravel(), self.tail])
