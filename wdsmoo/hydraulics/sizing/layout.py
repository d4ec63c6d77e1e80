"""The order in which the junctions are eliminated, and the sparse factor that follows from it."""

import heapq
from itertools import chain

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.sizing import kernel


def factor_layout(ends: Ints, junctions: int, nodes: int) -> tuple[Ints, kernel.Layout]:
    """The nodes in the kernel's order, and the pattern of the factor in that order."""
    eliminated = _minimum_degree(ends, junctions)
    order = np.array([*eliminated, *range(junctions, nodes)], dtype=np.int64)
    place = np.argsort(order)
    heights = [len(others) for others in eliminated.values()]
    first, column = np.cumsum([0, *heights]), np.repeat(np.arange(junctions), heights)
    keys = np.sort(column * nodes + place[list(chain(*eliminated.values()))])
    row, entries = keys % nodes, np.arange(len(keys))
    below = first[column + 1] - entries - 1
    upper = np.repeat(entries, below)  # each pair of entries in one column
    lower = upper + 1 + np.arange(len(upper)) - np.repeat(np.cumsum(below) - below, below)
    fill = np.searchsorted(keys, row[upper] * nodes + row[lower])
    low, high = np.sort(place[ends]).T
    entry = np.where(high < junctions, np.searchsorted(keys, low * nodes + high), len(keys))
    parts = (*place[ends].T, entry, first, column, row, fill)
    return order, kernel.Layout(*(part.astype(np.uint32) for part in parts))


def _minimum_degree(ends: Ints, junctions: int) -> dict[int, set[int]]:
    """Eliminate the junction with the fewest neighbours first; give each one's at that moment."""
    neighbours: list[set[int]] = [set() for _ in range(junctions)]
    for a, b in ends[(ends < junctions).all(axis=1)].tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)
    queue = sorted((len(others), node) for node, others in enumerate(neighbours))
    eliminated: dict[int, set[int]] = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node in eliminated or degree != len(neighbours[node]):
            continue
        eliminated[node] = neighbours[node]
        for other in neighbours[node]:
            neighbours[other] = (neighbours[other] | neighbours[node]) - {node, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return eliminated
