"""Runs and comparisons: budgets, workers, checkpoints and statistics."""

from typing import TYPE_CHECKING

from wdsmoo._lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.studies._response_manual import write_response_manual
    from wdsmoo.studies._result import Result
    from wdsmoo.studies._solve import solve
    from wdsmoo.studies._statistics import Comparison, compare
    from wdsmoo.studies._study import Study
    from wdsmoo.studies._study_result import StudyResult

__all__ = [
    "Comparison",
    "Result",
    "Study",
    "StudyResult",
    "compare",
    "solve",
    "write_response_manual",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Comparison": "._statistics",
        "Result": "._result",
        "Study": "._study",
        "StudyResult": "._study_result",
        "compare": "._statistics",
        "solve": "._solve",
        "write_response_manual": "._response_manual",
    },
)
