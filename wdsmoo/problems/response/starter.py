"""A first case of contamination response, with a made-up injection and devices in its way."""

from functools import partial

import numpy as np

from wdsmoo.common.clock import HOUR, to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.problems.starter_keys import Key
from wdsmoo.problems.survey import simulate

_START, _DEPARTURE, _END = 1 * HOUR, 2 * HOUR, 12 * HOUR
_DEVICES = 3  # of each kind
_STRENGTH = 10.0  # mg/L at the injection


def keys(network: Network) -> list[Key]:
    flows = simulate(network, _START).flow.to_numpy()
    if not len(network.junctions) or not len(flows):
        raise InputError(f"{network.name}: has no junctions, or EPANET finds no flows for it")
    flow = np.abs(flows[-1])
    upstream, downstream = np.where(flows[-1] < 0, network.link_ends.T[::-1], network.link_ends.T)
    through = np.bincount(downstream, flow, len(network.node_ids)).astype(float)
    source = network.junctions[through[network.junctions].argmax()]
    arrival = _arrival(network, source, upstream, downstream, flow)
    pipes = network.pipes
    hydrants = network.junctions[_best(arrival[network.junctions], through[network.junctions])]
    closures = pipes[_best(arrival[upstream[pipes]], flow[pipes])]
    scenario = {
        "node": network.node_ids[source],
        "start": to_clock(_START),
        "duration": to_clock(_DEPARTURE - _START),
        "mass_rate": max(1, int(float(f"{60 * _STRENGTH * through[source]:.2g}"))),
    }

    guess = partial(Key, is_placeholder=True)
    own_duration = f"Of the simulation. The network's own is {to_clock(network.duration)}."
    return [
        Key("objectives", ["volume", "makespan"], "From volume, makespan, worst_volume, unserved."),
        Key("duration", to_clock(_END), own_duration),
        guess(
            "scenarios",
            [scenario],
            "The injections that may be under way, with mass_rate in mg/min. This one makes about "
            f"{_STRENGTH:g} mg/L at the junction with the most flow.",
        ),
        Key("threshold", 0.3, "mg/L, from which water is unsafe."),
        guess("departure", to_clock(_DEPARTURE), "When the teams leave the depot."),
        guess("depot", network.node_ids[source], "The node that they leave from."),
        guess("teams", 2, "How many there are."),
        guess(
            "hydrants",
            [network.node_ids[k] for k in hydrants],
            "The junctions to flush at. These are downstream of the injection.",
        ),
        guess("closures", [network.link_ids[k] for k in closures], "The pipes to close; likewise."),
        Key("hydrant_flow", 30, "L/s at 30 m of pressure."),
        Key("speed", 30, 'km/h along the pipes. Or give a matrix, as travel_times = "times.csv".'),
        Key("max_unserved", 100_000, "The most litres that consumers may go without.", is_off=True),
    ]


def _arrival(
    network: Network, source: int, upstream: Ints, downstream: Ints, flow: Floats
) -> Floats:
    """Seconds until water from the source reaches each node, at these flows."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    litres = np.pi / 4 * network.diameters**2 * network.lengths / 1000
    moves, size = flow > 1e-3, len(network.node_ids)
    seconds = np.maximum(litres[moves] / flow[moves], 1e-3)
    graph = csr_array((seconds, (upstream[moves], downstream[moves])), shape=(size, size))
    arrival: Floats = dijkstra(graph, indices=source)
    return arrival


def _best(arrival: Floats, flow: Floats) -> Ints:
    """Of the places downstream, the busiest, and first those that the teams can reach in time."""
    in_time = (arrival > _DEPARTURE - _START) & (arrival < (_END - _START) / 2)
    order = np.lexsort((-flow, ~in_time))
    return order[np.isfinite(arrival[order])][:_DEVICES]
