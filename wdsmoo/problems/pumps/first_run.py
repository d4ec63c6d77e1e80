"""The rules under which `wdsmoo run` schedules a bare network."""

from collections.abc import Collection

from wdsmoo.problems.pumps.problem import PumpScheduling
from wdsmoo.problems.survey import USUAL_PRESSURE

_LIMITS = {
    "rules",
    "min_pressure",
    "max_pressure",
    "max_switches",
    "exact_switches",
    "min_run",
    "min_rest",
    "tank_levels",
    "end_levels",
    "pump_flows",
    "unavailable",
}
_GRID = {"intervals", "switch_step", "encoding"}


def with_fallback(
    problem: PumpScheduling, given: Collection[str]
) -> tuple[PumpScheduling, PumpScheduling | None]:
    """The problem to search, and the one to search if that gives no plan.

    `given` are the keys that the user set. Where present operation holds, switch times are to the
    minute, so that it is itself a plan. Where it does not, strict limits may still be met, so
    they are tried first.
    """
    if problem.settings["rules"] != "strict":
        return problem, None
    fine = problem if _GRID & {*given} else problem.replace(switch_step="0:01")
    if not fine.model.present_failures():
        return fine, None
    if _LIMITS & {*given}:
        return problem, None
    # The rule yields to lower pressures where they exist, so the usual limit can be asked for.
    least = USUAL_PRESSURE if fine.model.day.present_run.finished else 0
    return problem, problem.replace(rules="present", min_pressure=least)
