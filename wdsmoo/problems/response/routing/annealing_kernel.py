"""A compiled annealer that gives the MILP a drivable schedule to beat.

A *tour* lists the devices of all teams in order, with -1 between one team and the next.
"""

import numpy as np

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Floats, Ints


@kernel
def drive(tour: Ints, travel: Ints, chosen: Ints, prices: Floats, times: Ints) -> float:
    """Fill in a tour's times and return its price.

    A team that is ready for a device at some minute activates it at ``chosen[device, minute]``.
    """
    last_minute = prices.shape[1] - 1
    total, clock, place = 0.0, 0, -1
    for device in tour:
        if device < 0:
            clock = 0
        else:
            clock = chosen[device, min(clock + travel[place + 1, device + 1], last_minute)]
            times[device] = clock
            total += prices[device, clock]
        place = device
    return total


@kernel
def exchange(tour: Ints, trial: Ints, rng: np.random.Generator) -> None:
    """Fill `trial` with the tour in which two short stretches, one perhaps empty, change places."""
    size = len(tour)
    a, c = int(rng.random() * size), int(rng.random() * (size + 1))
    a, c = min(a, c), max(a, c)
    b = min(a + int(rng.random() ** 2 * 5), c)
    d = min(c + int(rng.random() ** 2 * 5), size)
    k = 0
    for start, stop in ((0, a), (c, d), (b, c), (a, b), (d, size)):
        for position in range(start, stop):
            trial[k] = tour[position]
            k += 1


@kernel
def anneal(
    tour: Ints,
    travel: Ints,
    chosen: Ints,
    guide: Floats,
    prices: Floats,
    excluded: Ints,
    temperatures: Floats,
    rng: np.random.Generator,
) -> tuple[float, Ints]:
    """Exchange stretches of the tour, steered by the finite prices of `guide`.

    Returns the best true price of an allowed schedule, and its times.
    """
    times = np.zeros(len(prices), dtype=np.int64)
    best, best_times = np.inf, times.copy()
    tour, trial = tour.copy(), tour.copy()
    current = np.inf
    for temperature in temperatures:
        exchange(tour, trial, rng)
        price = drive(trial, travel, chosen, guide, times)
        if price > current and rng.random() >= np.exp((current - price) / temperature):
            continue
        tour, trial, current = trial, tour, price
        if price < best and drive(tour, travel, chosen, prices, times) < best:
            repeats = False
            for schedule in excluded:
                repeats |= bool((schedule == times).all())
            if not repeats:
                best, best_times = price, times.copy()
    return best, best_times
