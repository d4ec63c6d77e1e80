"""Pump scheduling as a model: from a vector to a simulated and judged day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import PumpRun, PumpSimulator
from wdsmoo.problems.measures import Constraint, Objective, Outcome, Reading, Verdict
from wdsmoo.problems.model import Model
from wdsmoo.problems.pumps import judge
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.judge import Assessment, Violations
from wdsmoo.problems.pumps.labelled import OBJECTIVES, LabelledSchedule
from wdsmoo.problems.pumps.present import rule_step_notes
from wdsmoo.problems.pumps.profile import Profile, profile, profile_bytes
from wdsmoo.problems.pumps.timetable import TimetableLimits

_CACHE_BYTES = 256 << 20
# The search stays a hair inside what holds, so that another build of EPANET agrees with ours.
_SEARCH_TOLERANCE = 0.99 * judge.END_TOLERANCE


@dataclass(frozen=True)
class PumpOutcome(Outcome):
    fine: Assessment | None = None  # the one-minute run, if it was a second run


class PumpModel(Model):
    """`notes` are what every verdict says of the case itself."""

    built_in = OBJECTIVES

    def __init__(
        self,
        network: Network,
        day: PumpingDay,
        limits: TimetableLimits,
        encoding: Binary | Triggers,
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None,
        *,
        is_strict: bool,
        notes: list[str],
    ) -> None:
        super().__init__(network, encoding.low, encoding.high, objectives, constraints)
        self.day, self.limits, self.encoding = day, limits, encoding
        self._is_strict, self._notes = is_strict, notes
        self._tolerance = _SEARCH_TOLERANCE if is_strict else 0.0
        sizes = len(network.tanks), len(network.pumps), len(day.switches)
        entry = 2 * profile_bytes(day.intervals, *sizes)
        self.cache_size = min(self.cache_size, _CACHE_BYTES // entry)

    def schedule(self, x: ArrayLike) -> Bools:
        return self.encoding.decode(self.whole(x))

    def vectors(self, schedules: list[Bools]) -> Any:
        """A row for each schedule, tidied to obey the limits."""
        rows = [self.encoding.encode(self.limits.tidy(on)) for on in schedules]
        return np.array(rows, dtype=self.encoding.vtype)

    def key(self, x: Ints) -> bytes:
        return self.encoding.decode(x).tobytes()

    def export(self, x: Ints) -> str:
        return self.day.export(self.encoding.decode(x))

    def simulate(self, x: Ints) -> PumpOutcome:
        _, reading, found = self._judged(self.day.coarse, x)
        if self.day.screens and found.is_near_miss:
            fine = self._assess(self.day.fine, x)
            return PumpOutcome(fine.objectives, fine.violations.ranked(), fine.constraints, fine)
        return PumpOutcome(reading.objectives, found.ranked(), reading.constraints)

    def screen(self, x: Ints) -> Assessment:
        """The coarse run alone."""
        return self._assess(self.day.coarse, x)

    def simulate_at_fixed_levels(self, x: Ints) -> Profile:
        day = self.day
        return profile(day.held.run(day.timers(self.encoding.decode(x))), day.intervals)

    def end_targets(self, start: Profile) -> Floats:
        """The least fill with which each tank may end."""
        tanks = self.day.coarse.tanks
        unusable = tanks.min_volume / np.maximum(tanks.max_volume - tanks.min_volume, 1e-9)
        targets: Floats = (start.fill[0] + unusable) * (1 - self._tolerance) - unusable
        return targets

    def findings(self, run: PumpRun) -> tuple[list[str], list[str]]:
        """A one-minute run's failures, and its notes."""
        day, network = self.day, self.day.present
        found = judge.failures(run, network, day.min_pressure)
        inoperable = judge.operating_failures(run, network, day.least_head)
        notes = self._notes + judge.excuses(run, network, day.duty.lowest_heads, day.least_head)
        notes += judge.tolerated(run, network, day.least_head) + judge.cautions(run, network)
        if self._is_strict:
            return found + inoperable, notes
        return found, notes + [f"the strict rules would refuse it: {why}" for why in inoperable]

    def present_verdict(self) -> Verdict:
        day, run = self.day, self.day.present_run
        labelled = LabelledSchedule(day, None, day.duty.schedule, run)
        notes = rule_step_notes(day.present, run)
        verdict = self.measures.verdict(labelled, self.findings(run)[0], notes, run.finished)
        if run.finished:
            return verdict
        # The cost of part of a day would look like a bargain.
        return replace(verdict, objectives=dict.fromkeys(verdict.objectives, math.nan))

    @property
    def _least_head(self) -> Floats | None:
        return self.day.least_head if self._is_strict else None

    def _judged(self, simulator: PumpSimulator, x: Ints) -> tuple[PumpRun, Reading, Violations]:
        on = self.encoding.decode(x)
        run = simulator.run(self.day.timers(on))
        found = judge.violations(run, self._tolerance, self._least_head, self.limits.excess(on))
        reading = self.measures.read(LabelledSchedule(self.day, x, on, run), run.finished)
        return run, reading, found._replace(own=100 * reading.excess)

    def _assess(self, simulator: PumpSimulator, x: Ints) -> Assessment:
        run, reading, found = self._judged(simulator, x)
        summed = profile(run, self.day.intervals, self._least_head, self.day.switches)
        return Assessment(reading.objectives, reading.constraints, found, summed)
