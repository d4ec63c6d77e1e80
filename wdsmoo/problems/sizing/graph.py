"""The network as a graph: its shortest paths and its dead ends."""

from typing import Any

import numpy as np

from wdsmoo.common.types import Bools, Ints
from wdsmoo.problems.graph import length_matrix
from wdsmoo.problems.sizing.options import PipeOptions


class Graph:
    """The shortest link between each two nodes, of those that can carry water.

    Arrays of pipes follow the problem's variables.
    """

    def __init__(self, options: PipeOptions) -> None:
        self._network = network = options.network
        self._pipes, self._ends = options.pipes, network.link_ends[options.pipes]
        usable = options.design(options.largest).is_open | ~options.simulator.closable
        self._matrix = length_matrix(network, np.flatnonzero(usable))

    def paths_to_sources(self, nodes: Ints) -> Bools:
        """The pipes on the shortest paths from these nodes to their nearest reservoir or tank."""
        sources = np.concatenate([self._network.reservoirs, self._network.tanks])
        before = self._search(sources, return_predecessors=True)[1]
        passed = np.zeros(len(before), dtype=bool)
        for node in nodes.tolist():
            while node >= 0 and not passed[node]:
                passed[node], node = True, before[node]
        leads_back = passed[self._ends] & (before[self._ends] == self._ends[:, ::-1])
        return np.asarray(leads_back.any(axis=1))

    def hops(self, nodes: Ints) -> Ints:
        """How many links lie between each pipe and the nearest of these nodes."""
        hops = self._search(nodes, unweighted=True)
        return np.asarray(np.minimum(hops[self._ends].min(axis=1), len(hops)), dtype=np.int64)

    def looped(self) -> Ints:
        """The pipes that are not on a dead-end branch; all, if there is none."""
        ends, count = self._network.link_ends, len(self._network.junctions)
        kept = np.ones(len(ends), dtype=bool)
        while True:  # prune the dead ends
            degree = np.bincount(ends[kept].ravel(), minlength=len(self._network.node_ids))
            degree[count:] = 2
            dead_ends = kept & (degree[ends] == 1).any(axis=1)
            if not dead_ends.any():
                looped = kept[self._pipes]
                return np.flatnonzero(looped | ~looped.any())
            kept &= ~dead_ends

    def _search(self, origins: Ints, **options: bool) -> Any:
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._matrix, False, origins, min_only=True, **options)
