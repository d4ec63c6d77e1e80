"""Switches at which EPANET's solver stumbles, though the states on both sides are sound."""

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints

_MOST_SHIFT = 3  # slots


class JoltRecord:
    """How often each link has been switched in a run, and how often that set off trouble."""

    def __init__(self, links: int) -> None:
        self._runs, self._jolts = np.zeros(links), np.zeros(links)

    def learn(self, on: Bools, jolts: Ints) -> None:
        self._runs += on.any(axis=1) & ~on.all(axis=1)
        for slot in jolts:
            # Among several, those that are known for it take most of the blame.
            suspects = (on[:, slot] != on[:, slot - 1]) * (0.1 + self.hours)
            self._jolts += suspects / max(suspects.sum(), 1e-9)

    @property
    def hours(self) -> Floats:
        """By link: the hours of running that it is worth to do without one of its starts."""
        return np.asarray(2 * self._jolts**2 / (self._runs + 1))


def shaken(on: Bools, jolts: Ints, rng: np.random.Generator) -> Bools:
    """With each switch at those slots a little earlier or later, towards more running."""
    result = on.copy()
    for slot in jolts.tolist():
        for link in np.flatnonzero(on[:, slot] != on[:, slot - 1]):
            shift = int(rng.integers(1, _MOST_SHIFT + 1))
            start = max(slot - shift, 0) if on[link, slot] else slot
            result[link, start : start + shift] = True
    return result
