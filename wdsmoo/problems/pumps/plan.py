"""One pump schedule, and whether it holds."""

from functools import cached_property
from typing import Any

from wdsmoo.common.clock import to_clock
from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.plan import Plan
from wdsmoo.problems.pumps.labelled import LabelledSchedule
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.timetable import spells, switches


class PumpPlan(LabelledSchedule, Plan):
    """A timetable. Its time series are of the one-minute run, by seconds from the start.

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
        self.day, self.on = model.day, model.encoding.decode(x)

    @cached_property
    def raw(self) -> PumpRun:  # type: ignore[override]
        return self.day.from_scratch(self.on)

    def _check(self) -> Verdict:
        found, notes = self.model.findings(self.raw)
        failures = (*found, *self._timetable_failures())
        notes += self.day.duty.notes
        return self.model.measures.verdict(self, failures, notes, self.raw.finished)

    def _timetable_failures(self) -> list[str]:
        limits, interval, found = self.model.limits, self.day.interval, []
        for pump, row in zip(self.day.pump_ids, self.on, strict=True):
            count = switches(row)
            if count > limits.max_switches or (limits.exact and count != limits.max_switches):
                found.append(
                    f"pump {pump} has {count} switches; the limit is {limits.max_switches}"
                )
            found += [
                f"pump {pump} {'runs' if on else 'rests'} for only {to_clock(length * interval)} "
                f"from {to_clock(start * interval)}"
                for length, start, on in spells(row)
                if length < limits.least(on)
            ]
        return found
