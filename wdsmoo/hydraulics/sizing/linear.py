"""What resizing one pipe does to heads and flows, with all other links linearised."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.sizing import linear_kernel
from wdsmoo.hydraulics.sizing.arithmetic import raise_to_power
from wdsmoo.hydraulics.sizing.headloss import flow_at, head_loss
from wdsmoo.hydraulics.sizing.kernel import EXPONENT
from wdsmoo.hydraulics.sizing.layout import factor_layout
from wdsmoo.hydraulics.sizing.linear_kernel import Changes
from wdsmoo.hydraulics.sizing.simulator import Design, Period, SizingSimulator

CLOSED = 1e12
"""The resistance of a pipe that is closed or not built."""
_CONDUCTANCE = (1e-7, 1e6)  # L/s per m: of a closed link, and the most of any
_PRV, _PSV, _FCV = 3, 4, 6  # EPANET's link types
_THROTTLING = 0.05  # m; a valve that loses more is taken to be regulating
_NONE, _NO_WEIGHTS = np.zeros(0, dtype=np.int64), np.zeros(0)


class Terms(NamedTuple):
    """Each term adds a weight times one node's head, or one link's flow, to one quantity."""

    quantity: Ints = _NONE
    element: Ints = _NONE
    weight: Floats = _NO_WEIGHTS


class Quantities(NamedTuple):
    """Weighted sums of heads and flows. Weights far below 1 would pass for no effect."""

    number: int
    heads: Terms = Terms()
    flows: Terms = Terms()


class Grid:
    """What all linearisations of one network share."""

    def __init__(self, simulator: SizingSimulator) -> None:
        self.network: Network = simulator.network
        junctions, nodes = len(self.network.junctions), len(self.network.node_ids)
        order, self.layout = factor_layout(self.network.link_ends, junctions, nodes)
        self.place = np.argsort(order)
        self.ends = self.place[self.network.link_ends]
        self.valve_types = simulator.link_types[self.network.valves]


def resistances(simulator: SizingSimulator, pipes: Ints, values: Design, flow: Floats) -> Floats:
    """The factor of `flow ** 1.852` that gives each pipe's true loss at about this flow."""
    flow = np.maximum(np.abs(flow), flow_at(0.02, values.diameter) + 1e-9)
    loss = head_loss(simulator, pipes, values.diameter, values.roughness, flow)
    return np.where(values.is_open, np.minimum(loss / flow**EXPONENT, CLOSED), CLOSED)


class Linearised:
    """The network at one simulated period, with each link's flow linear in its loss of head.

    `resistance` is that of the network's pipes. Tanks count as fixed heads.
    """

    def __init__(self, grid: Grid, resistance: Floats, period: Period) -> None:
        self._grid, self.period = grid, period
        ends = grid.network.link_ends
        self.drop = period.head[ends[:, 0]] - period.head[ends[:, 1]]
        self._conductance, held = _conductances(grid, resistance, period.flow, self.drop)
        self._factor = linear_kernel.factorise(grid.layout, self._conductance, held)

    def add_effects(
        self,
        changes: Changes,
        quantities: Quantities,
        table: Any,
        doubt: float = 0.0,
        rerouted: Floats = _NO_WEIGHTS,
    ) -> Floats:
        """Add each option's effect on the quantities to `table`, which has a column for each.

        The effects of several pipes add up exactly on branches, and roughly on loops. Returns what
        a metre more in each tank does to each quantity.
        """
        grid, heads, flows = self._grid, quantities.heads, quantities.flows
        influence = np.zeros((len(grid.place), quantities.number))
        direct = np.zeros((len(changes.link), quantities.number))
        np.add.at(influence, (grid.place[heads.element], heads.quantity), heads.weight)
        if len(flows.element):
            pushed = flows.weight * self._conductance[flows.element]
            np.add.at(influence, (grid.ends[flows.element, 0], flows.quantity), pushed)
            np.add.at(influence, (grid.ends[flows.element, 1], flows.quantity), -pushed)
            pipe = np.full(len(self.drop), -1)
            pipe[changes.link] = np.arange(len(changes.link))
            own = pipe[flows.element] >= 0
            np.add.at(direct, (pipe[flows.element][own], flows.quantity[own]), flows.weight[own])
        by_level = influence[grid.network.tanks]
        linear_kernel.solve(grid.layout, self._factor, influence)
        state = self.period.flow, self.drop, self._conductance
        linear_kernel.add_effects(
            grid.layout,
            self._factor,
            state,
            changes,
            influence,
            direct,
            table,
            rerouted,
            float(doubt),
        )
        if len(by_level):
            tank, link, side = np.nonzero(grid.ends == grid.network.tanks[:, None, None])
            passed = self._conductance[link, None] * influence[grid.ends[link, 1 - side]]
            np.add.at(by_level, tank, passed)
        return by_level

    def head_changes(self, pipes: Ints, losses: Floats) -> Floats:
        """By node, if these pipes lose so much more from start to end at the same flow."""
        start, end = self._grid.network.link_ends[pipes].T
        pushed, nodes = self._conductance[pipes] * losses, len(self._grid.place)
        inflow = np.bincount(start, pushed, nodes) - np.bincount(end, pushed, nodes)
        return self.heads_raised(inflow.astype(float))

    def head_prices(self, prices: Floats) -> Floats:
        """By link, the price of such a metre of loss, given that of a metre at each node."""
        start, end = self.heads_raised(prices)[self._grid.network.link_ends.T]
        return np.asarray(self._conductance * (end - start))

    def heads_raised(self, inflow: Floats) -> Floats:
        """By node, the rise in head if so many more L/s enter at each."""
        place, x = self._grid.place, np.zeros((len(inflow), 1))
        x[place, 0] = inflow
        linear_kernel.solve(self._grid.layout, self._factor, x)
        return np.asarray(x[place, 0])

    def own_rises(self) -> Floats:
        """By node, the rise in its head if one more L/s enters there."""
        return self._factor.inverse_diagonal[self._grid.place]

    def with_valve_inlets(self, slack: Floats) -> Floats:
        """Each node's slack, or less before a valve that would no longer hold its pressure."""
        valves = self._grid.network.valves[
            _regulating(self._grid, self.period.flow, self.drop) == _PRV
        ]
        if not len(valves):
            return slack
        inlet, outlet = self._grid.network.link_ends[valves].T
        beyond, slack = np.maximum(slack[self.tightest_downstream(slack)[outlet]], 0), slack.copy()
        np.minimum.at(slack, inlet, self.drop[valves] + beyond)
        return slack

    def tightest_downstream(self, slack: Floats) -> Ints:
        """By node, the one of least slack among itself and those that its water reaches."""
        ends, period = self._grid.network.link_ends, self.period
        order = np.argsort(period.head[ends[:, 0]] - np.maximum(self.drop, 0))
        return linear_kernel.tightest_downstream(ends, period.flow, order, slack)


def _regulating(grid: Grid, flow: Floats, drop: Floats) -> Ints:
    """By valve, its type if it throttles the flow, or else 0."""
    valves = grid.network.valves
    return np.where((flow[valves] > 0) & (drop[valves] > _THROTTLING), grid.valve_types, 0)


def _conductances(
    grid: Grid, resistance: Floats, flow: Floats, drop: Floats
) -> tuple[Floats, Floats]:
    """The flow that each link gains for a metre of head, and what holds each node's head fixed.

    A valve that regulates passes no change on, and holds the head on its regulated side.
    """
    network, held = grid.network, np.zeros(len(grid.place))
    conductance = np.abs(flow) / np.maximum(2 * np.abs(drop), 1e-9)
    power = np.empty(len(network.pipes))
    raise_to_power(np.maximum(np.abs(flow[network.pipes]), 1e-3), power)
    conductance[network.pipes] = 1 / (EXPONENT * resistance * power)
    if len(network.pumps):  # about the slope of a usual curve, and of one of constant power
        conductance[network.pumps] *= 2.5
    conductance[(flow == 0) & (np.abs(drop) > 1e-3)] = 0  # shut by a check valve or a control
    if len(valves := network.valves):
        kind = _regulating(grid, flow, drop)
        conductance[valves[(kind == _PRV) | (kind == _PSV) | (kind == _FCV)]] = 0
        held[grid.ends[valves[kind == _PRV], 1]] = _CONDUCTANCE[1]
        held[grid.ends[valves[kind == _PSV], 0]] = _CONDUCTANCE[1]
    return np.minimum(np.maximum(conductance, _CONDUCTANCE[0]), _CONDUCTANCE[1]), held
