"""A case's controls together: from a decision vector to what each link does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.pumps.level_rules import LevelRule
from wdsmoo.hydraulics.pumps.simulator import Orders
from wdsmoo.problems.pumps.controls.base import Control
from wdsmoo.problems.pumps.controls.levels import Levels
from wdsmoo.problems.pumps.controls.periods import Periods
from wdsmoo.problems.pumps.controls.speeds import Speeds
from wdsmoo.problems.pumps.controls.timers import Timers


class Controls(Control):
    """A vector has the genes of the timers or of the levels, and then those of the speeds."""

    def __init__(self, switching: Timers | Levels, speeds: Speeds, periods: Periods) -> None:
        self.switching, self.speeds, self.periods = switching, speeds, periods
        self.low, self.high = np.r_[switching.low, speeds.low], np.r_[switching.high, speeds.high]
        self.has_levels, self.has_speeds = isinstance(switching, Levels), len(speeds.rows) > 0
        self.vtype = int if self.has_levels or self.has_speeds else self.timers.encoding.vtype

    @property
    def timers(self) -> Timers:
        if not isinstance(self.switching, Timers):
            raise InputError('this needs timers, but the case has control = "levels"')
        return self.switching

    @property
    def levels(self) -> Levels:
        if not isinstance(self.switching, Levels):
            raise InputError('this needs control = "levels", but the case has timers')
        return self.switching

    def split(self, x: Ints) -> tuple[Ints, Ints]:
        count = len(self.switching.low)
        return x[:count], x[count:]

    def with_switching(self, x: Ints, genes: Ints) -> Ints:
        return np.concatenate([genes, self.split(x)[1]])

    def settings(self, x: Ints) -> Floats:
        """By scheduled link and period: what "on" means."""
        return self.speeds.settings(self.split(x)[1])

    def keeps_present(self, x: Ints) -> bool:
        return self.switching.keeps_present(self.split(x)[0])

    def present(self) -> Ints | None:
        """The vector that keeps the network's own controls, if there is one."""
        if not self.switching.has_present:
            return None
        return np.concatenate([self.switching.usual()[:-1], [1], self.speeds.usual()])

    def without_present(self, x: Ints) -> Ints:
        """If `x` keeps the network's own controls, the plan that comes nearest to them."""
        return self.with_switching(x, self.switching.usual()) if self.keeps_present(x) else x

    def operation(self, x: Ints) -> "Operation | None":
        """None for the network's own controls."""
        if self.keeps_present(x):
            return None
        genes, switching = self.split(x)[0], self.switching
        if isinstance(switching, Levels):
            return Operation(self, None, switching.points(genes), self.settings(x))
        return Operation(self, switching.encoding.decode(genes), None, self.settings(x))

    def orders(self, x: Ints) -> Orders | None:
        if self.keeps_present(x):
            return None
        return self.switching.orders(self.split(x)[0], self.settings(x))

    def blank_rules(self) -> Sequence[LevelRule]:
        """Every plan has the same rules, but for their levels and speeds."""
        usual = self.usual()
        return self.switching.orders(self.split(usual)[0], self.settings(usual)).rules

    def key(self, genes: Ints) -> bytes:
        own, speeds = self.split(genes)
        return (
            b"" if self.keeps_present(genes) else self.switching.key(own) + self.speeds.key(speeds)
        )

    def usual(self) -> Ints:
        return np.concatenate([self.switching.usual(), self.speeds.usual()])

    def tidied(self, genes: Ints) -> Ints:
        return self.with_switching(genes, self.switching.tidied(self.split(genes)[0]))

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        rows = np.hstack([self.switching.sample(count, rng), self.speeds.sample(count, rng)])
        if (present := self.present()) is not None:
            rows[0] = present
        return rows

    def mutated(self, genes: Ints, rng: np.random.Generator) -> Ints:
        own, speeds = self.split(genes)
        changed = self.speeds.mutated(speeds, rng)
        if np.array_equal(changed, speeds) or self.keeps_present(genes) or rng.random() < 0.5:
            own = self.switching.mutated(own, rng)
        return np.concatenate([own, changed])

    def crossed(self, a: Ints, b: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        parts = zip((self.switching, self.speeds), self.split(a), self.split(b), strict=True)
        first, second = zip(*(one.crossed(p, q, rng) for one, p, q in parts), strict=True)
        return np.concatenate(first), np.concatenate(second)


class Operation(NamedTuple):
    """A decoded vector. It has either a schedule or set points."""

    controls: Controls
    on: Bools | None  # by link and slot
    points: Ints | None  # by link, period and side
    settings: Floats  # by link and period
