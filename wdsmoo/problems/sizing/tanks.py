"""`tanks = "recover"`: no tank runs dry, and each ends as full as it began."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR, to_clock
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.sizing.simulator import Period, SizingSimulator

END_TOLERANCE = 0.01  # the share of its starting volume that a tank may end short
DRY_DEPTH = 0.001  # m above its lowest level
_NO_WATER = 0.1  # m³
_ROUNDING = 1e-6


class TankHistory(NamedTuple):
    """`levels` and `is_dry` are by period and tank, and the rest by tank."""

    levels: Floats
    is_dry: Bools  # one that starts empty has not run dry
    dry_hours: Floats
    invented: Floats  # m³ that it supplied while empty, as EPANET lets it until the step ends


class TankLimits:
    """By tank: the least level at the end, and the most hours dry and m³ supplied while empty.

    Tanks that need not `recover`, as in an outage, may run dry but still not invent water.
    """

    def __init__(self, simulator: SizingSimulator, recover: bool) -> None:
        self.network, self.tanks = simulator.network, simulator.tanks()
        count = len(self.tanks.start)
        self.end = self.short_of(self.tanks.start) if recover else np.full(count, -np.inf)
        self.dry_hours = np.full(count, 0.0 if recover else np.inf)
        self.invented = np.full(count, _NO_WATER)

    def short_of(self, levels: Floats) -> Floats:
        """The levels that are lower than these by the tolerance."""
        tanks = self.tanks
        return tanks.levels(tanks.volumes(levels) - END_TOLERANCE * tanks.volumes(tanks.start))

    def history(self, periods: list[Period]) -> TankHistory:
        nodes, bottoms = self.network.tanks, self.network.elevations[self.network.tanks]
        levels = np.array([period.head[nodes] for period in periods]) - bottoms
        seconds = np.diff([period.time for period in periods], append=periods[-1].time + 1)
        is_empty = levels - self.tanks.lowest < DRY_DEPTH
        is_dry = is_empty & np.logical_or.accumulate(~is_empty)
        # EPANET finds the moment at which a tank empties only to the second.
        given = np.array([-period.demand[nodes] for period in periods]) * (seconds[:, None] - 1)
        unmet = given[:-1] / 1000 + np.diff(self.tanks.volumes(levels.T).T, axis=0)
        invented = (np.maximum(unmet, 0) * is_empty[1:]).sum(axis=0)
        return TankHistory(levels, is_dry, seconds @ is_dry / HOUR, invented)

    def violation(self, periods: list[Period]) -> float:
        """The metres by which tanks end short, plus the hours for which they are dry."""
        run = self.history(periods)
        over = (
            self.end - run.levels[-1],
            run.dry_hours - self.dry_hours,
            np.minimum(run.invented - self.invented, 1),
        )
        return float(np.maximum(np.subtract(over, _ROUNDING / 2), 0).sum())

    def failures(self, periods: list[Period]) -> list[str]:
        run, found = self.history(periods), []
        for k, node in enumerate(self.network.tanks):
            name, last = self.network.node_ids[node], run.levels[-1, k]
            if run.dry_hours[k] > self.dry_hours[k] + _ROUNDING:
                when = to_clock(periods[run.is_dry[:, k].argmax()].time)
                found.append(f"tank {name} runs dry at {when}")
            elif run.invented[k] > self.invented[k] + _ROUNDING:
                found.append(f"tank {name} supplies {run.invented[k]:,.1f} m3 while it is empty")
            if last < self.end[k] - _ROUNDING:
                found.append(
                    f"tank {name} starts at {self.tanks.start[k]:.2f} m and ends at {last:.2f} m, "
                    f"below the {self.end[k]:.2f} m that it should recover to"
                )
        return found
