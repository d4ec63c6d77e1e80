"""Pressure limits: one number, a mapping by node, or a table."""

import logging
import re

import numpy as np

from wdsmoo._errors import InputError
from wdsmoo._typing import Bools, Floats, PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._units import FOOT
from wdsmoo.problems._tables import Table, read_table
from wdsmoo.problems.sizing._headings import FEET, METRE, find_column, need_column, unit_of

_DEFAULT = "default"
_KPA = 1 / 9.80665  # m of water
_UNITS = {FEET: FOOT, "psi": 6.894757 * _KPA, "kpa": _KPA, "bar": 100 * _KPA, METRE + "|mh2o": 1.0}


def read_pressures(
    source: float | dict[str, float] | PathLike, key: str, network: Network
) -> float | dict[str, float]:
    """The setting `key` as plain data in metres."""
    if isinstance(source, float | dict):
        return source
    table = read_table(source)
    node, value = _columns(table, key)
    unit = unit_of(table, value, _UNITS, "m, ft, psi, kPa or bar")
    known = {_DEFAULT, *(network.node_ids[i] for i in network.junctions)}
    lines: dict[str, int] = {}
    pressures = {}
    for row in table.rows:
        name = row.cells[node]
        if name not in known and name.lower().removesuffix(".0") in known:  # "7.0", "Default"
            name = name.lower().removesuffix(".0")
        if name in lines:
            raise table.error(row, f"node {name!r} is already on line {lines[name]}")
        if name not in known:
            try:
                network._find_nodes([name], "junction", network.junctions)
            except InputError as error:
                raise table.error(row, str(error)) from None
        lines[name] = row.line
        if row.cells[value] or table.width == 2:  # a row may be there for another column's sake
            pressures[name] = table.number(row, value) * unit
        if pressures.get(name, 0) < 0:
            raise table.error(row, f"the pressure {row.cells[value]} is negative")
    if not pressures:
        raise InputError(f"{table.name}: the column {table.header[value]!r} is empty")
    return pressures


def by_node(setting: float | dict[str, float], key: str, network: Network, usual: Bools) -> Floats:
    """A limit for each node, NaN where there is none. One number goes to the `usual` nodes."""
    named = dict(setting) if isinstance(setting, dict) else {_DEFAULT: setting}
    limits = np.where(usual, named.pop(_DEFAULT, np.nan), np.nan)
    try:
        limits[network._find_nodes(named, "junction", network.junctions)] = list(named.values())
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return limits


def fill_unlisted(minimum: Floats, served: Bools, network: Network) -> Floats:
    """A junction that draws water needs a pressure of at least 0, even if the table omits it."""
    unlisted = np.flatnonzero(served & np.isnan(minimum))
    if len(unlisted):
        logging.getLogger("wdsmoo").warning(
            "min_pressure omits %d junctions that draw water, such as %r. They need only 0 m; "
            "add a row named 'default' to ask for more",
            len(unlisted),
            network.node_ids[unlisted[0]],
        )
    return np.where(served & np.isnan(minimum), 0.0, minimum)


def raise_to_full_supply(minimum: Floats, served: Bools, full_supply: float) -> Floats:
    """With pressure-driven demand, small pipes would keep a lower minimum by delivering less."""
    too_low = served & (minimum < full_supply)
    if too_low.any():
        logging.getLogger("wdsmoo").warning(
            "the network is pressure-driven, so min_pressure is raised to its Required Pressure "
            "of %g m at %d junctions; below that they would not get all their water",
            full_supply,
            too_low.sum(),
        )
    return np.where(too_low, full_supply, minimum)


def _columns(table: Table, key: str) -> tuple[int, int]:
    """The columns of the node and of the limit. A table may hold both minima and maxima."""
    if not table.header:
        if table.width != 2:
            raise InputError(f"{table.name}: needs a header, or just a node and a pressure a row")
        return 0, 1
    wanted, other = (rf"(?<![a-z])p?{word}" for word in ("min", "max"))
    if key.startswith("max"):
        wanted, other = other, wanted
    value = find_column(table, key, wanted)
    if value is None:
        value = need_column(table, "pressure", r"press|head")
        if re.search(other, table.header[value]):
            raise InputError(f"{table.name}: {table.header[value]!r} is not a {key}")
    if table.width == 2:
        return 1 - value, value
    return need_column(table, "node", r"^(?!.*(press|head)).*(node|junction|\bid\b)"), value
