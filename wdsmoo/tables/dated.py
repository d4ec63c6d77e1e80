"""Finds a dated series on a sheet by what its cells hold, whatever its headings say."""

import re
from dataclasses import dataclass

from wdsmoo.tables.cells import Row, Sheet, fold, words_of
from wdsmoo.tables.column import Column, decimal_mark
from wdsmoo.tables.layout import (
    CURRENCY_HEADING,
    HEADER_ROWS,
    UNIT_HEADING,
    Table,
    joined_headings,
)
from wdsmoo.tables.numbers import is_missing, is_value
from wdsmoo.tables.reshaped import reshaped
from wdsmoo.tables.rows import check_commas, sample
from wdsmoo.tables.stamps import Stamp, holds_serials, split_stamp
from wdsmoo.tables.times import END_HEADING, HOUR_HEADING, split_period
from wdsmoo.tables.zones import zone_in

_LOOKED_AHEAD = 20  # rows that show whether a date starts the series
_FEWEST_ROWS = 12  # with fewer, one date beside the times is that of a bill
_COUNTED_ROWS = 5000
_ASIDE = re.compile(r"publi|creat|updat|modif|issue|\brun\b|as of|download|export|retriev")
_PERIOD_HEADING = re.compile(
    r"period|slot|interval|quarter|viertel|\b(sp|hh|mtu|isp|ptu)\b|time|zeit"
)
_PART_HEADING = re.compile(r"minut|\bmin\b|interval|quarter")


@dataclass(frozen=True)
class _Seen:
    """A column that holds dates, with the stamps of a sample of its cells."""

    index: int
    heading: str  # folded
    stamps: list[Stamp]

    @property
    def has_times(self) -> bool:
        return any(re.search("[1-9]", stamp.clock) for stamp in self.stamps)

    @property
    def zone(self) -> str | None:
        return self.stamps[0].zone or zone_in(self.heading, beside_time=True)


def find_dated(sheet: Sheet) -> Table | None:
    """The table, or None if its rows have no dates of their own.

    Its columns are `date`, and perhaps `time`, `part` (of the hour), `end` and `local`, which has
    the stamps of `date` in local time. `value` is any other, for the caller to move.
    """
    sheet = reshaped(sheet)
    first, date = _first_dated(sheet.rows)
    if date is None:
        return None
    rows, notes = _part_rows(sheet, sheet.rows[first:], date)
    some = sample(rows)
    used = sorted({k for row in some for k in row.filled})
    header, headings = _header(sheet.rows[:first], used)
    headings += [""] * (max(len(row.cells) for row in some) - len(headings))
    places = _time_columns(rows, [words_of(heading) for heading in headings], used)
    others = [k for k in used if k not in places.values()]
    if not places or not others:
        return None
    if header:
        long = (row for row in rows if len(row.cells) > len(header[-1].cells))
        check_commas(
            sheet, max(header, key=lambda row: len(row.filled)), [*some, *sample(list(long))]
        )
    cells = [row.cell(k) for row in some for k in others]
    mark = decimal_mark(cells)
    if not mark and sheet.separator == ";" and not any("." in cell for cell in cells):
        mark = ","
    unit, currency = (
        next((k for k in others if fits(words_of(headings[k]))), None)
        for fits in (UNIT_HEADING.search, CURRENCY_HEADING.fullmatch)
    )
    notes = sheet.rows[: first - len(header)] + notes
    columns = {}
    for name, k in (places | {"value": others[0]}).items():
        title = repr(headings[k]) if headings[k] else f"the {name}"
        columns[name] = Column(sheet, k, title, headings[k], notes, mark, unit, currency)
    return Table(sheet, rows, columns, headings)


def _first_dated(rows: list[Row]) -> tuple[int, int | None]:
    """The first row of the series and a column of its dates. A title may hold a date too."""
    for number, row in enumerate(rows[:HEADER_ROWS]):
        ahead = rows[number : number + _LOOKED_AHEAD]
        for k in row.filled:
            cells = [one.cell(k) for one in ahead]
            is_serial = k < 2 and len(ahead) == _LOOKED_AHEAD and holds_serials(cells)
            if not split_stamp(row.cells[k], may_be_serial=is_serial):
                continue
            fit = [
                (not cell or split_stamp(cell, may_be_serial=is_serial)) and _has_entry(one, k)
                for one, cell in zip(ahead, cells, strict=True)
            ]
            is_unbroken = len(ahead) == _LOOKED_AHEAD and all(map(split_stamp, cells))
            if (all(fit[:2]) and sum(map(bool, fit)) > len(fit) / 2) or is_unbroken:
                while number and split_stamp(rows[number - 1].cell(k)):  # rows with no value
                    number -= 1
                return number, k
    return 0, None


def _has_entry(row: Row, date: int) -> bool:
    """Whether it has a number beside its date, or the place for one."""
    others = [cell for k, cell in enumerate(row.cells) if k != date]
    return any(is_value(cell) or is_missing(cell) or cell == "-" for cell in others) or (
        others == [""]
    )


def _part_rows(sheet: Sheet, below: list[Row], date: int) -> tuple[list[Row], list[Row]]:
    """The rows and the notes. A date that stands only on its first row is copied to the rest."""
    rows, notes, is_stamp = [], [], dict[str, bool]()
    is_serial = holds_serials([row.cell(date) for row in below[:_LOOKED_AHEAD]])
    first = split_stamp(below[0].cells[date], may_be_serial=is_serial)
    is_whole_day = first is not None and not re.search("[1-9]", first.clock)
    for row in below:
        cell = row.cell(date)
        if cell not in is_stamp:
            is_stamp[cell] = cell[:1].isdigit() and cell[-1].isdigit()  # checked when it is read
            is_stamp[cell] = is_stamp[cell] or bool(split_stamp(cell))
        if is_stamp[cell] and len(row.cells) > 1:
            rows.append(row)
        elif not cell and rows and is_whole_day and sum(map(is_value, row.cells)) > 1:
            cells = [*row.cells[:date], rows[-1].cells[date], *row.cells[date + 1 :]]
            rows.append(Row(row.line, cells))
        else:
            notes.append(row)
    return rows, sample(notes)


def _header(above: list[Row], used: list[int]) -> tuple[list[Row], list[str]]:
    """Its one or two rows, and the headings. It has none if there are only titles."""
    wide = [
        k for k, row in enumerate(above) if row.filled[-1] > used[0] and re.search(r"\w", row.text)
    ]
    if not wide or len(above) - wide[-1] > 3:
        return [], []
    lower, upper = above[wide[-1]], above[wide[-1] - 1] if wide[-1] - 1 in wide else None
    has_units = any(re.search("[km]wh", fold(cell)) for cell in lower.cells)
    is_second_line = not lower.cell(used[0]) or has_units or lower.cell(used[0])[0] in "(["
    if upper and is_second_line and len(upper.filled) > 1 and not any(map(is_value, upper.cells)):
        covers = set(lower.filled) <= set(upper.filled) or not set(used) <= set(lower.filled)
        if covers or not upper.cell(used[0]):
            return above[wide[-2] :], joined_headings(upper, lower)
    return above[wide[-1] :], list(lower.cells)


def _time_columns(rows: list[Row], headings: list[str], used: list[int]) -> dict[str, int]:
    """Empty for a bill, whose dates say when a whole table of times is in force."""
    seen = []
    for k in used:
        cells = [cell for row in sample(rows) if (cell := row.cell(k))]
        is_serial = k < 2 and holds_serials([row.cell(k) for row in rows[:_LOOKED_AHEAD]])
        stamps = [stamp for cell in cells if (stamp := split_stamp(cell, may_be_serial=is_serial))]
        if len(stamps) > len(cells) / 2:
            seen.append(_Seen(k, headings[k], stamps))
    dated = [column.index for column in seen]
    seen = [column for column in seen if not _ASIDE.search(column.heading)] or seen
    seen = [column for column in seen if len(set(column.stamps)) > 1] or seen
    if timed := [column for column in seen if column.has_times]:
        return _stamp_columns(timed)
    places = _clock_columns(rows, headings, [k for k in used if k not in dated])
    if not seen or (places and len(rows) < _FEWEST_ROWS and len(set(seen[0].stamps)) == 1):
        return {}
    is_span = len(seen) > 1 or any(stamp.end_date for stamp in seen[0].stamps)
    dates = len({stamp.date for stamp in seen[0].stamps})
    if is_span and (len(rows) < _FEWEST_ROWS * dates or not places):
        return {}
    return {"date": seen[0].index} | places


def _stamp_columns(timed: list[_Seen]) -> dict[str, int]:
    """Of two sets of stamps, that which names its zone is read, and the other shows local time."""
    ends = [column for column in timed if END_HEADING.search(column.heading)]
    starts = [column for column in timed if column not in ends] or ends
    chosen = min(starts, key=lambda column: (column.zone not in ("z", "UTC"), not column.zone))
    places = {"date": chosen.index}
    for column in timed:
        is_same_kind = (column in ends) == (chosen in ends)
        if column.zone != chosen.zone and is_same_kind:
            places.setdefault("local", column.index)
        elif column.zone == chosen.zone and column is not chosen and chosen not in ends:
            places.setdefault("end", column.index)
    return places


def _clock_columns(rows: list[Row], headings: list[str], free: list[int]) -> dict[str, int]:
    clocks, counts, parts = [], [], []
    for k in free:
        cells = {row.cell(k) for row in rows[:_COUNTED_ROWS]} - {""}
        periods = [period for cell in cells if (period := split_period(cell))]
        if len(periods) <= len(cells) / 2:
            continue
        numbers = sorted({period.number for period in periods if period.number is not None})
        named = HOUR_HEADING.search(headings[k]) or _PERIOD_HEADING.search(headings[k])
        is_headed = named and not re.search(r"wh\b|watt|price|cost|rate", headings[k])
        runs_up = len(numbers) >= 23 and numbers[0] <= 1 and numbers[-1] <= len(numbers)
        if any(re.search(r":|\d ?- ?\d|[ap]m", fold(cell)) for cell in cells):
            clocks.append(k)
        elif _PART_HEADING.search(headings[k]) and numbers and len(numbers) <= 12:
            parts.append(k)
        elif is_headed or (runs_up and k != free[-1]):
            counts.append(k)
    times = clocks or counts or parts
    times.sort(key=lambda k: bool(END_HEADING.search(headings[k])))
    places = dict(zip(("time", "end"), times, strict=False))
    if not clocks and "end" in places and not END_HEADING.search(headings[places["end"]]):
        del places["end"]
    return places | ({"part": parts[0]} if parts and counts and not clocks else {})
