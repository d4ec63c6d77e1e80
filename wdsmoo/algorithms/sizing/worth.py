"""What the options of an offer add to the resilience index, in the linearised network."""

import numpy as np

from wdsmoo.algorithms.sizing.annealing import Uniformity
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.linear import Quantities, Terms
from wdsmoo.problems.sizing.effects import Effects
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.resilience import power, resilience_by_period, uniformity


def resilience_terms(model: SizingModel, effects: Effects) -> tuple[Floats, Floats, Floats]:
    """In the period and the loading that have the worst index: what each option adds through the
    heads and flows, what a uniformity of 1 adds at each node, and what it adds there now.
    """
    network, design, runs = model.options.network, effects.run.design, effects.run.by_condition
    _, k, t = (
        min(
            (value, k, t)
            for k, (condition, run) in enumerate(zip(model.conditions, runs, strict=True))
            for t, value in enumerate(
                resilience_by_period(network, design, run.periods, condition.limits.required)
            )
        )
        if len(runs) > 1 or len(runs[0].periods) > 1
        else (0, 0, 0)
    )
    period, linear = runs[k].periods[t], effects.linearisations[k]
    drawn, surplus, available = power(network, period, model.conditions[k].limits.required)
    available, even, junctions = (
        max(abs(available), 1e-9),
        uniformity(network, design),
        len(network.junctions),
    )
    index = even @ surplus / available
    by_head = even * drawn - index * (drawn - period.demand)
    by_head[junctions:] = 0
    np.add.at(
        by_head,
        network.link_ends[network.pumps],
        index * np.outer(period.flow[network.pumps], [1, -1]),
    )
    source_head = np.r_[np.zeros(junctions), period.head[junctions:]][network.link_ends]
    supplied = source_head[:, 0] - source_head[:, 1]  # by one more L/s in each link
    supplied[network.pumps] -= linear.at(period).drop[network.pumps]
    nodes, links = np.arange(junctions), np.flatnonzero(supplied)
    quantity = Quantities(
        1,
        Terms(0 * nodes, nodes, by_head[nodes]),
        Terms(0 * links, links, -index * supplied[links]),
    )
    gain = linear.effects(linear.at(period), quantity)[0][:, 0]
    return gain.astype(float) / available, surplus / available, even * surplus / available


def uniformity_of(model: SizingModel, effects: Effects, worth: Floats) -> Uniformity:
    """`worth` is by node, or empty if resilience is not sought."""
    network, entries, design = model.options.network, effects.entries, effects.run.design
    option, link = entries.option, entries.links[entries.pipe]
    size = entries.own.diameter * entries.own.is_open
    if entries.twin is not None:
        has = entries.twins[entries.pipe] >= 0
        option, link = np.r_[option, option[has]], np.r_[link, entries.twins[entries.pipe][has]]
        size = np.r_[size, (entries.twin.diameter * entries.twin.is_open)[has]]
    order = np.argsort(option, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(option))]
    diameter = np.r_[design.diameter * design.is_open, 0]
    meeting = _meeting(network) if len(worth) else np.zeros((0, 0), dtype=np.int64)
    return Uniformity(first, link[order], size[order], diameter, network.link_ends, meeting, worth)


def _meeting(network: Network) -> Ints:
    """By node, the pipes that meet there, padded with the number of links."""
    ends = network.link_ends[network.pipes].ravel()
    order = np.argsort(ends, kind="stable")
    turn = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    meeting = np.full((len(network.node_ids), turn.max() + 1), len(network.link_ids))
    meeting[ends[order], turn] = network.pipes[order // 2]
    return meeting
