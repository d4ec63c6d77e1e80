"""A network drawn from above, for the use cases to draw their plans on."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.problems.graph import length_matrix
from wdsmoo.reporting import styling

_LANDMARKS = 30
_BOW = 0.16  # of a link's length, for one that would hide behind a parallel link


def draw_network(
    ax: Axes, network: Network, *, widths: Any = 0.8, colours: Any = styling.GREY, dashes: Any = "-"
) -> Floats:
    """Draw links, reservoirs and tanks, and return each node's place.

    `widths`, `colours` and `dashes` are one value or one for each link. Reservoirs and tanks
    are labelled for `ax.legend()`.
    """
    places = node_places(network)
    paths = link_paths(network, places)
    lines = LineCollection(paths, linewidths=widths, colors=colours, linestyles=dashes, zorder=1)
    ax.add_collection(lines)
    sources = (network.reservoirs, "s", "Reservoir"), (network.tanks, "D", "Tank")
    for nodes, marker, label in sources:
        if len(nodes):
            style: dict[str, Any] = {"color": styling.BLACK, "edgecolors": "white", "zorder": 4}
            x, y = places[nodes].T
            ax.scatter(x, y, s=60, marker=marker, label=label, **style)
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    return places


def node_places(network: Network) -> Floats:
    """The file's coordinates. A node without any goes by a neighbour, or all are laid out anew."""
    places = network.coordinates.copy()
    missing = np.isnan(places[:, 0])
    if missing.mean() > 0.5 or not np.ptp(places[~missing], axis=0).any():
        return _layout(network)
    ends = np.vstack([network.link_ends, network.link_ends[:, ::-1]])
    while len(next_to_known := ends[missing[ends[:, 0]] & ~missing[ends[:, 1]]]):
        places[next_to_known[:, 0]] = places[next_to_known[:, 1]]
        missing[next_to_known[:, 0]] = False
    places[missing] = places[~missing].mean(axis=0)
    return places


def link_paths(network: Network, places: Floats) -> list[Floats]:
    """Each link's points, through the file's vertices."""
    vertices: dict[str, list[list[float]]] = {}
    own_map = (places == network.coordinates).any()
    for line in InpText(network.text).rows("VERTICES") if own_map else ():
        name, *point = line.tokens
        if len(point) >= 2:
            vertices.setdefault(name, []).append([float(point[0]), float(point[1])])
    straight: Counter[tuple[int, int]] = Counter()
    paths = []
    for name, (start, end) in zip(network.link_ids, network.link_ends, strict=True):
        between: Any = vertices.get(name, [])
        if not between:
            a, b = sorted((start, end))
            if behind := straight[a, b]:
                dx, dy = places[b] - places[a]
                between = [(places[a] + places[b]) / 2 + behind * _BOW * np.array([-dy, dx])]
            straight[a, b] += 1
        paths.append(np.array([places[start], *between, places[end]]))
    return paths


def _layout(network: Network) -> Floats:
    """Places whose distances follow the number of links between nodes (pivot scaling)."""
    from scipy.sparse.csgraph import dijkstra

    nodes, graph = len(network.node_ids), length_matrix(network, np.arange(len(network.link_ids)))
    landmarks = np.linspace(0, nodes - 1, min(nodes, _LANDMARKS)).astype(int)
    hops = dijkstra(graph, directed=False, indices=landmarks, unweighted=True).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    directions, spread, _ = np.linalg.svd(squares, full_matrices=False)
    return np.asarray(directions[:, :2] * np.sqrt(spread[:2]))
