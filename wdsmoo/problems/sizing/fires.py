"""Fire flows: one node at a time, on top of the peak demand."""

import heapq
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wdsmoo.common.clock import to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import Network, SolverWarning
from wdsmoo.hydraulics.simulation import CUT_OFF
from wdsmoo.hydraulics.sizing.simulator import Design, Period, SizingSimulator
from wdsmoo.problems.pressures import by_node, read_pressures
from wdsmoo.problems.sizing.limits import TOLERANCE, SizingLimits
from wdsmoo.problems.sizing.loading_tables import read_flows
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.runs import FireRun
from wdsmoo.problems.sizing.selection import Selector

USUAL_FIRE_PRESSURE = 14.0  # m, or 20 psi
FEW = 32
"""A design that fails is tried until so many fires in a row leave it room to spare."""
_ROOM_TO_SPARE = 3.0  # m
_NO_SOLUTION = -1e6  # m; the margin of a fire that EPANET cannot solve
_MOST_KEPT = 1_500_000  # nodes and links, over the fires whose solutions a run keeps
_MOST_NAMED = 3


def plain_fire_flow(setting: Any, network: Network) -> dict[str, Any]:
    """The setting `fire_flow` with its tables read in, and IDs in place of patterns and tags."""
    keys: dict[str, Any] = dict(setting) if isinstance(setting, dict) else {"flow": setting}
    try:
        if not isinstance(keys["flow"], float | dict):
            keys["flow"] = read_flows(keys["flow"], network)
        pressure = keys.get("min_pressure", USUAL_FIRE_PRESSURE)
        keys["min_pressure"] = read_pressures(pressure, "min_pressure", network)
        if keys.get("nodes", ["all"]) != ["all"]:
            keys["nodes"] = Selector(network, "junction").select(keys["nodes"], "nodes")
    except InputError as error:
        raise InputError(f"fire_flow: {error}") from None
    return keys


class FireFlows:
    """The fires of a case.

    Attributes:
        nodes, flows, own_lowest: by fire: where, the L/s, and the least head at that node.
        time: the seconds at which the junctions together draw the most.
        limits: those of every fire, on the junctions that draw water and on the pipes.
    """

    def __init__(self, options: PipeOptions, keys: dict[str, Any]) -> None:
        self.network = network = options.network
        simulator = options.simulator
        try:
            flows = _flows_by_node(keys, network, simulator.served())
            self.limits = SizingLimits(
                simulator, keys["min_pressure"], None, keys.get("max_velocity")
            )
        except InputError as error:
            raise InputError(f"fire_flow: {error}") from None
        self.nodes: Ints = np.flatnonzero(flows > 0)
        self.flows: Floats = flows[self.nodes]
        own = np.maximum(self.limits.required, network.elevations + simulator.full_supply)
        self.own_lowest: Floats = own[self.nodes]
        periods = list(simulator.periods(options.design(options.largest)))
        if not periods or periods[-1].time < network.duration:  # wide pipes make tanks chatter
            periods += simulator.periods(simulator.stored)
        drawn = [np.maximum(period.demand[network.junctions], 0).sum() for period in periods]
        self.time = periods[int(np.argmax(np.round(drawn, 6)))].time if periods else 0

    def __len__(self) -> int:
        return len(self.nodes)

    def keep(self, fires: Ints) -> None:
        self.nodes, self.flows, self.own_lowest = (
            self.nodes[fires],
            self.flows[fires],
            self.own_lowest[fires],
        )

    def name(self, fire: int) -> str:
        return f"fire at {self.network.node_ids[self.nodes[fire]]}"

    def slack(self, fire: int, period: Period) -> Floats:
        """By node, the metres above its minimum."""
        slack, node = period.head - self.limits.lowest, self.nodes[fire]
        slack[node] = period.head[node] - self.own_lowest[fire]
        return slack

    def holds(self, fire: int, period: Period | None, code: int) -> bool:
        if period is None or self.limits.counts(code):
            return False
        return bool(
            self.slack(fire, period).min() >= 0 and (period.velocity <= self.limits.fastest).all()
        )

    def solutions(
        self, simulator: SizingSimulator, design: Design, order: Iterable[int]
    ) -> Iterator[tuple[Period | None, int]]:
        fires = ((int(self.nodes[fire]), float(self.flows[fire])) for fire in order)
        return simulator.fires(design, self.time, fires)

    def run(
        self, solutions: Iterable[tuple[Period | None, int]], order: Ints, is_ranked: bool = False
    ) -> FireRun:
        """Judge the solutions of the fires in `order`.

        If that `is_ranked` from the likeliest to fail, a design that has failed is spared the
        fires that do not bind. One that holds has always been through them all.
        """
        count, limited = len(self), np.isfinite(self.limits.max_velocity)
        margin, own_head = np.full((2, count), np.nan)
        tightest, fastest, warning = np.zeros((3, count), dtype=np.int64)
        too_fast, least_head = np.zeros(count), np.full(len(self.network.node_ids), np.inf)
        kept: list[tuple[float, int, Period]] = []
        room = max(FEW, _MOST_KEPT // (len(least_head) + len(self.network.link_ids)))
        has_failed, easy = False, 0
        for fire, (period, code) in zip(order.tolist(), solutions, strict=True):
            margin[fire], tightest[fire] = _NO_SOLUTION, self.nodes[fire]
            warning[fire] = code * self.limits.counts(code)
            if period is not None and not np.isnan((slack := self.slack(fire, period)).min()):
                tightest[fire], own_head[fire] = slack.argmin(), period.head[self.nodes[fire]]
                margin[fire] = slack[tightest[fire]]
                np.minimum(least_head, period.head, out=least_head)
                if limited:
                    excess = period.velocity - self.limits.fastest
                    fastest[fire], too_fast[fire] = excess.argmax(), max(excess.max(), 0)
                push = heapq.heappush if len(kept) < room else heapq.heappushpop
                push(kept, (too_fast[fire] - margin[fire], fire, period))
            fails = margin[fire] < 0 or too_fast[fire] or warning[fire]
            has_failed |= bool(fails)
            easy = 0 if fails or margin[fire] < _ROOM_TO_SPARE else easy + 1
            if is_ranked and has_failed and easy >= FEW:
                break
        periods = {fire: period for _, fire, period in sorted(kept, reverse=True)}
        return FireRun(margin, tightest, own_head, too_fast, fastest, warning, least_head, periods)

    def violation(self, run: FireRun) -> float:
        """The sum of each fire's worst shortfall and excess speed, and 1 for its warning."""
        return float(
            np.nansum(np.maximum(-run.margin, 0))
            + run.too_fast.sum()
            + np.count_nonzero(run.warning)
        )

    def failures(self, run: FireRun) -> list[str]:
        failed = np.flatnonzero(
            (run.margin < -TOLERANCE) | (run.too_fast > TOLERANCE) | (run.warning != 0)
        )
        worst = failed[np.argsort(run.margin[failed], kind="stable")[:_MOST_NAMED]]
        found = [f"with {self.described(fire)}, {self.breach(run, fire)}" for fire in worst]
        if more := len(failed) - len(found):
            found[-1] += f" (and {more:,} more fire{'s fail' if more > 1 else ' fails'})"
        return found

    def described(self, fire: int) -> str:
        when = f" at {to_clock(self.time)}" if self.network.duration else ""
        node = self.network.node_ids[self.nodes[fire]]
        return f"a fire flow of {self.flows[fire]:g} L/s at node {node}{when}"

    def least_pressure(self, run: FireRun, fire: int) -> tuple[float, float]:
        """The pressure of the fire's tightest node, and its minimum."""
        node = run.tightest[fire]
        lowest = self.own_lowest[fire] if node == self.nodes[fire] else self.limits.lowest[node]
        limit = lowest - self.network.elevations[node]
        return float(limit + run.margin[fire]), float(limit)

    def breach(self, run: FireRun, fire: int) -> str:
        node, (pressure, limit) = (
            self.network.node_ids[run.tightest[fire]],
            self.least_pressure(run, fire),
        )
        if run.margin[fire] < -TOLERANCE and not np.isnan(run.own_head[fire]):
            if pressure < CUT_OFF:
                return f"node {node} is cut off from every source, or nearly so"
            return f"node {node} has {pressure:.2f} m of pressure, below its minimum of {limit:g} m"
        if run.too_fast[fire] > TOLERANCE:
            pipe, most = self.network.link_ids[run.fastest[fire]], self.limits.max_velocity
            speed = most + run.too_fast[fire]
            return f"pipe {pipe} runs at {speed:.2f} m/s, above the maximum of {most:g} m/s"
        return f"EPANET reports: {SolverWarning(self.time, int(run.warning[fire]) or 110).message}"


def _flows_by_node(keys: dict[str, Any], network: Network, served: Any) -> Floats:
    """A node that has a flow of its own has a fire, unless `nodes` lists others."""
    flow, nodes = keys["flow"], keys.get("nodes")
    is_listed = nodes not in (None, ["all"])
    wanted = served.copy()
    if is_listed:
        wanted[:] = False
        wanted[network.find_nodes(keys["nodes"], "junction")] = True
    flows = by_node(flow, "flow", network, wanted)
    for i in np.flatnonzero(wanted & np.isnan(flows)) if nodes else ():
        raise InputError(
            f"flow: it has none for node {network.node_ids[i]!r}; add one, or a 'default'"
        )
    for i in np.flatnonzero(flows < 0):
        raise InputError(f"flow: that of node {network.node_ids[i]!r} is negative")
    flows = np.nan_to_num(np.where(wanted | (not is_listed), flows, 0))
    if not flows.any():
        raise InputError("there is no node with a fire")
    return flows
