"""Case files, and the cases that come with the package."""

from wdsmoo.cases._reader import get_problem, list_cases

__all__ = ["get_problem", "list_cases"]
