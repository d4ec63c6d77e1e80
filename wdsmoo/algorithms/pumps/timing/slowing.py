"""New speeds for a trip: in each period, the most frugal ones that still deliver the water."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.pumps.probe import Snapshot
from wdsmoo.hydraulics.pumps.simulator import NO_FLOW, head_share
from wdsmoo.problems.pumps.controls.speeds import STEPS
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.stations import side_by_side
from wdsmoo.problems.pumps.model import PumpModel

_TRIED = 11  # speeds in a range
_SPARE_FLOW = 1.5  # times the least that a pump may deliver, for when its tank is fuller
_INSIDE = 0.02  # of its range, by which a full or an empty tank is opened


class Slowing(NamedTuple):
    """`on` and `fill` are those of the run of `x`. Only the stations of `links` change."""

    x: Ints
    on: Bools
    fill: Floats
    rates: Floats  # by block and pump of the network
    links: Ints
    seed: int


def slowed(model: PumpModel, task: Slowing) -> Ints:
    """A slower pump loses less to friction, but must run for longer, which timers then do.

    The water that a station must deliver in a period is what it does now, by a random factor
    that is larger where the price is low.
    """
    day, controls, rng = model.day, model.controls, np.random.default_rng(task.seed)
    speeds, on = controls.speeds, task.on.copy()
    settings, of_slot = controls.settings(task.x), controls.periods.of_parts(day.slots)
    of_block = controls.periods.of_parts(day.blocks)
    changing = np.intersect1d(speeds.rows, task.links)
    stations = [np.intersect1d(group, changing) for group in side_by_side(day.present, day.links)]
    shift, spread, spare = rng.uniform(0, 0.25), rng.uniform(0, 0.15), rng.uniform(1, 1.25)
    firsts = [int(np.argmax(of_block == period)) for period in np.unique(of_block)]
    times = [block * day.present.duration // day.blocks // HOUR * HOUR for block in sorted(firsts)]

    def state(time: int) -> tuple[Floats, Floats]:
        slot = min(time // day.slot, day.slots - 1)
        fill = np.clip(task.fill[slot * day.blocks // day.slots], _INSIDE, 1 - _INSIDE)
        return np.where(task.on[:, slot], settings[:, of_slot[slot]], 0), day.tanks.levels(fill)

    for moment in day.prober.moments(times, state):
        period = int(of_block[sorted(firsts)[moment]])
        slots, blocks = of_slot == period, of_block == period
        fill = np.clip(task.fill[:-1][blocks].mean(axis=0), _INSIDE, 1 - _INSIDE)
        for rows in (rows for rows in stations if len(rows)):
            rates = np.abs(task.rates[:, day.columns[rows]]).mean(axis=1) + 1e-12
            factor = (rates.mean() / rates[blocks].mean()) ** shift * rng.lognormal(0, spread)
            station = _Station(day, rows, task.on[:, slots], settings[:, period], fill)
            needed = station.flow * station.duty * factor * spare
            places = np.searchsorted(speeds.rows, rows)
            low, high = (speeds.table(one)[places, period] for one in (speeds.low, speeds.high))
            if found := station.most_frugal(low, high, needed):
                settings[rows, period], flow = found
                for row in rows if station.flow and not controls.has_levels else ():
                    on[row, slots] = _stretched(on[row, slots], station.flow / flow)
    genes = np.rint(STEPS * settings[speeds.rows]).astype(np.int64).ravel()
    own = controls.split(task.x)[0] if controls.has_levels else controls.timers.genes(on)
    return np.concatenate([own, genes])


class _Station:
    """Some pumps side by side in one period, with all links as they mostly are while those run.

    Attributes:
        duty: the share of the period for which they would have to run together.
        flow: their L/s at the speeds that they have.
    """

    def __init__(
        self, day: PumpingDay, rows: Ints, on: Bools, settings: Floats, fill: Floats
    ) -> None:
        self._day, self._rows, self._levels = day, rows, day.tanks.levels(fill)
        running = on[rows].any(axis=0)
        usual = (on[:, running] if running.any() else on).mean(axis=1) > 0.5
        count = max(round(on[rows][:, running].sum() / max(running.sum(), 1)), 1)
        usual[rows] = np.argsort(np.argsort(-on[rows].sum(axis=1), kind="stable")) < count
        self._on, self._settings = usual, settings
        self.duty = float(on[rows].sum() / count / on.shape[1])
        self._idle_power = self._solve(np.zeros(len(rows))).power.sum()
        self.flow = self._flow(self._solve(settings[rows]))

    def most_frugal(self, low: Ints, high: Ints, needed: float) -> tuple[Floats, float] | None:
        """The speeds with the fewest kWh a m³ among those that give the flow, and their flow."""
        choices = []
        for gene in np.unique(np.linspace(low.min(), high.max(), _TRIED).round()):
            speeds = np.clip(gene, low, high) / STEPS
            found = self._solve(speeds)
            if (flow := self._flow(found)) > NO_FLOW and self._is_sound(found):
                energy = (found.power.sum() - self._idle_power) / flow
                choices.append((max(needed - flow, 0), energy, flow, speeds.tolist()))
        if not choices:
            return None
        _, _, flow, best = min(choices)
        return np.array(best), flow

    def _solve(self, speeds: Floats) -> Snapshot:
        settings = self._settings.copy()
        settings[self._rows] = speeds
        return self._day.prober.solve(np.where(self._on, settings, 0.0), self._levels)

    def _flow(self, found: Snapshot) -> float:
        return float(found.flow[self._day.columns[self._rows]].sum())

    def _is_sound(self, found: Snapshot) -> bool:
        day, columns = self._day, self._day.columns[self._rows]
        shares = head_share(day.prober.curves, found.speed, found.flow, found.head)
        off_duty, idle = day.limits.misuse(found.speed, found.flow, shares)
        is_marginal = day.limits.is_too_slow(found.speed, found.flow / _SPARE_FLOW)
        return not (off_duty | idle | is_marginal)[columns].any()


def _stretched(row: Bools, factor: float) -> Bools:
    """With its runs longer or shorter at both ends, by that factor in all."""
    from scipy.ndimage import distance_transform_cdt

    if row.all() or not row.any():
        return row
    depth = distance_transform_cdt(row) - distance_transform_cdt(~row)
    count = min(round(factor * row.sum()), len(row))
    return np.asarray(np.argsort(np.argsort(-depth, kind="stable")) < count)
