"""A size for each pipe, and whether that holds."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.network import trusted_network
from wdsmoo.hydraulics.sizing.simulator import Design, Period, SizingSimulator
from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.plan import Plan
from wdsmoo.problems.sizing.cautions import cautions
from wdsmoo.problems.sizing.labelled import LabelledDesign
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.runs import SizingRun

if TYPE_CHECKING:
    import pandas as pd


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
        self._sizing = model
        self.options, self.conditions, self.fire_flows = (
            model.options,
            model.conditions,
            model.fires,
        )

    @cached_property
    def raw(self) -> SizingRun:  # type: ignore[override]
        exported = trusted_network(self.to_inp(), self.model.network.name)
        place = {name: k for k, name in enumerate(exported.link_ids)}
        links = np.array([place.get(name, -1) for name in self.options.network.link_ids])

        def placed(period: Period) -> Period:
            """With a flow of 0 in each duplicate that is not built, and so not in the export."""
            flow, velocity = (np.r_[values, 0][links] for values in (period.flow, period.velocity))
            return period._replace(flow=flow, velocity=velocity)

        simulators = [SizingSimulator(one.applied_to(exported)) for one in self.conditions]
        design = Design(
            *(np.append(part, part.dtype.type(0))[links] for part in simulators[0].stored)
        )
        runs = []
        for simulator in simulators:
            periods = [*map(placed, simulator.periods(simulator.stored))]
            runs.append(SizingRun(design, periods, simulator.warnings))
        fire_run = None
        if fires := self.fire_flows:
            every = np.arange(len(fires))
            found = fires.solutions(simulators[0], simulators[0].stored, every)
            fire_run = fires.run(
                ((period and placed(period), code) for period, code in found), every
            )
        return runs[0]._replace(loadings=tuple(runs[1:]), fires=fire_run)

    @cached_property
    def decided_by(self) -> dict[str, str]:
        """For each sized pipe, the loading or fire that its next cheaper choice would fail most.

        It is an estimate from the linearised network, and empty where none would fail.
        """
        from wdsmoo.problems.sizing.deciding import deciding_loadings

        names = deciding_loadings(self._sizing, self.x)
        return {
            pipe: names[v] for pipe, v in zip(self._pipe_ids, self.options.variable, strict=True)
        }

    @property
    def table(self) -> pd.DataFrame:
        """The pipe schedule: a row for each sized pipe."""
        table = self._schedule()
        if len(self.conditions) > 1 or self.fire_flows:
            table["decided_by"] = list(self.decided_by.values())
        return table

    def _check(self) -> Verdict:
        raw, pairs = self.raw, zip(self.conditions, self.raw.by_condition, strict=True)
        failures = [failure for condition, run in pairs for failure in condition.failures(run)]
        if self.fire_flows and raw.fires:
            failures += self.fire_flows.failures(raw.fires)
        finished = raw.reaches(self.options.network.duration)
        notes = [] if failures else cautions(self.conditions[0].limits, raw)
        verdict = self.model.measures.verdict(self, failures, notes, finished)
        _ = self.least_pressure, self.top_velocity, self._spare_by_loading, self._fire_summary
        self.lighten()  # all but those: a front of large networks' runs fills the memory
        return verdict
