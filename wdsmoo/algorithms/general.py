"""Algorithms for any problem: pymoo's genetic algorithms, and ours with their generic moves."""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import mixed
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling

from wdsmoo.algorithms.ant_colony import AntColony
from wdsmoo.algorithms.base import RankedSurvival, arguments_of, ranked_tournament
from wdsmoo.algorithms.ils.search import IteratedLocalSearch
from wdsmoo.algorithms.preset import Preset, constructing
from wdsmoo.algorithms.relinking.search import PathRelinking
from wdsmoo.common.checks import PositiveCount, checked
from wdsmoo.common.errors import InputError, unknown

_OPERATORS = ("sampling", "selection", "crossover", "mutation", "repair", "survival", "mating")
_POPULATION = 50
_SMALL_POPULATION = 20  # where the budget would not last 20 generations


def _operators(problem: Any) -> dict[str, Any]:
    if hasattr(problem, "operators"):
        return dict(problem.operators())
    if isinstance(problem.xl, dict):
        distinct = mixed.MixedVariableDuplicateElimination()
        return {
            "sampling": mixed.MixedVariableSampling(),
            "mating": mixed.MixedVariableMating(eliminate_duplicates=distinct),
            "eliminate_duplicates": distinct,
        }
    if problem.vtype is bool:
        return {
            "sampling": BinaryRandomSampling(),
            "crossover": UniformCrossover(),
            "mutation": BitflipMutation(),
        }
    if problem.vtype is int:
        return {
            "sampling": IntegerRandomSampling(),
            "crossover": SBX(eta=3, vtype=float, repair=RoundingRepair()),
            "mutation": PM(eta=3, vtype=float, repair=RoundingRepair()),
        }
    return {}


@checked
def _genetic(
    method: Any,
    problem: Any,
    evaluations: int | None,
    pop_size: PositiveCount | None = None,
    n_offsprings: PositiveCount | None = None,
    **parameters: Any,
) -> Any:
    known = [name for cls in method.__mro__[:-1] for name in arguments_of(cls)]
    for name in parameters:
        if name not in known:
            raise unknown("setting", name, dict.fromkeys(known))
        if name in _OPERATORS and isinstance(parameters[name], str | int | float):
            raise InputError(f"{name} = {parameters[name]!r}: should be a pymoo operator")
    scant = evaluations is not None and evaluations < 20 * _POPULATION
    size = pop_size or (_SMALL_POPULATION if scant else _POPULATION)
    return method(pop_size=size, n_offsprings=n_offsprings, **(_operators(problem) | parameters))


def nsga2(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    return _genetic(NSGA2, problem, evaluations, **parameters)


def spea2(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    fresh = {"survival": _SteadySPEA2Survival(normalize=True)}  # pymoo's default one is shared
    return _genetic(SPEA2, problem, evaluations, **(fresh | parameters))


class _SteadySPEA2Survival(SPEA2Survival):
    """Leaves out the normalisation while an objective has no range, where pymoo's gives NaN."""

    def _do(self, problem: Any, pop: Any, *args: Any, **kwargs: Any) -> Any:
        F = pop.get("F")
        self.normalize = problem.n_obj > 1 and bool((F.max(axis=0) > F.min(axis=0)).all())
        return super()._do(problem, pop, *args, **kwargs)


def ga(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    ranking = {"survival": RankedSurvival(), "selection": ranked_tournament()}
    return _genetic(GA, problem, evaluations, **(ranking | parameters))


def _auto(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    return (nsga2 if problem.n_obj > 1 else ga)(problem, evaluations, **parameters)


def usual_budget(problem: Any) -> int:
    return 10_000


PRESETS = {
    "auto": Preset("NSGA-II for several objectives, the genetic algorithm for one", _auto),
    "nsga2": Preset("pymoo's NSGA-II with the problem's operators", nsga2),
    "spea2": Preset("pymoo's SPEA2 with the problem's operators", spea2),
    "ga": Preset("pymoo's genetic algorithm with the problem's operators", ga),
    "aco": Preset("the ant colony, choosing each variable on its own", constructing(AntColony)),
    "ils+": Preset(
        "iterated local search, one variable at a time", constructing(IteratedLocalSearch)
    ),
    "relink": Preset("path relinking, one variable at a time", constructing(PathRelinking)),
}
