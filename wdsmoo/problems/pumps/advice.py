"""What to tell the user of a run with no plan, no saving, or a saving that is hard to believe."""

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
_DOUBTFUL_SHARE = 0.6  # of present operation's kWh
_DOUBTFUL = (
    f"A plan uses under {_DOUBTFUL_SHARE:.0%} of the present kWh, which better timing alone rarely "
    "does. In this model, some pumps mostly circulate water, or lift what could come by gravity. "
    "Check that the real network is the same before you count on the saving."
)


def advice(model: PumpModel, plans: int, savings: Sequence[Saving]) -> list[str]:
    is_dearer = bool(savings) and all(saving.money < 0 for saving in savings)
    if plans and not is_dearer:
        is_doubtful = any(one.energy < _DOUBTFUL_SHARE * one.present_energy for one in savings)
        return [_DOUBTFUL] * is_doubtful
    failures, is_asked = model.present_failures(), model.day.allows_present
    if is_asked and not model.day.present_run.finished:
        return ["The network's own run does not finish, so present operation is no plan."]
    if not failures:
        finding = "Present operation holds"
        finding += ", and is cheaper than every plan that was found." if plans else "."
        return [f"{finding} {_FINER}" if not model.controls.switching.has_present else finding]
    finding = (
        "Present operation is cheaper, but breaks" if plans else "Present operation also breaks"
    )
    remedy = "That limit is never relaxed." if is_asked else _RULE
    return [f"{finding} a limit: {failures[0]}. {remedy}"]
