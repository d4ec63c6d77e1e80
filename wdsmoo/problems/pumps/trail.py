"""How an ant builds a pump schedule (López-Ibáñez, Prasad and Paechter, Eq. 14)."""

from collections.abc import Callable

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.encoding import Triggers

_LEAST_HEURISTIC = 0.001


class TriggerTrail:
    """A decision point per part of each pump, whose choices are the lengths 0 to T.

    The rows of one pump are its pheromone table.
    """

    def __init__(self, triggers: Triggers) -> None:
        self._triggers = triggers

    @property
    def heuristic(self) -> Floats:
        """Favours long rests and short runs."""
        triggers = self._triggers
        share = np.arange(triggers.total + 1) / triggers.total
        off_and_on = np.maximum([share, 1 - share], _LEAST_HEURISTIC)
        return np.tile(off_and_on, (triggers.pumps * triggers.parts // 2, 1))

    def walk(self, choose: Callable[[int, int, int], int], rng: np.random.Generator) -> Ints:
        """Assign the parts in random order. The last takes what is left of the day (Eq. 13)."""
        triggers = self._triggers
        genes = np.zeros((triggers.pumps, triggers.parts + 1), dtype=np.int64)
        for pump in range(triggers.pumps):
            *order, last = rng.permutation(triggers.parts).tolist()
            left = triggers.total
            for done, part in enumerate(order):
                most = left - triggers.least * (len(order) - done)  # leaves some for the others
                length = choose(pump * triggers.parts + part, triggers.least, most)
                genes[pump, part] = length
                left -= length
            genes[pump, last] = left
        return np.concatenate([genes.ravel(), triggers.tail])

    def choices(self, x: Ints) -> Ints:
        return self._triggers.genes(x)[:, :-1].ravel()
