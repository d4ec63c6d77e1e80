"""Turns other shapes of a dated series into the usual one, with a date and a time on each row."""

import re
from dataclasses import replace

from wdsmoo.tables.cells import Row, Sheet, fold, words_of
from wdsmoo.tables.layout import HEADER_ROWS
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.stamps import split_stamp

_DATE_PARTS = (
    r"year|jahr|annee|an+o|jaar|ar",
    r"month|monat|mois|mese?|maand|man[ae]d",
    r"day|tag|jour|dia|giorno|dag",
)
_HOUR_HEADING = re.compile(r"(?:[a-z]+ ?)?(\d\d?[ab]?|\d\d?(:\d\d)*( ?- ?\d\d?(:\d\d)*)?)h?")
_FEWEST_HOURS = 23


def reshaped(sheet: Sheet) -> Sheet:
    """Rows keep their lines. A sheet that has none of these shapes is returned as it is."""
    for k, header in enumerate(sheet.rows[:-1][:HEADER_ROWS]):
        for reshape in (_with_dates_joined, _with_hours_stacked, _with_dates_stacked):
            if rows := reshape(header, sheet.rows, k + 1):
                return replace(sheet, rows=sheet.rows[:k] + rows)
    return sheet


def _with_dates_joined(header: Row, rows: list[Row], first: int) -> list[Row]:
    """The year, the month and the day each have a column."""
    words = [words_of(cell) for cell in header.cells]
    places = [k for part in _DATE_PARTS for k, text in enumerate(words) if re.fullmatch(part, text)]
    is_dated = re.fullmatch(r"20\d\d \d\d? \d\d? \d\d?", " ".join(header.cells[:4]))
    if is_dated and len(header.cells) > 4:  # with no header
        places, first = [0, 1, 2], first - 1
    if len(places) != len(_DATE_PARTS):
        return []

    def with_date(row: Row, date: str) -> Row:
        cells = ["" if k in places else cell for k, cell in enumerate(row.cells)]
        cells[places[0] : places[0] + 1] = [date]
        return Row(row.line, cells)

    dated = (with_date(row, "-".join(map(row.cell, places)).strip("-")) for row in rows[first:])
    return [with_date(header, "Date")] * (not is_dated) + [row for row in dated if any(row.cells)]


def _with_hours_stacked(header: Row, rows: list[Row], first: int) -> list[Row]:
    """Each date has a row, and each hour a column."""
    found = (_HOUR_HEADING.fullmatch(fold(cell)) for cell in header.cells)
    hours = {k: hour[1] for k, hour in enumerate(found) if hour}
    others = [k for k in range(min(hours, default=0)) if k not in hours]
    if len(hours) < _FEWEST_HOURS or not any(split_stamp(rows[first].cell(k)) for k in others):
        return []
    stacked = [Row(header.line, [*map(header.cell, others), "Hour", ""])]
    for row in rows[first:]:
        labels = list(map(row.cell, others))
        stacked += [
            Row(row.line, [*labels, h, row.cell(k)]) for k, h in hours.items() if row.cell(k)
        ]
    return stacked


def _with_dates_stacked(header: Row, rows: list[Row], first: int) -> list[Row]:
    """Each hour has a row, and each date a column."""
    dates = [k for k in header.filled if k and split_stamp(header.cells[k])]
    below = rows[first]
    if len(dates) < 2 or not is_value(below.cell(0)) or any(map(split_stamp, below.cells)):
        return []
    stacked = [Row(header.line, ["Date", header.cell(0) or "Hour", ""])]
    for k in dates:
        filled = (row for row in rows[first:] if row.cell(k))
        stacked += [Row(row.line, [header.cells[k], row.cell(0), row.cell(k)]) for row in filled]
    return stacked
