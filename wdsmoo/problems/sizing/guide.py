"""What a local search over pipe sizes needs to know of the network."""

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.operators import velocity_designs
from wdsmoo.problems.sizing.repair import repaired


class Guide:
    """The `SizeGuide` of `IteratedLocalSearch`. Arrays follow the problem's variables."""

    def __init__(self, evaluator: Evaluator[SizingModel]) -> None:
        self._evaluator, self._model = evaluator, evaluator.model
        options = self._model.options
        self.lengths: Floats = options.summed(options.lengths)
        self.worthwhile: Bools | None = options.is_worthwhile if options.has_existing else None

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
        options = self._model.options
        ends = options.network.link_ends[options.pipes[options.variable == pipe]]
        return 1 + self._model.graph.hops(ends.ravel())

    def fallback(self, nearest: Ints) -> Ints | None:
        """A start for when no uniform design lets the tanks recover, as wide pipes often do not."""
        evaluator = self._evaluator
        if not self._model.limits.tanks:
            return None
        designs = [nearest, *velocity_designs(evaluator)]
        violations = [outcome.violation for outcome in evaluator.outcomes(designs)]
        best = designs[int(np.argmin(violations))]
        return repaired(evaluator, best) if min(violations) else best
