"""What resizing one pipe does to heads and flows, with all other links linearised."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics._sizing import Design, Period, SizingSimulator
from wdsmoo.hydraulics._sizing_headloss import head_loss

_CONDUCTANCE = (1e-7, 1e6)  # L/s per m: of a closed link, and the most of any


class Responses(NamedTuple):
    """What one more L/s, carried from a pipe's start to its end, does: a column for each pipe."""

    heads: Floats  # by node
    flows: Floats  # by link
    drop: Floats  # the head that each pipe loses now
    own_drop: Floats  # the change in that
    own_flow: Floats  # and in its own flow: 0 on a branch, and nearly 1 beside a wide pipe


def responses(simulator: SizingSimulator, design: Design, period: Period, pipes: Ints) -> Responses:
    network, columns = simulator.network, np.arange(len(pipes))
    count, links = len(network.junctions), len(network.link_ids)
    signs, rows = np.tile([1.0, -1.0], links), np.repeat(np.arange(links), 2)
    incidence = csr_array((signs, (rows, network.link_ends.ravel())), (links, len(period.head)))
    drop, free = incidence @ period.head, incidence[:, :count]
    conductance = _conductances(simulator, design, period.flow, drop)
    factor = splu((free.T @ diags_array(conductance) @ free).tocsc())
    heads = np.zeros((len(period.head), len(pipes)))
    heads[:count] = -factor.solve(free[pipes].T.toarray())
    drops = incidence @ heads
    flows = conductance[:, None] * drops
    flows[pipes, columns] += 1
    own_flow = np.maximum(flows[pipes, columns], 1e-12)
    return Responses(heads, flows, drop[pipes], drops[pipes, columns], own_flow)


def linear_effects(
    simulator: SizingSimulator, design: Design, period: Period, pipes: Ints, changed: Design
) -> tuple[Floats, Floats]:
    """The change in each node's head and each link's flow, with a column for each option.

    Option `m` gives `pipes[m]` the values at `m` in `changed`. The rest of the network responds
    with the gradients that it has at the simulated flows, while that pipe keeps its true curve.
    A tangent to the pipe's own curve would be far out, as one size may triple its resistance.
    """
    heads, flows, drop, own_drop, own_flow = responses(simulator, design, period, pipes)

    def excess_loss(carried: Floats) -> Floats:
        flow = period.flow[pipes] + own_flow * carried
        loss = head_loss(simulator, pipes, changed.diameter, changed.roughness, flow)
        loss = np.where(changed.is_open, loss, flow / _CONDUCTANCE[0])
        return np.asarray(loss - drop - own_drop * carried)

    low, high = np.full(len(pipes), -1e15), np.full(len(pipes), 1e15)
    for _ in range(90):  # bisection, for all options at once
        carried = (low + high) / 2
        above = excess_loss(carried) > 0
        low, high = np.where(above, low, carried), np.where(above, carried, high)
    return heads * carried, flows * carried


def _conductances(simulator: SizingSimulator, design: Design, flow: Floats, drop: Floats) -> Floats:
    """Flow gained per metre of head. Pumps and valves count as square-law resistances."""
    conductance = np.abs(flow) / np.maximum(2 * np.abs(drop), 1e-9)
    pipes = simulator.network.pipes
    shut = (flow[pipes] == 0) & (np.abs(drop[pipes]) > 1e-3)  # by a check valve or a control
    pipes = pipes[design.is_open[pipes] & ~shut]
    size = np.maximum(np.abs(flow[pipes]), 1e-3)
    low, high = (
        head_loss(simulator, pipes, design.diameter[pipes], design.roughness[pipes], size * scale)
        for scale in (0.99, 1.01)
    )
    conductance[pipes] = 0.02 * size / (high - low)
    return np.asarray(np.clip(conductance, *_CONDUCTANCE))
