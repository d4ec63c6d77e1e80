"""What is wrong with a simulated day: as grades for a search, and as sentences for a person."""

import math
from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR, to_clock
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.library import message
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.hydraulics.simulation import CUT_OFF
from wdsmoo.problems.pumps.duty import NO_WATER, RUN_OUT_HEAD, grace, misuse
from wdsmoo.problems.pumps.profile import Profile

END_TOLERANCE = 0.01
"""The share of its starting volume that a tank may end short in a plan that holds."""
_LOW_FLOW = 0.25
_GRAINS = (0.001, 0.001, 1, 0.001, 0.001, 1)  # the least difference that counts, by rank


class Violations(NamedTuple):
    """Each is 0 when satisfied. They are in order of importance, the paper's three among them."""

    unfinished: float  # hours that were not simulated
    pressure: float  # m below the limit, times hours, summed over the nodes (Eq. 6)
    warnings: float  # steps with a warning
    dry: float  # hours with a dry tank, plus invented water as a share of the tank
    unreal_water: float  # hours' worth; see `_unreal_water`
    misuse: float  # hours beyond the grace with a pump off its curve, or on with no flow
    deficit: float  # percent of the starting volume, summed over the tanks (Eq. 5)
    timetable: float  # see `TimetableLimits.excess`
    own: float = 0.0  # percent beyond their bounds, summed over the user's constraints

    @property
    def is_near_miss(self) -> bool:
        """Feasible, or infeasible by no more than a coarse step can get wrong."""
        slight = self.pressure <= 0.05 and self.dry <= 0.3 and self.deficit <= 2
        slight = slight and self.unreal_water <= 0.3 and self.misuse <= 0.5 and self.own <= 2
        return slight and not (self.unfinished or self.warnings or self.timetable)

    def ranked(self) -> float:
        """One number that orders schedules as comparing the violations one by one does.

        pymoo ranks infeasible solutions by a sum, which would trade one violation for another.
        Here the whole part tells which violation comes first. The fraction grows with that
        one's size, counted in its grain, and what follows it only breaks ties. The three kinds
        of hours that could not happen share one rank.
        """
        impossible = self.dry + self.unreal_water + self.misuse
        sizes = (*self[:3], impossible, self.deficit + self.own, self.timetable)
        first = next((k for k, size in enumerate(sizes) if size > 0), None)
        if first is None:
            return 0.0
        fraction = 0.0
        for size, grain in reversed(list(zip(sizes, _GRAINS, strict=True))[first:]):
            grade = math.log1p(math.ceil(size / grain) + fraction)
            fraction = grade / (1 + grade)
        return len(sizes) - first + fraction


class Assessment(NamedTuple):
    """One simulation of a schedule, with what a search needs in order to learn from it."""

    objectives: dict[str, float]
    constraints: dict[str, float]
    violations: Violations
    profile: Profile


def violations(
    run: PumpRun, tolerance: float, least_head: Floats | None, timetable: int
) -> Violations:
    """Without `least_head`, only the paper's constraints are applied."""
    hours = np.maximum(run.length, 1) / HOUR  # the last instant counts too
    dry = unreal_water = misused = 0.0
    if least_head is not None:
        if run.empty.any():
            invented = run.invented * (run.dry.any(axis=0) | (run.invented > NO_WATER))
            dry = float((hours @ run.dry + invented / np.maximum(run.tanks.max_volume, 1e-9)).sum())
        unreal_water = sum(_unreal_water(run, flow) for flow in (run.backflow, run.undelivered))
        seconds = np.array([run.length @ steps for steps in misuse(run, least_head)])
        misused = float(np.maximum(seconds - grace(run.duration), 0).sum()) / HOUR
    return Violations(
        unfinished=0.0 if run.finished else max(run.duration - run.reached, 1) / HOUR,
        pressure=float(hours @ run.shortfall),
        warnings=float(np.count_nonzero(run.code)),
        dry=dry,
        unreal_water=unreal_water,
        misuse=misused,
        deficit=100 * float(np.maximum(run.deficit - tolerance, 0).sum()),
        timetable=float(timetable),
    )


def _unreal_water(run: PumpRun, flow: Floats) -> float:
    """The volume of a flow that should not be, in hours at its highest rate."""
    litres = float(run.length @ flow)
    return litres / float(flow.max()) / HOUR if litres > 1000 * NO_WATER else 0.0


def failures(run: PumpRun, network: Network, min_pressure: float) -> list[str]:
    """Why a run does not hold, under any rules."""
    found = []
    if not run.finished:
        code = run.error or int(run.code[-1])
        found.append(f"the run stops at {_when(run.reached, network)}: {message(code)}")
    for k in np.flatnonzero(run.dry.any(axis=0)):
        when = _when(run.time[run.dry[:, k].argmax()], network)
        invented = run.invented[k]
        more = f", and EPANET invents {invented:,.0f} m3 of water" if invented >= 1 else ""
        found.append(f"tank {network.node_ids[network.tanks[k]]} runs dry at {when}{more}")
    if run.shortfall.any():
        found.append(_pressure_failure(run, network, min_pressure))
    warnings = run.warnings
    for code in dict.fromkeys(warning.code for warning in warnings):
        times = [warning.time for warning in warnings if warning.code == code]
        if not run.finished and times == [run.reached]:
            continue  # it is the one that stopped the run
        later = f" and in {len(times) - 1} later steps" if len(times) > 1 else ""
        found.append(f'EPANET warns "{message(code)}" at {_when(times[0], network)}{later}')
    for k in np.flatnonzero(run.finished & (run.deficit > END_TOLERANCE)):
        tank = network.node_ids[network.tanks[k]]
        found.append(f"tank {tank} ends {run.deficit[k]:.1%} short of its starting volume")
    return found


def operating_failures(run: PumpRun, network: Network, least_head: Floats) -> list[str]:
    """What else keeps a run from holding under the strict rules."""
    found, (off_curve, idle) = [], misuse(run, least_head)
    for k, pump in enumerate(network.link_ids[pump] for pump in network.pumps):
        if run.length @ off_curve[:, k] > grace(run.duration):
            worst = run.head_share[:, k].argmin()
            found.append(
                f"pump {pump} is off its curve {_span(run, off_curve[:, k], network)}, passing "
                f"{run.flow[worst, k]:,.1f} L/s at a head of {run.head[worst, k]:.1f} m"
            )
        if run.length @ idle[:, k] > grace(run.duration):
            found.append(f"pump {pump} is on with no flow {_span(run, idle[:, k], network)}")
    for flow, words in (
        (run.backflow, "of water come in through emitters"),
        (run.undelivered, "of demand are not delivered"),
    ):
        if _unreal_water(run, flow):
            volume, when = run.length @ flow / 1000, _when(run.time[(flow > 0).argmax()], network)
            found.append(f"{volume:,.1f} m3 {words}, from {when}")
    for k in np.flatnonzero(~run.dry.any(axis=0) & (run.invented > NO_WATER)).tolist():
        tank = network.node_ids[network.tanks[k]]
        found.append(f"tank {tank} is empty, yet supplies {run.invented[k]:,.1f} m3")
    return found


def tolerated(run: PumpRun, network: Network, least_head: Floats) -> list[str]:
    """A sentence for each misuse of a minute or more that is within the grace."""
    kinds = zip(("off its curve", "on with no flow"), misuse(run, least_head), strict=True)
    return [
        f"pump {network.link_ids[pump]} is {words} {_span(run, steps, network)}; "
        f"{grace(run.duration) / 60:.0f} minutes are allowed"
        for words, by_pump in kinds
        for pump, steps in zip(network.pumps, by_pump.T, strict=True)
        if 60 <= run.length @ steps <= grace(run.duration)
    ]


def cautions(run: PumpRun, network: Network) -> list[str]:
    """Duties that EPANET's model of a pump allows, but that its maker may not."""
    found = []
    for k, curve in enumerate(run.curves):
        pump = network.link_ids[network.pumps[k]]
        working = run.delivering[:, k] & (run.length > 0)
        if len(curve.heads):
            usual = float(np.median(curve.heads[:, 0]))
            throttled = working & (run.flow[:, k] < _LOW_FLOW * usual * run.speed[:, k])
            if run.length @ throttled > grace(run.duration):
                found.append(
                    f"pump {pump} delivers under {_LOW_FLOW:.0%} of the {usual:,.1f} L/s at the "
                    f"middle of its curve {_span(run, throttled, network)}; check its least flow"
                )
        elif working.any() and (heads := run.head[working, k]).min() < RUN_OUT_HEAD * heads.max():
            found.append(
                f"pump {pump} has a constant power, and works at heads from {heads.min():,.1f} to "
                f"{heads.max():,.1f} m, which no one pump covers; give it a curve"
            )
    return found


def excuses(run: PumpRun, network: Network, lowest_heads: Floats, least_head: Floats) -> list[str]:
    """A sentence for each pump that may be off its curve only because it is so at present."""
    is_low = run.length @ (run.head_share < RUN_OUT_HEAD) > grace(run.duration)
    return [
        f"pump {network.link_ids[network.pumps[k]]} works at under {RUN_OUT_HEAD:.0%} of its "
        f"shut-off head. Present operation takes it down to {lowest_heads[k]:.1%}, so a plan may "
        f"go to {least_head[k]:.1%}"
        for k in np.flatnonzero(is_low & np.isfinite(lowest_heads))
    ]


def _span(run: PumpRun, steps: Bools, network: Network) -> str:
    minutes = round(float(run.length @ steps) / 60)
    return f"for {minutes:,} min, first at {_when(run.time[steps.argmax()], network)}"


def _pressure_failure(run: PumpRun, network: Network, min_pressure: float) -> str:
    cut_off = run.pressure < CUT_OFF
    step = cut_off.argmax() if cut_off.any() else run.pressure.argmin()
    node, when = network.node_ids[run.pressure_node[step]], _when(run.time[step], network)
    if cut_off.any():
        return f"node {node} is cut off from every source at {when}"
    return (
        f"the pressure at node {node} falls to {run.pressure[step]:.2f} m at {when}, "
        f"under the limit of {min_pressure:g} m"
    )


def _when(seconds: int, network: Network) -> str:
    """From the start of the simulation, and by the clock too where that differs."""
    clock = network.time_of_day(seconds - (seconds + network.start_clock) % 60)
    return to_clock(seconds) + (f" (clock time {clock})" if network.start_clock else "")
