"""Prasad and Park's network resilience."""

import numpy as np

from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.simulator import Design, Period


def uniformity(network: Network, design: Design) -> Floats:
    """For each node, the mean diameter of its open pipes over the largest; 1 if it has none."""
    pipes = network.pipes[design.is_open[network.pipes]]
    ends, sizes = network.link_ends[pipes].ravel(), design.diameter[pipes].repeat(2)
    nodes = len(network.node_ids)
    largest = np.zeros(nodes)
    np.maximum.at(largest, ends, sizes)
    most = np.bincount(ends, minlength=nodes) * largest
    return np.divide(np.bincount(ends, sizes, nodes), most, out=np.ones(nodes), where=most > 0)


def resilience(network: Network, design: Design, periods: list[Period], required: Floats) -> float:
    """The worst period's surplus power at the junctions, weighted by their uniformity, over the
    power that reservoirs and tanks supply beyond what the `required` heads take.

    Periods in which no water is drawn are passed over.
    """
    count, values = len(network.junctions), []  # EPANET lists the junctions first
    weights, required = uniformity(network, design)[:count], required[:count]
    for period in periods:
        demand = period.demand[:count]
        available = -period.demand[count:] @ period.head[count:] - demand @ required
        if available and demand.any():
            values.append((weights * demand) @ (period.head[:count] - required) / available)
    worst = float(min(values, default=0.0))
    return worst if np.isfinite(worst) else 0.0
