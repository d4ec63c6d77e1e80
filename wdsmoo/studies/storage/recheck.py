"""Today's verdict on what an earlier run saved."""

import math
from collections.abc import Mapping

from wdsmoo.problems.measures import Verdict
from wdsmoo.problems.plan import Plan
from wdsmoo.studies.running.confirm import lighten

_AGREEMENT = 0.02  # between a saved objective and the same plan's today


def agrees(verdict: Verdict, held: bool, saved: Mapping[str, float]) -> bool:
    def is_close(key: str) -> bool:
        then, now = saved[key], verdict.objectives.get(key, math.nan)
        both_missing = not (math.isfinite(then) or math.isfinite(now))
        return both_missing or math.isclose(now, then, rel_tol=_AGREEMENT, abs_tol=1e-3)

    return verdict.holds == held and all(map(is_close, saved))


def changed_plans(plans: dict[str, Plan], saved: dict[str, dict[str, float]]) -> dict[str, Verdict]:
    changed = {}
    for name, plan in plans.items():
        if not agrees(plan.verify(), True, saved[name]):
            changed[name] = plan.verify()
        lighten(plan, len(plans))
    return changed
