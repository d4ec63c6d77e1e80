"""A guess, from one linearisation, at which fires a design is likeliest to fail."""

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.sizing.linear import Grid, Linearised
from wdsmoo.hydraulics.sizing.simulator import SizingSimulator
from wdsmoo.problems.sizing.fires import FireFlows
from wdsmoo.problems.sizing.linearisation import pipe_resistances
from wdsmoo.problems.sizing.runs import SizingRun

_WATCHED = 4  # of the tightest nodes, which a fire anywhere may draw down


def likeliest_to_fail(
    grid: Grid, simulator: SizingSimulator, fires: FireFlows, normal: SizingRun
) -> Ints:
    """The fires by their estimated margin. Each pipe is linearised as if it shared in a fire."""
    peak = next(period for period in normal.periods if period.time >= fires.time)
    pipes = grid.network.pipes
    flow = peak.flow.copy()
    flow[pipes] += np.sign(flow[pipes]) * fires.flows.mean() / 2
    flow[pipes] += (flow[pipes] == 0) * fires.flows.mean() / 2 * normal.design.is_open[pipes]
    linear = Linearised(
        grid, pipe_resistances(simulator, normal.design, flow), peak._replace(flow=flow)
    )
    slack = peak.head - fires.limits.lowest
    own = np.minimum(
        peak.head[fires.nodes] - fires.own_lowest,
        slack[linear.tightest_downstream(slack)][fires.nodes],
    )
    margin = own - linear.own_rises()[fires.nodes] * fires.flows
    for node in np.argsort(slack)[:_WATCHED]:
        drawn_down = linear.heads_raised(np.arange(len(slack)) == node)[fires.nodes] * fires.flows
        margin = np.minimum(margin, slack[node] - drawn_down)
    return np.argsort(margin, kind="stable")
