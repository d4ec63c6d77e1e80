"""What the scheduling solvers minimise: a price for each device and activation minute."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.response.routing.routes import Minutes

TIE = 0.5
"""Prices are whole numbers, plus fractions that break ties and sum to less than this."""


class Target(NamedTuple):
    """Repair, MILPX and the minimum makespan differ only in these two arrays."""

    prices: Floats
    """(device, minute), infinite where forbidden. Each device's lowest price is below `TIE`."""
    excluded: Ints
    """(schedule, device): schedules that must not be returned."""

    def price(self, times: Minutes | None) -> float:
        """The total price of a schedule; infinite if it is missing or not allowed."""
        if times is None or times.max() >= self.prices.shape[1]:
            return np.inf
        if (self.excluded == times).all(axis=1).any():
            return np.inf
        return float(self.prices[np.arange(len(times)), times].sum())
