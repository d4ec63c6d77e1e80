"""Links that go on and off at levels of a tank, with a pair of levels for each period."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.network import file_units
from wdsmoo.hydraulics.pumps.level_rules import LevelRule, Window
from wdsmoo.hydraulics.pumps.own_levels import OwnLevels
from wdsmoo.hydraulics.pumps.simulator import Orders
from wdsmoo.problems.pumps.controls.base import Switching, swapped_parts
from wdsmoo.problems.pumps.controls.periods import Periods
from wdsmoo.problems.pumps.controls.trigger_tanks import Trigger
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.limits import grace

DEAD_BAND = 0.05
"""The share of its tank's range that lies between a link's two levels, at least."""
_STEPS_A_METRE, _STEPS_A_FOOT = 100, 20
_ABOVE_EMPTY, _BELOW_FULL = 0.02, 0.005  # of a tank's range: where the outermost set points are
_RUN, _STOP, _UNAVAILABLE = 1, 2, 3  # priorities


class Grid(NamedTuple):
    """By link, and where there are two columns by side. Levels are in whole steps."""

    tank: Ints  # position in `Network.tanks`
    fills: Bools  # whether it goes on at the lower level, and not at the upper
    low: Ints
    high: Ints
    band: Ints
    outermost: Ints  # a level beyond these is never reached
    usual: Ints


class Levels(Switching):
    """The genes are the set points; see `set_points.py`. A last one keeps present operation.

    A link whose tank starts between its two levels starts as it does at present.

    Attributes:
        step: m of level for each step of a gene. It is a round figure in the network's units.
        sources: by link, how its tank was found.
    """

    has_present = True

    def __init__(
        self,
        day: PumpingDay,
        periods: Periods,
        triggers: Mapping[int, Trigger],
        dead_band: float | None,
        unavailable: Bools,
        variable: Ints,
    ) -> None:
        """`unavailable` is by link and minute, and `variable` are the rows that have speeds."""
        self._day, self.periods, self.unavailable = day, periods, unavailable
        units, self._variable = file_units(day.present), set(variable.tolist())
        self._steps = _STEPS_A_FOOT if units.is_us else _STEPS_A_METRE
        self.step = units.length / self._steps
        own = [triggers[link] for link in day.links.tolist()]
        self.sources = [one.source for one in own]
        rows = [self._row(k, one.levels, dead_band) for k, one in enumerate(own)]
        self.grid = Grid(*map(np.array, zip(*rows, strict=True)))
        self.low, self.high = (
            np.r_[self._in_all_periods(bounds).ravel(), last]
            for bounds, last in ((self.grid.low, 0), (self.grid.high, 1))
        )
        self._windows, self.present_start = periods.windows(), day.duty.commands[:, 0].copy()

    def points(self, genes: Ints) -> Ints:
        """By link, period and side. Two that are too near are parted about their middle."""
        points, band = genes[:-1].reshape(len(self.grid.tank), -1, 2), self.grid.band[:, None]
        lower = (points.sum(axis=2) - band) // 2
        lower = np.clip(lower, self.grid.low[:, :1], self.grid.high[:, :1])
        is_near = points[..., 1] - points[..., 0] < band
        return np.where(is_near[..., None], np.stack([lower, lower + band], axis=2), points)

    def genes(self, points: Ints) -> Ints:
        return np.append(points.ravel(), 0)

    def in_file_units(self, points: Ints) -> Floats:
        """Infinite where a level is never reached."""
        lowest, highest = self.grid.outermost.T[:, :, None, None]
        finite = np.where(points > highest, np.inf, points / self._steps)
        return np.where(points < lowest, -np.inf, finite)

    def in_metres(self, points: Ints) -> Floats:
        return self.in_file_units(points) * self._steps * self.step

    def starts_on(self, points: Ints) -> Bools:
        lower, upper = self.in_metres(points)[:, self.periods.of_minute[0]].T
        level, fills = self._day.tanks.start[self.grid.tank], self.grid.fills
        on = np.where(level >= upper - 1e-6, ~fills, self.present_start)
        return np.asarray(np.where(level <= lower + 1e-6, fills, on) & ~self.unavailable[:, 0])

    def usual(self) -> Ints:
        return self.tidied(self.genes(self._in_all_periods(self.grid.usual)))

    def tidied(self, genes: Ints) -> Ints:
        return np.append(self.points(genes).ravel(), genes[-1])

    def key(self, genes: Ints) -> bytes:
        return self.points(genes).tobytes()

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """Random set points rarely hold, so these are ever further from the usual ones."""
        rows = [self.usual() for _ in range(count)]
        for k in range(2, count):
            for _ in range(1 + int(rng.integers(1 + k * len(self.low) // (4 * count)))):
                rows[k] = self.mutated(rows[k], rng)
        return np.array(rows)

    def mutated(self, genes: Ints, rng: np.random.Generator) -> Ints:
        from wdsmoo.problems.pumps.controls.set_points import move

        points = self.points(genes)
        for _ in range(rng.geometric(0.6)):
            move(points, self.grid, int(rng.integers(len(points))), 1.0, rng)
        return self.genes(points)

    def crossed(self, a: Ints, b: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
        first, second = swapped_parts(self.points(a), self.points(b), rng)
        return self.genes(first), self.genes(second)

    def orders(self, genes: Ints, settings: Floats) -> Orders:
        """EPANET tests no rule at the start, so a timer gives each link its first state."""
        day, points = self._day, self.points(genes)
        first = np.where(self.starts_on(points), settings[:, self.periods.of_minute[0]], 0.0)
        timers = [(link, s, 0) for link, s in zip(day.links.tolist(), first.tolist(), strict=True)]
        levels, rules = self.in_file_units(points).tolist(), []
        for row, (pairs, speeds) in enumerate(zip(levels, settings.tolist(), strict=True)):
            rules += self._rules(row, pairs, speeds)
        return Orders(timers, rules)

    def _rules(self, row: int, pairs: list[list[float]], speeds: list[float]) -> list[LevelRule]:
        link, tank = int(self._day.links[row]), int(self._day.present.tanks[self.grid.tank[row]])
        fills, is_speed, rules = bool(self.grid.fills[row]), row in self._variable, []
        for window, period in self._windows:
            on, off = pairs[period] if fills else pairs[period][::-1]
            run = LevelRule(link, window, speeds[period], _RUN, is_speed=is_speed)
            rules.append(run._replace(tank=tank, is_above=not fills, level=on))
            rules.append(LevelRule(link, window, 0.0, _STOP, tank, fills, off))
            rules += [run._replace(while_on=True)] * is_speed
        edges = np.flatnonzero(np.diff(self.unavailable[row], prepend=False, append=False))
        spans = (edges.reshape(-1, 2) * self._day.slot).tolist()
        return rules + [LevelRule(link, Window(a, b, False), 0.0, _UNAVAILABLE) for a, b in spans]

    def _in_all_periods(self, pairs: Ints) -> Ints:
        return np.repeat(pairs[:, None], self.periods.count, axis=1)

    def _row(self, row: int, own: OwnLevels, dead_band: float | None) -> tuple[object, ...]:
        """One link's entries of the `Grid`."""
        day, k = self._day, own.tank
        empty, full = day.tanks.min_level[k], day.tanks.max_level[k]
        floor, ceiling = np.clip(day.limits.levels[k], empty, full)
        lowest = int(np.ceil((floor + _ABOVE_EMPTY * (ceiling - floor)) / self.step))
        highest = int((ceiling - _BELOW_FULL * (ceiling - floor)) / self.step)
        own_band = own.upper - own.lower if own.upper > own.lower else np.inf
        metres = dead_band or min(DEAD_BAND * (ceiling - floor), own_band)
        band = max(int(np.ceil(metres / self.step - 1e-6)), 1)
        if band > highest - lowest:
            raise InputError(
                f"{day.link_names[row]}: a dead band of {band * self.step:.3g} m does not fit "
                f"between the {floor:g} and {ceiling:g} m of tank "
                f"{day.present.node_ids[day.present.tanks[k]]}"
            )
        run = day.present_run
        level, is_filling = run.level[:, k] / self.step, day.states(run)[:, row] == own.fills
        # A link may do without a level only if it does at present, as one that feeds two tanks may.
        beyond = (~is_filling & (level < lowest), is_filling & (level > highest))
        below, above = (bool(run.length @ steps > grace(run.duration)) for steps in beyond)
        low, high = [lowest - below, lowest + band], [highest - band, highest + above]
        seen = level[~is_filling].min(initial=np.inf), level[is_filling].max(initial=-np.inf)
        if is_filling.all() or not is_filling.any():
            seen = (highest - band, np.inf) if is_filling.any() else (-np.inf, lowest + 4 * band)
        stated = np.clip(np.array([own.lower, own.upper]) / self.step, lowest, highest)
        usual = np.where(np.isnan(stated), seen, stated)
        usual = np.rint(np.clip(usual, low, high)).astype(np.int64)
        return k, own.fills, low, high, band, [lowest, highest], usual
