"""The conditions under which a design must hold: normal operation, and each loading."""

import re
from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.simulator import Design, SizingSimulator
from wdsmoo.problems.loading import Loading
from wdsmoo.problems.pressures import read_pressures
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.loading_tables import read_flows, read_loadings
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.runs import SizingRun
from wdsmoo.problems.sizing.selection import Selector

NORMAL, FIRE_FLOW = "normal operation", "fire flow"
USUAL_MINIMUM = 20.0  # m; the default of `min_pressure`
_IS_NORMAL = re.compile(r"(normal|base)([ _]*(conditions?|operation|case|loading))?", re.IGNORECASE)

ByNode = float | dict[str, float]


class Condition:
    """Normal operation or one loading, with its limits."""

    def __init__(
        self,
        options: PipeOptions,
        loading: Loading | None,
        min_pressure: ByNode,
        max_pressure: ByNode | None,
        max_velocity: float | None,
    ) -> None:
        self._options, self.loading = options, loading
        self.name = loading.name if loading else NORMAL
        self.closed: Ints = options.network.find_links(loading.closed if loading else (), "link")
        self.limits = SizingLimits(self.simulator, min_pressure, max_pressure, max_velocity)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "simulator"}

    @cached_property
    def simulator(self) -> SizingSimulator:
        options = self._options
        if not self.loading:
            return options.simulator
        return SizingSimulator(self.applied_to(options.network), options.links, self.closed)

    def applied_to(self, network: Network) -> Network:
        return self.loading.applied_to(network) if self.loading else network

    def run(self, design: Design) -> SizingRun:
        periods = list(self.simulator.periods(design))
        return SizingRun(design, periods, self.simulator.warnings)

    def failures(self, run: SizingRun) -> list[str]:
        where = f"under {self.name!r}, " if self.loading else ""
        return [where + failure for failure in self.limits.failures(run.periods, run.warnings)]


def plain_loadings(items: list[Any], network: Network) -> list[dict[str, Any]]:
    """The setting `loadings` with its tables read in, and IDs in place of patterns and tags."""
    listed = [
        one
        for item in items
        for one in ([item] if isinstance(item, dict) else read_loadings(item, network))
    ]
    links, names = Selector(network, "link"), {FIRE_FLOW}
    for one in listed:
        name = one["name"]
        if name in names or not name.strip():
            raise InputError(f"loadings: the name {name!r} is taken or empty; give each its own")
        names.add(name)
        try:
            if "closed" in one:
                one["closed"] = links.select(one["closed"], "closed")
            if not isinstance(one.get("demands", {}), dict):
                one["demands"] = read_flows(one["demands"], network)
            network.find_nodes(one.get("demands", ()), "junction", network.junctions)
            for key in one.keys() & {"min_pressure", "max_pressure"}:
                one[key] = read_pressures(one[key], key, network)
        except InputError as error:
            raise InputError(f"loading {name!r}: {error}") from None
    return listed


def build_conditions(
    options: PipeOptions,
    loadings: list[dict[str, Any]],
    minimum: ByNode,
    maximum: ByNode | None,
    velocity: float | None,
) -> list[Condition]:
    """Normal operation comes first. A loading that only restates it gives it its limits."""
    others, normal = [], (minimum, maximum, velocity)
    for keys in loadings:
        changes = (
            keys.get("demand_factor", 1.0),
            keys.get("demands", {}),
            tuple(keys.get("closed", ())),
        )
        loading, is_normal = Loading(keys["name"], *changes), _IS_NORMAL.fullmatch(keys["name"])
        limits = (
            _over(keys.get("min_pressure", {}), minimum),
            _over(keys["max_pressure"], maximum if is_normal else None)
            if "max_pressure" in keys
            else (maximum if is_normal else None),
            keys.get("max_velocity", velocity if is_normal else None),
        )
        if is_normal and _changes_nothing(options, loading):
            normal = _stricter(limits[0], minimum), *limits[1:]
            continue
        try:
            others.append(Condition(options, loading, *limits))
        except InputError as error:
            raise InputError(f"loading {loading.name!r}: {error}") from None
    return [Condition(options, None, *normal), *others]


def _as_mapping(setting: ByNode | None) -> dict[str, float]:
    if setting is None:
        return {}
    return setting if isinstance(setting, dict) else {"default": setting}


def _over(own: ByNode, case: ByNode | None) -> ByNode:
    """A loading's own pressures, with the case's for the nodes that those leave out."""
    own = _as_mapping(own)
    return own if "default" in own else _as_mapping(case) | own


def _stricter(own: ByNode, case: ByNode) -> ByNode:
    """The higher of two minima at each node. The case's counts only if it is not the default."""
    if case == USUAL_MINIMUM:
        return own
    both = _as_mapping(own), _as_mapping(case)
    nodes = both[0] | both[1]
    return {n: max(one.get(n, one.get("default", 0.0)) for one in both) for n in nodes}


def _changes_nothing(options: PipeOptions, loading: Loading) -> bool:
    if loading.closed or loading.demand_factor != 1:
        return False
    nodes, stated = (
        options.network.find_nodes(loading.demands, "junction"),
        [*loading.demands.values()],
    )
    periods = options.simulator.periods(options.design(options.largest))
    return all(np.allclose(period.demand[nodes], stated, 1e-3, 5e-3) for period in periods)
