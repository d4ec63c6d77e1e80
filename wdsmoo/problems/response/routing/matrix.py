"""The travel-time matrix: read from a user's table, checked, and rounded to whole minutes."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from wdsmoo.common.errors import InputError, warn
from wdsmoo.common.types import Floats, Ints, PathLike
from wdsmoo.tables import Column, Row, Sheet
from wdsmoo.tables.cells import Names, fold
from wdsmoo.tables.column import decimal_mark
from wdsmoo.tables.layout import HEADER_ROWS
from wdsmoo.tables.numbers import is_value, written
from wdsmoo.tables.rows import check_commas, holds_value, part_rows
from wdsmoo.tables.sheets import read_sheet
from wdsmoo.tables.units import DURATION, whole

LONGEST_LEG = 24 * 60
_ORDER = "the depot, then the hydrants, then the closures"
_LONG_LEG = 180  # minutes; a usual leg that is longer may be in seconds
_UNITS = (
    r"minutes|mins?|(?:milli)?seconds|secs?|hours|hrs|days|h?h:mm(?::ss)?|m?m:ss|day(?= fraction)"
    r"|sekunden|secondes|segundos|stunden|heures|horas|tagen?|jours|dias"
)
_SHORT_UNITS = r"(?:[sh]|ms|hr|hour|second|day|(?<=[(\[/])d)(?=[)\]]|$)"
_DISTANCE = r"distances?|km(?!/h)|\((m|ft)\)|(miles|(kilo)?met(er|re)s)(?! ?(/|per|an))"
_STATED = re.compile(
    rf"(?:^|[(\[]|\btime ?/ ?|\bin |\btimes? |\bunits?\W+)({_UNITS}|{_SHORT_UNITS})(?![\w:])"
)


def read_matrix(path: PathLike, ids: Sequence[str]) -> list[list[float]]:
    """Read minutes between the places with these IDs, the depot first.

    Rows and columns are in that order, or else are labelled with the IDs in any order, and may
    then hold other places too.
    """
    places = _Places(ids)
    sheet = read_sheet(path, lambda sheet: places.header(sheet) is not None)
    top = places.header(sheet)
    rows, columns, notes = _in_order(sheet, places) if top is None else _by_id(sheet, top, places)
    heading = _unit(sheet, notes)
    mark = decimal_mark(row.cell(k) for row in rows for k in columns)
    minutes = np.zeros((len(ids), len(ids)))
    for j, k in list(enumerate(columns))[1:]:
        others = [i for i in range(len(ids)) if i != j]
        column = Column(sheet, k, f"the time to {ids[j]}", heading, notes, mark)
        minutes[others, j] = column.numbers([rows[i] for i in others], DURATION)
    cells = [row.cell(k) for row in rows for k in columns[1:]]
    _check_size(sheet, minutes[minutes > 0], heading, cells)
    return list(minutes.tolist())


def _check_size(sheet: Sheet, legs: Floats, unit: str, cells: list[str]) -> None:
    """Bare numbers may not be minutes: Excel leaves a time without its format as part of a day."""
    if not len(legs) or any(":" in c or (n.unit if (n := written(c)) else "") for c in cells):
        return
    usual = float(np.median(legs))
    remedy = "write the unit in the corner or a title: minutes, seconds, hours or days"
    if ":" in unit and legs.max() < (60 if unit.startswith("h") else 1):
        cause = f"the times should be in {unit}, but are numbers below 1"
    elif not unit and usual < 1:
        cause = f"the usual time is {usual:.3g}, which is too short for minutes"
    else:
        if usual < 1 or (not unit and usual > _LONG_LEG):
            warn(
                f"{sheet.name}: as read, a usual leg takes {usual:.3g} minutes; if that is wrong, "
                f"{remedy}"
            )
        return
    raise InputError(f"{sheet.name}: {cause}; {remedy}. Excel's times without a format are days")


def whole_minutes(matrix: Sequence[Sequence[float]], names: Sequence[str], where: str) -> Ints:
    """Round each leg up. The diagonal and the way back to the depot are not used."""
    size, widths = len(names), sorted({len(row) for row in matrix}) or [0]
    if len(matrix) != size or widths != [size]:
        raise _wrong_shape(where, f"{len(matrix)} by {' or '.join(map(str, widths))}", size)
    minutes = np.array(matrix, dtype=float)
    used = ~np.eye(size, dtype=bool) & (np.arange(size) > 0)
    for i, j in np.argwhere(used & ~((minutes > 0) & (minutes <= LONGEST_LEG))):
        if np.isposinf(minutes[i, j]):
            raise InputError(f"{where}: {names[j]} cannot be reached from {names[i]}")
        raise InputError(
            f"{where}: {minutes[i, j]:g} minutes from {names[i]} to {names[j]}; a leg includes "
            f"the work on the device, so it should be above 0, and at most {LONGEST_LEG}"
        )
    rounded = np.maximum(np.ceil(np.where(used, minutes, 0) - 1e-6), used)
    return np.array(rounded, dtype=np.int64)


class _Places:
    """Finds the places among labels. The depot may also be called "depot" or "d"."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = list(ids)
        self._names = Names(ids)

    def among(self, labels: Sequence[str]) -> dict[int, str]:
        """The IDs by position."""
        meant = {k: self._names.meant(label) for k, label in enumerate(labels)}
        found = {k: names[0] for k, names in meant.items() if len(names) == 1}
        if self.ids[0] in self.missing(found):
            aliases = [k for k in meant if k not in found and labels[k].lower() in ("depot", "d")]
            found |= dict.fromkeys(aliases[-1:], self.ids[0])
        return dict(sorted(found.items()))

    def missing(self, found: dict[int, str]) -> list[str]:
        return list(Counter(self.ids) - Counter(found.values()))

    def header(self, sheet: Sheet) -> int | None:
        """The row that labels the columns. Minutes can look like IDs, but have fewer rows below."""
        for start, row in enumerate(sheet.rows[:HEADER_ROWS]):
            if not self.missing(self.among(row.cells)):
                below = [r for r in sheet.rows[start + 1 :] if any(map(is_value, r.cells))]
                has_words = not all(is_value(row.cells[k]) for k in row.filled)
                return start if has_words or len(below) >= len(self.ids) else None
        return None

    def positions(self, sheet: Sheet, labels: Sequence[str], what: str) -> list[int]:
        found, size = self.among(labels), len(self.ids)
        if list(found.values()) == self.ids:
            return list(found)
        for name in self.missing(found):
            raise InputError(
                f"{sheet.name}: no {what} is labelled {name!r}; the matrix should be {size} by "
                f"{size}, for {_ORDER}, with any IDs in the first row and column"
            )
        for name, count in Counter(found.values()).items():
            if self.ids.count(name) > 1:
                raise InputError(
                    f"{sheet.name}: two places have the ID {name!r}, so each {what} must stand in "
                    f"the case's order: {_ORDER}"
                )
            if count > 1:
                raise InputError(f"{sheet.name}: {count} {what}s are labelled {name!r}")
        position = {name: k for k, name in found.items()}
        return [position[name] for name in self.ids]


def _by_id(sheet: Sheet, start: int, places: _Places) -> tuple[list[Row], list[int], list[Row]]:
    """Each place's row and column, and the notes, where the columns are labelled."""
    header, below = sheet.rows[start], sheet.rows[start + 1 :]
    is_short = below and len(below[0].cells) == len(header.cells) + 1
    if is_short and not is_value(below[0].cell(0)) and 0 in places.among(header.cells):
        header = Row(header.line, ["", *header.cells])  # R writes no cell in the corner
    columns = places.positions(sheet, header.cells, "column")
    rows, notes = _legs(sheet, below, columns)
    check_commas(sheet, header, rows)
    spare = sorted({k for row in rows for k in row.filled} - set(columns))
    corner = Row(header.line, [cell for k, cell in enumerate(header.cells) if k not in columns])
    if spare:
        side = max(spare, key=lambda k: len(set(places.among([r.cell(k) for r in rows]).values())))
        rows = sorted(rows + notes)  # a place's row may be empty
        order = places.positions(sheet, [row.cell(side) for row in rows], "row")
    elif len(rows) == len(columns):
        order = [sorted(columns).index(k) for k in columns]
    else:
        raise _wrong_shape(sheet.name, f"{len(rows)} by {len(columns)}", len(columns))
    rows = [rows[k] for k in order]
    return rows, columns, [*sheet.rows[:start], corner, *(n for n in notes if n not in rows)]


def _in_order(sheet: Sheet, places: _Places) -> tuple[list[Row], list[int], list[Row]]:
    """Likewise where they are not. The rows may still be."""
    size = len(places.ids)
    widest = max(len(row.filled) for row in sheet.rows)
    used = sorted({k for row in sheet.rows if 2 * len(row.filled) >= widest for k in row.filled})
    rows, notes = _legs(sheet, sheet.rows, used[-size:])
    wide = [row for row in notes if row.line < rows[0].line and len(row.filled) >= size]
    if wide or len(rows) == size + 1:  # labels, but not those of the places
        places.positions(sheet, (wide[-1] if wide else rows[0]).cells, "column")
    if len(rows) != size or len(used) not in (size, size + 1):
        raise _wrong_shape(sheet.name, f"{len(rows)} by {len(used)}", size)
    if len(used) > size:
        rows = [rows[k] for k in places.positions(sheet, [r.cell(used[0]) for r in rows], "row")]
    return rows, used[-size:], notes


def _legs(sheet: Sheet, rows: list[Row], columns: list[int]) -> tuple[list[Row], list[Row]]:
    """The rows of the matrix, and the notes. A dash may stand for a leg that is not used."""
    first = next((k for k, r in enumerate(rows) if any(holds_value(r, c) for c in columns)), 0)
    legs, notes = part_rows(
        sheet, rows[first:], columns, lambda row, k: holds_value(row, k) or row.cell(k) == "-"
    )
    if not legs:
        raise InputError(f"{sheet.name}: holds no rows with numbers")
    return legs, rows[:first] + notes


def _unit(sheet: Sheet, notes: list[Row]) -> str:
    """A matrix has one unit, which its corner, a title or a row of units may state."""
    stated: dict[object, str] = {}
    for note in notes:
        text = fold(note.text)
        if whole(_DISTANCE).search(text) and "time" not in text:
            raise sheet.error(note, f"{note.text!r} speaks of distances; give the times")
        words = [word for cell in note.cells for word in _STATED.findall(fold(cell))]
        stated |= {DURATION.stated(word): word for word in words}
    if len(stated) > 1:
        raise InputError(
            f"{sheet.name}: the text around the matrix speaks of {' and '.join(stated.values())}; "
            "state only the unit of its times"
        )
    return next(iter(stated.values()), "")


def _wrong_shape(where: str, shape: str, size: int) -> InputError:
    return InputError(f"{where}: the matrix is {shape}, but should be {size} by {size}: {_ORDER}")
