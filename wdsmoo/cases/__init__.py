"""Case files, and the cases that come with the package."""

from typing import TYPE_CHECKING

from wdsmoo._lazy import lazy_exports
from wdsmoo.cases._reader import get_problem, list_cases

if TYPE_CHECKING:
    from wdsmoo.cases._networks._towns import generate_town

__all__ = ["generate_town", "get_problem", "list_cases"]
__getattr__, __dir__ = lazy_exports(__name__, {"generate_town": "._networks._towns"})
