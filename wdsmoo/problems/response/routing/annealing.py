"""A good drivable schedule, quickly and with no proof."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.response.routing.routes import DEPOT, Minutes, Routing
from wdsmoo.problems.response.routing.target import Target

_PENALTY = 4.0  # for each minute between a forbidden time and the nearest allowed one
_MOST_STEPS = 400_000
_ROUNDS = 3


def solve_by_annealing(routing: Routing, target: Target) -> Minutes | None:
    """A cheap allowed schedule, or None if none was met. The same input gives the same result."""
    from wdsmoo.problems.response.routing.annealing_kernel import anneal

    overrun = np.full((routing.devices, routing.travel.max()), np.inf)
    prices = np.hstack([target.prices, overrun])
    guide = _penalised(prices)
    tour = np.append(np.arange(routing.devices), np.full(routing.teams - 1, DEPOT))
    hottest = routing.travel.mean() / 3
    cooling = np.geomspace(hottest, hottest / 10, min(20 * routing.devices**3, _MOST_STEPS))
    longest_pause = guide.shape[1] if routing.pauses_are_free else routing.max_pause
    chosen = _cheapest_minutes(guide, longest_pause)
    heat, rng = np.tile(cooling, _ROUNDS), np.random.default_rng(0)
    price, times = anneal(tour, routing.travel, chosen, guide, prices, target.excluded, heat, rng)
    return times if np.isfinite(price) else None


def _penalised(prices: Floats) -> Floats:
    """Replace infinite prices with finite ones that slope towards the allowed minutes."""
    slope = _PENALTY * np.arange(prices.shape[1])
    from_earlier = np.minimum.accumulate(prices - slope, axis=1) + slope
    from_later = np.minimum.accumulate((prices + slope)[:, ::-1], axis=1)[:, ::-1] - slope
    return np.where(np.isfinite(prices), prices, np.minimum(from_earlier, from_later))


def _cheapest_minutes(prices: Floats, max_pause: int) -> Ints:
    """For each device and minute of arrival, the cheapest minute that a pause can reach."""
    minutes = np.arange(prices.shape[1])
    if max_pause >= minutes[-1]:
        unbeaten = prices == np.minimum.accumulate(prices[:, ::-1], axis=1)[:, ::-1]
        later = np.where(unbeaten, minutes, len(minutes))[:, ::-1]
        return np.ascontiguousarray(np.minimum.accumulate(later, axis=1)[:, ::-1])
    padded = np.pad(prices, ((0, 0), (0, max_pause)), constant_values=np.inf)
    pauses = [sliding_window_view(row, max_pause + 1).argmin(axis=1) for row in padded]
    return np.array(pauses, dtype=np.int64) + minutes
