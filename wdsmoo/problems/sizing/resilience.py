"""Prasad and Park's network resilience."""

from typing import NamedTuple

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


class Power(NamedTuple):
    """The terms of the index in one period, in L/s times m."""

    drawn: Floats  # L/s by node; 0 where water enters
    surplus: Floats  # by node: what it has beyond its required head
    available: float  # all that is supplied beyond what the required heads take


def power(network: Network, period: Period, required: Floats) -> Power:
    """Reservoirs, tanks, pumps and junctions with an inflow all supply power."""
    drawn = np.maximum(period.demand, 0)
    drawn[len(network.junctions) :] = 0  # EPANET lists the junctions first
    supplied = (drawn - period.demand) @ period.head
    if len(network.pumps):
        start, end = period.head[network.link_ends[network.pumps].T]
        supplied += period.flow[network.pumps] @ (end - start)
    return Power(drawn, drawn * (period.head - required), float(supplied - drawn @ required))


def resilience_by_period(
    network: Network, design: Design, periods: list[Period], required: Floats
) -> list[float]:
    """The surplus power at the junctions, weighted by their uniformity, over the power available.

    It is infinite in a period in which no water is drawn.
    """
    weights, terms = uniformity(network, design), (power(network, one, required) for one in periods)
    return [
        float(weights @ one.surplus) / one.available
        if one.available and one.drawn.any()
        else np.inf
        for one in terms
    ]
