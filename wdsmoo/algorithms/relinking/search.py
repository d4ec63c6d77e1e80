"""Path relinking between the final populations of genetic algorithms: PRr and PRh."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination

from wdsmoo.algorithms.base import Search, integer_bounds, standing
from wdsmoo.algorithms.genetic.generational import GenerationalGA, Speed
from wdsmoo.algorithms.genetic.hybrid import HybridGA
from wdsmoo.algorithms.relinking.moves import IntegerGA, IntegerWaypoint, Waypoint
from wdsmoo.common.checks import Count, NonNegative, PositiveCount, Share, checked
from wdsmoo.common.errors import InputError
from wdsmoo.problems.response import ContaminationResponse

EVALUATIONS_PER_GA = 500  # the paper's, used when no termination is given
_IDLE_GENERATIONS = 5  # that spend none of the budget, after which the GAs have converged


def reference_set(
    candidates: Population, guide: Individual, quality: float, hamming: int, euclidean: float
) -> list[Individual]:
    """The distinct candidates that are good, yet far from the guide; best first (section 3.1)."""
    distinct = {tuple(one.X): one for one in candidates if one.CV[0] <= 0}
    return [
        one
        for one in sorted(distinct.values(), key=standing)
        if one.F[0] - guide.F[0] <= quality * abs(guide.F[0])
        and np.count_nonzero(one.X != guide.X) > hamming
        and np.linalg.norm(one.X - guide.X) > euclidean
    ]


class PathRelinking(Search):
    """Runs GAs, then walks from good and distant solutions to the best, by the best move each time.

    If the reference set is used up before the budget is, the GAs go on and it is drawn again.
    On a problem with no `relinking_path` method, a move gives one variable the best's value.

    Args:
        neighbourhood: "routes" (PRr), "times" (PRh), or "both" in turn from each reference.
        starts, pop_size, speed: of the GAs, as for `HybridGA`.
        ga_share: the share of the budget for the GAs. By default relinking gets as much as one GA.
        solutions: decision vectors, such as earlier GAs' populations, to relink with no GA run.
        quality: a reference's objective is within this share of the best's (the paper's delta).
        hamming: it differs from the best in more variables than this (beta).
        euclidean: it is further from the best than this (gamma), in minutes for a response.
        options: those of pymoo's `Algorithm`, such as `callback`.

    Example:
        >>> import wdsmoo
        >>> from wdsmoo.algorithms import PathRelinking
        >>> result = wdsmoo.solve("net3-response", PathRelinking(pop_size=4), evaluations=6)
        >>> result.evaluations, len(result.plans) > 0
        (6, True)
    """

    @checked
    def __init__(
        self,
        neighbourhood: Literal["routes", "times", "both"] = "times",
        *,
        starts: PositiveCount = 3,
        pop_size: PositiveCount = 20,
        speed: Speed = "constant",
        ga_share: Share | None = None,
        solutions: list[list[int]] | None = None,
        quality: NonNegative = 0.25,
        hamming: Count = 2,
        euclidean: NonNegative = 2.0,
        **options: Any,
    ) -> None:
        options.setdefault("termination", ("n_eval", EVALUATIONS_PER_GA * (starts + 1)))
        super().__init__(**options)
        self.neighbourhood, self.starts, self.pop_size = neighbourhood, starts, pop_size
        self.speed, self.solutions = speed, solutions
        self.ga_share = starts / (starts + 1) if ga_share is None else ga_share
        self.quality, self.hamming, self.euclidean = quality, hamming, euclidean
        self._ga: GenerationalGA | None = None
        self._ga_until, self._spent, self._idle = self.ga_share, 0.0, 0
        self._paths: list[Waypoint] = []  # the first point of each path that is still to walk
        self._neighbours: Sequence[Waypoint] = []

    def _setup(self, problem: Any, **_: Any) -> None:
        integer_bounds(problem, "PathRelinking")
        if self.solutions is not None:
            if {len(x) for x in self.solutions} != {problem.n_var}:
                raise InputError(f"solutions should be one or more rows of {problem.n_var} numbers")
            return
        if isinstance(problem, ContaminationResponse):
            self._ga = HybridGA(self.pop_size, speed=self.speed, starts=self.starts)
        else:
            self._ga = IntegerGA(self.pop_size, 1, self.starts)
        self._ga.setup(problem, termination=NoTermination())
        self._ga.random_state = self.random_state

    def _initialize_infill(self) -> Population:
        return self._ga.ask() if self._ga else Population.new(X=np.array(self.solutions))

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        if self._ga:
            self._advance(infills)
        else:
            self._draw_paths(infills)
            self._move_on()

    def _infill(self) -> Population | None:
        if self._ga and not self._neighbours and self._gas_are_done():
            self._draw_paths(self.pop)
            self._move_on()
        if self._neighbours:
            return Population.new(X=np.array([waypoint.x for waypoint in self._neighbours]))
        return self._ga.ask() if self._ga else None

    def _advance(self, infills: Any = None, **_: Any) -> None:
        if self._neighbours:
            best = min(range(len(infills)), key=lambda k: standing(infills[k]))
            self._neighbours = self._neighbours[best].neighbours()
            self._move_on()
        elif self._ga:
            self._ga.tell(infills)
            self.pop = self._ga.pop

    def _gas_are_done(self) -> bool:
        spent = self.termination.perc
        self._idle, self._spent = (self._idle + 1 if spent == self._spent else 0), spent
        return bool(spent >= self._ga_until or self._idle >= _IDLE_GENERATIONS)

    def _draw_paths(self, candidates: Population) -> None:
        """Queue a path from each reference to the best solution known."""
        guide = min([*candidates, *(self.opt if self.opt is not None else [])], key=standing)
        references = reference_set(candidates, guide, self.quality, self.hamming, self.euclidean)
        if hasattr(self.problem, "relinking_path"):
            kinds = ("routes", "times") if self.neighbourhood == "both" else (self.neighbourhood,)
            path = self.problem.relinking_path
            self._paths = [path(kind, one.X, guide.X) for one in references for kind in kinds]
        else:
            self._paths = [IntegerWaypoint(one.X, guide.X) for one in references]

    def _move_on(self) -> None:
        """At the end of a path take the next; after the last, go back to the GAs or stop."""
        while not self._neighbours and self._paths:
            self._neighbours = self._paths.pop(0).neighbours()
        if not self._neighbours:
            spent = self.termination.perc
            self._ga_until, self._idle = spent + self.ga_share * (1 - spent), 0
            if not self._ga:
                self.termination.terminate()
