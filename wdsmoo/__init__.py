"""Multi-objective optimisation of water distribution systems, on pymoo and EPANET."""

from typing import TYPE_CHECKING

from wdsmoo._errors import InputError
from wdsmoo._lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.cases import get_problem
    from wdsmoo.studies import solve

__version__ = "0.2.0"
__all__ = ["InputError", "get_problem", "solve"]
__getattr__, __dir__ = lazy_exports(__name__, {"get_problem": ".cases", "solve": ".studies"})
