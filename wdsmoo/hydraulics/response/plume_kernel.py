"""Compiled transport of a conservative contaminant over recorded flows.

Water moves through pipes as a train of parcels and mixes at nodes, in steps of a minute, as in
EPANET. Unlike EPANET, it keeps parcels only for pipes that hold contaminant, visits only the nodes
next to them, and stops once no water is unsafe, since mixing cannot raise a concentration. While
flows stay the same and form no loop, nothing flows back, so each node takes many steps at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.response.flow_kernel import STAGNANT, Singles

JUNCTION, RESERVOIR, TANK = range(3)
_MINUTE = 60
_NONE = -1
_LONGEST_BLOCK = 60  # steps
_SECONDS_BETWEEN_CHECKS = 600


class NetworkArrays(NamedTuple):
    """The network as arrays. ``links[first[n]:first[n + 1]]`` meet at node n."""

    kinds: Ints
    ends: Ints
    litres: Floats
    first: Ints
    links: Ints


class Flows(NamedTuple):
    """A hydraulic run, by period of steady flow and then by link or node. Flows are L/s."""

    spans: Ints  # start and end, s
    links: Singles
    outlets: NDArray[np.int8]  # the end of a link, 0 or 1, at which its parcels leave
    order: NDArray[np.int32]  # nodes, upstream first
    loops: Bools  # whether some water runs against that order
    withdrawn: Singles  # all that leaves the network at a junction
    consumed: Singles
    stored: Singles  # m3 in a tank


@kernel
def carry(
    layout: NetworkArrays,
    flows: Flows,
    injection: tuple[int, int, int, float],
    window: tuple[int, int],
    threshold: float,
    tolerance: float,
    capacity: int,
) -> tuple[bool, Floats, Floats]:
    """Follow one injection (node, start, end, mg/min), counting within a window of seconds.

    Returns whether `capacity` parcels were enough, the unsafe litres consumed in each minute of
    the simulation, and the second at which each node first turns unsafe.
    """
    kinds, ends, litres, first, links = layout
    spans, link_flows, outlets, order, loops, withdrawn, consumed, stored = flows
    source, start, end, mass_rate = injection
    by_minute, arrival = np.zeros(window[1] // _MINUTE + 1), np.full(len(kinds), np.inf)
    quality = np.zeros(len(kinds))
    busy = np.zeros(len(kinds), dtype=np.int32)  # adjoining links with parcels, +1 if not clean
    busy[source] = 1
    busy += kinds == TANK
    opening = int(np.searchsorted(spans[:, 1], start, side="right"))
    held = 1000.0 * stored[min(opening, len(spans) - 1)].astype(np.float64)

    # Each link's parcels are a chain: `tip` is the parcel at either end, `toward` the next one
    # in the direction of that end. `spare` is a stack of the parcels that are not in use.
    volume, strength = np.empty(capacity), np.empty(capacity)
    tip = np.full((len(ends), 2), _NONE, dtype=np.int32)
    toward = np.empty((capacity, 2), dtype=np.int32)
    spare, n_spare = np.arange(capacity - 1, -1, -1).astype(np.int32), capacity

    mass, leaving = np.empty(_LONGEST_BLOCK), np.empty(_LONGEST_BLOCK)  # by step, at one node
    checked, passed = start, np.full(len(kinds), _NONE)
    for period in range(opening, len(spans)):
        now, stop = max(spans[period, 0], start), min(spans[period, 1], window[1])
        while now < stop:
            unchanged = (min(stop, end) if now < end else stop) - now
            seconds = min(_MINUTE, unchanged)
            steps = 1 if loops[period] else min(unchanged // seconds, _LONGEST_BLOCK)
            for position in range(len(kinds)):
                node = order[period, position]
                passed[node] = now
                if not busy[node]:
                    continue

                # Take the water that arrives in each step off the incoming links.
                drawn = withdrawn[period, node] * seconds if kinds[node] == JUNCTION else 0.0
                inflow, outflow = max(-drawn, 0.0), max(drawn, 0.0)
                for step in range(steps):
                    mass[step] = 0.0
                for slot in range(first[node], first[node + 1]):
                    link = links[slot]
                    moved = abs(link_flows[period, link]) * float(seconds)
                    if ends[link, int(link_flows[period, link] > 0)] != node:
                        outflow += moved
                        continue
                    inflow += moved
                    out = outlets[period, link]
                    parcel = tip[link, out]
                    if parcel == _NONE or moved == 0:
                        continue
                    step, wanted = 0, moved
                    while parcel != _NONE:
                        left, level = volume[parcel], strength[parcel]
                        behind = toward[parcel, 1 - out]
                        if behind != _NONE or level >= tolerance:  # else the link is clean again
                            while step < steps and left >= wanted:
                                mass[step] += wanted * level
                                step, left, wanted = step + 1, left - wanted, moved
                            if step == steps and left > 0:
                                volume[parcel], toward[parcel, out] = left, _NONE
                                break
                            if step < steps:
                                mass[step] += left * level
                                wanted -= left
                        spare[n_spare], n_spare, parcel = parcel, n_spare + 1, behind
                    tip[link, out] = parcel
                    if parcel == _NONE:
                        tip[link, 1 - out] = _NONE
                        busy[ends[link, 0]] -= 1
                        busy[ends[link, 1]] -= 1

                # Mix it, and count what consumers draw.
                kind, level, dose = kinds[node], quality[node], 0.0
                if node == source and now < end and outflow > STAGNANT * seconds:
                    dose = mass_rate / _MINUTE * seconds / outflow
                for step in range(steps):
                    if level >= threshold:
                        time = now + step * seconds
                        arrival[node] = min(arrival[node], time)
                        if time >= window[0]:
                            by_minute[time // _MINUTE] += consumed[period, node] * seconds
                    if kind == TANK:
                        if inflow > 0:
                            level = (level * held[node] + mass[step]) / (held[node] + inflow)
                        held[node] = max(held[node] + inflow - outflow, 0.0)
                    elif inflow > 0 or kind == RESERVOIR:
                        is_clean = kind == RESERVOIR or mass[step] < tolerance * inflow
                        level = 0.0 if is_clean else mass[step] / inflow
                    leaving[step] = level + dose
                    if kind != TANK:
                        level += dose
                busy[node] += int(level > 0) - int(quality[node] > 0)
                quality[node] = level

                # Send it on.
                clean = 0
                while clean < steps and leaving[clean] < tolerance:
                    clean += 1
                for slot in range(first[node], first[node + 1]):
                    link = links[slot]
                    moved = abs(link_flows[period, link]) * float(seconds)
                    if moved == 0 or ends[link, int(link_flows[period, link] > 0)] == node:
                        continue
                    if n_spare <= steps:
                        return False, by_minute, arrival
                    out = outlets[period, link]
                    last, skipped = tip[link, 1 - out], 0
                    if last == _NONE:
                        if clean == steps:
                            continue
                        last, n_spare, skipped = spare[n_spare - 1], n_spare - 1, clean
                        # In a loop, the far end has already drawn its water for this step.
                        ahead = clean - int(passed[ends[link, 0] + ends[link, 1] - node] == now)
                        volume[last], strength[last] = max(litres[link] + ahead * moved, 0.0), 0.0
                        tip[link, out], toward[last, out] = last, _NONE
                        busy[ends[link, 0]] += 1
                        busy[ends[link, 1]] += 1
                    size, level = volume[last], strength[last]
                    for step in range(skipped, steps):
                        if abs(level - leaving[step]) >= tolerance:
                            parcel, n_spare = spare[n_spare - 1], n_spare - 1
                            volume[last], strength[last] = size, level
                            toward[parcel, out], toward[last, 1 - out] = last, parcel
                            last, size, level = parcel, 0.0, leaving[step]
                        elif level != leaving[step]:
                            level += (leaving[step] - level) * moved / (size + moved)
                        size += moved
                    volume[last], strength[last] = size, level
                    tip[link, 1 - out], toward[last, 1 - out] = last, _NONE
            now += steps * seconds
            if now >= max(end, checked + _SECONDS_BETWEEN_CHECKS):
                checked = now
                if quality.max() < threshold and not _unsafe(tip, toward, strength, threshold):
                    return True, by_minute, arrival
    return True, by_minute, arrival


@kernel
def _unsafe(
    tip: NDArray[np.int32], toward: NDArray[np.int32], strength: Floats, threshold: float
) -> bool:
    for link in range(len(tip)):
        parcel = tip[link, 0]
        while parcel != _NONE:
            if strength[parcel] >= threshold:
                return True
            parcel = toward[parcel, 1]
    return False
