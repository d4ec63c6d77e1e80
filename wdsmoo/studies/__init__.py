"""Runs and comparisons: budgets, workers, checkpoints and statistics."""

from typing import TYPE_CHECKING

from wdsmoo.common.lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.studies.response_manual import write_response_manual
    from wdsmoo.studies.result import Result
    from wdsmoo.studies.solving import solve
    from wdsmoo.studies.statistics import Comparison, compare
    from wdsmoo.studies.study import Study
    from wdsmoo.studies.study_result import StudyResult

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
    response_manual="write_response_manual",
    result="Result",
    solving="solve",
    statistics="Comparison compare",
    study="Study",
    study_result="StudyResult",
)
