"""A size for each pipe, and what the network does with it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics import Network, SolverWarning
from wdsmoo.hydraulics._sizing import Design, Period, SizingSimulator
from wdsmoo.hydraulics._sizing_export import export_design
from wdsmoo.problems._plan import Plan, Verdict, time_series

if TYPE_CHECKING:
    import pandas as pd

    from wdsmoo.problems.sizing._problem import PipeSizing


class _Summary(NamedTuple):
    """All that a verified plan keeps, as a front of large networks' runs would fill the memory."""

    verdict: Verdict
    least_pressure: Floats  # by node
    top_velocity: Floats  # by link


class SizingPlan(Plan):
    """A design. Its pressures and velocities are those of its export, simulated from scratch."""

    problem: PipeSizing
    _BULKY = "_periods"

    @property
    def diameters(self) -> dict[str, float]:
        """The diameter in mm of each sized pipe; 0 if it is not built."""
        chosen = self.problem._catalogue.diameter[self.x].tolist()
        return dict(zip(self.problem.pipes, chosen, strict=True))

    @property
    def table(self) -> pd.DataFrame:
        """The pipe schedule: a row for each sized pipe."""
        import pandas as pd

        problem, pipes = self.problem, self.problem._pipes
        start, end = np.array(self.problem.network.node_ids)[
            self.problem.network.link_ends[pipes].T
        ]
        return pd.DataFrame(
            {
                "pipe": problem.pipes,
                "from_node": start,
                "to_node": end,
                "length_m": problem._lengths.round(6),
                "diameter_mm": problem._catalogue.diameter[self.x],
                "roughness": problem._design(self.x).roughness[pipes].round(9),
                "cost": problem._costs(self.x).round(6),
                "max_velocity_m_s": self._summary.top_velocity[pipes].round(3),
            }
        )

    @property
    def bill_of_materials(self) -> pd.DataFrame:
        """For each size that is built: how many pipes, their length and their cost."""
        built = self.table.query("diameter_mm > 0 or cost > 0").groupby("diameter_mm")
        bill = built.agg(pipes=("pipe", "size"), length_m=("length_m", "sum"), cost=("cost", "sum"))
        bill.insert(2, "cost_per_m", self.problem._catalogue.cost[self._sizes_of(bill.index)])
        return bill.reset_index()

    @property
    def pressure(self) -> pd.DataFrame:
        """Metres, with a row per period, indexed by seconds, and a column per node."""
        rows = [period.head - self.problem.network.elevations for period in self._periods]
        return self._series(rows, self.problem.network.node_ids)

    @property
    def velocity(self) -> pd.DataFrame:
        """Metres a second, with a row per period and a column per link."""
        rows = [period.velocity for period in self._periods]
        return self._series(rows, self.problem.network.link_ids)

    @property
    def spare_pressure(self) -> pd.Series:
        """For each node with a minimum: the metres by which it is above it in its worst period."""
        import pandas as pd

        minimum = self.problem._limits.minimum
        spare = pd.Series(self._summary.least_pressure - minimum, self.problem.network.node_ids)
        return spare[~np.isnan(minimum)].rename("spare_pressure_m")

    def to_inp(self) -> str:
        simulator = self.problem._simulator
        design = self.problem._design(self.x)
        return export_design(self.problem.network, simulator.stored, design, simulator.formula)

    def _check(self) -> Verdict:
        return self._summary.verdict

    @cached_property
    def _summary(self) -> _Summary:
        problem, network = self.problem, self.problem.network
        design, periods, warnings = self._simulate()
        objectives = problem._objectives(self.x, design, periods)
        heads, velocities = (
            np.full(len(network.node_ids), np.nan),
            np.full(len(network.link_ids), np.nan),
        )
        for period in periods:
            heads, velocities = np.fmin(heads, period.head), np.fmax(velocities, period.velocity)
        verdict = Verdict(problem._limits.failures(periods, warnings), objectives)
        return _Summary(verdict, heads - network.elevations, velocities)

    @cached_property
    def _periods(self) -> list[Period]:
        return self._simulate()[1]

    def _simulate(self) -> tuple[Design, list[Period], list[SolverWarning]]:
        simulator = SizingSimulator(Network._from_sound(self.to_inp(), self.problem.network.name))
        periods = list(simulator.periods(simulator.stored))
        return simulator.stored, periods, simulator.warnings

    def _sizes_of(self, diameters: Floats) -> Ints:
        return np.searchsorted(self.problem._catalogue.diameter, diameters)

    def _series(self, rows: list[Floats], columns: tuple[str, ...]) -> pd.DataFrame:
        return time_series(rows, [period.time for period in self._periods], columns)
