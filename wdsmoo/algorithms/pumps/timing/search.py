"""`auto` for switch times to the minute: trips on a quick model, which EPANET corrects."""

import math
from typing import Any

from pymoo.core.population import Population

from wdsmoo.algorithms.pumps.own_measures import GUESSED
from wdsmoo.algorithms.pumps.timing import beam, proposals
from wdsmoo.algorithms.pumps.timing.annealing import Annealing
from wdsmoo.algorithms.pumps.timing.trips import Trip
from wdsmoo.algorithms.pumps.timing.walkers import TripSearch
from wdsmoo.common.checks import PositiveCount, checked
from wdsmoo.common.types import Ints
from wdsmoo.problems.pumps.linear.anchor import anchored
from wdsmoo.problems.pumps.linear.balance import Balancing
from wdsmoo.problems.pumps.timetable import Timetable, switches

_WIDTHS = (150, 800, 4000)  # of the beam searches
_RUNS_A_WIDTH = 0.01  # evaluations that go before one, so that a small budget stays quick
_MOST_TRIES = 30  # of its schedules that fail in a row
_MILP_SHARE = 0.75  # of the repairs that it could do; the annealer may find another way


class TimingSearch(TripSearch):
    """Trips that anneal the switch times.

    Args:
        walkers: trips at a time. More workers than this have nothing to do.
        milp: whether a MILP does most of the repairs of a plan whose tanks only end short.
    """

    @checked
    def __init__(self, *, walkers: PositiveCount = 2, milp: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.n_walkers, self.milp = walkers, milp

    def _setup(self, problem: Any, **options: Any) -> None:
        super()._setup(problem, **options)
        model = self.model
        self.notes = [GUESSED.format(name) for name in model.measures.own]
        self._widths = list(_WIDTHS) * beam.suits(model)

    def _infill(self) -> Population:
        done = self._evaluator.evaluations
        if self._widths and (done >= self._widths[0] * _RUNS_A_WIDTH or self._fruitless > 3):
            return self._population(self._beam_search(self._widths.pop(0)))
        return super()._infill()

    def _beam_search(self, width: int) -> list[Ints]:
        """Simulate its cheapest schedules until one holds, and then those with fewer switches."""
        offered, fewest, tries, usual = [], math.inf, 0, self.model.controls.usual()
        for on in beam.finished_days(self._evaluator, self._goals.mean_rates, width):
            if (count := switches(on).sum()) >= fewest:
                continue
            [point] = self._examine([self.model.with_schedule(usual, on)], is_early=False)
            offered += self._offer([point])
            fewest, tries = (count, 0) if point.holds else (fewest, tries + 1)
            if tries > _MOST_TRIES or (
                point.holds and "switches" not in self.model.measures.chosen
            ):
                break
        return offered

    def _proposals(self, trips: list[Trip]) -> list[Ints]:
        tables = self._evaluator.map(proposals.propose, list(map(self._proposal, trips)))
        pairs = zip(trips, tables, strict=True)
        return [self.model.with_schedule(trip.point.x, on) for trip, on in pairs]

    def _proposal(self, trip: Trip) -> proposals.Proposal:
        self._prepare(trip)
        rng, model, day, seen = self.random_state, self.model, self.model.day, trip.point.seen
        trip.wishes.keeps_regime = rng.random() < (0.9 if trip.steps else 0.5)
        anchor, timetable = (
            anchored(model, trip.effects, seen.on, seen, trip.wishes),
            self._timetable(trip),
        )
        anchor = anchor.moved_to(timetable.tidy(seen.on)) if trip.min_rest else anchor
        strictness = 10 ** rng.uniform(-1, 0.5) * 1.5**trip.steps
        own = self._own.steering(self._by_interval(seen.on), seen, trip.own_worth, strictness)
        aim: Annealing | Balancing
        if self.milp and trip.steps and trip.point.is_unbalanced and rng.random() < _MILP_SHARE:
            aim = proposals.balancing(day, trip, rng)
        else:
            jolt_prices = self._jolts.hours * anchor.sizes[:, None, None]
            aim = proposals.annealing(day, trip, jolt_prices, rng)
        return proposals.Proposal(anchor, timetable, aim, own, self._seed())

    def _timetable(self, trip: Trip) -> Timetable:
        rows = [
            row if row.exact else row._replace(min_rest=max(row.min_rest, trip.min_rest))
            for row in self.model.timetable.rows
        ]
        return self.model.timetable._replace(rows=rows)
