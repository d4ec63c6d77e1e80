"""A speed for each of some pumps in each period."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.controls.base import Control, swapped_parts
from wdsmoo.problems.pumps.controls.periods import Periods
from wdsmoo.problems.pumps.day import PumpingDay

STEPS = 100
"""A gene is a speed in hundredths of that of the pump's curve."""
_FASTEST = 2.0


class Speeds(Control):
    """It has no genes if no pump has a range of speeds.

    Attributes:
        rows: the pumps that have one, as rows of a schedule.
    """

    def __init__(
        self, day: PumpingDay, periods: Periods, ranges: Mapping[str, Sequence[float]]
    ) -> None:
        names = sorted(ranges, key=day.link_ids.index)
        self.rows = np.array([day.link_ids.index(name) for name in names], dtype=np.int64)
        bounds = np.array([_bounds(name, *ranges[name]) for name in names], dtype=np.int64)
        self.low, self.high = np.repeat(bounds.reshape(-1, 2), periods.count, axis=0).T
        self._usual = np.tile(np.array(day.duty.speeds)[:, None], periods.count)

    def table(self, genes: Ints) -> Ints:
        """By pump that has a range, and period."""
        return genes.reshape(len(self.rows), self._usual.shape[1])

    def settings(self, genes: Ints) -> Floats:
        """By scheduled link and period: what "on" means, as the setting of a `Timer`."""
        settings = self._usual.copy()
        settings[self.rows] = self.table(genes) / STEPS
        return settings

    def usual(self) -> Ints:
        genes = np.rint(self._usual[self.rows].ravel() * STEPS).astype(np.int64)
        return np.asarray(np.clip(genes, self.low, self.high))

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """Few random speeds can lift the water, so these stay near the usual ones."""
        rows = [self.usual() if k < 2 else self.mutated(self.usual(), rng) for k in range(count)]
        return np.array(rows, dtype=np.int64).reshape(count, len(self.low))

    def mutated(self, genes: Ints, rng: np.random.Generator) -> Ints:
        if not len(genes) or rng.random() < 0.4:
            return genes
        table = self.table(genes).copy()
        pumps, periods = (
            slice(None) if rng.random() < 0.25 else int(rng.integers(size)) for size in table.shape
        )
        table[pumps, periods] += int(rng.geometric(0.3) * rng.choice((-1, 1)))
        return np.asarray(np.clip(table.ravel(), self.low, self.high))

    def crossed(self, a: Ints, b: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        if not len(a):
            return a, b
        first, second = swapped_parts(self.table(a), self.table(b), rng)
        return first.ravel(), second.ravel()


def _bounds(name: str, least: float, most: float) -> tuple[int, int]:
    low, high = math.ceil(least * STEPS - 1e-9), math.floor(most * STEPS + 1e-9)
    cause = ""
    if least > most:
        cause = "give the lower speed first"
    elif not least:
        cause = "the lower speed should be above 0, since a pump can be off in any case"
    elif most > _FASTEST:
        cause = f"a speed is a share of that of the pump's curve, such as 0.8, up to {_FASTEST:g}"
    elif low > high:
        cause = "speeds are chosen in hundredths, and that range holds none"
    if cause:
        raise InputError(f"speeds: {name} = [{least:g}, {most:g}]; {cause}")
    return low, high
