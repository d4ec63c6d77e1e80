"""The algorithms for pump scheduling."""

from typing import Any

from wdsmoo.algorithms.ant_colony import AntColony
from wdsmoo.algorithms.genetic.simple import SimpleGA
from wdsmoo.algorithms.preset import Preset, constructing


def _auto(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    from wdsmoo.algorithms.pumps.search import ScheduleSearch
    from wdsmoo.algorithms.pumps.timing.search import TimingSearch

    return (TimingSearch if problem.model.is_general else ScheduleSearch)(**parameters)


def usual_budget(problem: Any) -> int:
    is_small = len(problem.network.link_ids) < 500
    return (2000 if is_small else 1000) // (5 if problem.model.is_general else 1)


PRESETS = {
    "auto": Preset(
        "iterated local search, steered by a model of the tanks that it learns as it goes",
        _auto,
    ),
    "aco": Preset(
        "the paper's ant colony on time-controlled triggers (ACO-8; ACO-7 with exact_switches)",
        constructing(AntColony),
        {"encoding": "triggers"},
    ),
    "ga": Preset(
        "the paper's simple genetic algorithm on bits",
        constructing(SimpleGA),
        {"encoding": "binary"},
    ),
}
