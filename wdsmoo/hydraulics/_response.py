"""The fast simulator of a response: one hydraulic run by EPANET, shared by every injection."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wdsmoo._clock import DAY
from wdsmoo._typing import Ints
from wdsmoo.hydraulics import _codes as en
from wdsmoo.hydraulics._project import EpanetError, Project
from wdsmoo.hydraulics._response_check import LEAST_DEFICIT, Exposure, epanet_exposure, own_nodes
from wdsmoo.hydraulics._response_export import MINUTE, TOLERANCE, Incident, Injection
from wdsmoo.hydraulics._response_flow_kernel import Singles, downstream_order, record
from wdsmoo.hydraulics._response_plume_kernel import TANK, Flows, Layout, carry

_PARCELS_PER_LINK = 8


class ResponseSimulator:
    """An incident's network, opened once. A result depends on nothing but the arguments."""

    def __init__(self, incident: Incident) -> None:
        self.incident = incident
        devices = len(incident.hydrants) + len(incident.closures)
        project = Project(incident.to_inp([0] * devices, None), incident.network.name)
        self._project, self._nodes = project, own_nodes(incident, project)
        self._layout = _layout(project)
        self._pumps = [
            k for k in range(project.n_links) if project.get_int("getlinktype", k + 1) == en.PUMP
        ]
        controls = project.controls()
        self._timers = controls[len(controls) - devices :]
        tanks = np.flatnonzero(self._layout.kinds == TANK)
        self._tanks_mix = not project.node_values(en.MIXMODEL)[tanks].any()
        # With nothing that reacts to the network's state, flows change only with a pattern or a
        # timer, and one solution serves until then.
        network = incident.network
        self._is_steady = not (
            len(tanks)
            or project.get_int("getcount", en.RULECOUNT)
            or any(control[4] for control in controls)
            or network.pattern_start % network.pattern_step
            or network.pattern_step % MINUTE
        )
        if self._is_steady:
            project.set_time(en.REPORTSTEP, network.pattern_step)
            project.set_time(en.HYDSTEP, network.pattern_step)
        project.call("openH")

    def exposure(self, minutes: Sequence[int | None], injections: Sequence[Injection]) -> Exposure:
        """Simulate activations in minutes after departure. May raise `EpanetError`."""
        incident = self.incident
        if not self._tanks_mix:
            return epanet_exposure(incident, minutes, injections)
        for (index, kind, link, setting, *_), minute in zip(self._timers, minutes, strict=True):
            never = incident.duration + DAY
            second = never if minute is None else incident.departure + MINUTE * minute
            self._project.call("setcontrol", index, kind, link, setting, 0, float(second))
        # A pumped loop leaves its mark on EPANET's transport even if it ends before any injection.
        since = 0 if self._pumps else min(incident.departure, *(i.start for i in injections))
        flows, unserved = self._flows(since)
        if _has_pumped_loop(flows, self._layout.ends, self._pumps):
            return epanet_exposure(incident, minutes, injections)
        unsafe = np.zeros((len(injections), incident.duration // MINUTE + 1))
        arrival = np.zeros((len(injections), len(self._nodes)))
        window, threshold = (incident.departure, incident.duration), incident.threshold
        capacity = _PARCELS_PER_LINK * len(self._layout.ends)
        for k, (node, start, end, rate) in enumerate(injections):
            source = (int(self._nodes[node]), start, end, float(rate))
            while True:
                fits, unsafe[k], reached = carry(
                    self._layout, flows, source, window, threshold, TOLERANCE * threshold, capacity
                )
                if fits:
                    break
                capacity *= 8
            arrival[k] = reached[self._nodes]
        return Exposure(unsafe, arrival, unserved)

    def _flows(self, since: int) -> tuple[Flows, float]:
        """Run the hydraulics; return the flows from a given second on, and the litres unserved."""
        project, incident, layout = self._project, self.incident, self._layout
        size = (incident.duration - since) // project.time(en.HYDSTEP) + len(self._timers) + 16
        # Minute by minute, a steady state is solved again and again and so converges further.
        solves = 2 if self._is_steady else 1
        project.call("initH", en.INITFLOW)
        parts, is_over = [], False
        while not is_over:
            spans = np.empty((size, 2), dtype=np.int64)
            links = np.empty((size, project.n_links), dtype=np.float32)
            nodes = np.empty((size, 4, project.n_nodes), dtype=np.float32)
            kept, error, is_over = record(project.address, since, solves, spans, links, nodes)
            if error:
                raise EpanetError("runH", error)
            parts.append((spans[:kept], links[:kept], nodes[:kept]))
        spans, links, nodes = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        withdrawn, consumed, missing, stored = nodes.transpose(1, 0, 2)
        seconds = np.diff(np.clip(spans, incident.departure, incident.duration))[:, 0]
        unserved = seconds @ missing.sum(axis=1, where=missing > LEAST_DEFICIT, dtype=float)
        order = downstream_order(links, layout.ends, layout.first, layout.links)
        consumed = np.maximum(consumed, 0)
        flows = Flows(spans, links, _outlets(links), order, withdrawn, consumed, stored)
        return flows, float(unserved)


def _has_pumped_loop(flows: Flows, ends: Ints, pumps: list[int]) -> bool:
    """Whether, in any period, water that leaves a pump comes back to it.

    EPANET then stores a step's flow in a link that has no volume, and keeps it there after the
    loop is broken. The kernel knows nothing of clean links, so it cannot follow that.
    """
    if not pumps:
        return False
    signs = np.sign(flows.links)
    changes = np.append(True, (signs[1:] != signs[:-1]).any(axis=1))
    signs, place = signs[changes], np.argsort(flows.order[changes], axis=1)
    runs_back = signs * (place[:, ends[:, 1]] - place[:, ends[:, 0]]) < 0
    for sign in signs[runs_back.any(axis=1)]:  # a loop, but perhaps only of the solver's noise
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        arcs = np.where(sign[:, None] > 0, ends, ends[:, ::-1])[sign != 0]
        graph = csr_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(place.shape[1],) * 2)
        inlet, outlet = connected_components(graph, connection="strong")[1][ends[pumps].T]
        if ((inlet == outlet) & (sign[pumps] != 0)).any():
            return True
    return False


def _outlets(flows: Singles) -> NDArray[np.int8]:
    """The end at which each link's parcels leave, in each period.

    EPANET turns a pipe's parcels round when its flow reverses, but not when the flow stops in
    between. We follow it, since it is the judge of every plan.
    """
    signs = np.sign(flows).astype(np.int8)
    outlets = np.zeros_like(signs)
    np.bitwise_xor.accumulate(signs[1:] * signs[:-1] < 0, axis=0, out=outlets[1:], dtype=np.int8)
    return outlets


def _layout(project: Project) -> Layout:
    nodes, links = range(1, project.n_nodes + 1), range(1, project.n_links + 1)
    kinds = np.array([project.get_int("getnodetype", node) for node in nodes])
    ends: Ints = np.array([project.get("getlinknodes", [ctypes.c_int] * 2, k) for k in links]) - 1
    # EPANET gives no volume to pumps and valves, nor to pipes with a check valve.
    holds_water = np.array([project.get_int("getlinktype", k) == en.PIPE for k in links])
    litres = np.pi / 4000 * project.link_values(en.DIAMETER) ** 2 * project.link_values(en.LENGTH)
    by_node = np.argsort(ends.ravel(), kind="stable")
    first = np.searchsorted(ends.ravel()[by_node], np.arange(project.n_nodes + 1))
    return Layout(kinds, ends, litres * holds_water, first, by_node // 2)
