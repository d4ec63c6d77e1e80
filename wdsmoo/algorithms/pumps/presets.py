"""The algorithms for pump scheduling."""

from collections.abc import Callable
from typing import Any

from wdsmoo.algorithms.ant_colony import AntColony
from wdsmoo.algorithms.genetic.simple import SimpleGA
from wdsmoo.algorithms.preset import Preset
from wdsmoo.common.errors import InputError


def _auto(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
    from wdsmoo.algorithms.pumps.search import ScheduleSearch
    from wdsmoo.algorithms.pumps.timing.levels import LevelSearch
    from wdsmoo.algorithms.pumps.timing.search import TimingSearch

    if problem.model.controls.has_levels:
        return LevelSearch(**parameters)
    return (TimingSearch if problem.model.is_general else ScheduleSearch)(**parameters)


def _for_timers(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    def build(problem: Any, evaluations: int | None, **parameters: Any) -> Any:
        controls = problem.model.controls
        if controls.has_levels or controls.has_speeds:
            key = 'control = "levels"' if controls.has_levels else "speeds"
            raise InputError(
                f"{name} is the paper's method, and needs timers at fixed speeds; leave out {key}, "
                "or choose auto or nsga2"
            )
        return method(**parameters)

    return build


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
        _for_timers("aco", AntColony),
        {"encoding": "triggers"},
    ),
    "ga": Preset(
        "the paper's simple genetic algorithm on bits",
        _for_timers("ga", SimpleGA),
        {"encoding": "binary"},
    ),
}
