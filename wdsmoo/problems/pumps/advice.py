"""What to tell the user of a run that found no plan, or none cheaper than present operation."""

from collections.abc import Sequence

from wdsmoo.problems.appraisal import Saving
from wdsmoo.problems.pumps.model import PumpModel

_RULE = (
    'With rules = "present" (--set rules=present), a plan may break a limit where present '
    "operation does, and by no more."
)
_FINER = (
    'To start the search from it, set switch_step = "0:01" (--set switch_step=0:01), or '
    'rules = "present", which includes that.'
)


def advice(model: PumpModel, plans: int, savings: Sequence[Saving]) -> list[str]:
    is_dearer = bool(savings) and all(saving.money < 0 for saving in savings)
    if plans and not is_dearer:
        return []
    failures, is_asked = model.present_failures(), model.day.allows_present
    if is_asked and not model.day.present_run.finished:
        return ["The network's own run does not finish, so present operation is no plan."]
    if not failures:
        finding = "Present operation holds"
        finding += ", and is cheaper than every plan that was found." if plans else "."
        return [f"{finding} {_FINER}" if not model.encoding.has_present else finding]
    finding = (
        "Present operation is cheaper, but breaks" if plans else "Present operation also breaks"
    )
    remedy = "That limit is never relaxed." if is_asked else _RULE
    return [f"{finding} a limit: {failures[0]}. {remedy}"]
