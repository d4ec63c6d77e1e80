"""`auto` for switch times to the minute: trips on a quick model, which EPANET corrects."""

import math
import os
from typing import Any

import numpy as np
from pymoo.core.population import Population

from wdsmoo.algorithms.base import ModelSearch
from wdsmoo.algorithms.pumps.own_measures import GUESSED, OwnMeasures
from wdsmoo.algorithms.pumps.timing.annealing import Annealing, annealed
from wdsmoo.algorithms.pumps.timing.moves import Rules
from wdsmoo.algorithms.pumps.timing.trips import Point, Trip
from wdsmoo.common import pareto
from wdsmoo.common.checks import PositiveCount, checked
from wdsmoo.common.clock import DAY, HOUR, MINUTE
from wdsmoo.common.types import Bools, Floats
from wdsmoo.problems.pumps.linear.anchor import FULL, Wishes, anchored, supplied, usual_bill
from wdsmoo.problems.pumps.linear.balance import Balancing, balanced
from wdsmoo.problems.pumps.linear.edges import to_edges
from wdsmoo.problems.pumps.linear.effects import Effects, measure_effects, moment_count, solves
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.timetable import Timetable
from wdsmoo.problems.pumps.trace import Trace

_LINEAR = ("energy_cost", "carbon", "energy")
_SHORTEST = 15 * MINUTE  # of a run or a rest that the search makes
_LONGEST_MOVE = 3 * HOUR
_WINDOW = 30 * HOUR
_MOST_REPAIRS = 8
_MOST_WATCHED = 48
_PROBING_SHARE = 0.25
_EXHAUSTED = 200
LOG = os.environ.get("TLOG")


def _propose(model: PumpModel, task: tuple[Any, ...]) -> Bools:
    anchor, timetable, aim, *rest = task
    if isinstance(aim, Balancing):
        return balanced(anchor, timetable, aim)
    return annealed(anchor, _rules(model, timetable), aim, *rest)


def _rules(model: PumpModel, timetable: Timetable) -> Rules:
    day, rows = model.day, timetable.rows
    return Rules(
        slots=day.slots,
        most=np.array([row.max_switches for row in rows]),
        fewest=np.array([row.max_switches * row.exact for row in rows]),
        least=np.array([[row.min_rest, row.min_run] for row in rows]),
        closed=to_edges(timetable.unavailable, 0),
        shortest=-(-_SHORTEST // day.slot),
        longest_move=max(_LONGEST_MOVE // day.slot, 2),
    )


class TimingSearch(ModelSearch[PumpModel]):
    @checked
    def __init__(self, *, walkers: PositiveCount = 2, milp: bool = True, **options: Any) -> None:
        super().__init__(**options)
        self.n_walkers, self.milp = walkers, milp

    def _setup(self, problem: Any, **options: Any) -> None:
        model, day = self.model, self.model.day
        self._names = list(model.measures.chosen)
        self._own = OwnMeasures(model.measures, len(day.links), day.intervals, len(day.tanks.start))
        self.notes = [GUESSED.format(name) for name in model.measures.own]
        self._linear = [name for name in self._names if name in _LINEAR] or ["energy_cost"]
        self._bills = {name: usual_bill(day, name) for name in self._linear}
        self._rates = {n: day.rates(n, day.blocks) / self._bills[n] for n in self._linear}
        self._front: list[Point] = []
        self._watched: list[int] = []
        self._scope, self._credit, self._fruitless = 1.0, 0.0, 0
        nodes = len(day.present.node_ids)
        steps = day.present.duration / (MINUTE if day.screens else day.step)
        self._run_work = 3e-3 + steps * nodes * 1.5e-7
        self._probe_work = moment_count(day) * solves(day) * (2e-4 + nodes * 8e-7)
        day.limits, day.stations  # noqa: B018

    def _initialize_infill(self) -> Population:
        model, day = self.model, self.model.day
        replay = model.timetable.tidy(day.duty.commands)
        offered = []
        if (kept := model.present_vector()) is not None:
            self._evaluator.outcomes([kept])
            offered.append(kept)
        [self._nearest] = self._examine([replay])
        self._effects = measure_effects(self._evaluator, replay, self._nearest.seen)
        offered += self._offer([self._nearest])
        self._trips = [self._new_trip() for _ in range(self.n_walkers)]
        return Population.new(X=np.array(offered))

    def _infill(self) -> Population:
        trips = self._trips[: max(1, self._evaluator.affordable(len(self._trips)))]
        before = self._evaluator.evaluations
        tasks = [self._task(trip) for trip in trips]
        points = self._examine(self._evaluator.map(_propose, tasks))
        self._fruitless = 0 if self._evaluator.evaluations > before else self._fruitless + 1
        offered = self._offer(points)
        self._credit += _PROBING_SHARE * len(trips) * 2 * self._run_work
        for k, (trip, point) in enumerate(zip(trips, points, strict=True)):
            is_stuck = np.array_equal(point.on, trip.point.on)
            trip.learn(self.model.day, point)
            if LOG:
                aim = tasks[k][2]
                v = " ".join(
                    f"{n[:4]}={a:.2g}" for n, a in point.seen.violations._asdict().items() if a
                )
                print(
                    f"{self._evaluator.meter.seconds:5.1f} {' ' * 50 * k}{trip.steps} {type(aim).__name__[0]} s{trip.scope:.2f} c{aim.caution:.3f} {trip.merit(trip.base):.4f}>{trip.merit(point):.4f} sw{point.seen.objectives['switches']} {v or 'OK'}"
                )
            if self._is_over(trip, is_stuck):
                self._trips[k] = self._new_trip()
        return Population.new(X=np.array(offered).reshape(-1, self.problem.n_var))

    def _advance(self, infills: Any = None, **options: Any) -> None:
        self.pop = infills
        if self._fruitless >= _EXHAUSTED:
            self.termination.terminate()

    _initialize_advance = _advance

    def _examine(self, tables: list[Bools]) -> list[Point]:
        traces = self._evaluator.run(self.model.examine, map(self.model.encoding.encode, tables))
        self._own.learn(list(map(self._shares, tables)), traces)
        for seen in traces:
            if (broken := seen.margins.min(axis=1, initial=0) < 0).any():
                rows = [*seen.margins[broken].argmin(axis=1).tolist(), *self._watched]
                self._watched = list(dict.fromkeys(rows))[:_MOST_WATCHED]
        return [
            Point(on, seen, self._values(seen)) for on, seen in zip(tables, traces, strict=True)
        ]

    def _shares(self, on: Bools) -> Floats:
        return np.asarray(on.reshape(len(on), self.model.day.intervals, -1).mean(axis=2))

    def _values(self, seen: Trace) -> Floats:
        day, values = self.model.day, self.model.measures.minimised(seen.objectives)
        if seen.violations.unfinished:
            return np.full(len(values), 1e30)
        if day.present_run.finished:
            stored = (day.tanks.min_volume + seen.fill[-1] * day.tanks.capacity).sum()
            unstored = max(day.present_run.volume[-1].sum() - stored, 0) / supplied(day)
            values += unstored * np.array([self._bills.get(name, 0) for name in self._names])
        return values

    def _offer(self, points: list[Point]) -> list[Any]:
        offered = []
        for point in points:
            if point.holds:
                is_new = not any((one.values <= point.values).all() for one in self._front)
                if is_new:
                    self._front = [one for one in self._front if (one.values < point.values).any()]
                    self._front.append(point)
            else:
                is_new = not self._front and _distance(point) <= _distance(self._nearest)
                self._nearest = point if is_new else self._nearest
            if is_new:
                offered.append(self.model.encoding.encode(point.on))
                self._evaluator.offer(offered[-1], point.seen.outcome)
        return offered

    def _is_over(self, trip: Trip, is_stuck: bool) -> bool:
        point = trip.point
        best = min(map(trip.merit, self._front), default=np.inf)
        if point.holds:
            self._scope = min(self._scope * 1.3, 1.0)
            return True
        if trip.steps >= 2 and trip.merit(point) > best and not point.seen.violations.unfinished:
            self._scope = max(self._scope * 0.85, 0.05)
            return True
        if trip.steps > _MOST_REPAIRS or (is_stuck and trip.steps > 3):
            self._scope = max(self._scope * 0.6, 0.05)
            return True
        return False

    def _new_trip(self) -> Trip:
        rng, day = self.random_state, self.model.day
        mix = rng.dirichlet(np.full(len(self._linear), 0.5))
        weights = dict.fromkeys(self._names, 0.0)
        weights |= {
            n: w / self._bills[n] for n, w in zip(self._linear, mix, strict=True) if n in weights
        }
        count = len(day.links) * day.present.duration / DAY
        is_frugal = "switches" in weights and rng.random() < 0.25 and len(self._front) > 0
        if "switches" in weights:
            weights["switches"] = (10 ** rng.uniform(-1.7, -0.7) if is_frugal else 0.002) / count
        own_worth = 10 ** rng.uniform(-2.3, 0, self._own.objectives)
        weights |= dict(zip(self.model.measures.own, self._own.prices(own_worth), strict=True))
        vector = np.array(list(weights.values()))
        base = min(self._front, key=lambda one: vector @ one.values, default=self._nearest)
        rest = self.model.limits.min_rest
        if "min_idle" in weights and rng.random() < 0.7:
            base = self._front[rng.integers(len(self._front))] if self._front else base
            hours = base.seen.objectives["min_idle"] * rng.choice([1, 1, 1.3]) + rng.choice([0, 1])
            rest = int(np.clip(hours * HOUR / day.slot, rest, day.slots // 2))
        peaks = base.seen.peaks.max(axis=0) * 1.01
        if len(peaks):
            peaks[rng.integers(len(peaks))] *= rng.choice([1, 0.95, 0.85, 0.7, 0.5, 1.3, 1e6])
        never_full = (base.seen.highest <= FULL).all(axis=0)
        wishes = Wishes(
            rates=sum(w * self._rates[n] for n, w in zip(self._linear, mix, strict=True)),
            spill=10 ** rng.uniform(-2, 0),
            capped=never_full & (rng.random() < 0.6),
            peaks=peaks,
        )
        scope = min(1.0, self._scope * 10 ** rng.uniform(-0.3, 0.3))
        return Trip(
            base=base,
            point=base,
            effects=self._effects,
            wishes=wishes,
            weights=vector,
            own_worth=own_worth,
            min_rest=rest,
            scope=scope,
        )

    def _refresh(self, trip: Trip) -> None:
        if (
            self._credit >= self._probe_work
            and trip.steps <= 1
            and trip.point.seen.reached == self.model.day.blocks
        ):
            self._credit -= self._probe_work
            trip.effects = measure_effects(self._evaluator, trip.point.on, trip.point.seen)
            self._effects = trip.effects

    def _task(self, trip: Trip) -> tuple[Any, ...]:
        rng, model, day, point = self.random_state, self.model, self.model.day, trip.point
        self._refresh(trip)
        rows = [
            row._replace(min_rest=max(row.min_rest, trip.min_rest))
            if trip.min_rest > model.limits.min_rest and not row.exact
            else row
            for row in model.timetable.rows
        ]
        timetable = model.timetable._replace(rows=rows)
        trip.wishes.watched = self._watched
        trip.wishes.safety = 10 ** rng.uniform(-3, -2.2) * (1 + trip.steps / 4)
        trip.wishes.keeps_regime = rng.random() < (0.9 if trip.steps else 0.5)
        if trip.steps:
            trip.wishes.peaks = np.maximum(trip.wishes.peaks, point.seen.peaks.max(axis=0) * 1.01)
        anchor = anchored(model, trip.effects, point.on, point.seen, trip.wishes)
        anchor = anchor.moved_to(timetable.tidy(point.on))
        found = point.seen.violations
        is_balance = not (
            found.unfinished or found.own or point.seen.trouble.any() or point.seen.misuse.any()
        )
        strictness = 8 * 1.8**trip.steps
        if (
            self.milp
            and not self._own.objectives
            and is_balance
            and (
                rng.random() < 0.75
                if trip.steps > 1
                else (rng.random() < 0.3 and point.holds and not trip.steps)
            )
        ):
            reach = max(int(rng.choice([10, 20, 30, 45]) * MINUTE // day.slot), 1)
            caution = 0.02 * 2**trip.steps if trip.steps else 10 ** rng.uniform(-2.3, -1.5)
            return (
                anchor,
                timetable,
                Balancing(reach, caution, strictness, -(-_SHORTEST // day.slot)),
            )
        links = np.arange(len(day.links))
        length = min(day.blocks, _WINDOW * day.blocks // day.present.duration)
        firsts = (
            np.arange(
                -int(rng.integers(length // 2 + 1)), day.blocks - length // 2, max(length // 2, 1)
            )
            if length < day.blocks
            else np.zeros(1, int)
        )
        windows = np.clip(np.c_[firsts, firsts + length], 0, day.blocks)
        hour = HOUR / day.slot
        effort = 1500 * len(links)
        if trip.steps:
            heat, cold, caution, first = (
                0.02 * hour,
                0.001 * hour,
                0.01 * 2**trip.steps / trip.scope,
                strictness,
            )
            effort //= 3
        else:
            heat, cold = hour * 10 ** rng.uniform(-1.5, -0.3) * trip.scope, 0.002 * hour
            caution, first = 0.05 * (1 - trip.scope) * rng.random(), 1.5
            if trip.scope < 0.7 and len(day.stations.members) > 2:
                chosen = rng.random(len(day.stations.members)) < max(
                    trip.scope, 2 / len(day.stations.members)
                )
                chosen[rng.integers(len(chosen))] = True
                links = links[chosen[day.stations.of_link]]
                effort = 1500 * len(links)
        switch_price = (
            trip.weights[self._names.index("switches")]
            if "switches" in self._names
            else 1e-4 / len(day.links)
        )
        aim = Annealing(
            links,
            windows,
            effort,
            heat,
            cold,
            caution,
            float(first),
            float(strictness),
            float(switch_price),
            day.intervals,
        )
        own = self._own.steering(
            self._shares(point.on),
            point.seen,
            trip.own_worth,
            10 ** rng.uniform(-1, 0.5) * 1.5**trip.steps,
        )
        return anchor, timetable, aim, own, int(rng.integers(1 << 62))


def _distance(point: Point) -> float:
    """From holding. Unlike the ranking of violations, it has no cliffs."""
    found = point.seen.violations
    return sum(math.log1p(10 * size) for size in found) + 10 * bool(found.unfinished)
