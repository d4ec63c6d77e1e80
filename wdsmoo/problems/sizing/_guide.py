"""What a local search over pipe sizes needs to know of the network."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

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
        from scipy.sparse.csgraph import dijkstra

        problem, network = self._problem, self._problem.network
        sources = np.concatenate([network.reservoirs, network.tanks])
        demands = [period.demand for period in problem._periods(problem._largest)]
        base = np.maximum(np.min(demands or [0 * network.elevations], axis=0), 0)
        base[sources] = 0
        _, before, _ = dijkstra(
            self._graph, False, sources, return_predecessors=True, min_only=True
        )
        on_path = set()
        for node in np.flatnonzero(base >= base.max() - alpha * np.ptp(base)):
            while before[node] >= 0:
                on_path.add(frozenset((node, before[node])))
                node = before[node]
        ends = network.link_ends[problem._pipes]
        return np.array([frozenset(pair) in on_path for pair in ends])

    def distance_levels(self, pipe: int) -> Ints:
        """Section 3.4.2: level 1 holds the pipes that touch this one, and so on outwards."""
        from scipy.sparse.csgraph import dijkstra

        ends = self._problem.network.link_ends[self._problem._pipes]
        hops = dijkstra(self._graph, False, ends[pipe], unweighted=True, min_only=True)
        return np.asarray(1 + np.minimum(hops[ends].min(axis=1), len(hops)), dtype=np.int64)

    @cached_property
    def _graph(self) -> Any:
        """The shortest link between each two nodes, of those that can carry water."""
        from scipy.sparse import csr_array

        problem, network = self._problem, self._problem.network
        usable = problem._design(problem._largest).is_open | ~problem._simulator.closable
        links = np.flatnonzero(usable)[np.argsort(network.lengths[usable])]
        pairs, first = np.unique(np.sort(network.link_ends[links]), axis=0, return_index=True)
        lengths = np.maximum(network.lengths[links[first]], 1e-6)  # pumps and valves have none
        nodes = len(network.node_ids)
        return csr_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(nodes, nodes))
