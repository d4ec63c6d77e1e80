"""Compiled Newton steps on a Hazen-Williams pipe network, with a bound on their error.

Take flows that balance at every junction, and any heads. They are the exact solution of the same
network with a source of head in each pipe, equal to that pipe's energy residual. Head loss grows
with flow, so removing one such source moves no head, and no pipe's head loss, by more than the
source's size. The sum of the absolute residuals therefore bounds every error, and a period is
decided as soon as its least slack lies outside that bound.

Nodes are numbered in the order of elimination, with the reservoirs last. Units are m and L/s.
"""

from typing import NamedTuple

import numpy as np

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics._native import kernel

HOLDS, FAILS, UNDECIDED = 1, 0, -1
EXPONENT = 1.852
_LEAST_GRADIENT = 1e-7
_MOST_STEPS = 40


class Layout(NamedTuple):
    """The pipes, and the sparse factor of the junctions' matrix by columns."""

    start: Ints  # node, by pipe
    end: Ints
    entry: Ints  # the pipe's place in the factor; -1 for a pipe at a reservoir
    column: Ints  # first entry, by junction
    row: Ints  # by entry
    fill: Ints  # the entry that each pair of entries in a column updates


class Pipes(NamedTuple):
    """Head loss is `friction * q**1.852 + minor * q**2`, and `most_loss` at the top velocity."""

    friction: Floats
    minor: Floats
    most_loss: Floats


class Periods(NamedTuple):
    """Demands, and the flows and heads from which each period's next solution starts."""

    demand: Floats  # period, junction
    flow: Floats  # period, pipe
    power: Floats  # abs(flow) ** 0.852
    head: Floats  # period, node


@kernel
def solve_in_place(layout: Layout, diagonal: Floats, lower: Floats, x: Floats) -> None:
    """Overwrite `x` with the solution of the symmetric system, by Gaussian elimination."""
    column, row, fill = layout.column, layout.row, layout.fill
    pair = 0
    for j in range(len(column) - 1):
        diagonal[j] = pivot = 1 / max(diagonal[j], 1e-30)  # rounding can cancel it
        for a in range(column[j], column[j + 1]):
            factor = lower[a] * pivot
            diagonal[row[a]] -= factor * lower[a]
            x[row[a]] -= factor * x[j]
            for b in range(a + 1, column[j + 1]):
                lower[fill[pair]] -= factor * lower[b]
                pair += 1
    for j in range(len(column) - 2, -1, -1):
        total = x[j]
        for a in range(column[j], column[j + 1]):
            total -= lower[a] * x[row[a]]
        x[j] = total * diagonal[j]


@kernel
def newton_step(
    layout: Layout,
    pipes: Pipes,
    demand: Floats,
    flow: Floats,
    power: Floats,
    head: Floats,
) -> None:
    """One step of Todini and Pilati's gradient method. The new flows balance."""
    conductance = np.empty(len(flow))
    diagonal, lower, rise = np.zeros(len(head)), np.zeros(len(layout.row)), np.zeros(len(head))
    for j in range(len(demand)):
        rise[j] = -demand[j]
    for k in range(len(flow)):
        a, b = layout.start[k], layout.end[k]
        friction, minor = pipes.friction[k] * power[k], pipes.minor[k] * abs(flow[k])
        conductance[k] = c = 1 / max(EXPONENT * friction + 2 * minor, _LEAST_GRADIENT)
        flow[k] -= c * ((friction + minor) * flow[k] - head[a] + head[b])
        rise[a] -= flow[k]
        rise[b] += flow[k]
        diagonal[a] += c
        diagonal[b] += c
        if layout.entry[k] >= 0:
            lower[layout.entry[k]] -= c
    solve_in_place(layout, diagonal, lower, rise)
    for j in range(len(head)):
        if j >= len(demand):
            rise[j] = 0
        head[j] += rise[j]
    for k in range(len(flow)):
        flow[k] += conductance[k] * (rise[layout.start[k]] - rise[layout.end[k]])
        power[k] = abs(flow[k]) ** (EXPONENT - 1)


@kernel
def slack_and_error(
    layout: Layout,
    pipes: Pipes,
    lowest: Floats,
    highest: Floats,
    flow: Floats,
    power: Floats,
    head: Floats,
) -> tuple[float, float]:
    """The least slack to any limit, and the most by which it can be wrong, both in m of head."""
    slack, error = np.inf, 0.0
    for k in range(len(flow)):
        loss = (pipes.friction[k] * power[k] + pipes.minor[k] * abs(flow[k])) * flow[k]
        error += abs(loss - head[layout.start[k]] + head[layout.end[k]])
        slack = min(slack, pipes.most_loss[k] - abs(loss))
    for j in range(len(lowest)):
        slack = min(slack, min(head[j] - lowest[j], highest[j] - head[j]))
    return slack, error


@kernel
def decide(
    layout: Layout,
    pipes: Pipes,
    periods: Periods,
    lowest: Floats,
    highest: Floats,
    order: Ints,
    margin: float,
) -> int:
    """Whether heads and velocities keep their limits in every period, by more than `margin`.

    Periods are tried in `order`. The first that fails ends the test and moves to the front.
    The others keep their solution as the next start.
    """
    answer = HOLDS
    for place in range(len(order)):
        t = order[place]
        flow, power, head = periods.flow[t].copy(), periods.power[t].copy(), periods.head[t].copy()
        slack, error = slack_and_error(layout, pipes, lowest, highest, flow, power, head)
        for _ in range(_MOST_STEPS):
            if abs(slack) > error + margin or error < margin / 10:
                break
            newton_step(layout, pipes, periods.demand[t], flow, power, head)
            slack, error = slack_and_error(layout, pipes, lowest, highest, flow, power, head)
        if slack < -error - margin:
            for later in range(place, 0, -1):
                order[later] = order[later - 1]
            order[0] = t
            return FAILS
        if slack > error + margin:
            for k in range(len(flow)):
                periods.flow[t, k], periods.power[t, k] = flow[k], power[k]
            for j in range(len(head)):
                periods.head[t, j] = head[j]
        else:
            answer = UNDECIDED
    return answer
