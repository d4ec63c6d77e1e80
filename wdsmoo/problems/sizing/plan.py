"""A size for each pipe, and whether that holds."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.network import trusted_network
from wdsmoo.hydraulics.sizing.simulator import SizingSimulator
from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.plan import Plan
from wdsmoo.problems.sizing.labelled import LabelledDesign, SizingRun
from wdsmoo.problems.sizing.model import SizingModel


class SizingPlan(LabelledDesign, Plan):
    """A design. Its pressures and velocities are those of its export, simulated from scratch.

    Attributes:
        problem, x: what it was decoded by, and from. It comes from `problem.decode(x)`.
        model: the problem's.

    Example:
        >>> import wdsmoo
        >>> problem = wdsmoo.get_problem("hanoi")
        >>> problem.decode(problem.xu).bill_of_materials["length_m"].tolist()
        [39420.0]
    """

    def __init__(self, model: SizingModel, x: Ints, problem: Any) -> None:
        Plan.__init__(self, model, x, problem)
        self.options, self.limits = model.options, model.limits

    @cached_property
    def raw(self) -> SizingRun:  # type: ignore[override]
        simulator = SizingSimulator(trusted_network(self.to_inp(), self.model.network.name))
        periods = list(simulator.periods(simulator.stored))
        return SizingRun(simulator.stored, periods, simulator.warnings)

    def _check(self) -> Verdict:
        failures = self.limits.failures(self.raw.periods, self.raw.warnings)
        finished = self.raw.reaches(self.model.network.duration)
        verdict = self.model.measures.verdict(self, failures, finished=finished)
        _ = self.least_pressure, self.top_velocity
        self.lighten()  # all but those two: a front of large networks' runs fills the memory
        return verdict
