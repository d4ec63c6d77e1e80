"""Pipe sizing as a model: from a size for each pipe to a simulated and judged design."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.sizing.export import export_design
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.measures import Constraint, Objective, Outcome
from wdsmoo.problems.model import Model
from wdsmoo.problems.sizing.graph import Graph
from wdsmoo.problems.sizing.labelled import OBJECTIVES, LabelledDesign, SizingRun
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.quick_check import QuickCheck


class SizingModel(Model):
    built_in = OBJECTIVES
    transient = ("quick_check", "graph", "_latest")
    _latest: tuple[bytes, list[Period]] = (b"", [])  # the design that was simulated last

    def __init__(
        self,
        options: PipeOptions,
        limits: SizingLimits,
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None,
    ) -> None:
        super().__init__(
            options.network, options.smallest, options.largest, objectives, constraints
        )
        self.options, self.limits = options, limits

    @cached_property
    def quick_check(self) -> QuickCheck:
        return QuickCheck(self.options, self.limits)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.options)

    def key(self, x: Ints) -> bytes:
        return x.astype(np.uint16).tobytes()

    def export(self, x: Ints) -> str:
        simulator = self.options.simulator
        return export_design(
            self.network, simulator.stored, self.options.design(x), simulator.formula
        )

    def uniform_designs(self) -> list[Ints]:
        """The designs of one size, from the cheapest."""
        sizes = np.argsort(self.options.catalogue.cost)
        return [self.whole(np.full(self.n_var, size)) for size in sizes]

    def periods(self, x: Ints) -> list[Period]:
        if self._latest[0] != self.key(x):
            self._run(x)
        return self._latest[1]

    def simulate(self, x: Ints) -> Outcome:
        raw = self._run(x)
        run = LabelledDesign(self.options, self.limits, x, raw)
        violation = self.limits.violation(raw.periods, raw.warnings)
        return self.measures.outcome(run, violation, raw.reaches(self.network.duration))

    def simulate_if_it_holds(self, x: Ints) -> Outcome | None:
        if not self.quick_check.holds(x):
            return None
        if "resilience" in self.measures.chosen or self.measures.has_own:
            return self.simulate(x)
        return Outcome({"cost": float(self.options.costs(x).sum())}, 0.0)

    def _run(self, x: Ints) -> SizingRun:
        design, simulator = self.options.design(x), self.options.simulator
        self._latest = self.key(x), list(simulator.periods(design))
        return SizingRun(design, self._latest[1], simulator.warnings)
