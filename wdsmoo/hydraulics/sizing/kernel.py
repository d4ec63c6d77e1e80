"""Compiled Newton steps on a Hazen-Williams pipe network, with a bound on their error.

Take flows that balance at every junction, and any heads. They are the exact solution of the same
network with a source of head in each pipe, equal to that pipe's energy residual. Head loss grows
with flow, so removing one such source moves no head, and no pipe's head loss, by more than the
source's size. The sum of the absolute residuals therefore bounds every error, and a period is
decided as soon as its least slack lies outside that bound.

Nodes are numbered in the order of elimination, with the reservoirs last. Units are m and L/s.
Indices are unsigned, which spares numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.arithmetic import fast_kernel, raise_to_power

HOLDS, FAILS, UNDECIDED = 1, 0, -1
EXPONENT = 1.852
_LEAST_GRADIENT = 1e-7
_MOST_STEPS = 40
_ONE = np.uint64(1)

Indices = NDArray[np.uint32]


class Layout(NamedTuple):
    """The pipes, and the sparse factor of the junctions' matrix, column after column."""

    start: Indices  # node, by pipe
    end: Indices
    entry: Indices  # the pipe's place in the factor; one past the last for a pipe at a reservoir
    first: Indices  # entry, by junction
    column: Indices  # by entry
    row: Indices
    fill: Indices  # the entry that each pair of entries in a column updates


class Pipes(NamedTuple):
    """Head loss is `friction * q**1.852 + minor * q**2`, and `most_loss` at the top velocity."""

    friction: Floats
    minor: Floats
    most_loss: Floats


class State(NamedTuple):
    """Flows that balance and any heads: of one period, or of all with a row for each."""

    flow: Floats
    power: Floats  # abs(flow) ** 0.852
    drop: Floats  # from the head at a pipe's start to that at its end
    head: Floats


@fast_kernel
def solve_in_place(layout: Layout, diagonal: Floats, lower: Floats, x: Floats) -> None:
    """Overwrite the junctions' part of `x` with the symmetric system's solution; the rest is 0."""
    first, column, row, fill = layout.first, layout.column, layout.row, layout.fill
    junctions, pair = len(first) - 1, np.uint64(0)
    for j in range(junctions):
        pivot = 1 / max(diagonal[j], 1e-30)  # rounding can cancel it
        last, known = np.uint64(first[j + 1]), x[j] * pivot
        for a in range(np.uint64(first[j]), last):
            value = lower[a]
            lower[a] = factor = value * pivot
            diagonal[row[a]] -= factor * value
            x[row[a]] -= value * known
            for b in range(a + _ONE, last):
                lower[fill[pair]] -= factor * lower[b]
                pair += _ONE
        x[j] = known
    for back in range(len(row)):
        entry = np.uint64(len(row) - 1 - back)
        x[column[entry]] -= lower[entry] * x[row[entry]]
    x[junctions:] = 0


@fast_kernel
def newton_step(layout: Layout, pipes: Pipes, demand: Floats, old: State, new: State) -> None:
    """One step of Todini and Pilati's gradient method. The new flows balance.

    In place of a pipe's tangent it takes nearly the chord from its flow to the flow that its
    drop would drive. The two agree at the solution, but the chord copes with a change of size.
    """
    count, nodes = len(old.flow), len(old.head)
    conductance, guess = np.empty(count), np.empty(count)
    for k in range(count):
        flow, drop = old.flow[k], old.drop[k]
        friction, minor = pipes.friction[k] * old.power[k], pipes.minor[k] * abs(flow)
        loss = (friction + minor) * flow
        bend = ((EXPONENT - 1) * friction + minor) * np.sqrt(abs(drop) / (abs(loss) + 1e-30))
        conductance[k] = 1 / max(friction + minor + bend, _LEAST_GRADIENT)
        guess[k] = flow - conductance[k] * (loss - drop)
    diagonal, lower, rise = np.zeros(nodes), np.zeros(len(layout.row) + 1), np.zeros(nodes)
    for j in range(len(demand)):
        rise[j] = -demand[j]
    for k in range(count):
        a, b = layout.start[k], layout.end[k]
        rise[a] -= guess[k]
        rise[b] += guess[k]
        diagonal[a] += conductance[k]
        diagonal[b] += conductance[k]
        lower[layout.entry[k]] -= conductance[k]
    solve_in_place(layout, diagonal, lower, rise)
    for j in range(nodes):
        new.head[j] = old.head[j] + rise[j]
    for k in range(count):
        a, b = layout.start[k], layout.end[k]
        new.flow[k] = guess[k] + conductance[k] * (rise[a] - rise[b])
        new.drop[k] = new.head[a] - new.head[b]
    raise_to_power(new.flow, new.power)


@fast_kernel
def verdict_and_error(
    pipes: Pipes, limits: Floats, state: State, margin: float
) -> tuple[int, float]:
    """What the state proves of the limits, and the most by which it can be wrong, in m of head.

    `limits` has two rows: each junction's lowest and highest head.
    """
    error = 0.0
    for k in range(len(state.flow)):
        resistance = pipes.friction[k] * state.power[k] + pipes.minor[k] * abs(state.flow[k])
        error += abs(resistance * state.flow[k] - state.drop[k])
    doubt, safe, broken = error + margin, 0, 0
    for k in range(len(state.flow)):
        slack = pipes.most_loss[k] - abs(state.drop[k])
        safe, broken = safe + (slack > doubt), broken + (slack < -doubt)
    for j in range(limits.shape[1]):
        slack = min(state.head[j] - limits[0, j], limits[1, j] - state.head[j])
        safe, broken = safe + (slack > doubt), broken + (slack < -doubt)
    if broken:
        return FAILS, error
    return (HOLDS if safe == len(state.flow) + limits.shape[1] else UNDECIDED), error


@fast_kernel
def _row(states: State, t: int) -> State:
    return State(states.flow[t], states.power[t], states.drop[t], states.head[t])


@fast_kernel
def decide(
    layout: Layout,
    pipes: Pipes,
    demands: Floats,
    limits: Floats,
    states: State,
    rows: Ints,
    order: Ints,
    margin: float,
) -> int:
    """Whether heads and velocities keep their limits in every period, by more than `margin`.

    Periods are tried in `order`. The first that fails ends the test and moves to the front. One
    that holds keeps its solution as the next start. Period `t` has row `rows[t]` of `states`,
    and the last of `rows` is spare.
    """
    answer, spare = HOLDS, len(order)
    for place in range(len(order)):
        t, steps = order[place], 0
        state, new = _row(states, rows[t]), _row(states, rows[spare])
        verdict, error = verdict_and_error(pipes, limits, state, margin)
        while verdict == UNDECIDED and error > margin / 10 and steps < _MOST_STEPS:
            newton_step(layout, pipes, demands[t], state, new)
            state, steps = new, steps + 1
            verdict, error = verdict_and_error(pipes, limits, state, margin)
        if verdict == FAILS:
            for later in range(place, 0, -1):
                order[later] = order[later - 1]
            order[0] = t
            return FAILS
        if verdict == UNDECIDED:
            answer = UNDECIDED
        elif steps:
            rows[t], rows[spare] = rows[spare], rows[t]
    return answer


@fast_kernel
def choose_sizes(pipes: Pipes, sized: Ints, options: Floats, x: Ints) -> None:
    """Give pipe `sized[i]` the three values at `options[i, x[i]]`."""
    for i in range(len(x)):
        k, size = np.uint64(sized[i]), np.uint64(x[i])
        pipes.friction[k], pipes.minor[k] = options[i, size, 0], options[i, size, 1]
        pipes.most_loss[k] = options[i, size, 2]
