"""What our algorithms share: strict arguments, and an optimum that remembers the whole run."""

import inspect
from typing import Any, Generic

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.survival import Survival
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput
from pymoo.util.optimum import filter_optimum

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Ints
from wdsmoo.problems.evaluator import Evaluator, M


def arguments_of(cls: Any) -> list[str]:
    found = inspect.signature(cls.__init__).parameters.values()
    return [p.name for p in found if p.kind is not p.VAR_KEYWORD and p.name != "self"]


class Search(Algorithm):
    """A pymoo algorithm whose `opt` is the best of all that it was told, not of the last step."""

    def __init__(self, **options: Any) -> None:
        for name in options:  # pymoo would swallow a misspelt one
            if name not in arguments_of(Algorithm):
                raise unknown("setting", name, arguments_of(type(self)) + arguments_of(Algorithm))
        super().__init__(**options)

    def setup(self, problem: Any, **options: Any) -> Any:
        self.output: Any = self.output or (
            SingleObjectiveOutput() if problem.n_obj == 1 else MultiObjectiveOutput()
        )
        return super().setup(problem, **options)

    def _set_optimum(self) -> None:
        known = [found for found in (self.opt, self.pop, self.off) if found is not None]
        seen = [individual for found in known for individual in found]
        if seen:
            # The earliest of equal individuals stays, so that the optimum cannot grow without end.
            distinct = {(*one.F, one.CV[0]): one for one in reversed(seen)}
            candidates = Population.create(*reversed(distinct.values()))
            self.opt: Any = filter_optimum(candidates, least_infeasible=True)


class ModelSearch(Search, Generic[M]):
    """A search for one use case, which reads its model and simulates through its evaluator."""

    @property
    def _evaluator(self) -> Evaluator[M]:
        found: Evaluator[M] = self.problem.evaluator
        return found

    @property
    def model(self) -> M:
        return self._evaluator.model


def standing(individual: Any) -> tuple[float, ...]:
    """A sort key for methods of one objective: violation first, then the objectives in order."""
    return (float(individual.CV[0]), *map(float, individual.F))


class RankedSurvival(Survival):
    """Keeps the best by `standing`. pymoo's own refuses a problem with several objectives."""

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def _do(self, problem: Any, pop: Any, *args: Any, n_survive: int, **kwargs: Any) -> Any:
        return Population.create(*sorted(pop, key=standing)[:n_survive])


def ranked_tournament() -> Any:
    """Binary tournament selection by `standing`."""
    return TournamentSelection(func_comp=_winners)


def _winners(pop: Any, contests: Ints, **kwargs: Any) -> Ints:
    return np.array([[min(pair, key=lambda k: standing(pop[k]))] for pair in contests])


def integer_bounds(problem: Any, method: str) -> tuple[Ints, Ints]:
    """The lowest and highest whole value of each variable of any pymoo problem."""
    if isinstance(problem.xl, dict):
        raise InputError(f"{method} needs integer variables, but {problem.name()} has mixed ones")
    if not problem.has_bounds() or not np.isfinite([problem.xl, problem.xu]).all():
        raise InputError(f"{method} needs a problem whose variables all have finite bounds")
    if problem.vtype is float:
        raise InputError(f"{method} needs integer variables, but {problem.name()} has real ones")
    return np.ceil(problem.xl).astype(np.int64), np.floor(problem.xu).astype(np.int64)
