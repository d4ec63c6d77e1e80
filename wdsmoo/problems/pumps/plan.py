"""One pump schedule, and whether it holds."""

from functools import cached_property
from typing import Any

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.problems.appraisal import Saving
from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.plan import Plan
from wdsmoo.problems.pumps.demand_margin import DemandMargin, demand_margin
from wdsmoo.problems.pumps.labelled import LabelledSchedule
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.saving import saving, usage


class PumpPlan(LabelledSchedule, Plan):
    """A timetable, or set points. Its time series are of the one-minute run, by seconds from the
    start.

    Attributes:
        problem, x: what it was decoded by, and from. It comes from `problem.decode(x)`.
        model: the problem's.

    Example:
        >>> import wdsmoo
        >>> problem = wdsmoo.get_problem("net3-pumps")
        >>> plan = problem.decode(problem.encode({"10": "1" * 24, "335": "1" * 4 + "0" * 20}))
        >>> plan.totals["hours"].tolist()
        [24.0, 4.0]
    """

    model: PumpModel
    x: Ints

    def __init__(self, model: PumpModel, x: Ints, problem: Any) -> None:
        Plan.__init__(self, model, x, problem)
        self.day, self.operation = model.day, model.controls.operation(x)

    @cached_property
    def raw(self) -> PumpRun:  # type: ignore[override]
        return self.day.from_scratch(self.model.controls.orders(self.x))

    @property
    def present(self) -> LabelledSchedule:
        """The network under its own controls, with the same tables as a plan."""
        return LabelledSchedule(self.day, None, None, self.day.present_run)

    @property
    def saving(self) -> Saving | None:
        """Against present operation. None if either run does not finish."""
        self.verify()
        return saving(self.day, self._usage)

    @cached_property
    def demand_margin(self) -> DemandMargin:
        """How far demand can fall and rise before the plan fails. It takes 2 to 30 simulations."""
        return demand_margin(self.model, self.x)

    def _check(self) -> Verdict:
        self._usage = usage(self)  # it outlives the time series
        model, is_own = self.model, self.operation is None
        found, notes = model.findings(self.raw)
        found += model.timetable_failures(self)
        found += model.loaded_failures(self.x, found)
        notes += ["it keeps the network's own controls"] if is_own else model.control_notes
        return model.measures.verdict(self, found, notes, self.raw.finished)
