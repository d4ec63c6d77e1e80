"""Multi-objective optimisation of water distribution systems, on pymoo and EPANET."""

from typing import TYPE_CHECKING

from wdsmoo.common.errors import InputError
from wdsmoo.common.lazy import lazy_exports
from wdsmoo.common.version import VERSION

if TYPE_CHECKING:
    from wdsmoo.cases import get_problem
    from wdsmoo.studies import solve

__version__ = VERSION
__all__ = ["InputError", "get_problem", "solve"]
__getattr__, __dir__ = lazy_exports(__name__, cases="get_problem", studies="solve")
