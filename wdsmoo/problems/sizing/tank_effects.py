"""How the tanks' levels follow the options through a run, in the linearised network.

In each period, an option changes the tanks' inflows, and so do the changes in level that it has
caused until then. Where a tank reaches a level at which something switches, a change in that level
moves the switch in time.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.linear import Quantities, Terms
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.sizing.linearisation import Linearisation
from wdsmoo.problems.sizing.tanks import DRY_DEPTH, TankLimits

_MOST_SAMPLES = 24  # periods that are linearised; the others borrow from the likest of these
_MOST_SHIFT = 3.0  # m that a moved switch may add to any tank, for each metre in its own
_END_MARGIN, _RESERVE = 0.01, 0.05  # m
_MOST_KEPT = 48  # moments at which the changes in level are kept


class TankEffects:
    def __init__(self, linear: Linearisation, periods: list[Period], doubt: float) -> None:
        network, self._periods = linear.grid.network, periods
        self._tanks = tanks = linear.simulator.tanks()
        nodes, per_metre = network.tanks, 1 / (1000 * tanks.areas)  # m/s for each L/s
        self._levels = np.array([one.head[nodes] for one in periods]) - network.elevations[nodes]
        rates = np.array([one.demand[nodes] for one in periods]) * per_metre
        seconds = np.diff([one.time for one in periods])
        tank, link, side = np.nonzero(network.link_ends == nodes[:, None, None])
        inflows = Quantities(len(nodes), flows=Terms(tank, link, 2.0 * side - 1))
        switched = np.concatenate([network.pumps, network.valves, link])
        sample = _samples(periods, switched, seconds)
        slopes = {
            t: linear.effects(linear.at(periods[t]), inflows, doubt)
            for t in np.unique(sample).tolist()
        }
        slopes = {t: (one * per_metre, other * per_metre) for t, (one, other) in slopes.items()}
        self._lowest_at = 1 + self._levels[1:].argmin(axis=0)
        wanted = {
            *np.linspace(0, len(seconds), _MOST_KEPT).astype(int).tolist(),
            *self._lowest_at.tolist(),
        }
        change, one = np.zeros((linear.options, len(nodes))), np.eye(len(nodes))
        span = tanks.highest - tanks.lowest
        self._changes = {0: change.astype(np.float32)}
        for t, (step, like) in enumerate(
            zip(seconds.tolist(), sample.tolist(), strict=True), start=1
        ):
            by_option, by_level = slopes[like]
            # Implicit, since wide pipes even out two tanks in less than a step.
            change = (change + step * by_option) @ np.linalg.inv(one - step * by_level)
            if t in wanted:
                self._changes[t] = change.astype(np.float32)
            if (j := self._trigger(self._levels[t], rates[t - 1], rates[t])) is not None:
                shift = np.clip(
                    (rates[t] - rates[t - 1]) / rates[t - 1, j], -_MOST_SHIFT, _MOST_SHIFT
                )
                change = np.clip(change + change[:, j, None] * shift, -span, span)
        spent = np.bincount(sample, seconds)
        self._diverted = sum(spent[t] * np.abs(by_option) for t, (by_option, _) in slopes.items())

    def _trigger(self, levels: Floats, before: Floats, after: Floats) -> int | None:
        """The tank, if any, that has just reached a level at which something has switched."""
        for j, triggers in enumerate(self._tanks.triggers):
            has_switched = before[j] and abs(after[j] - before[j]) > 0.05 * abs(before[j])
            if has_switched and np.abs(triggers - levels[j]).min() <= 1.5 * abs(before[j]):
                return j
        return None

    def level_changes(self, t: int) -> Any:
        """By option and tank, at about period `t`."""
        return self._changes[min(self._changes, key=lambda kept: abs(kept - t))]

    def rows(self, limits: TankLimits | None, trust: float) -> Iterator[tuple[Any, Floats]]:
        if np.isfinite(trust):
            yield self._diverted, np.full(len(self._lowest_at), trust)
        if not limits:
            return
        run, tanks = limits.history(self._periods), np.arange(len(self._lowest_at))
        yield -self._changes[len(self._periods) - 1], run.levels[-1] - limits.end - _END_MARGIN
        depth = run.levels[self._lowest_at, tanks] - self._tanks.lowest
        at_lowest = np.column_stack([self._changes[t][:, j] for j, t in enumerate(self._lowest_at)])
        is_dry = run.dry_hours > 0
        # A dry tank is short by what it would have fallen, at its usual pace, in the time too many.
        pace = np.abs(np.diff(run.levels, axis=0)).sum(axis=0) * 3600 / self._periods[-1].time
        fallen = np.maximum.accumulate(run.levels)[self._lowest_at, tanks] - self._tanks.lowest
        short = np.minimum((run.dry_hours - limits.dry_hours) * pace, fallen / 2)
        room = np.where(is_dry, -short, depth) - np.minimum(_RESERVE, fallen / 4)
        yield -at_lowest, np.where(is_dry | (depth > DRY_DEPTH), room, np.inf)


def _samples(periods: list[Period], switched: Ints, seconds: Ints) -> Ints:
    """For each period but the last, a sample that is near in time, with like links open."""
    is_open = np.array([one.flow[switched] != 0 for one in periods[:-1]], dtype=float)
    times = np.cumsum(seconds) - seconds / 2
    even = (np.arange(_MOST_SAMPLES) + 0.5) * seconds.sum() / _MOST_SAMPLES
    samples = np.unique(np.searchsorted(np.cumsum(seconds), even))
    unlike = is_open @ (1 - is_open[samples]).T + (1 - is_open) @ is_open[samples].T
    apart = np.abs(times[:, None] - times[samples]) / seconds.sum()
    return np.asarray(samples[(unlike + 4 * apart).argmin(axis=1)])
