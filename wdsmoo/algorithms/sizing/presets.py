"""The algorithms for pipe sizing by name."""

from typing import Any

from wdsmoo.algorithms import general
from wdsmoo.algorithms.ils.search import IteratedLocalSearch
from wdsmoo.algorithms.preset import Preset, constructing
from wdsmoo.common.checks import PositiveCount, checked

_NO_NOVELTY = {"reduction": 1, "pool_size": 0, "shortest_paths": False, "new_perturbations": False}
_NOT_REPAIRED = "the MILP repair mends pressures and velocities; only selection heeds {!r}"


def _ils(summary: str, novelty: str = "") -> Preset:
    """The earlier ILS, with at most one of the novelties of ILS+."""
    off = {name: value for name, value in _NO_NOVELTY.items() if name != novelty}
    return Preset(summary, constructing(IteratedLocalSearch, **off))


@checked
def _milp_ga(
    problem: Any, evaluations: int | None, milp_repairs: PositiveCount = 1, **parameters: Any
) -> Any:
    build = general.nsga2 if problem.n_obj > 1 else general.ga
    operators = problem.operators(milp_repairs=milp_repairs)
    search = build(problem, evaluations, **(operators | parameters))
    search.notes = [_NOT_REPAIRED.format(name) for name in problem.model.measures.constraints]
    return search


def _auto(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    from wdsmoo.algorithms.sizing.search import DesignSearch

    return DesignSearch(**parameters)


def _auto_evaluations(problem: Any) -> int:
    """`auto` thinks for far longer between two simulations than the others do."""
    small = 6000 if "resilience" in problem.objectives else 1500
    return max(200, small // (1 + int(problem.n_var) // 500))


def usual_budget(problem: Any) -> int:
    return 20_000


PRESETS = {
    "auto": Preset(
        "annealing on the linearised network, with kicks that reroute the water",
        _auto,
        evaluations=_auto_evaluations,
    ),
    "ils+": Preset(
        "iterated local search with all four novelties", constructing(IteratedLocalSearch)
    ),
    "ils": _ils("the earlier iterated local search, with none"),
    "ils-pert": _ils("ils with the dispersed and concentrated perturbations", "new_perturbations"),
    "ils-pool": _ils("ils with the pool of solutions", "pool_size"),
    "ils-redu": _ils("ils with the aggressive reduction", "reduction"),
    "ils-spt": _ils("ils with protected shortest paths", "shortest_paths"),
    "milp-ga": Preset("ga or nsga2, with the MILP repair on one child of each brood", _milp_ga),
}
