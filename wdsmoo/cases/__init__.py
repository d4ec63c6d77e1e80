"""Case files, and the cases that come with the package."""

from typing import TYPE_CHECKING

from wdsmoo.cases.reader import get_problem, list_cases
from wdsmoo.common.lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.cases.towns import generate_town

__all__ = ["generate_town", "get_problem", "list_cases"]
__getattr__, __dir__ = lazy_exports(__name__, towns="generate_town")
