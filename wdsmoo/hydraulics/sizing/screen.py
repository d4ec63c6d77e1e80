"""A fast yes or no on a design, for steady Hazen-Williams networks of plain, open pipes.

It answers only where its error bound proves the answer, and leaves the rest to EPANET.
"""

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing import kernel
from wdsmoo.hydraulics.sizing.headloss import flow_at, hazen_williams, minor_loss
from wdsmoo.hydraulics.sizing.layout import factor_layout
from wdsmoo.hydraulics.sizing.simulator import Design, Period, SizingSimulator


class Screen:
    """Keeps each period's last flows as the next start, and the period that failed last first."""

    def __init__(
        self,
        simulator: SizingSimulator,
        sized: Ints,
        options: Design,
        periods: list[Period],
        heads: tuple[Floats, Floats],
        max_velocity: float,
    ) -> None:
        """
        Args:
            options: the values of the `sized` pipes, with a row for each and a column per size.
            periods: EPANET's, for the largest sizes.
            heads: each node's lowest and highest.
        """
        network, count = simulator.network, len(simulator.network.junctions)
        nodes, self._layout = factor_layout(network.link_ends, count, len(network.node_ids))
        self._limits = np.array([limit[nodes[:count]] for limit in heads])
        self._nodes, self._sized = nodes, sized
        self._pipes = _coefficients(simulator, network.pipes, simulator.stored, max_velocity)
        offered = _coefficients(simulator, sized[:, None], options, max_velocity)
        self._options = np.stack(offered, axis=-1)
        for values, by_size in zip(self._pipes, offered, strict=True):
            values[sized] = by_size[:, -1]

        distinct = {(p.demand[:count].tobytes(), p.head[count:].tobytes()): p for p in periods}
        periods = sorted(distinct.values(), key=lambda period: -period.demand[:count].sum())
        self._demands = np.array([period.demand[nodes[:count]] for period in periods])
        self._order, self._rows = np.arange(len(periods)), np.arange(len(periods) + 1)
        flow = np.array([period.flow for period in [*periods, periods[0]]])
        head = np.array([period.head[nodes] for period in [*periods, periods[0]]])
        drop = np.ascontiguousarray(head[:, self._layout.start] - head[:, self._layout.end])
        self._states = kernel.State(flow, np.abs(flow) ** (kernel.EXPONENT - 1), drop, head)
        for t, demand in enumerate(self._demands):  # the bound needs flows that balance
            state = kernel.State(*(values[t] for values in self._states))
            kernel.newton_step(self._layout, self._pipes, demand, state, state)

    def decide(self, x: Ints, margin: float) -> bool | None:
        """Whether these sizes hold; None if they are within `margin` metres of a limit."""
        kernel.choose_sizes(self._pipes, self._sized, self._options, x)
        model = self._layout, self._pipes, self._demands, self._limits
        answer = kernel.decide(*model, self._states, self._rows, self._order, margin)
        return None if answer == kernel.UNDECIDED else bool(answer == kernel.HOLDS)


def _coefficients(
    simulator: SizingSimulator, pipes: Ints, values: Design, max_velocity: float
) -> kernel.Pipes:
    friction = hazen_williams(simulator.network.lengths[pipes], values.diameter, values.roughness)
    minor = minor_loss(simulator.minor_losses[pipes], values.diameter)
    most = flow_at(min(max_velocity, 1e9), values.diameter)
    return kernel.Pipes(friction, minor, friction * most**kernel.EXPONENT + minor * most**2)
