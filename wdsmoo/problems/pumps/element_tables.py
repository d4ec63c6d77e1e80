"""Tables of limits by tank or by pump, read to the mappings that a case file would hold."""

import re
from typing import Any

from wdsmoo.common.clock import DAY, HOUR, MINUTE, to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import tanks_of
from wdsmoo.problems.table_ids import id_in
from wdsmoo.tables import Column, Field, Row, Table, read_table
from wdsmoo.tables.cells import Names, fold, words_of
from wdsmoo.tables.units import FLOW, LEVEL, SPEED, Quantity

TABLE_KEYS = (
    "tank_levels",
    "start_levels",
    "end_levels",
    "pump_flows",
    "unavailable",
    "speeds",
)
_LEAST = r"\b([hq]?min(im\w+|level|flow)?|low(er|est)?|least)\b"
_MOST = r"\b([hq]?max(im\w+|level|flow)?|upper|high(est)?|most)\b"
_START = r"\b(start\w*|init\w*|reading|current|today|now)\b"
_END = r"\b(end\w*|final\w*|target)\b"
_LEVEL, _FLOW = r"(level|depth)", r"(flow|\bq)"
_UNRELATED = r"(?!.*(press|diam|speed|power|\bkw\b|switch|starts|time|date))"
_TIME = re.compile(r"(\d{1,3})(?:[:h]([0-5]\d)(?::00)?|h)? ?(?:([ap])\.?m\.?)?")


def read_by_element(source: Any, key: str, network: Network) -> Any:
    """The setting `key` as plain data in SI. One that is no table is returned as it is."""
    if source is None or isinstance(source, dict):
        return source
    try:
        if key in ("start_levels", "end_levels"):
            return _levels(source, key == "start_levels", network)
        readers = {
            "tank_levels": _bands,
            "pump_flows": _flows,
            "unavailable": _outages,
            "speeds": _speeds,
        }
        return readers[key](source, network)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _levels(path: PathLike, is_start: bool, network: Network) -> dict[str, float]:
    """One table may hold the band and both levels."""
    name, wanted, other = ("start level", _START, _END) if is_start else ("end level", _END, _START)
    plain = rf"^{_UNRELATED}(?!.*({other}|{_LEAST}|{_MOST})).*{_LEVEL}"
    fields = [Field(name, (*_headings(wanted, _LEVEL), plain), LEVEL)]
    table, rows = _read(path, "tank", _tank_ids(network), fields)
    return _numbers(table.columns[name], _filled(table, rows, [name]), LEVEL)


def _bands(path: PathLike, network: Network) -> dict[str, list[float]]:
    """An empty cell stands for the tank's own limit."""
    ids, tanks = _tank_ids(network), tanks_of(network)
    fields = _range_fields("level", _LEVEL, LEVEL, rf"{_START}|{_END}")
    table, rows = _read(path, "tank", ids, fields)
    rows = _filled(table, rows, [field.name for field in fields])
    low, high = (
        dict(zip(ids, own.round(6).tolist(), strict=True))
        | _given(table.columns[field.name], rows, LEVEL)
        for field, own in zip(fields, (tanks.min_level, tanks.max_level), strict=True)
    )
    return {name: [low[name], high[name]] for name in rows}


def _flows(path: PathLike, network: Network) -> dict[str, list[float]]:
    """An empty least flow is 0."""
    fields = _range_fields("flow", _FLOW, FLOW, "head|level")
    table, rows = _read(path, "pump", [network.link_ids[k] for k in network.pumps], fields)
    least = _given(table.columns["min flow"], rows, FLOW)
    most = _numbers(table.columns["max flow"], rows, FLOW)
    return {name: [least.get(name, 0.0), most[name]] for name in rows}


def _speeds(path: PathLike, network: Network) -> dict[str, list[float]]:
    """A row with neither speed is that of a pump which has only one."""
    unrelated = r"^(?!.*(flow|head|level|press|power|\bq))"
    fields = [
        Field(f"{side} speed", (rf"^(?=.*{word}).*speed", rf"{unrelated}.*{word}"), SPEED)
        for side, word in (("min", _LEAST), ("max", _MOST))
    ]
    table, rows = _read(path, "pump", [network.link_ids[k] for k in network.pumps], fields)
    columns = [table.columns[field.name] for field in fields]
    rows = {name: row for name, row in rows.items() if any(_has_value(c, row) for c in columns)}
    least, most = (_numbers(column, rows, SPEED) for column in columns)
    return {name: [least[name], most[name]] for name in rows}


def _outages(path: PathLike, network: Network) -> dict[str, list[list[str]]]:
    """A row for each span, so a link may have several."""
    names = Names(network.link_ids)
    fields = [
        Field("from", (r"\b(from|start\w*|begin\w*)\b",)),
        Field("to", (r"\b(to|until|till|end\w*|finish\w*)\b",)),
        Field("pump", (r"pump|valve|pipe|link", r"\bid\b|name|label|asset"), names=names),
    ]
    table = read_table(path, fields, [("pump", "from", "to")])
    if dated := table.other_heading(r"\b(date|day|weekday)s?\b"):
        raise InputError(
            f"{table.sheet.name}: the column {dated!r} cannot be read; count the times from the "
            "start of the simulation, such as 32:00, and remove it"
        )
    found: dict[str, list[list[str]]] = {}
    for row in table.rows:
        name = id_in(table.columns["pump"], row, names, network.link_ids, "pump or valve")
        start, end = (_seconds(table.columns[side], row, network) for side in ("from", "to"))
        end = DAY if not end and 0 < start < DAY else end
        found.setdefault(name, []).append([to_clock(start), to_clock(end)])
    return found


def _seconds(column: Column, row: Row, network: Network) -> int:
    cell = row.cell(column.index)
    parts = _TIME.fullmatch(fold(cell))
    is_bare = cell.isdigit() and re.search(r"\b(min|sec|s\b|day)", words_of(column.heading))
    if not parts or is_bare or (parts[3] and int(parts[1]) > 12):
        raise column.error(row, f"{cell!r} should be a time from the start, such as 8:00 or 32:30")
    if network.start_clock and (parts[3] or "clock" in words_of(column.heading)):
        raise column.error(
            row,
            f"{cell!r} is a clock time, but times count from the start of the simulation, which "
            f"is at {network.time_of_day(0)}",
        )
    hour = int(parts[1]) % 12 + 12 * (parts[3] == "p") if parts[3] else int(parts[1])
    return hour * HOUR + int(parts[2] or 0) * MINUTE


def _tank_ids(network: Network) -> list[str]:
    return [network.node_ids[k] for k in network.tanks]


def _headings(word: str, noun: str, unless: str = "(?!)") -> tuple[str, str]:
    start = rf"^{_UNRELATED}(?!.*({unless}))"
    return rf"{start}(?=.*{word}).*{noun}", rf"{start}.*{word}"


def _range_fields(name: str, noun: str, quantity: Quantity, unless: str) -> list[Field]:
    least = rf"(?<!/)(?<!per ){_LEAST}"  # not the "min" of "L/min"
    return [
        Field(f"min {name}", _headings(least, noun, unless), quantity),
        Field(f"max {name}", _headings(_MOST, noun, unless), quantity),
    ]


def _read(
    path: PathLike, kind: str, ids: list[str], fields: list[Field]
) -> tuple[Table, dict[str, Row]]:
    """The table, and each element's one row."""
    names = Names(ids)
    key = Field(kind, (kind, r"\bid\b|name|label|node|link|asset"), names=names, is_key=True)
    table = read_table(path, [*fields, key], [(kind, *(field.name for field in fields))])
    if kind not in table.columns:
        raise InputError(f"{table.sheet.name}: no column is headed {kind!r}")
    rows: dict[str, Row] = {}
    for row in table.rows:
        name = id_in(table.columns[kind], row, names, ids, kind)
        if rows.setdefault(name, row) is not row:
            first = table.sheet.place(rows[name])
            raise table.columns[kind].error(row, f"{kind} {name!r} is already on {first}")
    return table, rows


def _filled(table: Table, rows: dict[str, Row], fields: list[str]) -> dict[str, Row]:
    """Without rows that are there only for the sake of another setting's column."""
    if not table.other_heading(f"{_START}|{_END}|{_LEAST}|{_MOST}"):
        return rows
    columns = [table.columns[field] for field in fields]
    kept = {n: row for n, row in rows.items() if any(_has_value(c, row) for c in columns)}
    if not kept:
        raise InputError(f"{table.sheet.name}: the column {columns[0].title} is empty")
    return kept


def _has_value(column: Column, row: Row) -> bool:
    return bool(row.cell(column.index).strip("-"))


def _given(column: Column, rows: dict[str, Row], quantity: Quantity) -> dict[str, float]:
    return _numbers(
        column, {n: row for n, row in rows.items() if _has_value(column, row)}, quantity
    )


def _numbers(column: Column, rows: dict[str, Row], quantity: Quantity) -> dict[str, float]:
    values = dict(zip(rows, column.numbers(list(rows.values()), quantity), strict=True))
    for name, row in rows.items():
        if values[name] < 0:
            raise column.error(row, f"{row.cell(column.index)} is negative")
    return values
