"""What is wrong with a simulated day, as grades for a search. `findings` has it in sentences."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR, MINUTE
from wdsmoo.common.types import Floats
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.problems.pumps.limits import OperatingLimits, dry_seconds, warned_seconds
from wdsmoo.problems.pumps.present import starts
from wdsmoo.problems.pumps.profile import Profile

_GRAINS = (0.001, 0.001, 1, 0.001, 0.001, 1)  # the least difference that counts, by rank


class Violations(NamedTuple):
    """Each is 0 when satisfied. They are in order of importance, the paper's three among them."""

    unfinished: float  # hours that were not simulated
    pressure: float  # m below the limit, times hours, summed over the nodes (Eq. 6)
    warnings: float  # steps with a warning
    dry: float  # hours with a dry tank, plus invented water, plus m·h outside a band
    unreal_water: float  # hours' worth; see `excess_water`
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

    def plus(self, others: Iterable["Violations"]) -> "Violations":
        return Violations(*map(sum, zip(self, *others, strict=True)))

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

    @property
    def fill(self) -> Any:
        return self.profile.fill


def violations(
    run: PumpRun, limits: OperatingLimits, tolerance: float, timetable: int
) -> Violations:
    """`tolerance` is the share of its starting volume that a tank may end short."""
    hours = np.maximum(run.length, 1) / HOUR  # the last instant counts too
    dry, unreal_water = 0.0, 0.0
    if limits.is_strict:
        dry = float(dryness(run, limits).sum()) if run.empty.any() else 0.0
        unreal_water = excess_water(run, run.backflow, limits.backflow)
        unreal_water += excess_water(run, run.undelivered, limits.undelivered)
    if np.isfinite(limits.levels).any():
        dry += float((hours @ outside_band(run, limits)).sum())
    seconds = np.array([run.length @ steps for steps in limits.misuse_in(run)])
    warnings = float(np.count_nonzero(run.code))
    if limits.warned:
        warnings = max(0.0, warned_seconds(run) - limits.warned) / MINUTE
    short, all_short = end_shortfalls(run, limits, tolerance)
    return Violations(
        unfinished=0.0 if run.finished else max(run.duration - run.reached, 1) / HOUR,
        pressure=float(hours @ run.shortfall),
        warnings=warnings,
        dry=dry,
        unreal_water=unreal_water,
        misuse=float(np.maximum(seconds - [limits.off_duty, limits.idle], 0).sum()) / HOUR,
        deficit=100 * (float(short.sum()) + all_short),
        timetable=timetable + float(extra_switches(run, limits).sum()),
    )


def extra_switches(run: PumpRun, limits: OperatingLimits) -> Floats:
    """By pump: those over the limit, if it keeps its own controls and has one."""
    if np.isinf(limits.unscheduled_switches).all():
        return np.zeros(len(limits.unscheduled_switches))
    return np.maximum(starts(run) - limits.unscheduled_switches, 0)


def dryness(run: PumpRun, limits: OperatingLimits) -> Floats:
    """By tank: the hours dry that are not allowed, plus invented water as a share of the tank."""
    invented = run.invented * (run.dry.any(axis=0) | (run.invented > limits.invented))
    hours = np.maximum(run.length, 1) / HOUR @ run.dry
    beyond = np.maximum(dry_seconds(run) - limits.dry, 0) / HOUR
    return np.where(limits.dry, beyond, hours + invented / np.maximum(run.tanks.max_volume, 1e-9))


def outside_band(run: PumpRun, limits: OperatingLimits) -> Floats:
    """m, by step and tank."""
    beyond = np.maximum(limits.levels[:, 0] - run.level, run.level - limits.levels[:, 1])
    return np.where(beyond > 1e-6, beyond, 0.0)


def end_shortfalls(run: PumpRun, limits: OperatingLimits, tolerance: float) -> tuple[Floats, float]:
    """As shares of a tank, beyond what is allowed: for each, and for all together."""
    short = np.maximum(run.deficit - limits.end_drop - tolerance, 0)
    if not len(run.time):
        return short, 0.0
    stated = np.maximum(limits.end_levels - 1e-6 - run.level[-1], 0) / run.tanks.max_level
    first, last = run.volume[0].sum(), run.volume[-1].sum()
    all_short = (first - last) / max(first, 1e-9) - limits.total_drop - tolerance
    return np.where(np.isnan(stated), short, stated), max(float(all_short), 0.0)


def excess_water(run: PumpRun, flow: Floats, allowed: float) -> float:
    """The volume of a flow that should not be, in hours at its highest rate."""
    litres = float(run.length @ flow)
    return litres / float(flow.max()) / HOUR if litres > 1000 * allowed else 0.0
