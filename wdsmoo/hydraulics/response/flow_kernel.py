"""Compiled loops that record a hydraulic run and order its nodes for transport."""

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.native import LONG, get_link_values, get_node_values, next_h, run_h

Singles = NDArray[np.float32]

STAGNANT = 3.2e-4
"""L/s below which EPANET gives a flow no direction."""
_NODE_CODES = (en.DEMAND, en.DEMANDFLOW, en.DEMANDDEFICIT, en.TANKVOLUME)


@kernel
def record(
    project: np.uintp,
    units: tuple[float, float],
    keep_from: int,
    solves: int,
    spans: Ints,
    flows: Singles,
    nodes: Singles,
) -> tuple[int, int, bool]:
    """Step the solver on, keeping each period that ends after `keep_from`, until arrays are full.

    Fills (period, start and end), (period, link) and (period, each of `_NODE_CODES`, node), in SI.
    `units` are the sizes of the project's units of flow and volume.
    Returns the number of periods kept, EPANET's error code or 0, and whether the run is over.
    """
    now, step = np.zeros(1, dtype=LONG), np.zeros(1, dtype=LONG)
    link_values, node_values = np.empty(flows.shape[1]), np.empty(nodes.shape[2])
    flow_unit, volume_unit = units
    kept = 0
    while kept < len(spans):
        for _ in range(solves):
            code = run_h(project, now.ctypes.data)
            if code >= en.FIRST_ERROR:
                return kept, code, True
        for row, what in enumerate(_NODE_CODES):
            get_node_values(project, what, node_values.ctypes.data)
            unit = volume_unit if what == en.TANKVOLUME else flow_unit
            for node, value in enumerate(node_values):
                nodes[kept, row, node] = value * unit
        # Before the step is taken: a link that a rule closes at its end then shows no flow.
        get_link_values(project, en.FLOW, link_values.ctypes.data)
        for link, value in enumerate(link_values):
            flow = value * flow_unit
            flows[kept, link] = flow if abs(flow) >= STAGNANT else 0.0
        code = next_h(project, step.ctypes.data)
        if code >= en.FIRST_ERROR or step[0] == 0:
            return kept, code if code >= en.FIRST_ERROR else 0, True
        spans[kept, 0], spans[kept, 1] = now[0], now[0] + step[0]
        kept += now[0] + step[0] > keep_from
    return kept, 0, False


@kernel
def downstream_order(
    flows: Singles, ends: Ints, first: Ints, links: Ints
) -> tuple[NDArray[np.int32], Bools]:
    """For each period, the nodes in an order that has water reach each before it leaves.

    ``links[first[n]:first[n + 1]]`` meet at node n. Also returns whether each period has a loop,
    which breaks that order. Only a pump, or the solver's noise, can drive water round one.
    """
    n = len(first) - 1
    orders, loops = np.empty((len(flows), n), dtype=np.int32), np.zeros(len(flows), dtype=np.bool_)
    for period, flow in enumerate(flows):
        order = orders[period]
        same = period > 0
        for link in range(len(flow) if same else 0):
            same &= np.sign(flow[link]) == np.sign(flows[period - 1, link])
        if same:
            order[:], loops[period] = orders[period - 1], loops[period - 1]
            continue
        waiting = np.zeros(n, dtype=np.int64)
        for link in range(len(flow)):
            waiting[ends[link, int(flow[link] > 0)]] += flow[link] != 0
        ready = list(np.flatnonzero(waiting == 0))
        for done in range(n):
            loops[period] |= len(ready) == 0
            node = ready.pop() if ready else _loop_entry(order[:done], waiting, ends, first, links)
            order[done], waiting[node] = node, 0
            for slot in range(first[node + 1] - 1, first[node] - 1, -1):
                below = ends[links[slot], int(flow[links[slot]] > 0)]
                if flow[links[slot]] != 0 and waiting[below] > 0:
                    waiting[below] -= 1
                    if waiting[below] == 0:
                        ready.append(below)
    return orders, loops


@kernel
def _loop_entry(
    done: NDArray[np.int32], waiting: Ints, ends: Ints, first: Ints, links: Ints
) -> int:
    """A waiting neighbour of the latest node that has one. EPANET breaks a loop there too."""
    for node in done[::-1]:
        for slot in range(first[node + 1] - 1, first[node] - 1, -1):
            neighbour = ends[links[slot], 0] + ends[links[slot], 1] - node
            if waiting[neighbour] > 0:
                return int(neighbour)
    return int(np.argmax(waiting))
