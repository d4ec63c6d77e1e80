"""Pump scheduling as a model: from a vector to a simulated and judged day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.clock import to_clock
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import PumpRun, PumpSimulator
from wdsmoo.problems.appraisal import Allowance
from wdsmoo.problems.measures import Constraint, Objective, Outcome, Reading, Verdict
from wdsmoo.problems.model import Model
from wdsmoo.problems.pumps import findings, judge, own_controls
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.judge import Assessment, Violations
from wdsmoo.problems.pumps.labelled import LabelledSchedule, objectives_of
from wdsmoo.problems.pumps.limits import END_TOLERANCE
from wdsmoo.problems.pumps.present import rule_step_notes
from wdsmoo.problems.pumps.profile import Profile, profile, profile_bytes
from wdsmoo.problems.pumps.timetable import Timetable, TimetableLimits, spells, switches
from wdsmoo.problems.pumps.trace import Trace, trace

if TYPE_CHECKING:
    from wdsmoo.hydraulics.pumps.stepper import Stepper

_CACHE_BYTES, _FEWEST_CACHED = 256 << 20, 16
# The search stays a hair inside what holds, so that another build of EPANET agrees with ours.
_SEARCH_TOLERANCE = 0.99 * END_TOLERANCE


@dataclass(frozen=True)
class PumpOutcome(Outcome):
    fine: Assessment | None = None  # the one-minute run, if it was a second run


class PumpModel(Model):
    """From a vector to a judged day.

    Attributes:
        limits, timetable: what the user asks of every row, and what each must really obey.
        is_general: whether it has more than pumps that are on or off for whole intervals under
            the paper's kind of limits. Its `auto` and its repair then work from a `Trace`.
    """

    transient = ("usual_effects", "stepper")
    usual_effects: Any = None  # the `Effects` around present operation, once a repair needs them

    def __init__(
        self,
        network: Network,
        day: PumpingDay,
        limits: TimetableLimits,
        timetable: Timetable,
        encoding: Binary | Triggers,
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None,
        notes: list[str],
    ) -> None:
        """`notes` are what every verdict says of the case itself."""
        self.built_in = objectives_of(day)
        super().__init__(network, encoding.low, encoding.high, objectives, constraints)
        self.day, self.limits, self.timetable, self.encoding = day, limits, timetable, encoding
        self.is_general, self._notes = day.blocks > 1, notes
        self.end_tolerance = _SEARCH_TOLERANCE if day.stated_limits.is_strict else 0.0
        sizes = len(network.tanks), len(network.pumps), len(day.switches)
        entry = 2 * profile_bytes(day.intervals, *sizes)
        if self.is_general:
            entry = 16 * day.blocks * (len(network.node_ids) + len(network.pumps))
        self.cache_size = max(min(self.cache_size, _CACHE_BYTES // entry), _FEWEST_CACHED)

    def schedule(self, x: ArrayLike) -> Bools:
        return self.encoding.decode(self.whole(x))

    def vectors(self, schedules: list[Bools]) -> Any:
        """A row for each schedule, tidied to obey the limits."""
        rows = [self.encoding.encode(self.timetable.tidy(on)) for on in schedules]
        return np.array(rows, dtype=self.encoding.vtype)

    def present_vector(self) -> Ints | None:
        """The one that keeps the network's own controls, if the encoding has one."""
        x = self.encoding.encode(self.timetable.tidy(self.day.duty.commands))
        x[-1] = 1
        return x if self.encoding.keeps_present(x) else None

    def key(self, x: Ints) -> bytes:
        return b"" if self.encoding.keeps_present(x) else self.encoding.decode(x).tobytes()

    def export(self, x: Ints) -> str:
        return self.day.export(None if self.encoding.keeps_present(x) else self.encoding.decode(x))

    def simulate(self, x: Ints) -> PumpOutcome:
        day = self.day
        _, reading, found = self._judged(day.coarse, x)
        if self.is_general and day.screens and self._may_hold(found):
            _, reading, found = self._judged(day.fine, x)
        elif day.screens and found.is_near_miss:
            fine = self._assess(day.fine, x)
            return PumpOutcome(fine.objectives, fine.violations.ranked(), fine.constraints, fine)
        return PumpOutcome(reading.objectives, found.ranked(), reading.constraints)

    def _may_hold(self, found: Violations) -> bool:
        """Trouble that is allowed by the minute cannot be measured at a coarse step."""
        limits = self.day.limits
        warnings = 0.0 if limits.warned and found.warnings < 60 else found.warnings
        dry = 0.0 if limits.dry.any() and found.dry < 1 else found.dry
        return found._replace(warnings=warnings, dry=dry).is_near_miss

    def examine(self, x: Ints) -> Trace:
        """The run that has the last word, with no screening."""
        day = self.day
        run, reading, found = self._judged(day.fine if day.screens else day.coarse, x)
        return trace(run, day, reading, found)

    def examine_cheaply(self, x: Ints) -> Trace:
        """Like `examine`, but a coarse run stands if it is far from holding."""
        if self.day.screens:
            run, reading, found = self._judged(self.day.coarse, x)
            if not self._may_hold(found):
                return trace(run, self.day, reading, found)
        return self.examine(x)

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

    def timetable_failures(self, on: Bools, is_timed: bool) -> list[str]:
        day, found = self.day, []
        if not is_timed:
            found = own_controls.unavailable_failures(day, self.timetable)
            if day.allows_present:
                return found
            return found + own_controls.switching_failures(day, self.limits)
        for k, (row, limits) in enumerate(zip(on, self.timetable.rows, strict=True)):
            name = day.link_names[k]
            if (wrong := row & self.timetable.unavailable[k]).any():
                when = to_clock(wrong.argmax() * day.slot)
                found.append(f"{name} is on at {when}, when it is unavailable")
            count = switches(row)
            if count > limits.max_switches or (limits.exact and count != limits.max_switches):
                found.append(f"{name} has {count} switches; the limit is {limits.max_switches}")
            found += [
                f"{name} {'runs' if state else 'rests'} for only {to_clock(length * day.slot)} "
                f"from {to_clock(start * day.slot)}"
                for length, start, state in spells(row)
                if length < limits.least(state)
            ]
        return found

    def allowances(self) -> list[Allowance]:
        """Every limit that gives way to present operation."""
        if not self.day.allows_present:
            return []
        switching = own_controls.switching_allowances(self.day, self.limits, self.timetable)
        return self.day.allowances + switching

    def present_failures(self) -> list[str]:
        """Why the network's own controls are no plan that holds, their switches included."""
        day = self.day
        failures = self.findings(day.present_run)[0]
        failures += self.timetable_failures(day.duty.commands, False)
        labelled = LabelledSchedule(day, None, None, day.present_run)
        verdict = self.measures.verdict(labelled, failures, (), day.present_run.finished)
        return [failure for failure in verdict.failures if failure not in verdict.errors]

    def present_verdict(self) -> Verdict:
        day, run = self.day, self.day.present_run
        labelled, notes = LabelledSchedule(day, None, None, run), rule_step_notes(day.present, run)
        failures = self.findings(run)[0]
        failures += self.timetable_failures(labelled.on, False) if self.is_general else []
        verdict = self.measures.verdict(labelled, failures, notes, run.finished)
        if run.finished:
            return verdict
        # The cost of part of a day would look like a bargain.
        return replace(verdict, objectives=dict.fromkeys(verdict.objectives, math.nan))

    def _judged(self, simulator: PumpSimulator, x: Ints) -> tuple[PumpRun, Reading, Violations]:
        day, on, is_timed = self.day, self.encoding.decode(x), not self.encoding.keeps_present(x)
        run = simulator.run(day.timers(on)) if is_timed else day.present_run
        excess = self.timetable.excess(on) if is_timed else len(self.timetable_failures(on, False))
        tolerance = self.end_tolerance if is_timed else END_TOLERANCE
        found = judge.violations(run, day.limits, tolerance, excess)
        labelled = LabelledSchedule(day, x, on if is_timed else None, run)
        reading = self.measures.read(labelled, run.finished)
        return run, reading, found._replace(own=100 * reading.excess)

    def _assess(self, simulator: PumpSimulator, x: Ints) -> Assessment:
        run, reading, found = self._judged(simulator, x)
        summed = profile(run, self.day.intervals, self.day.limits, self.day.switches)
        return Assessment(reading.objectives, reading.constraints, found, summed)
