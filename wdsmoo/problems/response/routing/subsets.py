"""The exact scheduler for few devices: a dynamic programme over sets of devices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.response.routing.routes import Minutes, Routing
from wdsmoo.problems.response.routing.target import TIE, Target

MOST_DEVICES = 15
"""Time and memory double with each device; beyond this many the MILP takes over."""


def solve_by_subsets(routing: Routing, target: Target) -> Minutes | None:
    """The cheapest drivable schedule, or None if there is none.

    Routes dearer than a bound are dropped, which is exact once the whole schedule costs no more
    than the bound. The bound grows until then.
    """
    from wdsmoo.problems.response.routing.subset_kernel import price_routes, share_out

    prices = target.prices
    marks = np.zeros(prices.shape, dtype=np.int64)
    for bit, schedule in enumerate(target.excluded):
        marks |= (np.arange(prices.shape[1]) != schedule[:, None]) << bit
    n_marks = 1 << len(target.excluded)
    dearest = np.where(np.isfinite(prices), prices, 0).max(axis=1).sum()
    bound = 1 + TIE
    while True:
        best, rows, pool = price_routes(
            routing.travel, routing.max_pause, prices, marks, n_marks, bound
        )
        price, shares = share_out(best, routing.teams)
        if price <= bound:
            break
        if bound >= dearest:
            return None
        bound = min(price, 3 * bound)

    table = _RouteTable(routing, prices, marks, rows, pool)
    times = np.zeros(routing.devices, dtype=np.int64)
    for visited, mark in shares.tolist():
        for device, minute in table.trace(visited, mark, best[visited, mark]):
            times[device] = minute
    return times


@dataclass(frozen=True)
class _RouteTable:
    """The states that `price_routes` kept, read backwards to recover a route."""

    routing: Routing
    prices: Floats
    marks: Ints
    rows: NDArray[np.int32]
    pool: Floats

    def trace(self, visited: int, mark: int, price: float) -> Iterator[tuple[int, int]]:
        """The (device, minute) stops of a route with this set, mark and price, last first."""
        states = [state for state in self._states(visited, price) if state[2] == mark]
        while visited:
            device, minute, mark = states[0]
            yield device, minute
            visited ^= 1 << device
            price -= self.prices[device, minute]
            slack = minute - self.routing.travel[1:, device + 1]
            states = [
                (last, then, earlier)
                for last, then, earlier in self._states(visited, price)
                if earlier | self.marks[device, minute] == mark
                and 0 <= slack[last] - then <= self.routing.max_pause
            ]

    def _states(self, visited: int, price: float) -> Iterator[tuple[int, int, int]]:
        """Each (last device, minute, mark) that ends a route of exactly this price."""
        for last, by_mark in enumerate(self.rows[visited].tolist()):
            for mark, (offset, first, length) in enumerate(by_mark):
                for k, kept in enumerate(self.pool[offset : offset + length] if length else ()):
                    if kept == price:
                        yield last, first + k, mark
