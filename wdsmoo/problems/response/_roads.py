"""Travel times along the pipes, which stand in for the streets."""

from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics import Network


class Roads:
    """Shortest ways between the depot and the devices. Places are the depot, then the devices.

    A team enters a closure at its end nearer the depot, wherever it comes from, and leaves at the
    other. So a leg's time does not depend on the leg before, and every time can really be driven.

    Attributes:
        entries, exits: the node at which work on each place starts and ends.
    """

    def __init__(self, network: Network, depot: int, hydrants: Ints, closures: Ints) -> None:
        self._network, self._closures = network, closures
        ends = network.link_ends[closures]
        nearer = self._shortest(np.array([depot]))[0][0][ends].argmin(axis=1)
        rows = np.arange(len(ends))
        self.entries: Ints = np.concatenate([[depot], hydrants, ends[rows, nearer]])
        self.exits: Ints = np.concatenate([[depot], hydrants, ends[rows, 1 - nearer]])

    def minutes(self, speed: float, hydrant_minutes: float, valve_minutes: float) -> Floats:
        """The drive to each place and the work there (Alvisi et al., Eqs. 5 and 12), at km/h."""
        metres_per_minute = speed * 1000 / 60
        closing = 2 * valve_minutes + self._network.lengths[self._closures] / metres_per_minute
        opening = np.full(len(self.entries) - 1 - len(closing), hydrant_minutes)
        metres = self._from_exits[0][:, self.entries]
        minutes: Floats = metres / metres_per_minute + np.concatenate([[0], opening, closing])
        return minutes

    def way(self, origin: int, destination: int) -> list[int]:
        """The nodes passed from finishing at one place to finishing at another."""
        nodes = [int(self.exits[destination]), int(self.entries[destination])]
        while (before := self._from_exits[1][origin, nodes[-1]]) >= 0:
            nodes.append(int(before))
        return nodes[::-1]

    @cached_property
    def _from_exits(self) -> Any:
        return self._shortest(self.exits)

    def _shortest(self, origins: Ints) -> Any:
        """Metres from each origin to each node, and each node's predecessor on the way."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        network, size = self._network, len(self._network.node_ids)
        # A sparse matrix would add up parallel pipes, and take a length of 0 for no link at all.
        by_length = np.argsort(network.lengths)
        pairs, kept = np.unique(np.sort(network.link_ends[by_length]), axis=0, return_index=True)
        lengths = np.maximum(network.lengths[by_length][kept], 1e-9)
        graph = csr_array((lengths, tuple(pairs.T)), shape=(size, size))
        return dijkstra(graph, directed=False, indices=origins, return_predecessors=True)
