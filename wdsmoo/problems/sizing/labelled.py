"""A simulated design as labelled tables, and the objectives that are built in."""

from __future__ import annotations

from functools import cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.labelled import time_series
from wdsmoo.problems.measures import Objective
from wdsmoo.problems.sizing.choices import DUPLICATE, KEEP, NEW, action_name
from wdsmoo.problems.sizing.conditions import FIRE_FLOW, Condition
from wdsmoo.problems.sizing.fires import FireFlows
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.resilience import resilience_by_period
from wdsmoo.problems.sizing.runs import FireRun, SizingRun

if TYPE_CHECKING:
    import pandas as pd


class LabelledDesign:
    def __init__(
        self,
        options: PipeOptions,
        conditions: list[Condition],
        fires: FireFlows | None,
        x: Ints,
        raw: SizingRun,
    ) -> None:
        self.options, self.conditions, self.fire_flows = options, conditions, fires
        self.x, self.raw = x, raw

    @property
    def diameters(self) -> dict[str, float]:
        """The mm of each sized pipe; 0 if it is not built, and the duplicate's if it gets one."""
        chosen = self.options.chosen("diameter", self.x).tolist()
        return dict(zip(self._pipe_ids, chosen, strict=True))

    @property
    def actions(self) -> dict[str, str]:
        """For each sized pipe: new, not built, keep, line, duplicate or replace."""
        chosen = (self.options.chosen(name, self.x).tolist() for name in ("action", "diameter"))
        return {
            pipe: action_name(action, diameter)
            for pipe, action, diameter in zip(self._pipe_ids, *chosen, strict=True)
        }

    @property
    def table(self) -> pd.DataFrame:
        """The pipe schedule: a row for each sized pipe."""
        return self._schedule()

    def _schedule(self) -> pd.DataFrame:
        import pandas as pd

        options, pipes = self.options, self.options.pipes
        start, end = np.array(options.network.node_ids)[options.network.link_ends[pipes].T]
        action = options.chosen("action", self.x)
        worked_on = np.where(action == DUPLICATE, options.twins, pipes)
        table = pd.DataFrame(
            {
                "pipe": self._pipe_ids,
                "from_node": start,
                "to_node": end,
                "length_m": options.lengths.round(6),
                "diameter_mm": options.chosen("diameter", self.x),
                "roughness": options.design(self.x).roughness[worked_on].round(9),
                "cost": (options.chosen("rate", self.x) * options.lengths).round(6),
                "max_velocity_m_s": np.fmax(*self.top_velocity[[pipes, worked_on]]).round(3),
            }
        )
        if options.has_existing:
            own = options.network.diameters[pipes].round(6)
            table.insert(4, "existing_mm", np.where(action == NEW, np.nan, own))
            table.insert(5, "action", list(self.actions.values()))
        if any(options.classes):
            table.insert(4, "class", options.classes)
        return table

    @property
    def bill_of_materials(self) -> pd.DataFrame:
        """How many pipes, their length and their cost: by size, and by any action and class."""
        table = self._schedule().assign(cost_per_m=self.options.chosen("rate", self.x))
        table["order"] = self.options.chosen("action", self.x)
        keys = [key for key in ("order", "action", "class", "diameter_mm") if key in table]
        work = table.query(f"(diameter_mm > 0 and order != {KEEP}) or cost > 0").groupby(keys)
        bill = work.agg(
            pipes=("pipe", "size"),
            length_m=("length_m", "sum"),
            cost_per_m=("cost_per_m", "first"),
            cost=("cost", "sum"),
        )
        return bill.reset_index().drop(columns="order")

    @property
    def pressure(self) -> pd.DataFrame:
        """Metres in normal operation, with a row per period, by seconds, and a column per node."""
        rows = [period.head - self.options.network.elevations for period in self.raw.periods]
        return self._series(rows, self.options.network.node_ids)

    @property
    def velocity(self) -> pd.DataFrame:
        """Metres a second, with a row per period and a column per link."""
        rows = [period.velocity for period in self.raw.periods]
        return self._series(rows, self.options.network.link_ids)

    @property
    def spare_pressure(self) -> pd.Series:
        """For each node with a minimum: the metres by which it is above it, at its worst.

        That is in any period of any loading, and in any fire.
        """
        return self.margins.min(axis=1).rename("spare_pressure_m")

    @property
    def margins(self) -> pd.DataFrame:
        """The same for each loading on its own, with a row per node and a column per loading."""
        import pandas as pd

        ids = self.options.network.node_ids
        table = pd.DataFrame(self._spare_by_loading, ids)
        return table[np.isfinite(table).any(axis=1)]

    @property
    def fires(self) -> pd.DataFrame:
        """A row for each fire: its node and flow, and the node with the least to spare."""
        import pandas as pd

        columns = "node", "flow_l_s", "pressure_m", "tightest_node", "margin_m"
        fires, run, network = self.fire_flows, self._fire_summary, self.options.network
        if not fires or not run:
            return pd.DataFrame(columns=columns)
        ids, pressure = np.array(network.node_ids), run.own_head - network.elevations[fires.nodes]
        values = ids[fires.nodes], fires.flows, pressure, ids[run.tightest], run.margin
        return pd.DataFrame(dict(zip(columns, values, strict=True)))

    @cached_property
    def _fire_summary(self) -> FireRun | None:
        return self.raw.fires._replace(periods={}) if self.raw.fires else None

    @cached_property
    def _spare_by_loading(self) -> dict[str, Floats]:
        spare = {
            condition.name: self._least_pressure(run.periods) - condition.limits.minimum
            for condition, run in zip(self.conditions, self.raw.by_condition, strict=True)
        }
        if (fires := self.fire_flows) and (run := self.raw.fires):
            spare[FIRE_FLOW] = (
                run.least_head - self.options.network.elevations - fires.limits.minimum
            )
            own = run.own_head - fires.own_lowest
            spare[FIRE_FLOW][fires.nodes] = np.fmin(spare[FIRE_FLOW][fires.nodes], own)
        return spare

    @cached_property
    def least_pressure(self) -> Floats:
        return self._least_pressure(self.raw.periods)

    def _least_pressure(self, periods: list[Period]) -> Floats:
        elevations, heads = self.options.network.elevations, (one.head for one in periods)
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
    """That of the worst period of any loading. Fire flows do not count."""
    network, worst = run.options.network, np.inf
    for condition, one in zip(run.conditions, run.raw.by_condition, strict=True):
        values = resilience_by_period(
            network, run.raw.design, one.periods, condition.limits.required
        )
        worst = min([worst, *values])
    return worst if np.isfinite(worst) else 0.0


OBJECTIVES = {
    "cost": Objective("Cost", "currency", function=cost),
    "resilience": Objective("Network resilience", maximised=True, function=network_resilience),
}
