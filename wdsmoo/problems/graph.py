"""A network as a graph, for shortest paths."""

from typing import Any

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics import Network


def length_matrix(network: Network, links: Ints) -> Any:
    """A sparse matrix of the shortest of these links between each two nodes, in one triangle."""
    from scipy.sparse import csr_array

    # The matrix would add up parallel pipes, and take a pump's length of 0 for no link at all.
    links = links[np.argsort(network.lengths[links])]
    pairs, first = np.unique(np.sort(network.link_ends[links]), axis=0, return_index=True)
    lengths, nodes = np.maximum(network.lengths[links[first]], 1e-9), len(network.node_ids)
    return csr_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(nodes, nodes))
