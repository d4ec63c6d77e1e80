"""The papers' methods, each a pymoo `Algorithm`."""

from typing import TYPE_CHECKING

from wdsmoo.common.lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.algorithms.ant_colony import AntColony
    from wdsmoo.algorithms.genetic.hybrid import HybridGA
    from wdsmoo.algorithms.genetic.sequence import SequenceGA
    from wdsmoo.algorithms.ils.search import IteratedLocalSearch
    from wdsmoo.algorithms.relinking.search import PathRelinking

__all__ = ["AntColony", "HybridGA", "IteratedLocalSearch", "PathRelinking", "SequenceGA"]
__getattr__, __dir__ = lazy_exports(
    __name__,
    ant_colony="AntColony",
    genetic__hybrid="HybridGA",
    ils__search="IteratedLocalSearch",
    relinking__search="PathRelinking",
    genetic__sequence="SequenceGA",
)
