"""`auto` for trigger levels: trips on a closed-loop model, which EPANET corrects."""

from typing import Any, NamedTuple

import numpy as np
from pymoo.core.population import Population

from wdsmoo.algorithms.pumps.timing.headroom import headroom, with_headroom
from wdsmoo.algorithms.pumps.timing.trips import Point, Trip
from wdsmoo.algorithms.pumps.timing.walkers import TripSearch
from wdsmoo.common.checks import PositiveCount, checked
from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Ints
from wdsmoo.problems.pumps.linear.closed_loop import Loop
from wdsmoo.problems.pumps.linear.loops import loop_of
from wdsmoo.problems.pumps.linear.tuning import Tuning, tuned
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.trace import Trace

_MOVES = 60  # for each link and period
_FIRST_PRESSURE_WEIGHT = 0.1
_PATIENCE = 10  # steps with no plan that beats present operation, after which there is no headroom
_NO_HEADROOM = (
    "no plan was found with pressure to spare, so these are safe at the forecast and at both ends "
    "of demand_range, but may not be in between"
)
_UNSTEERED = (
    "with levels, auto's model does not know {!r}, so it only keeps the plans that happen to do "
    "well at it; compare with nsga2"
)


class _Proposal(NamedTuple):
    x: Ints
    loop: Loop
    aim: Tuning
    seed: int


def _propose(model: PumpModel, task: _Proposal) -> Ints:
    return tuned(model, *task)


class LevelSearch(TripSearch):
    """Trips that anneal the set points.

    Args:
        walkers: trips at a time. More workers than this have nothing to do.
    """

    @checked
    def __init__(self, *, walkers: PositiveCount = 2, **options: Any) -> None:
        super().__init__(**options)
        self.n_walkers = walkers

    def _setup(self, problem: Any, **options: Any) -> None:
        super()._setup(problem, **options)
        measures = self.model.measures
        self.notes = [_UNSTEERED.format(name) for name in (*measures.own, *measures.constraints)]

    def _begin(self) -> None:
        self._headroom, self._patience = headroom(self._evaluator), _PATIENCE

    def _infill(self) -> Population:
        self._patience -= not any(map(self._passes_on, self._front))
        if self._headroom is not None and self._patience < 0:
            self._headroom, self._front = None, []
            self.notes.append(_NO_HEADROOM)
            [self._nearest] = self._examine([self.model.controls.usual()], is_early=False)
            self._scope, self._trips = 1.0, [self._new_trip() for _ in self._trips]
            return self._population(self._offer([self._nearest]))
        return super()._infill()

    def _as_judged(self, seen: Trace) -> Trace:
        if self._headroom is None:
            return seen
        day = self.model.day
        return with_headroom(seen, self._headroom, day.present.duration / day.blocks / HOUR)

    def _passes_on(self, point: Point) -> bool:
        return (point.holds or self._headroom is None) and super()._passes_on(point)

    def _new_trip(self) -> Trip:
        trip = super()._new_trip()
        trip.wishes.capped = False  # the off levels see to it
        return trip

    def _proposals(self, trips: list[Trip]) -> list[Ints]:
        return self._evaluator.map(_propose, list(map(self._proposal, trips)))

    def _proposal(self, trip: Trip) -> _Proposal:
        self._prepare(trip)
        x, seen, _ = trip.point
        jolts = self._jolts.hours * (1 + trip.steps)
        loop = loop_of(
            self.model,
            trip.effects,
            seen,
            trip.wishes,
            trip.min_rest,
            jolts,
            0.5 ** (1 + trip.steps),
        )
        # A breach of pressure is a cliff, but mostly a chance meeting of pumps, soon undone.
        loop = loop._replace(
            weights=loop.weights * min(_FIRST_PRESSURE_WEIGHT * 1.5**trip.steps, 1)
        )
        return _Proposal(x, loop, self._tuning(trip), self._seed())

    def _tuning(self, trip: Trip) -> Tuning:
        """A trip starts hot and lenient. Each repair is stricter, and changes less."""
        rng, model, strictness = self.random_state, self.model, 8 * 1.8**trip.steps
        links = np.arange(len(model.day.links)) if trip.steps else trip.links
        moves = _MOVES * max(len(links), 4) * min(max(model.controls.periods.count, 4), 16)
        if trip.steps:
            caution = 0.1 * 2**trip.steps
            return Tuning(
                links, moves // 2, 0.01, 0.8, strictness, strictness, caution, trip.switch_price, 0
            )
        heat = 10 ** rng.uniform(-1.2, -0.3) * trip.scope
        caution = 0.1 * (1 - trip.scope) * rng.random()
        moves = int(moves * 10 ** rng.uniform(0, 0.5))
        return Tuning(links, moves, heat, 1, 1.5, strictness, caution, trip.switch_price, 1)
