"""Runs and comparisons: budgets, workers, checkpoints and statistics."""

from typing import TYPE_CHECKING

from wdsmoo._lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.studies._result import Result
    from wdsmoo.studies._solve import solve

__all__ = ["Result", "solve"]
__getattr__ = lazy_exports(__name__, {"Result": "._result", "solve": "._solve"})
