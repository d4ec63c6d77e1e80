"""What resizing one pipe does to heads and flows, with all other links linearised."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import head_loss
from wdsmoo.hydraulics.sizing.simulator import Design, Period, SizingSimulator

_CONDUCTANCE = (1e-7, 1e6)  # L/s per m: of a closed link, and the most of any


class Responses(NamedTuple):
    """What one more L/s, carried from a pipe's start to its end, does: a column for each pipe."""

    heads: Floats  # by junction
    flows: Floats  # by link
    drop: Floats  # the head that each pipe loses now
    own_drop: Floats  # the change in that
    own_flow: Floats  # and in its own flow: 0 on a branch, and nearly 1 beside a wide pipe


class Linearised:
    """The network at one simulated period, with each link's flow linear in its loss of head."""

    def __init__(self, simulator: SizingSimulator, design: Design, period: Period) -> None:
        network, links = simulator.network, len(simulator.network.link_ids)
        signs, rows = np.tile([1.0, -1.0], links), np.repeat(np.arange(links), 2)
        shape = links, len(period.head)
        incidence = csr_array((signs, (rows, network.link_ends.ravel())), shape)
        self._drop, self._free = incidence @ period.head, incidence[:, : len(network.junctions)]
        self._conductance = _conductances(simulator, design, period.flow, self._drop)
        matrix = (self._free.T @ diags_array(self._conductance) @ self._free).tocsc()
        self._factor = splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

    def responses(self, pipes: Ints) -> Responses:
        columns = np.arange(len(pipes))
        heads = self._factor.solve(-self._free[pipes].toarray().T)
        flows = self._free @ heads
        own_drop = flows[pipes, columns]
        flows *= self._conductance[:, None]
        flows[pipes, columns] += 1
        own_flow = np.maximum(flows[pipes, columns], 1e-12)
        return Responses(heads, flows, self._drop[pipes], own_drop, own_flow)

    def head_changes(self, pipes: Ints, losses: Floats) -> Floats:
        """By junction, if these pipes lose so much more from start to end at the same flow."""
        pushed = np.bincount(pipes, self._conductance[pipes] * losses, len(self._drop))
        return np.asarray(self._factor.solve(pushed @ self._free))

    def head_prices(self, prices: Floats) -> Floats:
        """By link, the price of such a metre of loss, given that of a metre at each junction."""
        return np.asarray(-self._conductance * (self._free @ self._factor.solve(prices)))


def linear_effects(
    simulator: SizingSimulator, design: Design, period: Period, pipes: Ints, changed: Design
) -> tuple[Floats, Floats]:
    """The change in each junction's head and each link's flow, with a column for each option.

    Option `m` gives `pipes[m]` the values at `m` in `changed`. The rest of the network responds
    with the gradients that it has at the simulated flows, while that pipe keeps its true curve.
    A tangent to the pipe's own curve would be far out, as one size may triple its resistance.
    """
    heads, flows, drop, own_drop, own_flow = Linearised(simulator, design, period).responses(pipes)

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
