"""`auto` for pump scheduling: iterated local search, steered by a model of the tanks."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population

from wdsmoo import _fronts
from wdsmoo._checks import PositiveCount, checked
from wdsmoo._typing import Bools, Floats, Ints
from wdsmoo.algorithms._auto.pumps import _kernel as kernel
from wdsmoo.algorithms._auto.pumps._forecast import SHORTAGE_PRICE, forecast
from wdsmoo.algorithms._auto.pumps._model import Day, ScheduleModel, offsets, states, trouble_price
from wdsmoo.algorithms._base import Search
from wdsmoo.problems.pumps._duty import grace
from wdsmoo.problems.pumps._judge import Assessment
from wdsmoo.problems.pumps._operators import random_schedule
from wdsmoo.problems.pumps._timetable import shortest_rest, switches

_PATIENCE = 4  # simulations without progress, after which a walker starts anew
_EXHAUSTED = 200  # proposals in a row that met nothing untried, after which the search ends
_COMPANY = 8  # fine runs, or generations, that the queue for fine runs waits for
_REMEMBERED = 20_000  # tried schedules
_WORTH_CONFIRMING = 0.3  # percent of deficit at the coarse step
_COARSE_ERROR = 0.005  # in a cost, as a share of a typical day's

_EXCESS_MISUSE_PRICE = 0.03  # for the root of the hours, so that the last minutes count too
_SECOND_CHANCES, _BENCH = 3, 50


class _Anchor(NamedTuple):
    """What makes the model agree with the simulation of the schedule that a search starts from."""

    offsets: Floats
    target: Floats


class _Aim(NamedTuple):
    switches: int  # in all
    steps: int
    heat: float
    caution: float  # the price of each changed interval: the model is best near its anchor


class _Tried(NamedTuple):
    keys: Ints
    marks: Ints  # sorted


@dataclass
class _Point:
    on: Bools
    seen: Assessment
    score: float


@dataclass
class _Walker:
    point: _Point
    switches: int
    min_rest: int
    stalled: int = 0
    leap: bool = False  # the next step is a long one, and is taken whatever comes of it


def _anneal(problem: Any, arguments: tuple[Any, ...]) -> tuple[Bools, bool]:
    """One walker's annealing, which a worker may do."""
    *given, seed = arguments
    anneal: Any = kernel.anneal
    on, found = anneal(*given, np.random.default_rng(seed))
    return on, found


class ScheduleSearch(Search):
    """Walkers each improve one schedule, within a number of switches of their own.

    In each step, a walker anneals on a quick model that is fitted to all the simulations so far
    and corrected at its own schedule, and only the best untried schedule is simulated. A walker
    that stalls starts again from the best known for some number of switches, mostly with a
    leap. Only schedules that would join the front get the one-minute run.
    """

    @checked
    def __init__(self, *, walkers: PositiveCount = 16, **options: Any) -> None:
        super().__init__(**options)
        self.n_walkers = walkers

    def _setup(self, problem: Any, **options: Any) -> None:
        self._shape = (len(problem.pumps), problem._limits.intervals)
        self._keys = self.random_state.integers(1 << 62, size=self._shape)
        self._marks: deque[int] = deque(maxlen=_REMEMBERED)
        self._fruitless = 0
        self._grace = grace(problem._day.present.duration) / problem._day.interval
        self._queue: list[_Point] = []
        self._bench: list[_Point] = []
        self._elites: dict[tuple[int, int], _Point] = {}
        self._front = np.empty((0, problem.n_obj))
        # The dearer a simulation, the longer it pays to think before the next one.
        self._steps = int(np.clip(12 * len(problem.network.link_ids), 300, 1500))

    def _initialize_infill(self) -> Population:
        problem, rng = self.problem, self.random_state
        count = max(1, problem._affordable(2 * self.n_walkers))
        tables = [random_schedule(self._shape[0], problem._limits, rng) for _ in range(count)]
        tables[0] = problem._limits.tidy(problem._day.duty.schedule)
        seen = self._screen(tables)
        self._targets = problem._end_targets(seen[0].profile)
        typical = max(one.objectives["energy_cost"] for one in seen) or 1.0
        self._cost_weight = (1.0 if "energy_cost" in problem.objectives else 0.1) / typical
        row = np.full(len(problem.network.pumps), -1)
        row[problem._day.columns] = np.arange(self._shape[0])
        prices = problem._day.prices * self._cost_weight
        start = states(seen[0].profile)[0]
        self._learner = ScheduleModel(
            Day(start, prices, row, self._grace, *problem._day.switch_fills())
        )
        points = self._points(tables, seen)
        confirmed = self._confirm()
        self._elect(points)
        points.sort(key=lambda point: point.score)
        most, rest = self._shape[0] * problem._limits.max_switches, problem._limits.min_rest
        self._walkers = [
            _Walker(point, most, rest, leap=True) for point in points[: self.n_walkers]
        ]
        return Population.new(X=confirmed)

    def _infill(self) -> Population:
        self._walkers.sort(key=lambda walker: not walker.leap)  # workers get the long tasks first
        walkers = self._walkers[: max(1, self.problem._affordable(len(self._walkers)))]
        tables = self._propose(walkers)
        points = self._points(tables, self._screen(tables))
        confirmed = self._confirm()
        self._elect(points)
        for k, (walker, point) in enumerate(zip(walkers, points, strict=True)):
            if walker.leap or self._merit(point, walker) < self._merit(walker.point, walker):
                walker.point, walker.stalled, walker.leap = point, 0, False
            else:
                walker.stalled += 1
            if walker.stalled >= _PATIENCE:
                self._walkers[k] = self._new_walker()
        return Population.new(X=confirmed)

    def _advance(self, infills: Any = None, **options: Any) -> None:
        self.pop = infills
        if self._fruitless >= _EXHAUSTED:
            self.termination.terminate()

    _initialize_advance = _advance

    def _screen(self, tables: list[Bools]) -> list[Assessment]:
        problem = self.problem
        seen: list[Assessment] = problem._run("_screen", map(problem._encoding.encode, tables))
        return seen

    def _points(self, tables: list[Bools], seen: list[Assessment]) -> list[_Point]:
        """Learn from screened schedules, score them, and queue those that may join the front."""
        self._model = self._learner.learn(tables, [one.profile for one in seen])
        points = [_Point(on, one, self._score(one)) for on, one in zip(tables, seen, strict=True)]
        for point in points:
            if point.seen.violations.is_near_miss:
                close = point.seen.violations.deficit <= _WORTH_CONFIRMING
                (self._queue if close and self._lag(point) < 0 else self._bench).append(point)
        if not self._queue and not len(self._front):  # so that the nearest plan can be explained
            self._queue.append(min(points, key=lambda point: point.seen.violations.ranked()))
        return points

    def _lag(self, point: _Point) -> float:
        """By how much, in typical days, the cost would have to fall for a place on the front."""
        ahead = self.problem._minimised(point.seen.objectives) - self._front
        is_cost = np.array(self.problem.objectives) == "energy_cost"
        rivals = ahead[(ahead[:, ~is_cost] >= 0).all(axis=1)]
        lags = rivals[:, is_cost].sum(axis=1) if is_cost.any() else np.full(len(rivals), np.inf)
        return float(self._cost_weight * lags.max(initial=-np.inf))

    def _second_chances(self) -> list[_Point]:
        """Of the schedules that the coarse step just kept off the front, the likeliest to join."""

        def doubt(point: _Point) -> float:
            found = point.seen.violations
            return (
                max(self._lag(point), 0) + found.deficit / 100 + 0.05 * (found.dry + found.misuse)
            )

        hopeful = sorted((one for one in self._bench if self._lag(one) < _COARSE_ERROR), key=doubt)
        self._bench = hopeful[_SECOND_CHANCES:_BENCH]
        return hopeful[:_SECOND_CHANCES]

    def _confirm(self) -> Any:
        """Evaluate the queue in full. It waits for company, so that workers can share it."""
        problem = self.problem
        urgent = not len(self._front) or not problem._affordable(1) or self.termination.perc > 0.9
        urgent = urgent or self._fruitless >= _EXHAUSTED
        regular = (self.n_iter or 1) % _COMPANY == 0
        self._queue += self._second_chances() if regular else []
        due = urgent or regular or len(self._queue) >= _COMPANY
        points, self._queue = (self._queue, []) if due else ([], self._queue)
        X = np.array([problem._encoding.encode(one.on) for one in points]).reshape(
            -1, problem.n_var
        )
        for point, outcome in zip(points, problem._run("_simulate", X), strict=True):
            if outcome.fine:
                point.seen, point.score = outcome.fine, self._score(outcome.fine)
            if not outcome.violation:
                F = np.vstack([self._front, problem._minimised(outcome.objectives)])
                self._front = F[_fronts.best(F)]
        self._elect(points)
        return X

    def _elect(self, points: list[_Point]) -> None:
        """Keep the best for each number of switches, but none that still awaits its fine run."""
        waiting = set(map(id, self._queue))
        for point in points:
            key = self._key(point.on)
            better = key not in self._elites or point.score < self._elites[key].score
            if better and id(point) not in waiting:
                self._elites[key] = point

    def _score(self, seen: Assessment) -> float:
        """Cost plus a price on each violation. Unlike their ranking, this has no cliffs."""
        found, trouble = seen.violations, np.nan_to_num(seen.profile.trouble, nan=1.0)
        score = self._cost_weight * seen.objectives["energy_cost"] + 0.01 * any(found)
        score += _EXCESS_MISUSE_PRICE * math.sqrt(found.misuse)
        score += SHORTAGE_PRICE * (found.deficit / 100 + 0.05 * (found.dry + found.unreal_water))
        return (
            score
            + float(trouble_price(trouble, seen.profile.misuse, self._grace).sum())
            + bool(found.unfinished)
        )

    def _merit(self, point: _Point, walker: _Walker) -> float:
        excess = max(0, int(switches(point.on).sum()) - walker.switches)
        return point.score + kernel.EXCESS_PRICE * excess

    def _key(self, on: Bools) -> tuple[int, int]:
        rest = shortest_rest(on) if "min_idle" in self.problem.objectives else 0
        return int(switches(on).sum()), rest

    def _new_walker(self) -> _Walker:
        """Start from an elite, preferably a feasible one on the front, and aim at or beside it."""
        rng, objectives, limits = self.random_state, self.problem.objectives, self.problem._limits
        keys, points = np.array(list(self._elites)), list(self._elites.values())
        scores = np.array([point.score for point in points])
        feasible = np.array([not any(point.seen.violations) for point in points])
        trade = "switches" in objectives and bool(feasible.any())
        counts = np.maximum(keys[:, 0], keys[feasible, 0].min() - 1) if trade else 0 * keys[:, 0]
        depth = _fronts.layers(np.c_[scores, counts, -keys[:, 1] * feasible])
        weights = 0.5**depth
        k = rng.choice(len(points), p=weights / weights.sum())
        count, rest = keys[k]
        most = count + rng.choice([-1, 0, 0, 1]) if trade else self._shape[0] * limits.max_switches
        rest = int(np.clip(rest + rng.choice([-1, 0, 0, 1]), limits.min_rest, limits.intervals))
        return _Walker(points[k], int(most), rest, leap=rng.random() < 0.7)

    def _propose(self, walkers: list[_Walker]) -> list[Bools]:
        tried, tables = _Tried(self._keys, np.sort(np.array(self._marks, dtype=np.int64))), []
        for on, found in self.problem._map(_anneal, [self._task(one, tried) for one in walkers]):
            self._fruitless = 0 if found else self._fruitless + 1
            if not found:
                on = random_schedule(len(on), self.problem._limits, self.random_state)
            self._marks.append(kernel.signature(on, self._keys))
            tables.append(on)
        return tables

    def _task(self, walker: _Walker, tried: _Tried) -> tuple[Any, ...]:
        rng = self.random_state
        limits = self.problem._limits._replace(min_rest=walker.min_rest)
        if (
            limits.exact
            and limits.max_switches * (limits.min_run + limits.min_rest) > limits.intervals
        ):
            limits = self.problem._limits
        if walker.leap:
            aim = _Aim(walker.switches, 4 * self._steps, 10 ** rng.uniform(-2.3, -1), 0.0)
        else:
            heat, caution = 10 ** rng.uniform(-3, -1.7), 10 ** rng.uniform(-4.5, -2.5)
            aim = _Aim(walker.switches, self._steps, heat, caution * 24 / limits.intervals)
        start = limits.tidy(walker.point.on).copy()
        if walker.leap:
            for _ in range(rng.integers(1, 3)):
                start[rng.integers(len(start))] = random_schedule(1, limits, rng)[0]
        anchor = self._anchor(walker.point)
        return start, self._model, anchor, limits, aim, tried, rng.integers(1 << 62)

    def _anchor(self, point: _Point) -> _Anchor:
        real = point.seen.profile
        lacking = offsets(self._model, point.on, real)
        # A margin of random size allows for the model's error, and for the coarse step's.
        targets = self._targets + self.random_state.exponential(0.003 if len(self._front) else 0.01)
        if point.seen.violations.unfinished or real.dry.any():
            return _Anchor(lacking, targets)
        path = np.c_[states(real), np.zeros(len(real.fill))].copy()
        forecast(point.on, 0, self._model, lacking, path)
        return _Anchor(lacking, targets + path[-1, : len(targets)] - real.fill[-1])
