"""The fast simulator of a response: one hydraulic run by EPANET, shared by every injection."""

from collections.abc import Sequence

import numpy as np

from wdsmoo.common.clock import MINUTE
from wdsmoo.common.types import Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.project import Project
from wdsmoo.hydraulics.response.check import Exposure, epanet_exposure, own_nodes
from wdsmoo.hydraulics.response.export import TOLERANCE, Incident, Injection
from wdsmoo.hydraulics.response.flows import SteadyHydraulics, SteppedHydraulics
from wdsmoo.hydraulics.response.plume_kernel import TANK, Flows, carry

_PARCELS_PER_LINK = 16
_MOST_VALUES = 30_000_000  # periods times elements; recording more would take over a gigabyte


class ResponseSimulator:
    """An incident's network, opened once. A result depends on nothing but the arguments."""

    def __init__(self, incident: Incident) -> None:
        self.incident = incident
        project = Project(incident.to_inp([0] * incident.devices, None), incident.network.name)
        self._nodes = own_nodes(incident, project)
        method = SteadyHydraulics if incident.is_steady else SteppedHydraulics
        self._hydraulics = method(incident, project)
        kinds = (project.get_int("getlinktype", k + 1) for k in range(project.n_links))
        self._pumps = [k for k, kind in enumerate(kinds) if kind == en.PUMP]
        tanks = np.flatnonzero(self._hydraulics.layout.kinds == TANK)
        step = incident.network.pattern_step if incident.is_steady else MINUTE
        values = incident.duration // step * (project.n_nodes + project.n_links)
        self._suits = values <= _MOST_VALUES and not project.node_values(en.MIXMODEL)[tanks].any()

    def exposure(self, minutes: Sequence[int | None], injections: Sequence[Injection]) -> Exposure:
        """Simulate activations in minutes after departure. May raise `EpanetError`."""
        incident, layout = self.incident, self._hydraulics.layout
        if not self._suits:
            return epanet_exposure(incident, minutes, injections)
        # A pumped loop leaves its mark on EPANET's transport even if it ends before any injection.
        since = 0 if self._pumps else min(incident.departure, *(i.start for i in injections))
        flows, unserved = self._hydraulics.run(minutes, since)
        if _has_pumped_loop(flows, layout.ends, self._pumps):
            return epanet_exposure(incident, minutes, injections)
        unsafe = np.zeros((len(injections), incident.duration // MINUTE + 1))
        arrival = np.zeros((len(injections), len(self._nodes)))
        window, threshold = (incident.departure, incident.duration), incident.threshold
        capacity = _PARCELS_PER_LINK * len(layout.ends)
        for k, (node, start, end, rate) in enumerate(injections):
            source = (int(self._nodes[node]), start, end, float(rate))
            while True:
                fits, unsafe[k], reached = carry(
                    layout, flows, source, window, threshold, TOLERANCE * threshold, capacity
                )
                if fits:
                    break
                capacity *= 8
            arrival[k] = reached[self._nodes]
        return Exposure(unsafe, arrival, unserved)


def _has_pumped_loop(flows: Flows, ends: Ints, pumps: list[int]) -> bool:
    """Whether, in any period, water that leaves a pump comes back to it.

    EPANET then stores a step's flow in a link that has no volume, and keeps it there after the
    loop is broken. The kernel knows nothing of clean links, so it cannot follow that.
    """
    if not pumps or not flows.loops.any():
        return False
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    signs = np.sign(flows.links[flows.loops])  # loops, but perhaps only of the solver's noise
    for sign in signs[np.append(True, (signs[1:] != signs[:-1]).any(axis=1))]:
        arcs = np.where(sign[:, None] > 0, ends, ends[:, ::-1])[sign != 0]
        graph = csr_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(flows.order.shape[1],) * 2)
        inlet, outlet = connected_components(graph, connection="strong")[1][ends[pumps].T]
        if ((inlet == outlet) & (sign[pumps] != 0)).any():
            return True
    return False
