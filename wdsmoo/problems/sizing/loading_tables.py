"""Tables by node: loadings with their demands and pressures, and plain flows."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.problems.table_ids import id_in
from wdsmoo.tables import Column, Field, Row, Table, read_table
from wdsmoo.tables.cells import Names, fold, words_of
from wdsmoo.tables.units import FLOW, PRESSURE, Quantity

_NODE = (r"node|junction|hydrant|knoten|noeud|\bnodo", r"\bid\b|label")
_PRESSURE = r"^(?!.*elev).*(press|\bhead\b|\b(psi|kpa|bar)\b)"
_DEMAND = r"demand|consumption|draw|flow"
_MAXIMUM = r"(?<![a-z])p?max(imum)?[. ]*(allow\w* )?(press|head)|(press\w*|head) max"
_LOADING = r"^(loading|load case|condition|scenario|case)( name| id| no\.?)?$"
# What a heading says besides the name of its loading.
_NOT_NAME = re.compile(
    r"\(.*?\)$|\[.*?\]$|(?<![a-z])(l/s|lps|gpm|m3/h|cmh|psi|kpa|bar|ft|m)$|demands?|consumption"
    r"|((min(imum)?|max(imum)?|required|residual)[._ ]*)*(pressures?([_ ]head)?|\bhead\b)",
    re.IGNORECASE,
)


def read_flows(path: PathLike, network: Network) -> dict[str, float]:
    """L/s by junction, or "default"."""
    ids = [*(network.node_ids[i] for i in network.junctions), "default"]
    fields = (
        Field("flow", (r"fire.*(flow|demand)|(flow|demand).*fire", _DEMAND, "fire"), FLOW),
        Field("node", _NODE, names=Names(ids), is_key=True),
    )
    table = read_table(path, fields, [("node", "flow")])
    rows = _rows_by_node(table, table.rows, ids)
    return dict(zip(rows, table.columns["flow"].numbers([*rows.values()], FLOW), strict=True))


def read_loadings(path: PathLike, network: Network) -> list[dict[str, Any]]:
    """The loadings of a table, as a case file would list them.

    It has a row for each node. Each loading has columns of its own, or else a column names it.
    """
    ids = [*(network.node_ids[i] for i in network.junctions), "default"]
    fields = (
        Field("pressure", (_PRESSURE,), PRESSURE, required=False, may_repeat=True),
        Field("demand", (_DEMAND,), FLOW, required=False, may_repeat=True),
        Field("node", _NODE, names=Names(ids)),
    )
    table = read_table(path, fields, [("node", "demand", "pressure")])
    if table.columns.keys() == {"node"}:
        raise InputError(f"{table.sheet.name}: no column is headed 'demand' or 'pressure'")
    loadings: dict[str, dict[str, Any]] = {}
    for group, rows in _rows_by_loading(table).items():
        by_node = _rows_by_node(table, rows, ids)
        for key, column, quantity in _value_columns(table):
            name = group or _name_in(column.heading) or Path(path).stem
            loading = loadings.setdefault(_likeness(name), {"name": name})
            if key in loading:
                raise InputError(
                    f"{table.sheet.name}: {column.title} is a second column of {key} for {name!r}; "
                    "put each loading's name in its headings"
                )
            given = {
                node: row for node, row in by_node.items() if row.cell(column.index).strip("-")
            }
            values = column.numbers([*given.values()], quantity)
            for row, value in zip(given.values(), values, strict=True):
                if value < 0 and quantity is PRESSURE:
                    raise column.error(row, f"the pressure {row.cell(column.index)} is negative")
            loading[key] = dict(zip(given, values, strict=True))
    _check_pairs(table, [*loadings.values()])
    return [{key: value for key, value in one.items() if value} for one in loadings.values()]


def _rows_by_loading(table: Table) -> dict[str, list[Row]]:
    place = [k for k, text in enumerate(table.headings) if re.search(_LOADING, words_of(text))]
    if not place:
        return {"": table.rows}
    groups: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    name = ""
    for row in table.rows:
        if not (name := row.cell(place[0]) or name):  # a merged cell names the rows beneath it too
            raise table.sheet.error(row, "the name of the loading is missing", place[0])
        spelling = spellings.setdefault(_likeness(name), normalize("NFKC", name))
        groups.setdefault(spelling, []).append(row)
    return groups


def _rows_by_node(table: Table, rows: list[Row], ids: list[str]) -> dict[str, Row]:
    found: dict[str, Row] = {}
    column, names = table.columns["node"], Names(ids)
    for row in rows:
        node = id_in(column, row, names, ids, "junction")
        if found.setdefault(node, row) is not row:
            raise column.error(row, f"node {node!r} is already on {table.sheet.place(found[node])}")
    return found


def _value_columns(table: Table) -> list[tuple[str, Column, Quantity]]:
    found = []
    for field, quantity in ("demand", FLOW), ("pressure", PRESSURE):
        for k in table.repeats.get(field, []):
            column, key = table.columns[field], "demands"
            if k != column.index:
                heading = table.headings[k]
                column = replace(column, index=k, title=repr(heading), heading=heading)
            if quantity is PRESSURE:
                is_maximum = re.search(_MAXIMUM, words_of(column.heading))
                key = "max_pressure" if is_maximum else "min_pressure"
            found.append((key, column, quantity))
    return sorted(found, key=lambda item: item[1].index)


def _name_in(heading: str) -> str:
    return " ".join(_NOT_NAME.sub(" ", normalize("NFKC", heading).strip()).split()).strip(
        " -_:,.()"
    )


def _likeness(name: str) -> str:
    """Equal for "Normal Condition" and "normal conditions", and for "Fire 1" and "Fire flow 1"."""
    return re.sub(r"conditions?|flow|\W", "", fold(name))


def _check_pairs(table: Table, loadings: list[dict[str, Any]]) -> None:
    no_limit = [one["name"] for one in loadings if one.keys() == {"name", "demands"}]
    no_demand = [one["name"] for one in loadings if "demands" not in one]
    if no_limit and no_demand:
        raise InputError(
            f"{table.sheet.name}: {no_limit[0]!r} has demands but no pressures, and "
            f"{no_demand[0]!r} the reverse; give the columns of one loading the same name"
        )
