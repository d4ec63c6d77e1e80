"""How a problem reports to the run that is solving it, and how that run stops the search."""

from collections.abc import Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from wdsmoo._typing import Floats


class StopSearch(Exception):
    """Raised from inside an evaluation when the budget is spent. Algorithms let it pass."""


class Meter(Protocol):
    """Counts what a search spends and keeps what it finds, wherever in the search that is."""

    def allow(self, candidates: int) -> int:
        """How many of these new candidates the budget has room for. May raise `StopSearch`."""

    def count(self) -> None:
        """Charge for one new candidate."""

    def record(self, x: NDArray[Any], f: Floats, violation: float) -> None:
        """Take note of an evaluated candidate."""

    def map(self, problem: Any, task: str, rows: Sequence[Any]) -> list[Any]:
        """Apply the problem's method `task` to each row, perhaps on other cores.

        Returns the results of the first rows only if the time ran out meanwhile.
        """
