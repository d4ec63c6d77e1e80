"""A fast yes or no on a design, for steady Hazen-Williams networks of plain, open pipes.

It answers only where its error bound proves the answer, and leaves the rest to EPANET.
"""

import heapq
from itertools import combinations

import numpy as np

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics import _sizing_kernel as kernel
from wdsmoo.hydraulics._sizing import Design, Period, SizingSimulator
from wdsmoo.hydraulics._sizing_headloss import flow_at, hazen_williams, minor_loss


class Screen:
    """Keeps each period's last flows as the next start, and the period that failed last first."""

    def __init__(
        self,
        simulator: SizingSimulator,
        design: Design,
        periods: list[Period],
        heads: tuple[Floats, Floats],
        max_velocity: float,
    ) -> None:
        """`periods` are EPANET's for `design`; `heads` are each node's lowest and highest."""
        self._simulator, self._max_velocity = simulator, max_velocity
        network, count = simulator.network, len(simulator.network.junctions)
        nodes, self._layout = _layout(network.link_ends, count, len(network.node_ids))
        self._lowest, self._highest = (limit[nodes[:count]] for limit in heads)
        distinct = {(p.demand[:count].tobytes(), p.head[count:].tobytes()): p for p in periods}
        periods = sorted(distinct.values(), key=lambda period: -period.demand[:count].sum())
        flows = np.array([period.flow for period in periods])
        self._periods = kernel.Periods(
            np.array([period.demand[nodes[:count]] for period in periods]),
            flows,
            np.abs(flows) ** (kernel.EXPONENT - 1),
            np.array([period.head[nodes] for period in periods]),
        )
        self._order = np.arange(len(periods))
        self._pipes = kernel.Pipes(*np.zeros((3, len(network.link_ids))))
        self._design = design
        self._update(design, network.pipes)
        for state in zip(*self._periods, strict=True):  # the bound needs flows that balance
            kernel.newton_step(self._layout, self._pipes, *state)

    def decide(self, design: Design, margin: float) -> bool | None:
        """Whether the design holds; None if it is within `margin` metres of a limit."""
        old = self._design
        changed = (design.diameter != old.diameter) | (design.roughness != old.roughness)
        self._update(design, np.flatnonzero(changed))
        limits = self._lowest, self._highest
        answer = kernel.decide(
            self._layout, self._pipes, self._periods, *limits, self._order, margin
        )
        return None if answer == kernel.UNDECIDED else bool(answer == kernel.HOLDS)

    def _update(self, design: Design, pipes: Ints) -> None:
        simulator, diameter = self._simulator, design.diameter[pipes]
        lengths = simulator.network.lengths[pipes]
        friction = hazen_williams(lengths, diameter, design.roughness[pipes])
        minor = minor_loss(simulator.minor_losses[pipes], diameter)
        most = flow_at(min(self._max_velocity, 1e9), diameter)
        self._pipes.friction[pipes], self._pipes.minor[pipes] = friction, minor
        self._pipes.most_loss[pipes] = friction * most**kernel.EXPONENT + minor * most**2
        self._design = design


def _layout(ends: Ints, junctions: int, nodes: int) -> tuple[Ints, kernel.Layout]:
    """The nodes in the kernel's order, and the pattern of the factor in that order."""
    eliminated = _minimum_degree(ends, junctions)
    order = np.array([*eliminated, *range(junctions, nodes)], dtype=np.int64)
    place = np.argsort(order)
    columns = [sorted(place[list(others)].tolist()) for others in eliminated.values()]
    pairs = [(j, row) for j, rows in enumerate(columns) for row in rows]
    entry = {pair: index for index, pair in enumerate(pairs)}
    parts = (
        place[ends[:, 0]],
        place[ends[:, 1]],
        [entry.get((min(a, b), max(a, b)), -1) for a, b in place[ends].tolist()],
        np.cumsum([0, *map(len, columns)]),
        [row for _, row in pairs],
        [entry[pair] for rows in columns for pair in combinations(rows, 2)],
    )
    return order, kernel.Layout(*(np.array(part, dtype=np.int64) for part in parts))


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
