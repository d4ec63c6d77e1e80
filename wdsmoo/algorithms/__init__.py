"""The papers' methods, each a pymoo `Algorithm`."""

from typing import TYPE_CHECKING

from wdsmoo._lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.algorithms._ant_colony import AntColony
    from wdsmoo.algorithms._hybrid_ga import HybridGA
    from wdsmoo.algorithms._iterated_local_search import IteratedLocalSearch
    from wdsmoo.algorithms._path_relinking import PathRelinking
    from wdsmoo.algorithms._sequence_ga import SequenceGA

__all__ = ["AntColony", "HybridGA", "IteratedLocalSearch", "PathRelinking", "SequenceGA"]
__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "AntColony": "._ant_colony",
        "HybridGA": "._hybrid_ga",
        "IteratedLocalSearch": "._iterated_local_search",
        "PathRelinking": "._path_relinking",
        "SequenceGA": "._sequence_ga",
    },
)
