"""The days on which each row of a bill applies, from the labels beside and among the rows."""

import re
from dataclasses import replace

from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.choice import (
    PLACE_HEADING,
    heading_of,
    labels,
    matching,
    other_columns,
    where_remedy,
)
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.tables import Column, Row, Table
from wdsmoo.tables.calendars import CALENDAR_HEADING, Days, days_meant
from wdsmoo.tables.cells import fold, words_of
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.times import END_HEADING, START_HEADING, split_period

_BAND = re.compile(
    r"peak|night|\b(day(time)?|morning|midday|afternoon|evening|shoulder|standard|normal|base|low"
    r"|mid|medium|average|high|cheap|expensive|red|amber|green|[hn]t|h[pc]|[ptf]\d|tag|nacht)\b"
)
_LABEL_HEADING = re.compile(
    r"\b(band|period|slot|tou|remarks?|notes?|comments?|description|currency|units?)\b"
)


def without_days_as_times(table: Table) -> Table:
    """The columns that were taken for times may hold dates, months or weekdays."""
    timed = [column for name, column in table.columns.items() if name != "price"]
    texts = [" - ".join(row.cell(c.index) for c in reversed(timed)) for row in table.rows]
    is_month = any(re.search("month|monat", fold(column.heading)) for column in timed)
    are_times = any(split_period(row.cell(c.index)) for row in table.rows for c in timed)
    if timed and (is_month or not are_times) and any(days_meant(text, "month") for text in texts):
        return replace(table, columns={"price": table.columns["price"]})
    return table


def days_by_row(
    table: Table, values: list[Column], request: Request, has_date: bool
) -> list[list[Days]]:
    """For each row, what each column or section says of its days.

    A label that all rows share counts only if the run `has_date`, and the user did not choose it.
    Other labels that tell rows apart are refused if they are places, and otherwise get a warning.
    """
    found = []
    for index, heading, cells in _label_columns(table, [column.index for column in values]):
        words, names = words_of(heading), list(dict.fromkeys(cells))
        meant = {name: days_meant(name, heading) for name in names}
        is_calendar = CALENDAR_HEADING.search(words)
        unknown = [
            name for name in names if name and not meant[name] and not _BAND.search(fold(name))
        ]
        names_days = any(days not in (None, Days(), Days(is_rest=True)) for days in meant.values())
        is_chosen = any(matching(key, [heading]) for key in request.keys.get("where", {}))
        if len(names) < 2 and not (has_date and names_days and is_calendar and not is_chosen):
            continue
        if names_days and not (is_calendar and unknown):
            if len({days.season for days in meant.values() if days and days.season}) > 1:
                raise InputError(
                    f"{table.sheet.name}: the months of the seasons are not stated, and "
                    f"{where_remedy(table, index, request)}, or write them, as in 'Summer "
                    "(Jun-Sep)'"
                )
            found.append([meant[cell] or Days() for cell in cells])
        elif unknown and (is_calendar or PLACE_HEADING.search(words)):
            row = table.rows[cells.index(unknown[0] if is_calendar else names[1])]
            raise table.sheet.error(row, where_remedy(table, index, request))
        elif unknown and not (all(map(is_value, unknown)) or _LABEL_HEADING.search(words)):
            warn(
                f"{table.sheet.name}: {heading!r} tells the rows apart ({names[0]!r}, "
                f"{names[1]!r}), but is not read; {request.key('where')} chooses among them"
            )
    found += _sections(table, values[0])
    return [list(days) for days in zip(*found, strict=True)] or [[] for _ in table.rows]


def _label_columns(table: Table, read: list[int]) -> list[tuple[int, str, list[str]]]:
    """The place, heading and cells of each. A first and a last day make one label."""
    columns = {
        k: (heading_of(table, k), labels(table, k)) for k in other_columns(table) if k not in read
    }
    first, last = (
        next((k for k, (heading, _) in columns.items() if pattern.search(words_of(heading))), None)
        for pattern in (START_HEADING, END_HEADING)
    )
    if first is not None and last is not None:
        (heading, begins), (_, ends) = columns[first], columns.pop(last)
        columns[first] = (
            f"{heading} date",
            [f"{a} - {b}" for a, b in zip(begins, ends, strict=True)],
        )
    return [(k, heading, cells) for k, (heading, cells) in columns.items()]


def _sections(table: Table, column: Column) -> list[list[Days]]:
    """A line such as "Sat-Sun" heads the rows beneath it. Those above it are for the other days."""
    rows, lines = table.rows, list[tuple[Row, Days]]()
    for note in column.notes:
        text, is_inside = fold(note.text), rows[0].line < note.line < rows[-1].line
        days = days_meant(note.text) if note.line < rows[-1].line and len(text) < 40 else None
        is_label = is_inside and re.search(r"\w", text) and not re.search("total|^#", text)
        if days:
            lines.append((note, days))
        elif (is_label and not _BAND.search(text)) or re.search(
            r"week[ -]?(day|end)|holiday|(satur|sun)day", text
        ):
            warn(f"{table.sheet.name}: {note.text!r} is not read, and changes no row's days")
    lines.sort(key=lambda line: line[0].line)
    if not lines or lines[-1][0].line < rows[0].line:
        return []
    for note, days in lines:
        if days.season:
            raise table.sheet.error(
                note,
                f"the months of {note.text!r} are not stated; write them, as in 'Summer (Jun-Sep)'",
            )
    # A line of months may head several lines of weekdays, and the other way round.
    kinds = [
        [line for line in lines if bool(line[1].weekdays) == by_week] for by_week in (True, False)
    ]
    return [
        [
            next((d for note, d in reversed(kind) if note.line < row.line), Days(is_rest=True))
            for row in rows
        ]
        for kind in kinds
        if kind
    ]
