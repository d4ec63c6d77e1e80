"""The three use cases as pymoo problems, their plans, and what a use case of your own needs."""

from typing import TYPE_CHECKING

from wdsmoo.common.lazy import lazy_exports, load

if TYPE_CHECKING:
    from wdsmoo.problems.appraisal import Saving
    from wdsmoo.problems.base import WaterProblem
    from wdsmoo.problems.evaluator import Evaluator
    from wdsmoo.problems.measures import Constraint, FunctionError, Objective, Outcome, Verdict
    from wdsmoo.problems.model import Model
    from wdsmoo.problems.plan import Plan
    from wdsmoo.problems.pumps import DemandMargin, PumpPlan, PumpScheduling
    from wdsmoo.problems.response import ContaminationResponse, ResponsePlan
    from wdsmoo.problems.sizing import PipeSizing, SizingPlan

# These two add warning filters when first imported. Loading them here lets any function of the
# problems and the layers above import SciPy or cvxpy in the plain way.
load("scipy.sparse")
load("scipy.special")

__all__ = [
    "Constraint",
    "ContaminationResponse",
    "DemandMargin",
    "Evaluator",
    "FunctionError",
    "Model",
    "Objective",
    "Outcome",
    "PipeSizing",
    "Plan",
    "PumpPlan",
    "PumpScheduling",
    "ResponsePlan",
    "Saving",
    "SizingPlan",
    "Verdict",
    "WaterProblem",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    appraisal="Saving",
    base="WaterProblem",
    evaluator="Evaluator",
    measures="Constraint FunctionError Objective Outcome Verdict",
    model="Model",
    plan="Plan",
    pumps="DemandMargin PumpPlan PumpScheduling",
    response="ContaminationResponse ResponsePlan",
    sizing="PipeSizing SizingPlan",
)
