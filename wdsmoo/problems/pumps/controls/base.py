"""What every kind of control provides."""

from abc import ABC, abstractmethod

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.pumps.simulator import Orders


class Control(ABC):
    """One part of a decision vector, its genes, with the moves that a search makes on it.

    Attributes:
        low, high: the bounds of each gene.
    """

    low: Ints
    high: Ints

    @abstractmethod
    def usual(self) -> Ints:
        """The genes that come nearest to present operation."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """A first population, a row each."""

    @abstractmethod
    def mutated(self, genes: Ints, rng: np.random.Generator) -> Ints: ...

    @abstractmethod
    def crossed(self, a: Ints, b: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]: ...

    def tidied(self, genes: Ints) -> Ints:
        """Genes near these that keep the limits which need no simulation."""
        return genes

    def key(self, genes: Ints) -> bytes:
        """Equal only for genes that give the same orders."""
        return genes.tobytes()


class Switching(Control):
    """A control that says when each scheduled link is on.

    Attributes:
        has_present: whether its last gene is 1 to keep the network's own controls.
    """

    has_present: bool

    def keeps_present(self, genes: Ints) -> bool:
        return self.has_present and bool(genes[-1])

    @abstractmethod
    def orders(self, genes: Ints, settings: Floats) -> Orders:
        """The lines of the export. `settings` say what "on" means, by link and period."""


def swapped_parts(a: Ints, b: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Of two arrays by link and period: their children, which swap some links or some periods."""
    shape = [1] * a.ndim
    axis = int(rng.integers(2)) if min(a.shape[:2]) > 1 else int(a.shape[1] > 1)
    shape[axis] = a.shape[axis]
    swap = rng.random(shape) < 0.5
    return np.where(swap, b, a), np.where(swap, a, b)
