"""What a decision vector means in the field, and whether it holds."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from wdsmoo.common.clock import to_clock
from wdsmoo.common.csv_text import to_csv
from wdsmoo.common.files import write_atomically
from wdsmoo.common.types import Ints, PathLike
from wdsmoo.hydraulics import Network, Simulation
from wdsmoo.hydraulics.inp.encoding import encode_inp
from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.model import Model, plain_run

if TYPE_CHECKING:
    import pandas as pd


class Plan:
    """A decoded solution. Nothing is simulated until something asks for a result.

    It comes from `problem.decode(x)`, or from the `plans` of a result.

    Attributes:
        problem, x: what it was decoded by, and from.
        model: the problem's.

    Example:
        >>> import wdsmoo
        >>> problem = wdsmoo.get_problem("hanoi")
        >>> plan = problem.decode(problem.xu)
        >>> plan.verify().holds, round(plan.objectives["cost"])
        (True, 10969798)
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

    @cached_property
    def raw(self) -> Any:
        """The simulation of the export. What it holds may change between releases."""
        return plain_run(Network(self.to_inp(), self.model.network.name), self.x)

    @property
    def table(self) -> pd.DataFrame:
        """The plan as orders: the timetable, the teams' routes or the pipe schedule."""
        return self.model.table(self.x)

    def to_inp(self) -> str:
        """The text of the user's network with the plan applied."""
        return self.model.export(self.x)

    def _check(self) -> Verdict:
        """Open `to_inp()` afresh, simulate it and judge it."""
        return plain_verdict(self.model, self.raw)


def plain_verdict(model: Model, run: Simulation) -> Verdict:
    failures = [f'EPANET warns "{w.message}" at {to_clock(w.time)}' for w in run.warnings[:1]]
    failures += ["the run stops before its end"] * (not run.finished)
    return model.measures.verdict(run, failures, finished=run.finished)
