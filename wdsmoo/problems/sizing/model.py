"""Pipe sizing as a model: from a choice for each pipe to a simulated and judged design."""

from collections import OrderedDict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.measures import Constraint, Objective, Outcome
from wdsmoo.problems.model import Model
from wdsmoo.problems.sizing.conditions import Condition
from wdsmoo.problems.sizing.fires import FEW, FireFlows
from wdsmoo.problems.sizing.graph import Graph
from wdsmoo.problems.sizing.labelled import OBJECTIVES, LabelledDesign
from wdsmoo.problems.sizing.limits import UNSOLVED
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.quick_check import QuickCheck
from wdsmoo.problems.sizing.runs import FireRun, SizingRun

if TYPE_CHECKING:
    from wdsmoo.hydraulics.sizing.linear import Grid

_HOPELESS = 1e4  # a violation at which the fires are not worth simulating
_MOST_RUNS, _MOST_VALUES = 80, 6_000_000  # that are kept; the latter counts nodes and links


class SizingModel(Model):
    """`network` is the user's. `options.network` is the one that is simulated."""

    built_in = OBJECTIVES
    transient = ("quick_check", "graph", "grid", "_latest")

    def __init__(
        self,
        network: Network,
        options: PipeOptions,
        conditions: list[Condition],
        fires: FireFlows | None,
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None,
    ) -> None:
        super().__init__(network, options.smallest, options.largest, objectives, constraints)
        self.options, self.conditions, self.fires = options, conditions, fires
        self.limits = conditions[0].limits

    @cached_property
    def quick_check(self) -> QuickCheck:
        return QuickCheck(self.options, self.conditions, self.fires)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.options)

    @cached_property
    def grid(self) -> "Grid":
        from wdsmoo.hydraulics.sizing.linear import Grid

        return Grid(self.options.simulator)

    @cached_property
    def _latest(self) -> OrderedDict[bytes, tuple[SizingRun, float, int]]:
        """The designs that were simulated last, each with its violation and its size in memory."""
        return OrderedDict()

    def key(self, x: Ints) -> bytes:
        return x.astype(np.uint16).tobytes()

    def export(self, x: Ints) -> str:
        return self.options.export(x)

    def uniform_designs(self) -> list[Ints]:
        """The designs of one size, as far as each pipe allows, from the cheapest."""
        options = self.options
        designs = [
            options.at_least(np.full(len(options.pipes), size))
            for size in options.catalogue.diameter
        ]
        return sorted(designs, key=lambda x: options.costs(x).sum())

    def periods(self, x: Ints) -> list[Period]:
        """Those of normal operation."""
        return self.run(x).periods

    def run(self, x: Ints) -> SizingRun:
        return self._judged(x)[0]

    def simulate(self, x: Ints) -> Outcome:
        raw, violation = self._judged(x)
        run = LabelledDesign(self.options, self.conditions, self.fires, x, raw)
        return self.measures.outcome(run, violation, raw.reaches(self.options.network.duration))

    def simulate_if_it_holds(self, x: Ints) -> Outcome | None:
        if not self.quick_check.holds(x):
            return None
        if "resilience" in self.measures.chosen or self.measures.has_own:
            return self.simulate(x)
        return Outcome({"cost": float(self.options.costs(x).sum())}, 0.0)

    def _judged(self, x: Ints) -> tuple[SizingRun, float]:
        latest, key = self._latest, self.key(x)
        if key not in latest:
            run, violation = self._simulated(x)
            periods = sum(len(one.periods) for one in run.by_condition)
            periods += len(run.fires.periods) if run.fires else 0
            size = periods * (len(run.design.diameter) + len(self.network.node_ids))
            latest[key] = run, violation, size
            while len(latest) > 1 and (
                len(latest) > _MOST_RUNS or size * len(latest) > _MOST_VALUES
            ):
                latest.popitem(last=False)
        latest.move_to_end(key)
        return latest[key][:2]

    def _simulated(self, x: Ints) -> tuple[SizingRun, float]:
        design = self.options.design(x)
        runs = [condition.run(design) for condition in self.conditions]
        pairs = zip(self.conditions, runs, strict=True)
        violations = [one.limits.violation(run.periods, run.warnings) for one, run in pairs]
        fire_run = None
        if self.fires and violations[0] < _HOPELESS:
            fire_run = self._fire_run(self.fires, runs[0])
            violations.append(self.fires.violation(fire_run))
        elif self.fires:
            violations.append(violations[0] * len(self.fires))
        run = runs[0]._replace(loadings=tuple(runs[1:]), fires=fire_run)
        return run, min(sum(violations), UNSOLVED)

    def _fire_run(self, fires: FireFlows, normal: SizingRun) -> FireRun:
        order, simulator = np.arange(len(fires)), self.options.simulator
        if len(fires) > FEW:
            from wdsmoo.problems.sizing.fire_ranking import likeliest_to_fail

            order = likeliest_to_fail(self.grid, simulator, fires, normal)
        return fires.run(fires.solutions(simulator, normal.design, order), order, len(fires) > FEW)
