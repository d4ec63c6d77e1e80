"""Pumps that work side by side, whose flows do not add up and must be measured together."""

from typing import Any

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network

LARGEST = 5
"""Links in a station. Each of its combinations is solved."""
_ALL_TOGETHER = 4  # so few links are one station, wherever they are


class Stations:
    """The scheduled links in groups. A state is one station's combination of links that are on.

    Attributes:
        members: by station, its links as rows of a schedule, and then -1.
        of_link: each link's station.
        first: by station, the number of its state with all off; then the number of states.
        of_state: each state's station.
        on: by state and link.
    """

    def __init__(self, network: Network, links: Ints) -> None:
        is_few = len(links) <= _ALL_TOGETHER
        groups = [np.arange(len(links))] if is_few else side_by_side(network, links)
        self.members = np.full((len(groups), LARGEST), -1)
        self.of_link = np.zeros(len(links), dtype=np.int64)
        self.first = np.cumsum([0, *(1 << len(group) for group in groups)])
        self.of_state = np.repeat(np.arange(len(groups)), np.diff(self.first))
        self.on = np.zeros((self.first[-1], len(links)), dtype=bool)
        self._bits = np.zeros((len(groups), len(links)), dtype=np.int64)
        for k, group in enumerate(groups):
            self.members[k, : len(group)], self.of_link[group] = group, k
            self._bits[k, group] = 1 << np.arange(len(group))
            codes = np.arange(1 << len(group))
            self.on[self.first[k] : self.first[k + 1]] = codes[:, None] & self._bits[k]

    def states(self, on: Bools) -> Ints:
        """By station and slot."""
        return np.asarray(self._bits @ on + self.first[:-1, None])

    def shares(self, on: Bools, blocks: int) -> Floats:
        """By block and state: the share of the block that is spent in it."""
        length, count = on.shape[1] // blocks, self.first[-1]
        cells = self.states(on) + count * (np.arange(on.shape[1]) // length)
        slots = np.bincount(cells.ravel(), minlength=blocks * count)
        return np.asarray(slots.reshape(blocks, -1) / length)


def _pipework(network: Network, without: Ints) -> Any:
    """The graph of all links but the pumps and these."""
    from scipy.sparse import coo_array

    kept = np.setdiff1d(np.arange(len(network.link_ids)), np.r_[network.pumps, without])
    ends, nodes = network.link_ends[kept].T.astype(np.int32), len(network.node_ids)
    return coo_array((np.ones(len(kept)), tuple(ends)), shape=(nodes, nodes)).tocsr()


def zone_of_nodes(network: Network, without: Ints) -> Ints:
    """A zone is what is joined with no pump, and none of these links."""
    from scipy.sparse import csgraph

    return np.asarray(csgraph.connected_components(_pipework(network, without), directed=False)[1])


def side_by_side(network: Network, links: Ints) -> list[Ints]:
    """Links between the same two zones, as positions in `links`."""
    from scipy.sparse import csgraph

    graph, zone = _pipework(network, links), zone_of_nodes(network, links)
    stores = np.isin(zone, zone[network.tanks])
    suction, outlet = network.link_ends[links].T
    # Whatever feeds a zone with no tank shares its demand, wherever the water comes from.
    is_source = np.isin(zone, zone[network.reservoirs]) & ~stores
    origin = np.where(stores[outlet] & ~is_source[suction], zone[suction], -1)
    pair = np.unique(np.c_[origin, zone[outlet]], axis=0, return_inverse=True)[1].ravel()
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=outlet)[:, outlet]
    return [part for k in range(pair.max() + 1) for part in _split(np.flatnonzero(pair == k), hops)]


def _split(group: Ints, hops: Any) -> list[Ints]:
    """Part a large group where its outlets are furthest apart."""
    if len(group) <= LARGEST:
        return [group]
    among = hops[np.ix_(group, group)]
    a, b = np.unravel_index(among.argmax(), among.shape)
    is_near_a = among[a] < among[b]
    if among.max() <= 2:  # one station: any even cut will do
        is_near_a = np.arange(len(group)) < len(group) // 2
    return _split(group[is_near_a], hops) + _split(group[~is_near_a], hops)
