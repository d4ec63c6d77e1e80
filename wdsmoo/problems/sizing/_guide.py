"""What a local search over pipe sizes needs to know of the network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wdsmoo._typing import Bools, Floats, Ints

if TYPE_CHECKING:
    from wdsmoo.problems.sizing._problem import PipeSizing


class Guide:
    """The `SizeGuide` of `IteratedLocalSearch`. Arrays follow the problem's variables."""

    def __init__(self, problem: PipeSizing) -> None:
        self._problem = problem
        self.lengths: Floats = problem._lengths

    def costs(self, x: Ints) -> Floats:
        return self._problem._costs(x)

    def holds(self, x: Ints) -> bool:
        [outcome] = self._problem._run("_test", [x])
        return outcome is not None and not outcome.violation

    def path_list(self, alpha: float) -> Bools:
        """Path-List (Section 3.3): the pipes between the highest base demands and their nearest
        sources. A node's base demand is its least over the periods.
        """
        problem = self._problem
        demands = [period.demand for period in problem._periods(problem._largest)]
        base = np.maximum(np.min(demands or [0 * problem.network.elevations], axis=0), 0)
        base[len(problem.network.junctions) :] = 0
        highest = np.flatnonzero(base >= base.max() - alpha * np.ptp(base))
        return problem._graph.paths_to_sources(highest)

    def distance_levels(self, pipe: int) -> Ints:
        """Section 3.4.2: level 1 holds the pipes that touch this one, and so on outwards."""
        problem = self._problem
        return 1 + problem._graph.hops(problem.network.link_ends[problem._pipes[pipe]])
