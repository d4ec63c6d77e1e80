"""Compiled loops of the exact scheduler: the best route for each set of devices, then teams.

A *mark* has one bit for each excluded schedule, set once a time differs from that schedule's.
"""

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Floats, Ints


@kernel
def price_routes(
    travel: Ints, max_pause: int, prices: Floats, marks: Ints, n_marks: int, bound: float
) -> tuple[Floats, NDArray[np.int32], Floats]:
    """Price every route of one team, by (set of devices, last device, mark, minute).

    States dearer than `bound` are dropped, so each row keeps only a short span of minutes.
    Returns the best price by (set, mark); each row's (offset, first minute, length); and the
    pool of prices that the offsets point into.
    """
    n, minutes = prices.shape
    best = np.full((1 << n, n_marks), np.inf)
    rows = np.empty((1 << n, n, n_marks, 3), dtype=np.int32)  # valid for the sets that are alive
    alive = np.zeros(1 << n, dtype=np.bool_)
    opens, closes = np.full(n, minutes), np.zeros(n, dtype=np.int64)
    for device in range(n):
        for cheap in np.flatnonzero(prices[device] <= bound):
            opens[device], closes[device] = min(opens[device], cheap), cheap + 1
    pool, used = np.empty(1 << 16), 1
    pool[0], best[0, 0], alive[0] = 0.0, 0.0, True
    rows[0] = 0
    rows[0, 0, 0, 2] = 1  # the empty route: at the depot in minute 0, for free
    arrival, row = np.full(minutes, np.inf), np.full((n_marks, minutes), np.inf)

    for visited in range(1, 1 << n):
        if used + n * n_marks * minutes > len(pool):
            pool = np.concatenate((pool, np.empty(len(pool) + n * n_marks * minutes)))
        for device in range(n):
            rest = visited ^ (1 << device)
            if rest > visited or not alive[rest]:
                continue
            start, stop = int(opens[device]), int(closes[device])
            early, low, high = max(start - max_pause, 0), stop, start
            for mark in range(n_marks):
                if best[rest, mark] == np.inf:
                    continue
                # The cheapest way to be ready at each minute. Under free pauses, all that
                # is ready before the window opens is the same.
                floor = start if max_pause >= minutes - 1 else early
                soonest, latest = stop, floor
                for last in range(n):
                    offset, length = rows[rest, last, mark, 0], rows[rest, last, mark, 2]
                    if length == 0:
                        continue
                    ready = rows[rest, last, mark, 1] + travel[last + 1 if rest else 0, device + 1]
                    for k in range(max(early - ready, 0), min(length, stop - ready)):
                        minute = max(ready + k, floor)
                        arrival[minute] = min(arrival[minute], pool[offset + k])
                        soonest, latest = min(soonest, minute), max(latest, minute)
                cheapest = soonest
                for minute in range(soonest, min(stop, latest + max_pause + 1)):
                    if arrival[minute] <= arrival[cheapest]:
                        cheapest = minute
                    elif cheapest < minute - max_pause:
                        cheapest = minute
                        for other in range(minute - max_pause, minute):
                            if arrival[other] < arrival[cheapest]:
                                cheapest = other
                    price = arrival[cheapest] + prices[device, minute]
                    if price <= bound:
                        new = mark | marks[device, minute]
                        row[new, minute] = min(row[new, minute], price)
                        low, high = min(low, minute), max(high, minute + 1)
                for minute in range(soonest, latest + 1 if soonest < stop else 0):
                    arrival[minute] = np.inf
            if low >= high:
                continue
            if not alive[visited]:
                alive[visited], rows[visited] = True, 0
            for mark in range(n_marks):
                first, end = low, high
                while first < end and row[mark, first] == np.inf:
                    first += 1
                while first < end and row[mark, end - 1] == np.inf:
                    end -= 1
                rows[visited, device, mark, 0] = used
                rows[visited, device, mark, 1] = first
                rows[visited, device, mark, 2] = end - first
                for minute in range(first, end):
                    pool[used], row[mark, minute] = row[mark, minute], np.inf
                    best[visited, mark] = min(best[visited, mark], pool[used])
                    used += 1
    return best, rows, pool


@kernel
def share_out(best: Floats, teams: int) -> tuple[float, Ints]:
    """Split the devices among the teams at the least price, with every bit of the mark set.

    Returns that price and each team's (set, mark). Each team takes the lowest device left,
    which removes the symmetry between teams.
    """
    sets, n_marks = best.shape
    alive = np.zeros(sets, dtype=np.bool_)
    for visited in range(sets):
        for mark in range(n_marks):
            alive[visited] |= best[visited, mark] < np.inf
    # What may be left for so many teams, once the others have taken their routes.
    needed = np.zeros((teams + 1, sets), dtype=np.bool_)
    needed[teams, sets - 1] = True
    options = np.empty(sets, dtype=np.int64)
    for left in range(teams, 1, -1):
        for todo in np.flatnonzero(needed[left]):
            for k in range(_routes_within(int(todo), alive, options)):
                needed[left - 1, todo ^ options[k]] = True
    total = np.empty((teams + 1, sets, n_marks))
    choice = np.empty((teams + 1, sets, n_marks, 3), dtype=np.int32)
    for left in range(1, teams + 1):
        for todo in np.flatnonzero(needed[left]):
            is_last = left == 1 or todo == 0
            for mark in range(n_marks):
                total[left, todo, mark] = best[todo, mark] if is_last else np.inf
                choice[left, todo, mark] = todo, mark, 0
            for k in range(0 if is_last else _routes_within(int(todo), alive, options)):
                own = options[k]
                for mark in range(n_marks):
                    for later in range(n_marks if best[own, mark] < np.inf else 0):
                        price = best[own, mark] + total[left - 1, todo ^ own, later]
                        if price < total[left, todo, mark | later]:
                            total[left, todo, mark | later] = price
                            choice[left, todo, mark | later] = own, mark, later
    shares = np.zeros((teams, 2), dtype=np.int64)
    rest, mark = sets - 1, n_marks - 1
    for left in range(teams, 0, -1):
        if rest == 0:
            break
        shares[left - 1] = choice[left, rest, mark, :2]
        rest, mark = rest ^ choice[left, rest, mark, 0], choice[left, rest, mark, 2]
    return total[teams, sets - 1, n_marks - 1], shares


@kernel
def _routes_within(todo: int, alive: Bools, found: Ints) -> int:
    """List the subsets of `todo` that have a route and its lowest device; return how many."""
    lowest, count = todo & -todo, 0
    others = extra = todo ^ lowest
    while True:
        found[count] = extra | lowest
        count += int(alive[extra | lowest])
        if extra == 0:
            return count
        extra = (extra - 1) & others
