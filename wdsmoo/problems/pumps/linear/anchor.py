"""The quick model, made to agree with one simulated schedule."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.pumps.simulator import DRY_DEPTH
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.bills import usual_storage, water_price
from wdsmoo.problems.pumps.linear.edges import NO_EDGE, to_edges
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.linear.plant import LinearPlant
from wdsmoo.problems.pumps.linear.rolling import Path, Plant, copied, end_prices, forecast, roll
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.trace import Trace

FULL = 0.9995
"""The fill from which a tank counts as full."""
_FREE = 1e3  # the margin of a limit that does not apply
_DEEPEST = 3.0  # m; a pressure that is further below its limit is beyond a linear model
_FLIP_LEEWAY = 4  # blocks by which a level switch's flip may move within one regime
_NEAR_FLIP = 0.015  # fill
METRES_A_FILL = 5.0  # turns a safety in fills into one in pressure


@dataclass(kw_only=True)
class Wishes:
    """What a search asks of the model, beyond the limits.

    Attributes:
        rates: by block and pump of the network: the share of a usual bill that a kWh costs.
        safety: the fill by which to stay inside the limits, for the model's own error.
        reserve: the fill by which to stay above each tank's floor, on top of that.
        spill: the price of water that a full tank turns away, as a share of its worth.
        capped: by block and tank: whether it must not fill up.
        peaks: the most kW on each meter.
        blame: by block and state: how often it has been suspected of trouble.
        keeps_regime: whether level switches must flip at about the same times, and no others.
        watched: rows of the pressure limits that have been broken.
    """

    rates: Floats
    safety: float = 0.003
    reserve: float = 0.0
    spill: float = 0.1
    capped: Bools | bool = False
    peaks: Floats | float = np.inf
    blame: Floats | float = 0.0
    keeps_regime: bool = True
    watched: list[int] = field(default_factory=list)


class Ends(NamedTuple):
    """What the tanks must hold at the end. The total is `shares` times their fills."""

    least: Floats
    worth: Floats  # the price of filling each, which is also its penalty
    shares: Floats
    least_total: float
    usual_total: float  # see `usual_storage`; any less is paid for
    total_price: float


class Anchor(NamedTuple):
    edges: Ints
    plant: Plant
    path: Path
    ends: Ends
    sizes: Floats  # by link: the price of running it for one slot
    units: Floats  # by output: what counts as much as a whole tank

    def merit(self, strictness: float) -> float:
        """The forecast cost, which only means something beside another's, plus the penalties."""
        cost, penalty = end_prices(self.path.fill[-1], self.ends)
        cost += self.path.outputs[:, len(self.ends.least)].sum()
        return float(cost + strictness * (penalty + self.path.penalty.sum()))

    def moved_to(self, on: Bools) -> "Anchor":
        """With the model's forecast for another schedule, which has no more switches."""
        edges = np.full_like(self.edges, NO_EDGE)
        found = to_edges(on, 0)[:, : edges.shape[1]]
        edges[:, : found.shape[1]] = found
        if np.array_equal(edges, self.edges):
            return self
        return self._replace(edges=edges, path=forecast(self.plant, self.path, self.edges, edges))


def anchored(model: PumpModel, effects: Effects, on: Bools, seen: Trace, wishes: Wishes) -> Anchor:
    """`seen` is the run of `on`."""
    day, tanks = model.day, seen.fill.shape[1]
    on, misused = _without_misuse(model, on, seen)
    ceilings = ceiling_fills(day, seen, wishes)
    is_settled = _is_settled(seen) & wishes.keeps_regime
    unflipped = _regime_margins(day, seen, is_settled)
    roofed = np.flatnonzero((np.isfinite(ceilings) | (unflipped[1] < _FREE)).any(axis=0))
    linear = LinearPlant(day, effects, seen, wishes.rates, roofed, wishes.watched)
    shares = day.stations.shares(on, day.blocks)
    gains, hidden = linear.open_gains(shares, seen)
    plant = linear.plant(
        shares,
        gains,
        seen,
        suspicion(day, effects.trouble[linear.of_block], shares, misused, seen, wishes),
    )
    flips = np.where(is_settled[:, :, None], [-9.0, 9.0], plant.switch_fills)
    plant = plant._replace(spill_price=wishes.spill * linear.worth, switch_fills=flips)

    start = Path(
        linear.open_outputs(shares, gains, seen),
        np.zeros((day.blocks, len(plant.weights))),
        seen.fill.copy(),
        seen.tripped.astype(float),
        np.zeros(day.blocks),
    )
    path = _rolled(plant, start, np.zeros_like(start.open))
    limits = np.c_[
        np.minimum(floor_margins(day, seen, hidden), unflipped[0]),
        np.minimum(ceilings - seen.highest - np.maximum(hidden, 0), unflipped[1])[:, roofed],
        pressure_margins(day, seen)[:, linear.rows],
        meter_margins(day, seen, wishes),
    ]
    limits[seen.reached + 1 :] = _FREE
    units = np.r_[
        np.ones(tanks + 1 + tanks + len(roofed)), np.full(len(linear.rows), METRES_A_FILL)
    ]
    units = np.r_[units, seen.peaks.max(axis=0) + 1e-9]
    safety = wishes.safety * units
    safety[tanks + 1 : 2 * tanks + 1] += wishes.reserve
    offsets = np.zeros_like(path.open)
    rows = slice(tanks + 1, len(units))
    offsets[:, rows] = safely(limits, safety[rows]) - path.outputs[:, rows]
    path = _rolled(plant, path, offsets)
    most = max(row.max_switches for row in model.timetable.rows)
    ends = end_limits(model, seen, path.fill[-1], linear.worth, wishes)
    return Anchor(to_edges(on, most), plant, path, ends, linear.sizes, units)


def ceiling_fills(day: PumpingDay, seen: Trace, wishes: Wishes) -> Floats:
    """By block and tank; infinite where it may be full."""
    caps = np.where(np.broadcast_to(wishes.capped, seen.highest.shape), FULL - 0.001, np.inf)
    return np.asarray(np.minimum(_fills(day, day.limits.levels[:, 1], np.inf), caps))


def _without_misuse(model: PumpModel, on: Bools, seen: Trace) -> tuple[Bools, Bools]:
    """A pump with no flow or no head does nothing, so the run is the same with it off.

    Return that schedule where the timetable allows it, and by block and link where it must not run.
    """
    day = model.day
    misused = np.zeros_like(on)
    misused[: len(day.pumps)] = seen.misused[day.columns]
    if not misused.any():
        return on, np.zeros((day.blocks, len(on)), dtype=bool)
    trimmed = model.timetable.tidy(on & ~misused)
    can_stop = np.ones(len(on), dtype=bool)
    can_stop[: len(day.pumps)] = np.isnan(day.limits.flows[day.columns, 0])
    can_stop &= ~(trimmed & ~on).any(axis=1) & ~(on & ~trimmed & ~misused).any(axis=1)
    on = np.where(can_stop[:, None], trimmed, on)
    by_block = (len(on), day.blocks, -1)
    barred = (misused & on).reshape(by_block).any(axis=2) | misused.reshape(by_block).all(axis=2)
    return on, np.transpose(barred)


def _rolled(plant: Plant, path: Path, changes: Floats) -> Path:
    result, blocks = copied(path), len(changes)
    roll(plant, path, result, changes, 0, blocks, blocks, 1e30)
    return result


def safely(margins: Floats, safety: Floats | float) -> Floats:
    """A limit that is kept by less than the safety need not be kept by more."""
    return np.where(margins < 0, margins - safety, np.maximum(margins - safety, 0))


def _fills(day: PumpingDay, levels: Floats, otherwise: float) -> Floats:
    is_given = np.isfinite(levels)
    return np.where(is_given, day.tanks.fills(np.where(is_given, levels, 0)), otherwise)


def _is_settled(seen: Trace) -> Bools:
    """By block and level switch: whether the run flips it at no time near that."""
    flips = np.pad(seen.tripped[1:] != seen.tripped[:-1], ((_FLIP_LEEWAY,) * 2, (0, 0)))
    return np.asarray(~sliding_window_view(flips, 2 * _FLIP_LEEWAY + 1, axis=0).any(axis=2))


def _regime_margins(day: PumpingDay, seen: Trace, is_settled: Bools) -> Floats:
    """By block and tank: how far it may fall, and then rise, before it comes near to a flip."""
    margins = np.full((2, *seen.lowest.shape), _FREE)
    for j, (tank, (low, high)) in enumerate(zip(*day.switch_fills(), strict=True)):
        gaps = np.array([seen.lowest[:, tank] - low, high - seen.highest[:, tank]])
        applies = is_settled[:, j] & [seen.tripped[:-1, j], ~seen.tripped[:-1, j]]
        gaps = np.where(applies, np.maximum(gaps - _NEAR_FLIP, 0), _FREE)
        margins[:, :, tank] = np.minimum(margins[:, :, tank], gaps)
    return margins


def pressure_margins(day: PumpingDay, seen: Trace) -> Floats:
    """Pressures collapse while a tank is dry, and come back when its own limit is met."""
    has_run_dry = (seen.lowest < _dry_fills(day)) & (seen.fill[0] >= _dry_fills(day))
    is_dry = (has_run_dry & (seen.spare_dry < 0)).any(axis=1, keepdims=True)
    is_collapsed = is_dry & (seen.margins < -1)
    return np.where(is_collapsed, _FREE, np.maximum(seen.margins, -_DEEPEST))


def _dry_fills(day: PumpingDay) -> Floats:
    return day.tanks.fills(day.tanks.min_level + DRY_DEPTH)


def meter_margins(day: PumpingDay, seen: Trace, wishes: Wishes) -> Floats:
    """kW under the caps, by block and meter."""
    counts = [meter.minutes.reshape(day.blocks, -1).any(axis=1) for meter in day.meters]
    is_counted = np.array(counts, dtype=bool).reshape(-1, day.blocks).T
    return np.where(is_counted, np.minimum(wishes.peaks - seen.peaks, 1e9), 1e9)


def floor_margins(day: PumpingDay, seen: Trace, hidden: Floats) -> Floats:
    """A tank that may be dry may stay so, but may not run dry earlier or at other times."""
    dry = _dry_fills(day)
    is_empty = seen.lowest < dry
    margins = seen.lowest - dry + np.minimum(hidden, 0)
    was_wet = np.logical_or.accumulate(seen.highest >= dry, axis=0)
    is_first = is_empty & (seen.fill[:-1] >= dry)
    rate = np.abs(np.diff(seen.fill, axis=0) + hidden)
    is_suspect = (is_empty & (seen.trouble > 0)[:, None]).any(axis=0)
    spare = np.where(is_suspect, np.minimum(seen.spare_dry, -0.2), seen.spare_dry)
    allowed = np.where(
        is_first, np.minimum(spare, 0) * rate / np.maximum(is_first.sum(axis=0), 1), _FREE
    )
    margins = np.where(is_empty & (day.limits.dry > 0), allowed, margins)
    margins = np.where(was_wet & day.limits.is_strict, margins, _FREE)
    return np.minimum(
        margins, seen.lowest - _fills(day, day.limits.levels[:, 0], -np.inf) + np.minimum(hidden, 0)
    )


def suspicion(
    day: PumpingDay, probed: Floats, shares: Floats, misused: Bools, seen: Trace, wishes: Wishes
) -> Floats:
    """By block and state. What the run shows counts for more than a steady solve."""
    is_cleared = (shares > 0) & (seen.trouble == 0)[:, None]
    is_cleared[seen.reached :] = False
    expected = probed * np.where(is_cleared, 0.01, 1.0)
    return np.asarray(expected + misused @ day.stations.on.T + wishes.blame)


def end_limits(model: PumpModel, seen: Trace, guess: Floats, worth: Floats, wishes: Wishes) -> Ends:
    day, tanks, safety = model.day, model.day.tanks, wishes.safety
    last = seen.fill[-1] if seen.reached == day.blocks else guess
    least = np.minimum(guess - safely(last - model.end_targets(seen.fill[0]), safety), 1.0)
    capacity = max(float(tanks.capacity.sum()), 1e-9)
    shares, unusable = tanks.capacity / capacity, tanks.min_volume.sum() / capacity
    kept = max(1 - day.limits.total_drop - model.end_tolerance, 0)
    spare = shares @ last + unusable - (shares @ seen.fill[0] + unusable) * kept
    least_total = float(shares @ guess - safely(spare, safety / 3))
    usual = usual_storage(day) / capacity - unusable + shares @ (guess - last)
    return Ends(
        least, worth, shares, least_total, float(usual), capacity * water_price(day, wishes.rates)
    )
