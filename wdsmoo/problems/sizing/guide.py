"""What a local search over pipe sizes needs to know of the network."""

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.sizing.model import SizingModel


class Guide:
    """The `SizeGuide` of `IteratedLocalSearch`. Arrays follow the problem's variables."""

    def __init__(self, evaluator: Evaluator[SizingModel]) -> None:
        self._evaluator, self._model = evaluator, evaluator.model
        self.lengths: Floats = self._model.options.lengths

    def costs(self, x: Ints) -> Floats:
        return self._model.options.costs(x)

    def holds(self, x: Ints) -> bool:
        [outcome] = self._evaluator.run(self._model.simulate_if_it_holds, [x])
        return outcome is not None and not outcome.violation

    def path_list(self, alpha: float) -> Bools:
        """Path-List (Section 3.3): the pipes between the highest base demands and their nearest
        sources. A node's base demand is its least over the periods.
        """
        model = self._model
        demands = [period.demand for period in model.periods(model.options.largest)]
        base = np.maximum(np.min(demands or [0 * model.network.elevations], axis=0), 0)
        base[len(model.network.junctions) :] = 0
        highest = np.flatnonzero(base >= base.max() - alpha * np.ptp(base))
        return model.graph.paths_to_sources(highest)

    def distance_levels(self, pipe: int) -> Ints:
        """Section 3.4.2: level 1 holds the pipes that touch this one, and so on outwards."""
        model = self._model
        return 1 + model.graph.hops(model.network.link_ends[model.options.pipes[pipe]])
