"""Checks that a table holds the prices of one day at one place, on the network's clock.

What shows that it does not is refused. What only leaves room for doubt is logged.
"""

import itertools
import re
import statistics

from wdsmoo.common.clock import DAY, HOUR, to_clock
from wdsmoo.common.errors import InputError, warn
from wdsmoo.tables import Column, Table
from wdsmoo.tables.cells import fold, words_of
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.stamps import DATE, split_stamp
from wdsmoo.tables.times import WHOLE_DAYS

_ONE_DAY = "a tariff is one day's prices at one place"
_DAY_NAME = (
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(days?)?|mo|tu|we|th|fr|sa|so|su|m-f|wd"
)
_MONTH = (
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|(nov|dec)(ember)?"
)
_CALENDAR = re.compile(
    r"\b(week[ -]?(day|end)s?|(work(ing)?|business) ?days?|holidays?|(satur|sun)days?"
    r"|summer|winter|spring|autumn|(high|low|wet|dry) season|werktags?|wochenende|sommer|hiver"
    rf"|verano|invierno|({_DAY_NAME}|{_MONTH}) ?(-|to|&|and|/) ?({_DAY_NAME}|{_MONTH}))\b"
    rf"|^(\d+ )?({_DAY_NAME}|{_MONTH}|fall|q[1-4]|{DATE})\.?( \d+)*$"
)
_CALENDAR_HEADING = re.compile(
    r"\b(dates?|datum|fecha|seasons?|saison|months?|monat|years?|week|dow|day ?type|wochentag)\b"
    r"|^(days?|tage?|jours?|dias?)$"
)
_PLACE_HEADING = re.compile(
    r"\b(zones?|area|region|country|location|node|site|station|pumps?|meter|mpan|supplier"
    r"|contract|product|plan|scenario|sequence)\b"
)
_BAND = re.compile(
    r"peak|night|\b(day(time)?|morning|midday|afternoon|evening|shoulder|standard|normal|base|low"
    r"|mid|medium|average|high|cheap|expensive|red|amber|green|[hn]t|h[pc]|[ptf]\d|tag|nacht)\b"
)
_LABEL_HEADING = re.compile(
    r"\b(band|period|slot|tou|remarks?|notes?|comments?|description|currency|units?)\b"
)
_UTC = re.compile(r"\b(utc|gmt)\b(?! ?[+-] ?0?[1-9])|^(z|[+-]00:?00)$")
_ZONE = re.compile(r"\b(utc|gmt|[ce]es?t|bst|ae[sd]t)\b( ?[+-] ?[\d:]+)?")
_AMERICAN_ZONE = re.compile(r"\b[ecmp][sdp]t\b")  # only in a time's heading: "est" is a word too


def check_other_cells(table: Table) -> None:
    """A column that is not read, or a line among the rows, may say when or where a price holds."""
    rows, sheet = table.rows, table.sheet
    for heading, cells in _unread_columns(table):
        words, title = words_of(heading), repr(heading) if heading else "a column with no heading"
        are_numbers = all(map(is_value, filter(None, cells)))
        if are_numbers and _CALENDAR.search(words) and not set(cells) <= {"", "0", "1"}:
            raise InputError(
                f"{sheet.name}: {title} holds prices for other days; {_ONE_DAY}, so keep only "
                "the column for the day to plan, and head it 'price'"
            )
        if are_numbers and re.search(r"(/|per) ?[km]wh", words) and "co2" not in words:
            _warn(table, f"only {table.columns['price'].title} is read, and not {title}")
        labels = list(dict.fromkeys(cells))
        is_calendar = _CALENDAR_HEADING.search(words) or _CALENDAR.search(words)
        if len(labels) < 2 or (is_calendar and len(set(filter(None, labels))) < 2 and cells[0]):
            continue
        texts = [fold(label) for label in labels if label]
        are_bands = all(map(_BAND.search, texts))
        shown = f"{title} tells the rows apart ({labels[0]!r}, {labels[1]!r})"
        if any(map(_CALENDAR.search, texts)) or (
            not are_bands and (is_calendar or _PLACE_HEADING.search(words))
        ):
            raise sheet.error(
                rows[cells.index(labels[1])],
                f"{shown}; {_ONE_DAY}, so keep only the rows to plan with, or delete that column "
                "if all rows apply every day",
            )
        if not (are_numbers or are_bands or _LABEL_HEADING.search(words)):
            _warn(table, f"{shown}, but is not read: all rows are taken for one day at one place")
    for note in table.columns["price"].notes:
        text, is_inside = fold(note.text), rows[0].line < note.line < rows[-1].line
        if is_inside and _CALENDAR.search(text):
            raise sheet.error(
                note,
                f"{note.text!r} starts the prices of other days; {_ONE_DAY}, so keep only the "
                "rows to plan with",
            )
        is_label = is_inside and re.search(r"\w", text) and not re.search("total|^#", text)
        speaks_of_days = re.search(r"week[ -]?(day|end)|holiday|(satur|sun)day", text)
        if (is_label and not _BAND.search(text)) or speaks_of_days:
            _warn(table, f"{note.text!r} is not read: all rows are taken to apply every day")


def check_stamps(table: Table, column: Column, times: list[int], *, ending: bool) -> None:
    """`times` are the clock times of `column`, whose dates and zones they have lost."""
    rows = table.rows
    stamps = [split_stamp(fold(row.cell(column.index))) for row in rows]
    # The day's last period ends on the next date.
    dated = [k for k, stamp in enumerate(stamps) if stamp.date and (times[k] or not ending)]
    dates = list(dict.fromkeys(stamps[k].date for k in dated))
    zones = list(dict.fromkeys(stamp.zone for stamp in stamps))
    zone = zones[0] or _named_zone(table, column)
    if len(dates) > 1:
        row = rows[next(k for k in dated if stamps[k].date == dates[1])]
        changes = sum(stamps[j].date != stamps[k].date for j, k in itertools.pairwise(dated))
        is_one_day = changes == 1 and len(set(times)) == len(times) in WHOLE_DAYS
        if not is_one_day:
            raise column.error(
                row,
                f"the prices are of {len(dates)} dates, from {dates[0]} to {dates[-1]}; {_ONE_DAY},"
                " so keep only the rows of one date, from 0:00",
            )
        if _UTC.search(zone):
            raise column.error(
                row,
                "the times are in UTC and run over its midnight, so they are not those of the "
                "network's clock; write them in local time, with no mark of UTC",
            )
        _warn(
            table,
            f"the prices of {dates[0]} and {dates[1]} are joined into one day by their clock "
            "times, which is right only for a run that starts with the earliest of them",
        )
    if len(zones) > 1:
        raise column.error(
            rows[[stamp.zone for stamp in stamps].index(zones[1])],
            "the offset from UTC changes here; write 24 hours in the network's own time, with "
            "no offsets",
        )
    if zone:
        _warn(
            table,
            f"the times are marked {zone.upper()}, and are taken as they stand for the network's "
            "clock; if that keeps another time, write them in its time",
        )
    if dates and len(table.columns) == 2 and "-" not in stamps[0].clock:
        _check_gaps(table, sorted(set(times)))


def repeat_cause(table: Table, column: Column, first: int, second: int) -> str:
    """Why two rows may have the same time, and what to do."""
    for heading, cells in _unread_columns(table):
        if cells[first] != cells[second] and not is_value(cells[second]):
            return (
                f", for {cells[first]!r} and {cells[second]!r} under {heading!r}; keep only the "
                "rows of one of them"
            )
    if second == first + 1 and split_stamp(fold(table.rows[first].cell(column.index))).date:
        return "; a tariff has 24 hours, so if the clocks go back, delete the first of the two"
    return "; give the prices of one day"


def _check_gaps(table: Table, times: list[int]) -> None:
    """In a dated series, a row that is missing is not a price that stays."""
    steps = [after - time for time, after in itertools.pairwise([*times, times[0] + DAY])]
    if max(steps) > statistics.median(steps) <= HOUR:
        time = times[steps.index(max(steps))]
        _warn(table, f"rows are missing after {to_clock(time)}, and one price fills the gap")
    elif times[0] and steps[-1] > HOUR:
        _warn(table, f"the date has no row before {to_clock(times[0])}, so its prices wrap round")


def _named_zone(table: Table, column: Column) -> str:
    heading = words_of(column.heading)
    around = [note.text for note in column.notes] + [c[0] for _, c in _unread_columns(table)]
    found = [_ZONE.search(heading), _AMERICAN_ZONE.search(heading)]
    found += [_ZONE.search(fold(text)) for text in around]
    return next((match[0] for match in found if match), "")


def _unread_columns(table: Table) -> list[tuple[str, list[str]]]:
    """The heading and the cells of each."""
    read = {column.index for column in table.columns.values()}
    filled = {k for row in table.rows for k in row.filled}
    headings = dict(enumerate(table.headings))
    return [(headings.get(k, ""), [r.cell(k) for r in table.rows]) for k in sorted(filled - read)]


def _warn(table: Table, doubt: str) -> None:
    warn(f"{table.sheet.name}: {doubt}")
