"""What a simulated day must keep to, element by element."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY, MINUTE
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.pumps.simulator import NO_FLOW, PressureLimits, PumpRun

END_TOLERANCE = 0.01
"""The share of its starting volume that a tank may end short in a plan that holds."""
RUN_OUT_HEAD = 0.25
"""The share of its shut-off head below which a pump is off its curve."""
LOW_FLOW = 0.25
"""The share of the flow at the middle of its curve below which a pump is throttled."""
GRACE = 15 * MINUTE
"""Seconds a day for which a pump may be off its duty, and as many for which it may be idle."""
NO_WATER = 0.1
"""m³ over the horizon that may come from nowhere, or go undelivered: the solver's noise."""
# The lowest head of a day depends on where the tanks happen to be, so it is matched this loosely.
_LEEWAY = 0.2


class Misuse(NamedTuple):
    """What no real pump could do, by pump of the network.

    EPANET charges nothing for a pump that is on with no flow, or that passes water at no head, and
    warns of neither. A search would leave pumps like that to save switches.
    """

    off_duty: Bools  # off its curve, or outside the range of flows that it was given
    idle: Bools  # on, with no flow


@dataclass(frozen=True, kw_only=True)
class OperatingLimits:
    """Arrays follow the network's tanks or pumps. Infinity stands for no limit, and NaN for none
    of the user's. The last group is how much trouble is let pass."""

    is_strict: bool  # if not, dry tanks and misused pumps are left out, as in the paper
    pressures: PressureLimits
    levels: Floats  # m: the lowest and the highest, by tank
    end_levels: Floats  # m: the least, in place of the starting volume
    end_drop: Floats  # the share of its starting volume that each tank may end short
    total_drop: float  # likewise for all together
    flows: Floats  # L/s: the least and the most, by pump
    least_head: Floats  # as a share of the shut-off head
    least_flow: Floats | float = 0.0  # L/s, for a pump that has a constant power and no curve
    least_paid_flow: Floats | None = None  # L/s at full speed, while the pump's price is negative
    least_slow_flow: Floats | float = 0.0  # L/s at full speed, for a pump whose speed is chosen
    max_switches: float  # this and the next two are as stated; a `Timetable` has them in slots
    min_run: int  # seconds
    min_rest: int
    unscheduled_switches: Floats  # the most, by pump that keeps its own controls

    warned: float  # seconds
    dry: Floats  # seconds
    off_duty: Floats  # seconds
    idle: Floats  # seconds
    backflow: float  # m³
    undelivered: float  # m³
    invented: Floats  # m³, by a tank that has never held water

    def misuse(self, speed: Floats, flow: Floats, head_share: Floats) -> Misuse:
        has_range, delivering = ~np.isnan(self.flows[:, 0]), flow > NO_FLOW
        outside = delivering & ((flow < self.flows[:, 0]) | (flow > self.flows[:, 1]))
        off_curve = (head_share < self.least_head) | (delivering & (flow < self.least_flow))
        off_curve |= self.is_too_slow(speed, flow)
        off_duty = np.where(has_range, outside, self.is_strict & off_curve)
        return Misuse(off_duty, (speed > 0) & ~delivering & (self.is_strict | has_range))

    def is_too_slow(self, speed: Floats, flow: Floats) -> Bools:
        """EPANET lets a slow pump churn near its shut-off head, which would overheat a real one."""
        return np.asarray((flow > NO_FLOW) & (flow < self.least_slow_flow * speed))

    def misuse_in(self, run: PumpRun) -> Misuse:
        found = self.misuse(run.speed, run.flow, run.head_share)
        if self.least_paid_flow is None:
            return found
        return found._replace(off_duty=found.off_duty | self.churning_in(run))

    def churning_in(self, run: PumpRun) -> Bools:
        """By step and pump: throttled while it is paid to run, unless its flows are stated."""
        least = 0.0 if self.least_paid_flow is None else self.least_paid_flow * run.speed
        is_paid = (run.price < 0) & np.isnan(self.flows[:, 0])
        return np.asarray(is_paid & run.delivering & (run.flow < least))


def low_flows(run: PumpRun) -> Floats:
    """L/s by pump, at full speed; 0 for one with no curve."""
    middles = [np.median(curve.heads[:, 0]) if len(curve.heads) else 0 for curve in run.curves]
    return np.array([LOW_FLOW * flow for flow in middles])


def with_least_speeds(
    limits: OperatingLimits, present: PumpRun, variable: Sequence[int], allows_present: bool
) -> OperatingLimits:
    """`variable` are the pumps whose speed is chosen."""
    is_variable = np.isin(np.arange(len(present.curves)), variable)
    limits = replace(limits, least_slow_flow=low_flows(present) * is_variable)
    usual = present.length @ limits.is_too_slow(present.speed, present.flow)
    return replace(limits, off_duty=limits.off_duty + usual * allows_present)


def grace(duration: int) -> float:
    """Seconds, over the whole horizon."""
    return GRACE * max(1.0, duration / DAY)


def lowest_heads(present: PumpRun, counted: Bools) -> Floats:
    """The lowest share of its shut-off head of each pump that is off its curve at present.

    It is infinite for the others. Only the `counted` steps excuse anything.
    """
    shares = np.where(counted[:, None], present.head_share, np.inf)
    is_usual = present.length @ (shares < RUN_OUT_HEAD) > grace(present.duration)
    return np.where(is_usual, shares.min(axis=0, initial=np.inf), np.inf)


def head_limits(lowest: Floats) -> Floats:
    """Each pump's `least_head`, given the `lowest_heads` of present operation."""
    limits: Floats = np.minimum(RUN_OUT_HEAD, lowest * (1 - _LEEWAY * np.sign(lowest)))
    return limits


def dry_seconds(run: PumpRun) -> Floats:
    """By tank. To be dry at the last instant counts as a minute."""
    seconds: Floats = np.where(run.length > 0, run.length, MINUTE) @ run.dry
    return seconds


def warned_seconds(run: PumpRun) -> float:
    return float(np.maximum(run.length, 1) @ (run.code > 0))
