"""What iterated local search asks of a problem, and the moves it makes with the answers."""

from typing import NamedTuple, Protocol

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints

_MOST_UNIFORM_DESIGNS = 200  # no catalogue is longer


class Trial(NamedTuple):
    """A tested design. The violation is infinite where a quick test only said no."""

    x: Ints
    violation: float
    cost: float

    @property
    def holds(self) -> bool:
        return self.violation <= 0

    def beats(self, other: "Trial") -> bool:
        return (self.violation, self.cost) < (other.violation, other.cost)


class SizeGuide(Protocol):
    """What a problem's `size_guide()` returns: its variables are pipes, and their values sizes."""

    @property
    def lengths(self) -> Floats:
        """The length of each pipe."""

    def costs(self, x: Ints) -> Floats:
        """The cost of each pipe in the design. Their sum is the first objective."""

    def holds(self, x: Ints) -> bool:
        """Whether the design meets every limit (Algorithm 1)."""

    def path_list(self, alpha: float) -> Bools:
        """The pipes on the shortest paths from the highest demands to their sources."""

    def distance_levels(self, pipe: int) -> Ints:
        """Each pipe's level in a breadth-first search from the ends of this one."""


class IntegerMoves:
    """Moves for any bounded integer problem, where neither direction is known to be cheaper.

    Move `i` lowers variable `i`, and move `n + i` raises it.
    """

    def __init__(self, lower: Ints, upper: Ints) -> None:
        self.lower, self.upper, self.n = lower, upper, len(lower)
        self.lengths: Floats = np.ones(2 * self.n)
        self.protected: Bools = np.zeros(2 * self.n, dtype=bool)

    def uniform_designs(self) -> list[Ints]:
        """Designs with one value for all variables, as far as bounds allow, largest first."""
        top, bottom = int(self.upper.max()), int(self.lower.min())
        values = np.linspace(top, bottom, min(top - bottom + 1, _MOST_UNIFORM_DESIGNS))
        return [np.clip(round(value), self.lower, self.upper) for value in values]

    def step(self, x: Ints, move: int, by: int) -> Ints | None:
        """The design after the move, or None if that leaves the bounds."""
        i = move % self.n
        value = x[i] - by if move < self.n else x[i] + by
        if not self.lower[i] <= value <= self.upper[i]:
            return None
        moved = x.copy()
        moved[i] = value
        return moved

    def accepts(self, new: Trial, old: Trial) -> bool:
        return new.beats(old)

    def disturb(self, x: Ints, chosen: Ints, rng: np.random.Generator) -> Ints:
        """Draw the chosen variables again."""
        disturbed = x.copy()
        disturbed[chosen] = rng.integers(self.lower[chosen], self.upper[chosen], endpoint=True)
        return disturbed

    def costs(self, x: Ints) -> Floats:
        return np.ones(self.n)

    def distance_levels(self, centre: int) -> Ints:
        return np.abs(np.arange(self.n) - centre)


class PipeMoves(IntegerMoves):
    """The paper's moves: the local search lowers sizes and the perturbations raise them."""

    def __init__(self, lower: Ints, upper: Ints, guide: SizeGuide) -> None:
        super().__init__(lower, upper)
        self.guide = guide
        self.lengths = guide.lengths
        self.protected = np.zeros(self.n, dtype=bool)
        self._worthwhile: Bools | None = getattr(guide, "worthwhile", None)

    def step(self, x: Ints, move: int, by: int) -> Ints | None:
        """Where the guide says which values are `worthwhile`, the others are passed over."""
        if self._worthwhile is None:
            return super().step(x, move, by)
        lower = np.flatnonzero(self._worthwhile[move, : x[move]])
        return super().step(x, move, x[move] - lower[-by]) if by <= len(lower) else None

    def accepts(self, new: Trial, old: Trial) -> bool:
        return new.holds

    def disturb(self, x: Ints, chosen: Ints, rng: np.random.Generator) -> Ints:
        """Raise the chosen pipes by one size, up to the largest."""
        raised = x.copy()
        raised[chosen] += 1
        if (worthwhile := self._worthwhile) is not None:
            above = worthwhile[chosen] & (np.arange(worthwhile.shape[1]) > x[chosen, None])
            raised[chosen] = np.maximum(above.argmax(axis=1), x[chosen])
        return np.minimum(raised, self.upper)

    def costs(self, x: Ints) -> Floats:
        return self.guide.costs(x)

    def distance_levels(self, centre: int) -> Ints:
        return self.guide.distance_levels(centre)
