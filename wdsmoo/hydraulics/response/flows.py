"""The flows of a response, by EPANET: stepped through, or put together from steady states."""

import ctypes
import hashlib
import threading
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.clock import DAY, MINUTE
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.project import EpanetError, Project
from wdsmoo.hydraulics.response.check import LEAST_DEFICIT
from wdsmoo.hydraulics.response.export import Incident
from wdsmoo.hydraulics.response.flow_kernel import Singles, downstream_order, record
from wdsmoo.hydraulics.response.plume_kernel import Flows, NetworkArrays

_MOST_BYTES = 128 * 2**20
_BYTES_PER_STATE = 1500  # beside its numbers


class _States(NamedTuple):
    """The network's state in each of some periods, as in `Flows`."""

    links: Singles
    order: NDArray[np.int32]
    loops: Bools
    withdrawn: Singles
    consumed: Singles
    missing: Floats  # L/s that consumers want and do not get

    @property
    def size(self) -> int:
        return _BYTES_PER_STATE + sum(array.nbytes for array in self)


class _StateCache:
    """The steady states used last. All simulators share it, so a study solves each state once."""

    def __init__(self) -> None:
        self._states: OrderedDict[Hashable, _States] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def get(self, key: Hashable) -> _States | None:
        with self._lock:
            if key in self._states:
                self._states.move_to_end(key)
            return self._states.get(key)

    def add(self, key: Hashable, state: _States) -> None:
        with self._lock:
            self._bytes += 0 if key in self._states else state.size
            self._states[key] = state
            while self._bytes > _MOST_BYTES:
                self._bytes -= self._states.popitem(last=False)[1].size


_SOLVED = _StateCache()


class _Hydraulics(ABC):
    """Runs a project whose last controls are the devices' timers."""

    def __init__(self, incident: Incident, project: Project) -> None:
        self.layout = _layout(project)
        self._incident, self._project = incident, project
        controls = project.controls()
        self._timers = controls[len(controls) - incident.devices :]
        self._never = incident.duration + DAY
        project.call("openH")

    def run(self, minutes: Sequence[int | None], since: int) -> tuple[Flows, float]:
        """The flows from a given second on, and the litres unserved. May raise `EpanetError`."""
        start, end = self._incident.departure, self._incident.duration
        seconds = np.array([self._never if m is None else start + MINUTE * m for m in minutes], int)
        spans, states, stored = self._periods(seconds, since)
        links, order, loops, withdrawn, consumed, missing = states
        flows = Flows(spans, links, _outlets(links), order, loops, withdrawn, consumed, stored)
        return flows, float((np.diff(np.clip(spans, start, end))[:, 0] * missing).sum())

    @abstractmethod
    def _periods(self, seconds: Ints, since: int) -> tuple[Ints, _States, Singles]:
        """Each period's span, state and tank volumes, for devices activated at these seconds."""

    def _restart(self, seconds: Ints) -> None:
        for (index, kind, link, setting, *_), second in zip(self._timers, seconds, strict=True):
            self._project.call("setcontrol", index, kind, link, setting, 0, float(second))
        self._project.call("initH", en.INITFLOW)

    def _record(self, periods: int, since: int, solves: int) -> tuple[list[Any], bool]:
        """The spans, link flows and node values of the next periods; and whether the run ended."""
        project = self._project
        spans = np.empty((periods, 2), dtype=np.int64)
        links = np.empty((periods, project.n_links), dtype=np.float32)
        nodes = np.empty((periods, 4, project.n_nodes), dtype=np.float32)
        units = project.units.flow, project.units.volume
        kept, error, is_over = record(project.address, units, since, solves, spans, links, nodes)
        if error:
            raise EpanetError("runH", error)
        return [spans[:kept], links[:kept], nodes[:kept]], is_over

    def _states(self, links: Singles, nodes: Singles) -> _States:
        withdrawn, consumed, deficits, _ = nodes.transpose(1, 0, 2)
        layout = self.layout
        order, loops = downstream_order(links, layout.ends, layout.first, layout.links)
        missing = deficits.sum(axis=1, where=deficits > LEAST_DEFICIT, dtype=float)
        return _States(links, order, loops, withdrawn.copy(), np.maximum(consumed, 0), missing)


class SteppedHydraulics(_Hydraulics):
    """Any network, minute by minute."""

    def _periods(self, seconds: Ints, since: int) -> tuple[Ints, _States, Singles]:
        self._restart(seconds)
        parts, is_over = [], False
        while not is_over:  # tanks and controls add steps of their own
            part, is_over = self._record((self._incident.duration - since) // MINUTE + 32, since, 1)
            parts.append(part)
        spans, links, nodes = map(np.concatenate, zip(*parts, strict=True))
        return spans, self._states(links, nodes), nodes[:, 3].copy()


class SteadyHydraulics(_Hydraulics):
    """A network whose flows depend only on the pattern period and on which devices are active.

    Each state is solved from a cold start, so it is the same whatever was solved before.
    """

    def __init__(self, incident: Incident, project: Project) -> None:
        super().__init__(incident, project)
        text = incident.to_inp([0] * incident.devices, None)
        self._identity = hashlib.blake2b(text.encode()).digest()

    def _periods(self, seconds: Ints, since: int) -> tuple[Ints, _States, Singles]:
        step, end = self._incident.network.pattern_step, self._incident.duration
        starts = np.union1d(np.arange(since - since % step, end, step), seconds[seconds < end])
        found = [self._state(start - start % step, seconds <= start) for start in starts.tolist()]
        states = _States(*map(np.concatenate, zip(*found, strict=True)))
        spans = np.column_stack([starts, np.append(starts[1:], end)])
        return spans, states, np.zeros_like(states.consumed)

    def _state(self, second: int, active: Bools) -> _States:
        key = (self._identity, second, active.tobytes())
        if (state := _SOLVED.get(key)) is None:
            self._restart(np.where(active, second, self._never))
            self._project.set_time(en.HTIME, second)
            # Minute by minute, a steady state is solved again and again and so converges further.
            (_, links, nodes), _ = self._record(1, second, 2)
            _SOLVED.add(key, state := self._states(links, nodes))
        return state


def _outlets(flows: Singles) -> NDArray[np.int8]:
    """The end at which each link's parcels leave, in each period.

    EPANET turns a pipe's parcels round when its flow reverses, but not when the flow stops in
    between. We follow it, since it is the judge of every plan.
    """
    outlets = np.zeros(flows.shape, dtype=np.int8)
    reverses = flows[1:] * flows[:-1] < 0
    turning = np.flatnonzero(reverses.any(axis=0))
    outlets[1:, turning] = np.logical_xor.accumulate(reverses[:, turning])
    return outlets


def _layout(project: Project) -> NetworkArrays:
    nodes, links = range(1, project.n_nodes + 1), range(1, project.n_links + 1)
    kinds = np.array([project.get_int("getnodetype", node) for node in nodes])
    ends: Ints = np.array([project.get("getlinknodes", [ctypes.c_int] * 2, k) for k in links]) - 1
    # EPANET gives no volume to pumps and valves, nor to pipes with a check valve.
    holds_water = np.array([project.get_int("getlinktype", k) == en.PIPE for k in links])
    litres = np.pi / 4000 * project.link_values(en.DIAMETER) ** 2 * project.link_values(en.LENGTH)
    by_node = np.argsort(ends.ravel(), kind="stable")
    first = np.searchsorted(ends.ravel()[by_node], np.arange(project.n_nodes + 1))
    return NetworkArrays(kinds, ends, litres * holds_water, first, by_node // 2)
