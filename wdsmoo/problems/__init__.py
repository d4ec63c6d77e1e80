"""The three use cases, each an ordinary pymoo `Problem`, and the plans that they decode to."""

from typing import TYPE_CHECKING

from wdsmoo.common.lazy import lazy_exports, load

if TYPE_CHECKING:
    from wdsmoo.problems.measures import Objective
    from wdsmoo.problems.plan import Plan, Verdict
    from wdsmoo.problems.pumps import PumpPlan, PumpScheduling
    from wdsmoo.problems.response import ContaminationResponse, ResponsePlan
    from wdsmoo.problems.sizing import PipeSizing, SizingPlan

# These two add warning filters when first imported. Loading them here lets any function of the
# problems and the layers above import SciPy or cvxpy in the plain way.
load("scipy.sparse")
load("scipy.special")

__all__ = [
    "ContaminationResponse",
    "Objective",
    "PipeSizing",
    "Plan",
    "PumpPlan",
    "PumpScheduling",
    "ResponsePlan",
    "SizingPlan",
    "Verdict",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    measures="Objective",
    plan="Plan Verdict",
    pumps="PumpPlan PumpScheduling",
    response="ContaminationResponse ResponsePlan",
    sizing="PipeSizing SizingPlan",
)
