"""The limits on pressure and velocity (Eq. 6 and 8), and how far a run is from them."""

import numpy as np

from wdsmoo.common.clock import to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import SolverWarning
from wdsmoo.hydraulics.simulation import CUT_OFF
from wdsmoo.hydraulics.sizing.simulator import CHATTER, NEGATIVE_PRESSURES, Period, SizingSimulator
from wdsmoo.problems.pressures import by_node, fill_unlisted, raise_to_full_supply
from wdsmoo.problems.sizing.tanks import TankLimits

UNSOLVED = 1e15  # above any real violation: a node that is cut off is short by millions of m
TOLERANCE = 1e-6  # m and m/s; for the rounding of an export
_MOST_NAMED = 3


class SizingLimits:
    """Each node's lowest and highest head in m, and each link's top velocity in m/s.

    Attributes:
        minimum, maximum: pressures by node, NaN where there is no limit.
        required: the heads that the resilience index counts from.
        tanks: their limits, if they have any.
    """

    def __init__(
        self,
        simulator: SizingSimulator,
        min_pressure: float | dict[str, float],
        max_pressure: float | dict[str, float] | None,
        max_velocity: float | None,
    ) -> None:
        network = simulator.network
        served = simulator.served()
        junctions = np.isin(np.arange(len(served)), network.junctions)
        minimum = by_node(min_pressure, "min_pressure", network, served)
        minimum = fill_unlisted(minimum, served, network)
        minimum = raise_to_full_supply(minimum, served, simulator.full_supply)
        # Below 0 m an emitter is a source, and small pipes could hold on water that is not there.
        minimum = np.where(simulator.has_backflow_emitter(), np.fmax(minimum, 0), minimum)
        highest = {} if max_pressure is None else max_pressure
        maximum = by_node(highest, "max_pressure", network, junctions)
        everywhere = by_node(min_pressure, "min_pressure", network, junctions)
        self.required = network.elevations + np.nan_to_num(everywhere)
        for i in np.flatnonzero(minimum > maximum):
            raise InputError(
                f"node {network.node_ids[i]!r}: min_pressure {minimum[i]:g} m is above "
                f"max_pressure {maximum[i]:g} m"
            )
        self.network = network
        self.tanks: TankLimits | None = None
        self.set_pressures(minimum, maximum)
        self.max_velocity = max_velocity or np.inf
        self.fastest = np.full(len(network.link_ids), np.inf)
        self.fastest[network.pipes] = self.max_velocity

    def set_pressures(self, minimum: Floats, maximum: Floats) -> None:
        self.minimum, self.maximum, ground = minimum, maximum, self.network.elevations
        self.lowest = np.where(np.isnan(minimum), -np.inf, ground + minimum)
        self.highest = np.where(np.isnan(maximum), np.inf, ground + maximum)
        self._allows_negative = bool((minimum < 0).any())

    def counts(self, code: int) -> bool:
        """Whether a warning is a failure. That of negative pressures is not, if one is excused."""
        return bool(code) and not (code == NEGATIVE_PRESSURES and self._allows_negative)

    def excesses(self, period: Period) -> Floats:
        """By how much each limit is broken: the minima, the maxima, then the velocities."""
        head, velocity = period.head, period.velocity
        return np.concatenate([self.lowest - head, head - self.highest, velocity - self.fastest])

    def excesses_by_kind(self, periods: list[Period]) -> list[Floats]:
        """Those three parts, each with a row for each period."""
        excesses, nodes = np.array([self.excesses(period) for period in periods]), len(self.lowest)
        return np.split(excesses, [nodes, 2 * nodes], axis=1)

    def violation(self, periods: list[Period], warnings: list[SolverWarning]) -> float:
        """The sum of each limit's worst excess in m or m/s, the tanks' part, and 1 for warnings."""
        if not periods or periods[-1].time < self.network.duration:
            return UNSOLVED
        worst = self.excesses(periods[0])
        for period in periods[1:]:
            np.maximum(worst, self.excesses(period), out=worst)
        total = float(np.maximum(worst, 0).sum()) + any(self.counts(w.code) for w in warnings)
        total += self.tanks.violation(periods) if self.tanks else 0.0
        return total if total < UNSOLVED else UNSOLVED  # NaN too

    def failures(self, periods: list[Period], warnings: list[SolverWarning]) -> tuple[str, ...]:
        """Sentences on the worst breaches of each kind of limit, and on the solver's warnings."""
        found, warnings = [], [warning for warning in warnings if self.counts(warning.code)]
        for kind, part in enumerate(self.excesses_by_kind(periods) if periods else ()):
            worst = part.max(axis=0)
            broken = np.argsort(-worst, kind="stable")[: np.sum(~(worst <= TOLERANCE))]
            for i in broken[:_MOST_NAMED]:
                found.append(self._breach(kind, i, worst[i], periods[part[:, i].argmax()]))
            if len(broken) > _MOST_NAMED:
                found[-1] += f" (and {len(broken) - _MOST_NAMED} more like it)"
        if self.tanks and periods and periods[-1].time >= self.network.duration:
            found += self.tanks.failures(periods)
        if warnings and warnings[-1].code == CHATTER:
            found.append(
                f"tanks or controls switch so often that {len(periods):,} solver steps reach only "
                f"{to_clock(warnings[-1].time)}"
            )
            warnings = warnings[:-1]
        news = [w for w in warnings if not (found and w.code == NEGATIVE_PRESSURES)]
        return (*found, *(f"EPANET reports at {to_clock(w.time)}: {w.message}" for w in news[:1]))

    def _breach(self, kind: int, i: int, excess: float, period: Period) -> str:
        network = self.network
        when = f" at {to_clock(period.time)}" if network.duration else ""
        amount = f"{excess:.2f}" if excess >= 0.01 else f"{excess:.1g}"
        if kind == 2:
            return (
                f"pipe {network.link_ids[i]} runs at {period.velocity[i]:.2f} m/s{when}, "
                f"{amount} m/s above the maximum of {self.fastest[i]:g} m/s"
            )
        node, pressure = network.node_ids[i], period.head[i] - network.elevations[i]
        if pressure < CUT_OFF:
            return f"node {node} is cut off from every source, or nearly so{when and ',' + when}"
        side = "above its maximum" if kind else "below its minimum"
        limit = (self.maximum if kind else self.minimum)[i]
        return (
            f"node {node} has {pressure:.2f} m of pressure{when}, {amount} m {side} of {limit:g} m"
        )
