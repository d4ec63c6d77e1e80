"""What is wrong with a simulated day: as grades for a search, and as sentences for a person."""

import math
from typing import NamedTuple

import numpy as np

from wdsmoo._clock import HOUR, to_clock
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._library import message
from wdsmoo.hydraulics._pumps import PumpRun
from wdsmoo.hydraulics._simulation import CUT_OFF
from wdsmoo.problems.pumps._profile import Profile

END_TOLERANCE = 0.01
"""The share of its starting volume that a tank may end short in a plan that holds."""
_GRAINS = (0.001, 0.001, 1, 0.001, 0.001, 1)  # the least difference that counts, by violation


class Violations(NamedTuple):
    """Each is 0 when satisfied. They are in order of importance, the paper's three among them."""

    unfinished: float  # hours that were not simulated
    pressure: float  # m below the limit, times hours, summed over the nodes (Eq. 6)
    warnings: float  # steps with a warning
    dry: float  # hours with a dry tank, plus invented water as a share of the tank
    deficit: float  # percent of the starting volume, summed over the tanks (Eq. 5)
    timetable: float  # see `Limits.excess`

    @property
    def is_near_miss(self) -> bool:
        """Feasible, or infeasible by no more than a coarse step can get wrong."""
        slight = self.pressure <= 0.05 and self.dry <= 0.3 and self.deficit <= 2
        return slight and not (self.unfinished or self.warnings or self.timetable)

    def ranked(self) -> float:
        """One number that orders schedules as comparing the violations one by one does.

        pymoo ranks infeasible solutions by a sum, which would trade one violation for another.
        Here the whole part tells which violation comes first. The fraction grows with that
        one's size, counted in its grain, and what follows it only breaks ties.
        """
        first = next((k for k, size in enumerate(self) if size > 0), None)
        if first is None:
            return 0.0
        fraction = 0.0
        for size, grain in reversed(list(zip(self, _GRAINS, strict=True))[first:]):
            grade = math.log1p(math.ceil(size / grain) + fraction)
            fraction = grade / (1 + grade)
        return len(self) - first + fraction


class Assessment(NamedTuple):
    """One simulation of a schedule, with what a search needs in order to learn from it."""

    objectives: dict[str, float]
    violations: Violations
    profile: Profile


def violations(run: PumpRun, tolerance: float, strict: bool, timetable: int) -> Violations:
    hours = np.maximum(run.length, 1) / HOUR  # the last instant counts too
    dry = 0.0
    if strict and run.dry.any():
        dry = float((hours @ run.dry + run.invented / np.maximum(run.tanks.max_volume, 1e-9)).sum())
    return Violations(
        unfinished=0.0 if run.finished else max(run.duration - run.reached, 1) / HOUR,
        pressure=float(hours @ run.shortfall),
        warnings=float(np.count_nonzero(run.code)),
        dry=dry,
        deficit=100 * float(np.maximum(run.deficit - tolerance, 0).sum()),
        timetable=float(timetable),
    )


def failures(run: PumpRun, network: Network, min_pressure: float) -> list[str]:
    """Why a run does not hold."""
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
    clock = network._time_of_day(seconds - (seconds + network.start_clock) % 60)
    return to_clock(seconds) + (f" (clock time {clock})" if network.start_clock else "")
