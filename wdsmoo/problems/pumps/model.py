"""Pump scheduling as a model: from a vector to a simulated and judged day."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import PumpRun, PumpSimulator
from wdsmoo.problems.appraisal import Allowance
from wdsmoo.problems.loading import Loading
from wdsmoo.problems.measures import Constraint, Objective, Outcome, Reading, Verdict
from wdsmoo.problems.model import Model
from wdsmoo.problems.pumps import findings, judge, own_controls, switching
from wdsmoo.problems.pumps.controls.combined import Controls
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.judge import Assessment, Violations
from wdsmoo.problems.pumps.labelled import LabelledSchedule, objectives_of
from wdsmoo.problems.pumps.limits import END_TOLERANCE
from wdsmoo.problems.pumps.present import rule_step_notes
from wdsmoo.problems.pumps.profile import Profile, profile, profile_bytes
from wdsmoo.problems.pumps.timetable import Timetable, TimetableLimits
from wdsmoo.problems.pumps.trace import Trace, envelope, trace

if TYPE_CHECKING:
    from wdsmoo.hydraulics.pumps.stepper import Stepper

_CACHE_BYTES, _FEWEST_CACHED = 256 << 20, 16
# The search stays a hair inside what holds, so that another build of EPANET agrees with ours.
_SEARCH_TOLERANCE = 0.99 * END_TOLERANCE


@dataclass(frozen=True)
class PumpOutcome(Outcome):
    fine: Assessment | None = None  # the one-minute run, if it was a second run


class _Judged(NamedTuple):
    schedule: LabelledSchedule
    reading: Reading
    found: Violations


class PumpModel(Model):
    """From a vector to a judged day.

    Attributes:
        limits, timetable: what the user asks of every row, and what each must really obey.
        is_general: whether it has more than pumps that are on or off for whole intervals under
            the paper's kind of limits. Its `auto` and its repair then work from a `Trace`.
        loaded: the same model at each other demand at which a plan must be safe.
        control_notes: what the verdict says of any plan that replaces the network's own controls.
    """

    transient = ("usual_effects", "stepper")
    usual_effects: Any = None  # a vector like present operation and its `Effects`, for repairs

    def __init__(
        self,
        network: Network,
        day: PumpingDay,
        limits: TimetableLimits,
        timetable: Timetable,
        controls: Controls,
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None,
        notes: list[str],
    ) -> None:
        """`notes` are what every verdict says of the case itself."""
        self.built_in = objectives_of(day)
        super().__init__(network, controls.low, controls.high, objectives, constraints)
        self.day, self.limits, self.timetable, self.controls = day, limits, timetable, controls
        self.loaded: list[PumpModel] = []
        self.control_notes = list(day.duty.notes)
        self.is_general, self._notes = day.blocks > 1, notes
        self.end_tolerance = _SEARCH_TOLERANCE if day.stated_limits.is_strict else 0.0
        sizes = len(network.tanks), len(network.pumps), len(day.switches)
        entry = 2 * profile_bytes(day.intervals, *sizes)
        if self.is_general:
            entry = 16 * day.blocks * (len(network.node_ids) + len(network.pumps))
            entry += len(day.links) * day.slots
        self.cache_size = max(min(self.cache_size, _CACHE_BYTES // entry), _FEWEST_CACHED)

    @property
    def encoding(self) -> Binary | Triggers:
        """That of the timers, which is the whole vector unless there are speeds."""
        return self.controls.timers.encoding

    def under(self, loading: Loading, day: PumpingDay | None = None) -> "PumpModel":
        """The same plans at another demand. `day` is the horizon there, if it is at hand."""
        other = copy.copy(self)
        other.day, other.loaded = day or self.day.under(loading), []
        other.timetable = switching.timetable_of(other.day, self.limits, self.timetable.unavailable)
        return other

    def schedule(self, x: ArrayLike) -> Bools:
        return self.encoding.decode(self.controls.split(self.whole(x))[0])

    def with_schedule(self, x: Ints, on: Bools) -> Ints:
        """The vector of other timers, at the same speeds."""
        return self.controls.with_switching(x, self.encoding.encode(on))

    def vectors(self, schedules: list[Bools]) -> Any:
        """A row for each schedule, tidied to obey the limits, at the usual speeds."""
        speeds = self.controls.speeds.usual()
        rows = [np.r_[self.controls.timers.genes(on), speeds] for on in schedules]
        return np.array(rows, dtype=self.controls.vtype)

    def key(self, x: Ints) -> bytes:
        return self.controls.key(x)

    def export(self, x: Ints) -> str:
        return self.day.export(self.controls.orders(x))

    def simulate(self, x: Ints) -> PumpOutcome:
        day, runs = self.day, self._runs(x, is_fine=False)
        if self.is_general and day.screens and self._may_hold(runs):
            runs = self._runs(x, is_fine=True)
        elif not self.is_general and day.screens and runs[0].found.is_near_miss:
            fine = self._assess(day.fine, x)
            return PumpOutcome(fine.objectives, fine.violations.ranked(), fine.constraints, fine)
        _, reading, found = runs[0]
        found = found.plus(one.found for one in runs[1:])
        return PumpOutcome(reading.objectives, found.ranked(), reading.constraints)

    def _runs(self, x: Ints, is_fine: bool) -> list[_Judged]:
        """At the forecast, and then at each other demand."""
        models = [self, *self.loaded]
        return [one._judged(one.day.fine if is_fine else one.day.coarse, x) for one in models]

    def _may_hold(self, runs: list[_Judged]) -> bool:
        """Trouble that is allowed by the minute cannot be measured at a coarse step."""
        for schedule, _, found in runs:
            limits = schedule.day.limits
            warnings = 0.0 if limits.warned and found.warnings < 60 else found.warnings
            dry = 0.0 if limits.dry.any() and found.dry < 1 else found.dry
            timetable = max(found.timetable - self.controls.has_levels, 0)
            if not found._replace(warnings=warnings, dry=dry, timetable=timetable).is_near_miss:
                return False
        return True

    def examine(self, x: Ints) -> Trace:
        """The run that has the last word, with no screening."""
        return self._trace(self._runs(x, self.day.screens))

    def examine_cheaply(self, x: Ints) -> Trace:
        """Like `examine`, but a coarse run stands if it is far from holding."""
        if self.day.screens and not self._may_hold(runs := self._runs(x, is_fine=False)):
            return self._trace(runs)
        return self.examine(x)

    def _trace(self, runs: list[_Judged]) -> Trace:
        seen, *others = (
            trace(one.raw, one.day, one.on, reading, found) for one, reading, found in runs
        )
        found = seen.violations.plus(one.violations for one in others)
        seen = seen._replace(violations=found, loaded=tuple(others))
        return seen if self.controls.has_levels else envelope(seen)

    def screen(self, x: Ints) -> Assessment:
        """The coarse run alone."""
        return self._assess(self.day.coarse, x)

    def simulate_at_fixed_levels(self, x: Ints) -> Profile:
        day = self.day
        return profile(day.held.run(day.timers(self.encoding.decode(x))), day.intervals)

    @cached_property
    def is_resumable(self) -> bool:
        """Whether the pumps' states and the tanks' levels are all that a run has to remember."""
        day = self.day
        is_all_scheduled = len(day.pumps) == len(day.present.pumps) == len(day.links)
        return is_all_scheduled and len(day.present.tanks) > 0 and not day.coarse.has_controls

    @cached_property
    def stepper(self) -> "Stepper":
        """It is compiled, and so is imported only when it is needed."""
        from wdsmoo.problems.pumps.stepping import stepper

        return stepper(self.day)

    def end_targets(self, start: Floats) -> Floats:
        """The least fill with which each tank may end, given that with which it starts."""
        tanks, limits = self.day.tanks, self.day.limits
        unusable = tanks.min_volume / tanks.capacity
        usual = (start + unusable) * (1 - limits.end_drop - self.end_tolerance) - unusable
        stated = tanks.fills(np.nan_to_num(limits.end_levels))
        return np.where(np.isnan(limits.end_levels), usual, stated)

    def findings(self, run: PumpRun) -> tuple[list[str], list[str]]:
        """A one-minute run's failures, and its notes."""
        day, network, limits = self.day, self.day.present, self.day.limits
        found = findings.failures(run, network, limits)
        own = findings.operating_failures(run, network, limits)
        notes = self._notes + findings.excuses(
            run, network, day.duty.lowest_heads, limits.least_head
        )
        strict = replace(limits, is_strict=True)
        notes += findings.tolerated(run, network, strict) + findings.cautions(run, network)
        if not limits.is_strict:
            refused = [
                why for why in findings.operating_failures(run, network, strict) if why not in own
            ]
            notes += [f"the strict rules would refuse it: {why}" for why in refused]
        return found + own, notes

    def failures(self, x: Ints | None, from_scratch: bool = False) -> list[str]:
        """Why a plan, or for None present operation, does not hold at this model's own demand."""
        day, controls = self.day, self.controls
        orders, operation = (
            (None, None) if x is None else (controls.orders(x), controls.operation(x))
        )
        run = day.fine.run(*orders) if orders and not from_scratch else day.from_scratch(orders)
        schedule = LabelledSchedule(day, x, operation, run)
        found = self.findings(run)[0] + self.timetable_failures(schedule)
        verdict = self.measures.verdict(schedule, found, (), run.finished)
        return [failure for failure in verdict.failures if failure not in verdict.errors]

    def loaded_failures(self, x: Ints | None, known: Sequence[str]) -> list[str]:
        """Those at the other demands, simulated from scratch, but for the `known` ones."""
        return [
            f"at {one.day.loading.name}, {why}"
            for one in self.loaded
            for why in one.failures(x, from_scratch=True)
            if one.day.loading and why not in known
        ]

    def timetable_failures(self, schedule: LabelledSchedule) -> list[str]:
        return switching.failures(schedule, self.limits, self.timetable)

    def allowances(self) -> list[Allowance]:
        """Every limit that gives way to present operation."""
        if not self.day.allows_present:
            return []
        own = own_controls.switching_allowances(self.day, self.limits, self.timetable)
        others = [
            allowance._replace(limit=f"{allowance.limit} at {one.day.loading.name}")
            for one in self.loaded
            for allowance in one.allowances()
            if one.day.loading
        ]
        return self.day.allowances + own + others

    def present_failures(self) -> list[str]:
        """Why the network's own controls are no plan that holds, their switches included."""
        found = self.failures(None)
        return found + self.loaded_failures(None, found)

    def present_verdict(self) -> Verdict:
        day, run = self.day, self.day.present_run
        labelled, notes = LabelledSchedule(day, None, None, run), rule_step_notes(day.present, run)
        failures = self.findings(run)[0]
        failures += self.timetable_failures(labelled) if self.is_general else []
        failures += self.loaded_failures(None, failures)
        verdict = self.measures.verdict(labelled, failures, notes, run.finished)
        if run.finished:
            return verdict
        # The cost of part of a day would look like a bargain.
        return replace(verdict, objectives=dict.fromkeys(verdict.objectives, math.nan))

    def _judged(self, simulator: PumpSimulator, x: Ints) -> _Judged:
        day, orders = self.day, self.controls.orders(x)
        run = day.present_run if orders is None else simulator.run(*orders)
        schedule = LabelledSchedule(day, x, self.controls.operation(x), run)
        tolerance = END_TOLERANCE if orders is None else self.end_tolerance
        excess = switching.excess(schedule, self.limits, self.timetable)
        found = judge.violations(run, day.limits, tolerance, excess)
        reading = self.measures.read(schedule, run.finished)
        return _Judged(schedule, reading, found._replace(own=100 * reading.excess))

    def _assess(self, simulator: PumpSimulator, x: Ints) -> Assessment:
        schedule, reading, found = self._judged(simulator, x)
        summed = profile(schedule.raw, self.day.intervals, self.day.limits, self.day.switches)
        return Assessment(reading.objectives, reading.constraints, found, summed)
