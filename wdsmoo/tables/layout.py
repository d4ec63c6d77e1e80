"""Finds a table on a sheet by its headings."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import PathLike
from wdsmoo.tables.cells import Names, Row, Sheet, fold, words_of
from wdsmoo.tables.column import Column, decimal_mark
from wdsmoo.tables.numbers import is_missing, is_value
from wdsmoo.tables.rows import check_commas, part_rows
from wdsmoo.tables.sheets import read_sheet
from wdsmoo.tables.units import Quantity

HEADER_ROWS = 100
"""The header stands within so many rows that are not empty."""
_SAMPLE_ROWS = 50
UNIT_HEADING = re.compile(r"(^|(?<!per) )units?( of measure(ment)?)?$|^(uom|per|einheit)$")
CURRENCY_HEADING = re.compile(
    r"((price|cost) )?(currency|ccy|curr?\.?|wahrung|devise|moneda|valuta)( code)?"
)


@dataclass(frozen=True, eq=False)
class Field:
    """A column that a reader looks for.

    Attributes:
        headings: patterns for its folded heading, the surest first.
        quantity: what it measures, if it is a number with a unit.
        names: the IDs that it holds, if it does.
        is_key: whether, in a table of two columns, it is the other one whatever its heading.
        may_repeat: whether several columns may fit. The table then has the first of them.
    """

    name: str
    headings: tuple[str, ...]
    quantity: Quantity | None = None
    names: Names | None = None
    required: bool = True
    is_key: bool = False
    may_repeat: bool = False

    def holds(self, cell: str) -> bool:
        return is_value(cell) if self.names is None else cell in self.names


@dataclass(frozen=True)
class Table:
    """The rows of data, and the columns that were found, by field.

    `repeats` has the places of all the columns that fit a field, where several may.
    """

    sheet: Sheet
    rows: list[Row]
    columns: dict[str, Column]
    headings: list[str]
    repeats: dict[str, list[int]] = dataclasses.field(default_factory=dict)

    def other_heading(self, pattern: str) -> str | None:
        """That of a column which is not read, but may change what another one means."""
        read = {column.index for column in self.columns.values()}
        others = (text for k, text in enumerate(self.headings) if k not in read)
        return next((text for text in others if re.search(pattern, words_of(text))), None)


@dataclass(frozen=True)
class _Header:
    """The rows from `start` up to `end` are headings, and `places` has each field's column."""

    start: int
    end: int
    headings: list[str]
    places: dict[Field, list[int]]


def read_table(path: PathLike, fields: Sequence[Field], orders: Sequence[Sequence[str]]) -> Table:
    """Read the columns of `fields`, of which an earlier one has the first claim to a heading.

    A table without a header has its columns in the one of the `orders` that is as wide as it.
    """
    one_column = min(map(len, orders)) == 1
    sheet = read_sheet(path, lambda sheet: fields_found(sheet, fields), one_column=one_column)
    return find_table(sheet, fields, orders)


def fields_found(sheet: Sheet, fields: Sequence[Field]) -> int:
    header = _find_header(sheet, fields)
    return len(header.places) if header else 0


def find_table(sheet: Sheet, fields: Sequence[Field], orders: Sequence[Sequence[str]]) -> Table:
    header = _find_header(sheet, fields) or _no_header(sheet, fields, orders)
    places = _settle(sheet, header, fields)
    by_column = {k: field for field, k in places.items()}
    needed = [k for k, field in by_column.items() if field.required or field.is_key]
    above, below = sheet.rows[: header.start], sheet.rows[header.end :]
    if header.end > header.start:
        _check_one_table(sheet, header, fields, {k: by_column[k] for k in needed})
        below = [row for row in below if row.cells != sheet.rows[header.start].cells]
    rows, notes = part_rows(sheet, below, needed, lambda row, k: by_column[k].holds(row.cell(k)))
    if not rows:
        raise InputError(f"{sheet.name}: holds no rows with numbers")
    if header.end > header.start:
        check_commas(sheet, sheet.rows[header.start], rows)
    mark = decimal_mark(row.cell(k) for f, k in places.items() if f.quantity for row in rows)
    units = _unit_columns(header, places, rows)
    named = (k for k, t in enumerate(header.headings) if CURRENCY_HEADING.fullmatch(words_of(t)))
    currency = next(named, None)
    columns = {}
    for field, k in places.items():
        heading = header.headings[k] if k < len(header.headings) else ""
        title = repr(heading) if heading else f"the {field.name}"
        columns[field.name] = Column(
            sheet, k, title, heading, above + notes, mark, units.get(field), currency
        )
    repeats = {field.name: found for field, found in header.places.items()}
    return Table(sheet, rows, columns, header.headings, repeats)


def _find_header(sheet: Sheet, fields: Sequence[Field]) -> _Header | None:
    """The last row of headings before the data. A title may hold the same words."""
    found = None
    for start, row in enumerate(sheet.rows[:HEADER_ROWS]):
        if found and start >= found.end and _share_held(row, found.places) == 1:
            break
        header = _header_at(sheet, start, fields)
        if header and (not found or len(header.places) >= len(found.places)):
            is_second_line = found and start < found.end
            found = found if is_second_line and _is_under(sheet.rows[start - 1], row) else header
    return found


def _is_under(upper: Row, lower: Row) -> bool:
    """Whether the lower row leaves a column's heading to the upper one."""
    return len(upper.filled) > 1 and not set(upper.filled) <= set(lower.filled)


def _header_at(sheet: Sheet, start: int, fields: Sequence[Field]) -> _Header | None:
    upper, *below = sheet.rows[start : start + _SAMPLE_ROWS]
    headings, end = list(upper.cells), start + 1
    places = _match(headings, fields, below)
    if not places or any(field.holds(upper.cell(k)) for field in places for k in places[field]):
        return None
    if below and _is_second_line(below[0], places):
        headings, end, below = joined_headings(upper, below[0]), end + 1, below[1:]
        places = _match(headings, fields, below)
    is_pair = len(_used(below)) == 2 and len(upper.filled) + (not upper.cell(0)) >= 2
    if any(f.required and f not in places and not (f.is_key and is_pair) for f in fields):
        return None
    if not any(_share_held(row, places) for row in below[:3]):
        return None
    return _Header(start, end, headings, places)


def _match(
    headings: list[str], fields: Sequence[Field], below: Sequence[Row]
) -> dict[Field, list[int]]:
    """Each field's likeliest columns: those that hold its kind of thing, by the surest pattern."""
    free = {k: words_of(text) for k, text in enumerate(headings) if text}
    free = {k: text for k, text in free.items() if not UNIT_HEADING.search(text)}
    places = {}
    for field in fields:
        tiers = [[k for k in free if re.search(p, free[k])] for p in field.headings]
        held = [[k for k in ks if any(field.holds(r.cell(k)) for r in below)] for ks in tiers]
        if columns := next(filter(None, held + tiers), None):
            places[field] = columns
            taken = columns if field.may_repeat or len(columns) == 1 else []
            free = {k: text for k, text in free.items() if k not in taken}
    return places


def _share_held(row: Row, places: dict[Field, list[int]]) -> float:
    held = [any(f.holds(row.cell(k)) for k in ks) for f, ks in places.items() if f.required]
    return sum(held) / max(len(held), 1)


def _is_second_line(row: Row, places: dict[Field, list[int]]) -> bool:
    """Whether a row beneath the headings holds units or the rest of them, and no data."""
    if any(is_value(cell) or is_missing(cell) for cell in row.cells):
        return False
    return not any(f.holds(row.cell(k)) for f, columns in places.items() for k in columns)


def joined_headings(upper: Row, lower: Row) -> list[str]:
    """A heading that is merged over several columns goes with each. A lone word is a unit."""
    headings, over = [], ""
    names_a_group = len(upper.filled) > 1 and lower.filled == upper.filled[:1]
    for k in range(max(len(upper.cells), len(lower.cells))):
        over, under = upper.cell(k) or over, lower.cell(k)
        if re.fullmatch(r"[^\s(\[]*\w[^\s)\]]*", under) and not names_a_group:
            under = f"({under})"
        headings.append(f"{over} {under}".strip() if under.strip("-:") else upper.cell(k))
    return headings


def _used(rows: Sequence[Row]) -> list[int]:
    """The columns that rows with numbers fill."""
    return sorted({k for row in rows if any(map(is_value, row.cells)) for k in row.filled})


def _no_header(sheet: Sheet, fields: Sequence[Field], orders: Sequence[Sequence[str]]) -> _Header:
    """The columns by their order, unless headings stand above them that were not understood."""

    def is_title(row: Row) -> bool:
        keys = (f.holds(cell) for f in fields if f.names for cell in row.cells)
        return row.text.startswith("# ") or not (any(map(is_value, row.cells)) or any(keys))

    titles = list(itertools.takewhile(is_title, sheet.rows))
    below = sheet.rows[len(titles) :]
    used = _used([row for row in below if not row.text.startswith("# ")])
    wide = [row for row in titles if len(row.filled) >= min(2, len(used))]
    if wide := [row for row in wide if re.search(r"\w", row.text) and row.text[:3] != "```"]:
        header = max(reversed(wide), key=lambda row: len(_match(row.cells, fields, below)))
        found = _match(header.cells, fields, below)
        for field in sorted(fields, key=lambda field: field.is_key):
            if field.required and field not in found:
                raise _unheaded(sheet, header, field)
        raise sheet.error(header, "there are no numbers under these headings")
    if len(below) > 1 and below[0].cells == ["", "0"] and below[1].cell(0):  # a pandas Series
        raise _unheaded(sheet, below[0], fields[0])
    order = next((order for order in orders if len(order) == len(used)), None)
    if order is None:
        wanted = ", or ".join(" and ".join(order) for order in orders)
        raise InputError(
            f"{sheet.name}: has {len(used)} columns, parted by commas, semicolons or tabs, and no "
            f"header that is known; without one, they should be {wanted}"
        )
    by_name = {field.name: field for field in fields}
    places = {by_name[name]: [k] for name, k in zip(order, used, strict=True)}
    faulty = (k for k, row in enumerate(titles) if any(map(is_missing, row.cells)))
    start = next(faulty, len(titles))
    return _Header(start, start, [], places)


def _unheaded(sheet: Sheet, header: Row, field: Field) -> InputError:
    shown = ", ".join(repr(header.cells[k]) for k in header.filled[:12])
    return sheet.error(
        header, f"no column is headed {field.name!r} among {shown}; put that word in its heading"
    )


def _settle(sheet: Sheet, header: _Header, fields: Sequence[Field]) -> dict[Field, int]:
    """One column for each field."""
    for field, columns in header.places.items():
        if len(columns) > 1 and not field.may_repeat:
            titles = " and ".join(repr(header.headings[k]) for k in columns[:3])
            titles += f" and {len(columns) - 3} more" * (len(columns) > 3)
            raise InputError(
                f"{sheet.name}: {titles} could each be the {field.name}; keep only one"
            )
    places = {field: columns[0] for field, columns in header.places.items()}
    for field in fields:
        if field.is_key and field not in places:
            used = _used(sheet.rows[header.end : header.end + _SAMPLE_ROWS])
            others = [k for k in used if k not in places.values()]
            if len(used) == 2 and len(others) == 1:
                places[field] = others[0]
            elif others and len(places) == 1:
                raise _unheaded(sheet, sheet.rows[header.start], field)
    return places


def _check_one_table(
    sheet: Sheet, header: _Header, fields: Sequence[Field], needed: dict[int, Field]
) -> None:
    """Data above the header would be lost, and that under another header may be in other units."""
    first = sheet.rows[header.start]
    for number, row in enumerate(sheet.rows):
        held = [field.holds(row.cell(k)) for k, field in needed.items()]
        if number < header.start and len(held) > 1 and all(held):
            raise sheet.error(row, f"stands above the header, which is on {sheet.place(first)}")
        if number >= header.end and not any(held) and row.cells != first.cells:
            other = _match(row.cells, fields, ()) if len(row.filled) > 1 else {}
            following = sheet.rows[number + 1 : number + 3]
            is_header = all(field in other for field in needed.values())
            if is_header and any(_share_held(r, other) == 1 for r in following):
                raise sheet.error(row, "a second table starts here; keep only one")


def _unit_columns(header: _Header, places: dict[Field, int], rows: list[Row]) -> dict[Field, int]:
    """A column headed "Unit" goes with the field that it names, or else one that it suits."""
    found: dict[Field, int] = {}
    for k, heading in enumerate(map(words_of, header.headings)):
        if k in places.values() or not UNIT_HEADING.search(heading):
            continue
        cell = fold(next((row.cell(k) for row in rows if row.cell(k)), ""))
        free = {f: f.quantity for f in places if f.quantity and f not in found}
        named = [f for f in free if any(re.search(p, heading) for p in f.headings)]
        suited = [f for f, quantity in free.items() if quantity.stated(cell, alone=True)]
        for field in (named or suited or list(free))[:1]:
            found[field] = k
    return found
