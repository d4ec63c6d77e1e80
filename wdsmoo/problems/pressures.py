"""Pressure limits: one number, a mapping by node, or a table."""

import re

import numpy as np

from wdsmoo.common.errors import InputError, unknown, warn
from wdsmoo.common.types import Bools, Floats, PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.tables import Field, Row, read_table
from wdsmoo.tables.cells import Names, words_of
from wdsmoo.tables.units import PRESSURE

_DEFAULT = "default"
_PRESSURE = r"(press|presion|druck|\bhead\b)"
_INDEX = r"\b(index|indices|idx)\b"
_LIMITS = {
    "min_pressure": r"\b([ph]?min(im\w+|dest\w*|press\w*|head)?|lower|lowest)\b",
    "max_pressure": r"\b([ph]?max(im\w+|press\w*|head)?|upper|highest)\b",
}


def read_pressures(
    source: float | dict[str, float] | PathLike, key: str, network: Network
) -> float | dict[str, float]:
    """The setting `key` as plain data in metres."""
    if isinstance(source, float | dict):
        return source
    junctions = [network.node_ids[i] for i in network.junctions]
    names = Names([*junctions, _DEFAULT])
    table = read_table(source, _fields(key, names), [("node", key)])
    node, value = table.columns["node"], table.columns[key]
    heading = value.heading.lower()
    if "head" in heading and "press" not in heading and table.other_heading("elev"):
        raise InputError(
            f"{table.sheet.name}: beside an elevation, {value.title} could be a total head; give "
            "the pressure above the junction, and head it 'pressure'"
        )
    is_index = re.search(_INDEX, words_of(node.heading))
    rows: dict[str, Row] = {}
    for row in table.rows:
        cell = row.cell(node.index)
        meant = names.meant(cell)
        if len(meant) > 1:
            cause = f"{cell} could be junction {meant[0]!r} or {meant[1]!r}; store the ID as text"
            raise node.error(row, cause)
        if not meant:
            fault = f"{cell!r} is a tank or a reservoir" if cell else "the node is missing"
            if cell and cell not in network.node_ids:
                fault = str(unknown("junction", cell, junctions))
            if cell and is_index:
                fault = (
                    f"the column is headed {node.title}, and {cell!r} is no junction's ID; nodes "
                    "are found by ID, not by position, so give the IDs of the network file"
                )
            raise node.error(row, fault)
        if rows.setdefault(meant[0], row) is not row:
            first = table.sheet.place(rows[meant[0]])
            raise node.error(row, f"node {meant[0]!r} is already on {first}")
    positions = {name: str(k) for k, name in enumerate(network.node_ids, start=1)}
    if is_index and any(name.isdigit() and name != positions[name] for name in rows):
        warn(
            f"{table.sheet.name}: the numbers under {node.title} are taken for IDs, which in this "
            "network are not the nodes' positions; head the column 'node' if that is right"
        )
    if "other limit" in table.columns:  # a row may be there for that one's sake
        rows = {name: row for name, row in rows.items() if row.cell(value.index).strip("-")}
    if not rows:
        raise InputError(f"{table.sheet.name}: the column {value.title} is empty")
    pressures = dict(zip(rows, value.numbers(list(rows.values()), PRESSURE), strict=True))
    for name, row in rows.items():
        if pressures[name] < 0:
            raise value.error(row, f"the pressure {row.cell(value.index)} is negative")
    return pressures


def _fields(key: str, names: Names) -> tuple[Field, ...]:
    """A table may hold both minima and maxima."""
    wanted, [other] = _LIMITS[key], [word for name, word in _LIMITS.items() if name != key]
    unrelated = r"(?!.*(demand|elev|flow|level|veloc|diam|zone))"
    headings = (
        rf"^{unrelated}(?=.*{wanted}).*{_PRESSURE}",
        rf"^{unrelated}.*{wanted}",
        rf"^{unrelated}(?!.*{other}).*(press|\b(psi|kpa|bar)\b)",
        rf"^{unrelated}(?!.*{other}).*{_PRESSURE}",
    )
    nodes = (r"node|junction|knoten|noeud|\bnodo|\bid\b|name|label", _INDEX)
    return (
        Field(key, headings, PRESSURE),
        Field("other limit", (rf"^{unrelated}.*{other}",), required=False),
        Field("node", nodes, names=names, is_key=True),
    )


def by_node(setting: float | dict[str, float], key: str, network: Network, usual: Bools) -> Floats:
    """A limit for each node, NaN where there is none. One number goes to the `usual` nodes."""
    named = dict(setting) if isinstance(setting, dict) else {_DEFAULT: setting}
    limits = np.where(usual, named.pop(_DEFAULT, np.nan), np.nan)
    try:
        limits[network.find_nodes(named, "junction", network.junctions)] = list(named.values())
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return limits


def fill_unlisted(minimum: Floats, served: Bools, network: Network) -> Floats:
    """A junction that draws water needs a pressure of at least 0, even if the table omits it."""
    unlisted = np.flatnonzero(served & np.isnan(minimum))
    if len(unlisted):
        warn(
            f"min_pressure omits {len(unlisted)} junctions that draw water, such as "
            f"{network.node_ids[unlisted[0]]!r}. They need only 0 m; add a row named 'default' to "
            "ask for more"
        )
    return np.where(served & np.isnan(minimum), 0.0, minimum)


def raise_to_full_supply(minimum: Floats, served: Bools, full_supply: float) -> Floats:
    """With pressure-driven demand, small pipes would keep a lower minimum by delivering less."""
    too_low = served & (minimum < full_supply)
    if too_low.any():
        warn(
            "the network is pressure-driven, so min_pressure is raised to its Required Pressure "
            f"of {full_supply:g} m at {too_low.sum()} junctions; below that they would not get all "
            "their water"
        )
    return np.where(too_low, full_supply, minimum)
