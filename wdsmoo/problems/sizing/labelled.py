"""A simulated design as labelled tables, and the objectives that are built in."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import SolverWarning
from wdsmoo.hydraulics.sizing.simulator import Design, Period
from wdsmoo.problems.labelled import time_series
from wdsmoo.problems.measures import Objective
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.resilience import resilience

if TYPE_CHECKING:
    import pandas as pd


class SizingRun(NamedTuple):
    design: Design
    periods: list[Period]
    warnings: list[SolverWarning]

    def reaches(self, seconds: int) -> bool:
        return bool(self.periods) and self.periods[-1].time >= seconds


class LabelledDesign:
    def __init__(self, options: PipeOptions, limits: SizingLimits, x: Ints, raw: SizingRun) -> None:
        self.options, self.limits, self.x, self.raw = options, limits, x, raw

    @property
    def diameters(self) -> dict[str, float]:
        """The diameter in mm of each sized pipe; 0 if it is not built."""
        chosen = self.options.catalogue.diameter[self.x].tolist()
        return dict(zip(self._pipe_ids, chosen, strict=True))

    @property
    def table(self) -> pd.DataFrame:
        """The pipe schedule: a row for each sized pipe."""
        import pandas as pd

        options, pipes = self.options, self.options.pipes
        start, end = np.array(options.network.node_ids)[options.network.link_ends[pipes].T]
        return pd.DataFrame(
            {
                "pipe": self._pipe_ids,
                "from_node": start,
                "to_node": end,
                "length_m": options.lengths.round(6),
                "diameter_mm": options.catalogue.diameter[self.x],
                "roughness": options.design(self.x).roughness[pipes].round(9),
                "cost": options.costs(self.x).round(6),
                "max_velocity_m_s": self.top_velocity[pipes].round(3),
            }
        )

    @property
    def bill_of_materials(self) -> pd.DataFrame:
        """For each size that is built: how many pipes, their length and their cost."""
        catalogue = self.options.catalogue
        built = self.table.query("diameter_mm > 0 or cost > 0").groupby("diameter_mm")
        bill = built.agg(pipes=("pipe", "size"), length_m=("length_m", "sum"), cost=("cost", "sum"))
        bill.insert(
            2, "cost_per_m", catalogue.cost[np.searchsorted(catalogue.diameter, bill.index)]
        )
        return bill.reset_index()

    @property
    def pressure(self) -> pd.DataFrame:
        """Metres, with a row per period, indexed by seconds, and a column per node."""
        rows = [period.head - self.options.network.elevations for period in self.raw.periods]
        return self._series(rows, self.options.network.node_ids)

    @property
    def velocity(self) -> pd.DataFrame:
        """Metres a second, with a row per period and a column per link."""
        rows = [period.velocity for period in self.raw.periods]
        return self._series(rows, self.options.network.link_ids)

    @property
    def spare_pressure(self) -> pd.Series:
        """For each node with a minimum: the metres by which it is above it in its worst period."""
        import pandas as pd

        minimum = self.limits.minimum
        spare = pd.Series(self.least_pressure - minimum, self.options.network.node_ids)
        return spare[~np.isnan(minimum)].rename("spare_pressure_m")

    @cached_property
    def least_pressure(self) -> Floats:
        elevations, heads = self.options.network.elevations, (one.head for one in self.raw.periods)
        return reduce(np.fmin, heads, np.nan * elevations) - elevations

    @cached_property
    def top_velocity(self) -> Floats:
        velocities = (period.velocity for period in self.raw.periods)
        return reduce(np.fmax, velocities, np.nan * self.options.network.lengths)

    @property
    def _pipe_ids(self) -> list[str]:
        return [self.options.network.link_ids[k] for k in self.options.pipes]

    def _series(self, rows: list[Floats], columns: tuple[str, ...]) -> pd.DataFrame:
        return time_series(rows, [period.time for period in self.raw.periods], columns)


def cost(run: LabelledDesign) -> float:
    return float(run.options.costs(run.x).sum())


def network_resilience(run: LabelledDesign) -> float:
    return resilience(run.options.network, run.raw.design, run.raw.periods, run.limits.required)


OBJECTIVES = {
    "cost": Objective("Cost", "currency", function=cost),
    "resilience": Objective("Network resilience", maximised=True, function=network_resilience),
}
