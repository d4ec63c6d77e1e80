"""Compiled transport of a conservative contaminant over recorded flows.

Water moves through pipes as a train of parcels and mixes at nodes, in steps of a minute, as in
EPANET. Unlike EPANET, it keeps parcels only for pipes that hold contaminant, visits only the nodes
next to them, and stops once no water is unsafe, since mixing cannot raise a concentration.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics._native import kernel
from wdsmoo.hydraulics._response_flow_kernel import STAGNANT, Singles

JUNCTION, RESERVOIR, TANK = range(3)
_MINUTE = 60
_NONE = -1
_STEPS_BETWEEN_CHECKS = 10


class Layout(NamedTuple):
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
    withdrawn: Singles  # all that leaves the network at a junction
    consumed: Singles
    stored: Singles  # m3 in a tank


@kernel
def carry(
    layout: Layout,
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
    spans, link_flows, outlets, order, withdrawn, consumed, stored = flows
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

    steps, passed = 0, np.full(len(kinds), _NONE)
    for period in range(opening, len(spans)):
        now, stop = max(spans[period, 0], start), min(spans[period, 1], window[1])
        while now < stop:
            seconds = min(_MINUTE, stop - now, end - now if now < end else _MINUTE)
            if n_spare < 2 * len(ends):
                return False, by_minute, arrival
            for position in range(len(kinds)):
                node = order[period, position]
                passed[node] = steps
                if not busy[node]:
                    continue
                before = quality[node]
                if before >= threshold:
                    arrival[node] = min(arrival[node], now)
                    if now >= window[0]:
                        by_minute[now // _MINUTE] += consumed[period, node] * seconds

                drawn = withdrawn[period, node] * seconds if kinds[node] == JUNCTION else 0.0
                inflow, outflow, mass = max(-drawn, 0.0), max(drawn, 0.0), 0.0
                for slot in range(first[node], first[node + 1]):
                    link = links[slot]
                    left = abs(link_flows[period, link]) * float(seconds)
                    if ends[link, int(link_flows[period, link] > 0)] != node:
                        outflow += left
                        continue
                    inflow += left
                    out = outlets[period, link]
                    while left > 0 and tip[link, out] != _NONE:
                        parcel = tip[link, out]
                        taken = min(left, volume[parcel])
                        mass += taken * strength[parcel]
                        left -= taken
                        volume[parcel] -= taken
                        behind = toward[parcel, 1 - out]
                        if volume[parcel] <= 0 or (behind < 0 and strength[parcel] < tolerance):
                            spare[n_spare], n_spare = parcel, n_spare + 1
                            tip[link, out] = behind
                            if behind != _NONE:
                                toward[behind, out] = _NONE
                            else:
                                tip[link, 1 - out] = _NONE
                                busy[ends[link, 0]] -= 1
                                busy[ends[link, 1]] -= 1

                if kinds[node] == TANK:
                    if inflow > 0:
                        quality[node] = (before * held[node] + mass) / (held[node] + inflow)
                    held[node] = max(held[node] + inflow - outflow, 0.0)
                elif inflow > 0 or kinds[node] == RESERVOIR:
                    is_clean = kinds[node] == RESERVOIR or mass < tolerance * inflow
                    quality[node] = 0.0 if is_clean else mass / inflow
                leaving = quality[node]
                if node == source and now < end and outflow > STAGNANT * seconds:
                    leaving += mass_rate / _MINUTE * seconds / outflow
                    if kinds[node] != TANK:
                        quality[node] = leaving
                busy[node] += int(quality[node] > 0) - int(before > 0)

                for slot in range(first[node], first[node + 1]):
                    link = links[slot]
                    sent = abs(link_flows[period, link]) * float(seconds)
                    if sent == 0 or ends[link, int(link_flows[period, link] > 0)] == node:
                        continue
                    out = outlets[period, link]
                    last = tip[link, 1 - out]
                    if last == _NONE:
                        if leaving < tolerance:
                            continue
                        last, n_spare = spare[n_spare - 1], n_spare - 1
                        # In a loop, the far end has already drawn its water for this step.
                        drawn = sent * (passed[ends[link, 0] + ends[link, 1] - node] == steps)
                        volume[last], strength[last] = max(litres[link] - drawn, 0.0), 0.0
                        tip[link, 0] = tip[link, 1] = last
                        toward[last, 0] = toward[last, 1] = _NONE
                        busy[ends[link, 0]] += 1
                        busy[ends[link, 1]] += 1
                    if abs(strength[last] - leaving) < tolerance:
                        volume[last] += sent
                        strength[last] += (leaving - strength[last]) * sent / volume[last]
                    else:
                        parcel, n_spare = spare[n_spare - 1], n_spare - 1
                        volume[parcel], strength[parcel] = sent, leaving
                        toward[parcel, out], toward[parcel, 1 - out] = last, _NONE
                        toward[last, 1 - out] = tip[link, 1 - out] = parcel
            now, steps = now + seconds, steps + 1
            if now >= end and steps % _STEPS_BETWEEN_CHECKS == 0:  # noqa: SIM102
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
