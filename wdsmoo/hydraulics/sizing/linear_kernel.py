"""Compiled algebra on a network whose flows are linear in its heads.

Nodes are numbered as in a `Layout`: junctions in the order of elimination, then the fixed heads.
"""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.arithmetic import fast_kernel
from wdsmoo.hydraulics.sizing.kernel import EXPONENT, Layout

_HUGE = 1e4  # m; an effect beyond this cuts a node off, or joins it again
_SLIGHT = 1e-5  # of a pipe's effect on its own loss of head


class Factor(NamedTuple):
    """The junctions' matrix as L D L', and the entries of its inverse where L has any."""

    pivots: Floats  # one over D
    lower: Floats
    inverse_diagonal: Floats  # by node; 0 at a fixed head
    inverse_lower: Floats  # with a last 0, for the links at a fixed head


class Changes(NamedTuple):
    """Resistances that some pipes could take instead of their own, as entries, pipe after pipe.

    A pipe and its duplicate count as one pipe. The entries of a group's pipes share their options.
    """

    link: Ints  # by pipe
    twin: Ints  # by pipe: its duplicate, or -1
    first: Ints  # by pipe, its first entry; and the end
    now: Ints  # by pipe, the entry that it has
    option: Ints  # by entry: the row of a table of effects
    resistance: Floats  # by entry: the factor of `flow ** 1.852`


@fast_kernel
def factorise(layout: Layout, conductance: Floats, held: Floats) -> Factor:
    """`held` is each node's conductance to a fixed head. The inverse is by Takahashi's method."""
    first, row, fill = layout.first, layout.row, layout.fill
    junctions = len(first) - 1
    diagonal, lower = held.copy(), np.zeros(len(row) + 1)
    for k in range(len(conductance)):
        diagonal[layout.start[k]] += conductance[k]
        diagonal[layout.end[k]] += conductance[k]
        lower[layout.entry[k]] -= conductance[k]
    pivots, first_pair, pair = np.zeros(junctions), np.zeros(junctions, np.int64), 0
    for j in range(junctions):
        pivots[j], first_pair[j] = 1 / max(diagonal[j], 1e-12), pair
        for a in range(first[j], first[j + 1]):
            value = lower[a]
            lower[a] = value * pivots[j]
            diagonal[row[a]] -= lower[a] * value
            for b in range(a + 1, first[j + 1]):
                lower[fill[pair]] -= lower[a] * lower[b]
                pair += 1
    on, below = np.zeros(len(held)), np.zeros(len(row) + 1)
    for j in range(junctions - 1, -1, -1):
        pair = first_pair[j]
        for a in range(first[j], first[j + 1]):
            below[a] -= lower[a] * on[row[a]]
            for b in range(a + 1, first[j + 1]):
                below[a] -= lower[b] * below[fill[pair]]
                below[b] -= lower[a] * below[fill[pair]]
                pair += 1
        on[j] = pivots[j]
        for a in range(first[j], first[j + 1]):
            on[j] -= lower[a] * below[a]
    return Factor(pivots, lower, on, below)


@fast_kernel
def solve(layout: Layout, factor: Factor, x: Floats) -> None:
    """Overwrite each column of inflows, by node, with the heads that they raise."""
    row, column, lower = layout.row, layout.column, factor.lower
    for a in range(len(row)):
        source, target, value = x[column[a]], x[row[a]], lower[a]
        for k in range(x.shape[1]):
            target[k] -= value * source[k]
    for j in range(len(x)):
        pivot = factor.pivots[j] if j < len(factor.pivots) else 0.0
        for k in range(x.shape[1]):
            x[j, k] *= pivot
    for a in range(len(row) - 1, -1, -1):
        source, target, value = x[row[a]], x[column[a]], lower[a]
        for k in range(x.shape[1]):
            target[k] -= value * source[k]


@fast_kernel
def carried_flow(resistance: float, flow: float, drop: float, slope: float, share: float) -> float:
    """The extra flow at which a pipe of this resistance balances with the rest of the network.

    With c carried, the pipe has `flow + share * c`, and the rest gives it `drop - slope * c`. The
    pipe keeps its true curve: a tangent would be far out, as one size may triple its resistance.
    """
    stiffness = slope / share
    idle = drop + stiffness * flow  # the drop if the pipe carried nothing
    q = min(abs(idle) / max(stiffness, 1e-300), (abs(idle) / resistance) ** (1 / EXPONENT))
    gradient = 0.0
    for _ in range(6):  # Newton's method, from above
        gradient = resistance * q ** (EXPONENT - 1)
        step = (gradient * q + stiffness * q - abs(idle)) / (
            EXPONENT * gradient + stiffness + 1e-300
        )
        if step < 1e-7 * q:
            break
        q -= step
    if share > 0.5:
        return float((np.sign(idle) * q - flow) / share)
    # On a branch the flow does not change, so only the loss can tell.
    return float((drop - np.sign(idle) * gradient * q) / max(slope, 1e-300))


@fast_kernel
def add_effects(
    layout: Layout,
    factor: Factor,
    state: tuple[Floats, Floats, Floats],
    changes: Changes,
    influence: Floats,
    direct: Floats,
    table: Any,
    rerouted: Floats,
    doubt: float,
) -> None:
    """Add what each option does to some quantities, the columns of `table`.

    Args:
        state: by link, the flow, the drop in head and the conductance.
        influence: by node and quantity, the effect of one more L/s that enters there.
        direct: by pipe and quantity, the weight of the pipe's own flow in it.
        rerouted: by entry, is given the change in the pipe's own flow; or empty.
        doubt: the share of its flow that a narrowed pipe is taken to keep at least. Each of two
            routes could be spared on its own, but not both.
    """
    flows, drops, conductances = state
    count = influence.shape[1]
    effect = np.empty(count, np.float32)
    for p in range(len(changes.link)):
        k, twin = changes.link[p], changes.twin[p]
        a, b = layout.start[k], layout.end[k]
        flow, conductance = flows[k], conductances[k]
        if twin >= 0:
            flow += flows[twin] if layout.start[twin] == a else -flows[twin]
            conductance += conductances[twin]
        now = changes.resistance[changes.now[p]]
        if flow == 0 and abs(drops[k]) > 1e-3 and now < 1e11:
            continue  # it is shut, by a check valve, a control or a full tank
        on = factor.inverse_diagonal
        slope = max(on[a] + on[b] - 2 * factor.inverse_lower[layout.entry[k]], 0.0)
        share = max(1 - conductance * slope, 1e-12)
        matters = len(rerouted)
        for m in range(count):
            value = influence[b, m] - influence[a, m] + direct[p, m]
            effect[m] = value
            matters += abs(value) > _SLIGHT * min(slope, 1.0)
        if not matters:
            continue
        base = carried_flow(now, flow, drops[k], slope, share)
        kept = (
            np.sign(flow) * (doubt * abs(flow)) ** EXPONENT / max(slope, 1e-300) if doubt else 0.0
        )
        for entry in range(changes.first[p], changes.first[p + 1]):
            if entry == changes.now[p]:
                continue
            carried = carried_flow(changes.resistance[entry], flow, drops[k], slope, share) - base
            if len(rerouted):
                rerouted[entry] = carried * share
            least = (now - changes.resistance[entry]) * kept
            if changes.resistance[entry] > now and abs(least) > abs(carried):
                carried = least
            times, row = np.float32(min(max(carried, -1e30), 1e30)), table[changes.option[entry]]
            for m in range(count):
                row[m] += min(max(times * effect[m], np.float32(-_HUGE)), np.float32(_HUGE))


@fast_kernel
def tightest_downstream(ends: Ints, flow: Floats, order: Ints, slack: Floats) -> Ints:
    """By node, the one of least slack among itself and those that its water reaches.

    `order` has the links by the head at their lower end, from the lowest.
    """
    tightest = np.arange(len(slack))
    for k in order:
        upper, lower = (ends[k, 0], ends[k, 1]) if flow[k] > 0 else (ends[k, 1], ends[k, 0])
        if flow[k] != 0 and slack[tightest[lower]] < slack[tightest[upper]]:
            tightest[upper] = tightest[lower]
    return tightest


@fast_kernel
def greatest_rise(table: Any, first: Ints) -> Floats:
    """By column, the sum of each variable's largest entry. Its options start at row `first[v]`."""
    total, most = np.zeros(table.shape[1]), np.zeros(table.shape[1], np.float32)
    for v in range(len(first) - 1):
        most[:] = 0
        for option in range(first[v], first[v + 1]):
            for m in range(len(most)):
                most[m] = max(most[m], table[option, m])
        for m in range(len(most)):
            total[m] += most[m]
    return total


@fast_kernel
def columns_of(table: Any, columns: Ints) -> Any:
    """`table[:, columns]`, several times as fast."""
    taken, picked = np.empty((len(table), len(columns)), np.float32), columns.astype(np.uint32)
    for option in range(len(table)):
        for m in range(len(picked)):
            taken[option, m] = table[option, picked[m]]
    return taken
