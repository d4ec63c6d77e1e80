"""`auto` for trigger levels: trips on a closed-loop model, which EPANET corrects."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.algorithms.pumps.timing.trips import Trip
from wdsmoo.algorithms.pumps.timing.walkers import TripSearch
from wdsmoo.common.checks import PositiveCount, checked
from wdsmoo.common.types import Ints
from wdsmoo.problems.pumps.linear.closed_loop import Loop
from wdsmoo.problems.pumps.linear.loops import loop_of
from wdsmoo.problems.pumps.linear.tuning import Tuning, tuned
from wdsmoo.problems.pumps.model import PumpModel

_MOVES = 60  # for each link and period
_REPAIRS_IN_SCOPE = 1  # after which a repair may change any link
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
        loop = loop_of(self.model, trip.effects, seen, trip.wishes, trip.min_rest, jolts)
        return _Proposal(x, loop, self._tuning(trip), self._seed())

    def _tuning(self, trip: Trip) -> Tuning:
        """A trip starts hot and lenient. Each repair is stricter, and keeps closer to the last run."""
        rng, model, strictness = self.random_state, self.model, 8 * 1.8**trip.steps
        is_free = trip.steps >= _REPAIRS_IN_SCOPE
        links = np.arange(len(model.day.links)) if is_free else trip.links
        moves = _MOVES * max(len(links), 4) * min(max(model.controls.periods.count, 4), 16)
        if trip.steps:
            caution = 0.1 * 2**trip.steps
            return Tuning(
                links, moves // 2, 0.01, 0.8, strictness, strictness, caution, trip.switch_price, 0
            )
        heat = 10 ** rng.uniform(-1.7, -0.5) * trip.scope
        caution = 0.1 * (1 - trip.scope) * rng.random()
        moves = int(moves * 10 ** rng.uniform(0, 0.5))
        return Tuning(links, moves, heat, 1, 1.5, strictness, caution, trip.switch_price, 1)
