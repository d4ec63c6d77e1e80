"""`auto` for switch times to the minute: trips on a quick model, which EPANET corrects."""

import math
from typing import Any

import numpy as np
from pymoo.core.population import Population

from wdsmoo.algorithms.base import ModelSearch
from wdsmoo.algorithms.pumps.own_measures import GUESSED, OwnMeasures
from wdsmoo.algorithms.pumps.timing import beam, proposals
from wdsmoo.algorithms.pumps.timing.annealing import Annealing
from wdsmoo.algorithms.pumps.timing.goals import Goals
from wdsmoo.algorithms.pumps.timing.jolts import JoltRecord
from wdsmoo.algorithms.pumps.timing.trips import Point, Trip
from wdsmoo.common.checks import PositiveCount, checked
from wdsmoo.common.clock import DAY, MINUTE
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.pumps.linear.anchor import anchored
from wdsmoo.problems.pumps.linear.balance import Balancing
from wdsmoo.problems.pumps.linear.effects import measure_effects, probing_work
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.noise import COST_MARGIN
from wdsmoo.problems.pumps.timetable import Timetable, switches

_MOST_REPAIRS = 8
_MOST_NEAR_REPAIRS = 12  # for a trip that nearly holds
_COARSE_STEPS = 2  # of a trip, which need no one-minute run if they are far from holding
_MOST_WATCHED = 48  # pressure limits
_PROBING_SHARE = 0.3  # of the work of the simulations
_LEAST_SCOPE = 0.05
_WIDTHS = (150, 800, 4000)  # of the beam searches
_RUNS_A_WIDTH = 0.01  # evaluations that go before one, so that a small budget stays quick
_MOST_TRIES = 30  # of its schedules that fail in a row
_MILP_SHARE = 0.75  # of the repairs that it could do; the annealer may find another way
_RESERVE = 0.015  # of a tank, for a day
_EXHAUSTED = 30  # steps in a row with no new schedule, after which the search ends


class TimingSearch(ModelSearch[PumpModel]):
    """Each walker makes trips from the best plans known, the first being present operation.

    A trip anneals the switch times on a quick model that agrees with the last simulation. EPANET
    then runs the answer, the model is made to agree with that run, and the trip repairs whatever
    fails. It ends when a plan holds, or when it has lost what it gained. Trips get bolder while
    they succeed, and change fewer stations while they fail.

    Args:
        walkers: trips at a time. More workers than this have nothing to do.
        milp: whether a MILP does most of the repairs of a plan whose tanks only end short.
    """

    @checked
    def __init__(self, *, walkers: PositiveCount = 2, milp: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.n_walkers, self.milp = walkers, milp

    def _setup(self, problem: Any, **options: Any) -> None:
        model, day = self.model, self.model.day
        self._own = OwnMeasures(model.measures, len(day.links), day.intervals, len(day.tanks.start))
        self._goals, self._jolts = Goals(model, self._own), JoltRecord(len(day.links), day.blocks)
        self.notes = [GUESSED.format(name) for name in model.measures.own]
        self._front: list[Point] = []
        self._watched: list[int] = []
        self._scope, self._probes_earned, self._fruitless = 1.0, 0.0, 0
        self._trips_in_vain, self._widths = 0, list(_WIDTHS) * beam.suits(model)
        steps = day.present.duration / (MINUTE if day.screens else day.step)
        run_work = 1e5 + steps * len(day.present.node_ids)
        self._probes_a_run = _PROBING_SHARE * run_work / probing_work(day)

    def _initialize_infill(self) -> Population:
        model = self.model
        kept = [x for x in [model.present_vector()] if x is not None]
        holding = [one for one in self._evaluator.outcomes(kept) if not one.violation]
        self._present = [model.measures.minimised(one.objectives) for one in holding]
        [self._nearest] = self._examine(
            [model.timetable.tidy(model.day.duty.commands)], is_early=False
        )
        offered = kept + self._offer([self._nearest])
        self._effects = measure_effects(self._evaluator, self._nearest.on, self._nearest.seen)
        self._trips = [self._new_trip() for _ in range(self.n_walkers)]
        return self._population(offered)

    def _infill(self) -> Population:
        evaluator, before = self._evaluator, self._evaluator.evaluations
        if self._widths and (before >= self._widths[0] * _RUNS_A_WIDTH or self._fruitless > 3):
            return self._population(self._beam_search(self._widths.pop(0)))
        trips = self._trips[: max(1, evaluator.affordable(len(self._trips)))]
        tasks = list(map(self._proposal, trips))
        is_early = all(trip.steps < _COARSE_STEPS and trip.scope > 0.3 for trip in trips)
        points = self._examine(evaluator.map(proposals.propose, tasks), is_early)
        self._fruitless = 0 if evaluator.evaluations > before else self._fruitless + 1
        offered = self._offer(points)
        for k, (trip, point) in enumerate(zip(trips, points, strict=True)):
            is_stuck = np.array_equal(point.on, trip.point.on)
            trip.learn(self.model.day, point)
            if growth := self._ending(trip, point, is_stuck):
                least = _LEAST_SCOPE if self._front and self.model.day.slot < 600 else 0.5
                self._scope = float(np.clip(self._scope * growth, least, 1))
                self._trips_in_vain += 1
                self._trips[k] = self._new_trip()
        return self._population(offered)

    def _population(self, vectors: list[Ints]) -> Population:
        return Population.new(X=np.array(vectors).reshape(-1, self.problem.n_var))

    def _beam_search(self, width: int) -> list[Ints]:
        """Simulate its cheapest schedules until one holds, and then those with fewer switches."""
        offered, fewest, tries = [], math.inf, 0
        for on in beam.finished_days(self._evaluator, self._goals.mean_rates, width):
            if (count := switches(on).sum()) >= fewest:
                continue
            [point] = self._examine([on], is_early=False)
            offered += self._offer([point])
            fewest, tries = (count, 0) if point.holds else (fewest, tries + 1)
            if tries > _MOST_TRIES or (
                point.holds and "switches" not in self.model.measures.chosen
            ):
                break
        return offered

    def _advance(self, infills: Any = None, **options: Any) -> None:
        self.pop = infills
        if self._fruitless >= _EXHAUSTED:
            self.termination.terminate()

    _initialize_advance = _advance

    def _examine(self, tables: list[Bools], is_early: bool) -> list[Point]:
        method = self.model.examine_cheaply if is_early else self.model.examine
        traces = self._evaluator.run(method, map(self.model.encoding.encode, tables))
        self._own.learn(list(map(self._by_interval, tables)), traces)
        self._probes_earned += self._probes_a_run * len(tables)
        points = []
        for on, seen in zip(tables, traces, strict=True):
            self._jolts.learn(on, seen.jolts)
            if (is_broken := seen.margins.min(axis=1, initial=0) < 0).any():
                rows = [*seen.margins[is_broken].argmin(axis=1).tolist(), *self._watched]
                self._watched = list(dict.fromkeys(rows))[:_MOST_WATCHED]
            points.append(Point(on, seen, self._goals.values(seen)))
        return points

    def _by_interval(self, on: Bools) -> Floats:
        return np.asarray(on.reshape(len(on), self.model.day.intervals, -1).mean(axis=2))

    def _offer(self, points: list[Point]) -> list[Ints]:
        """Pass on what joins the front net of stored water; until one holds, the nearest to it."""
        offered = []
        for point in points:
            if point.holds and not any((one.values <= point.values).all() for one in self._front):
                self._front = [one for one in self._front if (one.values < point.values).any()]
                self._front.append(point)
                self._trips_in_vain = 0
            elif not self._front and point.distance <= self._nearest.distance:
                self._nearest = point
            elif not point.holds or self.model.day.limits.is_strict:
                continue  # under the paper's rules, the better ones may yet fail their check
            if not self._only_copies_present(point):
                offered.append(self.model.encoding.encode(point.on))
                self._evaluator.offer(offered[-1], point.seen.outcome)
        return offered

    def _only_copies_present(self, point: Point) -> bool:
        """Nobody should replace working controls by timers that gain no more than noise."""
        values = self.model.measures.minimised(point.seen.objectives)
        return any((values >= own - COST_MARGIN * np.abs(own)).all() for own in self._present)

    def _ending(self, trip: Trip, point: Point, is_stuck: bool) -> float | None:
        """If the trip is over, the factor by which later ones get bolder."""
        if point.holds:
            return 1.3
        most = _MOST_NEAR_REPAIRS if point.seen.violations.is_near_miss else _MOST_REPAIRS
        if trip.steps + trip.failures > most or (is_stuck and trip.steps > 3):
            return 0.6
        if trip.setbacks >= 2:
            return 0.45
        best = min(map(trip.merit, self._front), default=np.inf)
        if trip.steps >= 2 and trip.merit(trip.point) > best:
            return 0.5 if trip.point.is_far else 0.85
        return None

    def _new_trip(self) -> Trip:
        known = self._front or [self._nearest]
        restlessness = min(self._trips_in_vain / 10, 0.6)
        return self._goals.trip(known, self._effects, self._scope, restlessness, self.random_state)

    def _proposal(self, trip: Trip) -> proposals.Proposal:
        rng, model, day, (on, seen, _) = self.random_state, self.model, self.model.day, trip.point
        if self._probes_earned >= 1 and trip.steps <= 1 and not seen.violations.unfinished:
            self._probes_earned -= 1
            self._effects = trip.effects = measure_effects(self._evaluator, on, seen)
        wishes, timetable = trip.wishes, self._timetable(trip)
        wishes.watched = self._watched
        drift = math.sqrt(max(day.present.duration / DAY, 1))  # the model's errors add up
        wishes.safety = 10 ** rng.uniform(-2.8, -2) * (1 + trip.steps / 4) * drift
        wishes.reserve = _RESERVE * drift * rng.uniform(0.3, 1.7)
        wishes.keeps_regime = rng.random() < (0.9 if trip.steps else 0.5)
        if trip.steps:  # a cap on a peak is no limit, so it is not repaired
            wishes.peaks = np.maximum(wishes.peaks, seen.peaks.max(axis=0) * 1.01)
        anchor = anchored(model, trip.effects, on, seen, wishes)
        anchor = anchor.moved_to(timetable.tidy(on)) if trip.min_rest else anchor
        strictness = 10 ** rng.uniform(-1, 0.5) * 1.5**trip.steps
        own = self._own.steering(self._by_interval(on), seen, trip.own_worth, strictness)
        aim: Annealing | Balancing
        if self.milp and trip.steps and trip.point.is_unbalanced and rng.random() < _MILP_SHARE:
            aim = proposals.balancing(day, trip, rng)
        else:
            jolt_prices = self._jolts.hours * anchor.sizes[:, None, None]
            aim = proposals.annealing(day, trip, jolt_prices, rng)
        return proposals.Proposal(anchor, timetable, aim, own, int(rng.integers(1 << 62)))

    def _timetable(self, trip: Trip) -> Timetable:
        rows = [
            row if row.exact else row._replace(min_rest=max(row.min_rest, trip.min_rest))
            for row in self.model.timetable.rows
        ]
        return self.model.timetable._replace(rows=rows)
