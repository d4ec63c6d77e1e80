"""The limits that a user states by element, checked against the network and each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdsmoo.common.clock import to_clock, to_seconds
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import (
    DRY_DEPTH,
    PressureLimits,
    Tanks,
    consumers,
    full_supply_pressure,
    tanks_of,
)
from wdsmoo.problems.pressures import by_node
from wdsmoo.problems.pumps.limits import NO_WATER, RUN_OUT_HEAD, OperatingLimits, grace

_NO_BAND = np.array([-np.inf, np.inf])
_SAME_LEVEL = 1e-3  # m; a file's levels may be in feet


def stated_limits(network: Network, settings: Mapping[str, Any]) -> OperatingLimits:
    """`network` has the case's duration and start levels."""
    tanks, pumps = tanks_of(network), len(network.pumps)
    band = by_tank(settings["tank_levels"], "tank_levels", network, 2)
    ends = by_tank(settings["end_levels"], "end_levels", network, 1)[:, 0]
    _check_levels(network, tanks, band, ends, may_start_outside=settings["rules"] == "present")
    # EPANET shuts a tank at its own limits, so a side of a band that lies there adds nothing. But
    # the paper's rules do not see a pump that works against a full tank, so they stop short of it.
    own = np.column_stack([tanks.min_level, tanks.max_level])
    top_margin = -DRY_DEPTH if settings["rules"] == "published" else np.inf
    levels = np.where(np.abs(band - own) < 1e-6, own + np.array([-np.inf, top_margin]), band)
    levels = np.where(np.isnan(band), _NO_BAND, levels)
    is_at_edge = np.abs(levels - tanks.start[:, None]) <= _SAME_LEVEL
    levels = np.where(is_at_edge, tanks.start[:, None], levels)
    return OperatingLimits(
        is_strict=settings["rules"] != "published",
        pressures=_pressures(network, settings["min_pressure"], settings["max_pressure"]),
        levels=levels,
        end_levels=ends,
        end_drop=np.zeros(len(ends)),
        total_drop=np.inf,
        flows=_flows(network, settings["pump_flows"] or {}),
        least_head=np.full(pumps, RUN_OUT_HEAD),
        max_switches=np.inf if settings["max_switches"] is None else settings["max_switches"],
        min_run=to_seconds(settings["min_run"] or "0:00"),
        min_rest=to_seconds(settings["min_rest"] or "0:00"),
        unscheduled_switches=np.full(pumps, np.inf),
        warned=0.0,
        dry=np.zeros(len(ends)),
        off_duty=np.full(pumps, grace(network.duration)),
        idle=np.full(pumps, grace(network.duration)),
        backflow=NO_WATER,
        undelivered=NO_WATER,
        invented=np.full(len(ends), NO_WATER),
    )


def by_tank(given: Mapping[str, Any] | None, key: str, network: Network, width: int) -> Floats:
    """A row of levels for each tank; NaN for one that is not named."""
    tanks, levels = tanks_of(network), np.full((len(network.tanks), width), np.nan)
    try:
        found = network.find_nodes(given or {}, "tank", network.tanks)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    for k, (name, row) in zip(
        np.searchsorted(network.tanks, found), (given or {}).items(), strict=True
    ):
        levels[k], low, high = row, tanks.min_level[k], tanks.max_level[k]
        if levels[k].min() < low - _SAME_LEVEL or levels[k].max() > high + _SAME_LEVEL:
            raise InputError(
                f"{key}: {name} = {row}, but that tank's levels are from {low:g} to {high:g} m "
                "above its bottom"
            )
        levels[k] = np.clip(levels[k], low, high)
    return levels


def unavailable_slots(
    given: Mapping[str, Any] | None, network: Network, links: Ints, slots: int
) -> Bools:
    """By scheduled link: the slots that overlap a time when it must be off."""
    closed, length = np.zeros((len(links), slots), dtype=bool), network.duration // slots
    scheduled = {network.link_ids[k] for k in links}
    for name in given or {}:
        if name in network.link_ids and name not in scheduled:
            raise InputError(f"unavailable: {name!r} is not scheduled; add it to pumps or valves")
    try:
        found = network.find_links(given or {}, "scheduled pump or valve", links)
    except InputError as error:
        raise InputError(f"unavailable: {error}") from None
    for link, (name, spans) in zip(found, (given or {}).items(), strict=True):
        for span in spans:
            start, end = map(to_seconds, span)
            if start >= min(end, network.duration):
                cause = f"starts after the horizon, which ends at {to_clock(network.duration)}"
                if start >= end:
                    cause = "should end after it starts; give a time past midnight as two spans"
                raise InputError(f"unavailable: {name} from {span[0]} to {span[1]} {cause}")
            closed[links == link, start // length : -(-end // length)] = True
    return closed


def _check_levels(
    network: Network, tanks: Tanks, band: Floats, ends: Floats, may_start_outside: bool
) -> None:
    for k, (low, high) in enumerate(band):
        name, start = network.node_ids[network.tanks[k]], tanks.start[k]
        if low >= high:
            raise InputError(
                f"tank_levels: {name} = [{low:g}, {high:g}]; give the lower level first"
            )
        if ends[k] > high:
            raise InputError(
                f"tank {name}: end_levels asks for {ends[k]:g} m, above the {high:g} m of "
                "tank_levels"
            )
        if not may_start_outside and (start < low - _SAME_LEVEL or start > high + _SAME_LEVEL):
            raise InputError(
                f"tank {name} starts at {start:g} m, outside its tank_levels of {low:g} to "
                f'{high:g} m; set start_levels, widen the band, or use rules = "present"'
            )


def _pressures(network: Network, least: Any, most: Any) -> PressureLimits:
    nodes = np.arange(len(network.node_ids))
    drawing, junctions = np.isin(nodes, consumers(network)), np.isin(nodes, network.junctions)
    minimum = by_node(least, "min_pressure", network, drawing)
    always = ~drawing & ~np.isnan(minimum)
    minimum = np.where(drawing, np.fmax(minimum, full_supply_pressure(network)), minimum)
    maximum = by_node({} if most is None else most, "max_pressure", network, junctions)
    for i in np.flatnonzero(minimum > maximum):
        raise InputError(
            f"node {network.node_ids[i]!r}: min_pressure {minimum[i]:g} m is above max_pressure "
            f"{maximum[i]:g} m"
        )
    minimum = np.where(drawing | always, minimum, -np.inf)
    return PressureLimits(minimum, np.nan_to_num(maximum, nan=np.inf))


def _flows(network: Network, given: Mapping[str, Any]) -> Floats:
    flows = np.full((len(network.pumps), 2), np.nan)
    try:
        found = network.find_links(given, "pump", network.pumps)
    except InputError as error:
        raise InputError(f"pump_flows: {error}") from None
    for k, (name, (least, most)) in zip(
        np.searchsorted(network.pumps, found), given.items(), strict=True
    ):
        if least >= most:
            raise InputError(
                f"pump_flows: {name} = [{least:g}, {most:g}]; give the lower flow first"
            )
        flows[k] = least, most
    return flows
