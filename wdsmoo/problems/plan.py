"""What a decision vector means in the field, and whether it holds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wdsmoo.common.csv_text import to_csv
from wdsmoo.common.files import write_atomically
from wdsmoo.common.types import Ints, PathLike
from wdsmoo.hydraulics.inp.encoding import encode_inp
from wdsmoo.problems.model import Model

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Verdict:
    """The outcome of simulating a plan's export from scratch.

    Attributes:
        failures: one sentence for each thing that fails, with where and when.
        objectives: every objective of the use case as that run measured it, in natural sign.
        notes: what does not fail, but whoever signs the plan should know.
    """

    failures: tuple[str, ...] = ()
    objectives: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return "holds" if self.holds else "does not hold: " + "; ".join(self.failures)


class Plan(ABC):
    """A decoded solution. Nothing is simulated until something asks for a result.

    Attributes:
        problem, x: what it was decoded by, and from.
        model: the problem's.
    """

    def __init__(self, model: Model, x: Ints, problem: Any) -> None:
        self.model, self.x, self.problem = model, x, problem
        self._verdict: Verdict | None = None

    @property
    def objectives(self) -> dict[str, float]:
        """Every objective by name, in natural sign and units, from the run that verifies it."""
        return self.verify().objectives

    def verify(self) -> Verdict:
        """Simulate the export from scratch, once, and say whether the plan holds."""
        if self._verdict is None:
            self._verdict = self._check()
        return self._verdict

    def write_inp(self, path: PathLike) -> None:
        """Save the user's network with the plan applied.

        It is in UTF-8, unless the network's IDs were in a Windows code page: those stay in it.
        """
        write_atomically(path, encode_inp(self.to_inp()))

    def write_csv(self, path: PathLike) -> None:
        """Save `table`."""
        write_atomically(path, to_csv(self.table))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.x.tolist()}>"

    def lighten(self) -> None:
        """Forget the time series. They are simulated again if they are asked for."""
        vars(self).pop("raw", None)

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame:
        """The plan as orders: the timetable, the teams' routes or the pipe schedule."""

    def to_inp(self) -> str:
        """The text of the user's network with the plan applied."""
        return self.model.export(self.x)

    @abstractmethod
    def _check(self) -> Verdict:
        """Open `to_inp()` afresh, simulate it and judge it."""
