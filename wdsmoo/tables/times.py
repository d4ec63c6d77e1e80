"""Times of day in a table, as they are typed and as Excel stores them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.common.errors import warn
from wdsmoo.tables.cells import Row, Stored, fold, words_of
from wdsmoo.tables.column import Column
from wdsmoo.tables.units import DURATION, whole

_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?:[:h] ?|[.,](?=00|15|30|45))(?P<minute>[0-5]\d)(?::(?P<second>00|59))?"
    r"(?:\.0+)?|[.,](?P<half>5)|[.,]0+)? ?(?:(?P<noon>[ap])\.?m\.?|h|hrs?|uhr)?"
)
_RANGE = re.compile(r" ?(?:-|\b(?:to|bis)\b) ?")
WHOLE_DAYS = (24, 48, 96)  # rows in a day of hours, half hours and quarter hours
HOUR_HEADING = re.compile(r"hour|\b(h|he|hrs?|stunden?|heures?|horas?|or[ae]|uur|godzina|hodina)\b")
START_HEADING = re.compile(r"\b(start|from|begin|von|debut|desde|inicio|inizio|van\b|fran?\b)")
END_HEADING = re.compile(
    rf"^(?!.*{START_HEADING.pattern}).*\b(end(s|e|ing|time|date)?|to|until|till?|stop|finish|bis"
    r"|fine?|hasta|tot|eind\w*|slutt?)\b"
)
_SHORT_PERIODS = re.compile(r"half|quarter|viertel|1/[24]|(15|30)[ -]?min|\b(hh|sp|settlement)\b")


class Period(NamedTuple):
    """A cell as the number of a period, and as seconds from midnight. None for what it is not."""

    number: int | None
    start: int | None
    end: int | None


def clock_seconds(text: str) -> int | None:
    """A folded time of day, up to 24:00."""
    text = {"midnight": "0", "noon": "12"}.get(text, text)
    parts = _CLOCK.fullmatch(re.sub(r"^(\d\d?)(\d\d)(00)?$", r"\1:\2", text))
    if not parts:
        return None
    hour = int(parts["hour"])
    if parts["noon"]:
        hour = hour % 12 + 12 * (parts["noon"] == "p") if hour <= 12 else 99
    minute = 30 if parts["half"] else int(parts["minute"] or 0) + (parts["second"] == "59")
    seconds = hour * HOUR + 60 * minute
    return seconds if seconds <= DAY else None


def split_period(cell: str) -> Period | None:
    """Such as "7", "H7", "3B" for the hour that is repeated, "7:00" or "7:00 - 8:00"."""
    text = fold(cell)
    if numbered := re.fullmatch(r"(?:[a-z]{1,6} ?)?(\d{1,4})(?:[.,]0+)? ?[abx*]?", text):
        return Period(int(numbered[1]), clock_seconds(numbered[1]), None)
    if re.fullmatch(r"0[.,]\d{3,}|0[.,](25|5|75)", text):  # Excel's share of the day
        return Period(None, 60 * round(float(text.replace(",", ".")) * DAY / 60), None)
    times = [clock_seconds(part.rstrip("*")) for part in _RANGE.split(text)]
    if len(times) > 2 or None in times:
        return None
    return Period(None, times[0], times[1] if times[1:] else None)


def periods_of_day(
    column: Column, rows: Sequence[Row], *, ending: bool
) -> tuple[list[int], list[int]]:
    """The starts and the ends that a column gives, in seconds from midnight. One may be empty.

    A single time is an end if the column is `ending`, and otherwise a start.
    """
    texts = [fold(row.cell(column.index)) for row in rows]
    if all(re.fullmatch(r"\d{1,6}([.,]\d+)?", text) for text in texts):
        numbers = [float(text.replace(",", ".")) for text in texts]
        if counted := _counted(column, rows, numbers):
            ends = [(start + DAY // len(rows)) % DAY for start in counted]
            return ([], ends) if ending else (counted, [])
        texts = _as_clock(column, texts, numbers)
    ranges = [_RANGE.split(text) for text in texts]
    if len(ranges[0]) == 2:
        pairs = list(zip(rows, ranges, strict=True))
        for row in (row for row, pair in pairs if len(pair) != 2):
            raise column.error(
                row, f"{row.cell(column.index)!r} should be a range, as the first is"
            )
        starts = [_seconds(column, row, start, ending=False) for row, (start, _) in pairs]
        ends = [_seconds(column, row, end, ending=True) for row, (_, end) in pairs]
        return starts, ends
    times = [_seconds(column, row, text, ending) for row, text in zip(rows, texts, strict=True)]
    return ([], times) if ending else (times, [])


def counts_hours(column: Column, rows: Sequence[Row]) -> list[int]:
    """Each row's position, from 0, if the column numbers the hours of more than a day."""
    cells, heading = [row.cell(column.index) for row in rows], words_of(column.heading)
    if len(rows) <= 25 or not HOUR_HEADING.search(heading) or _SHORT_PERIODS.search(heading):
        return []
    numbers = [int(whole[1]) for cell in cells if (whole := re.fullmatch(r"(\d+)([.,]0+)?", cell))]
    first = min(numbers, default=0)
    is_count = first <= 1 and sorted(numbers) == list(range(first, first + len(rows)))
    return [number - first for number in numbers] if is_count else []


def _counted(column: Column, rows: Sequence[Row], numbers: list[float]) -> list[int]:
    """The starts, if the numbers count the periods of the day from 1, or half hours from 0."""
    count, first = len(numbers), min(numbers)
    if count < 2 or first > 1 or sorted(numbers) != [first + k for k in range(count)]:
        return []
    says_start = re.search(r"start|from|begin", fold(column.heading))
    if count == 24 and (first == 0 or says_start):
        return []
    heading = words_of(column.heading)
    is_open = count > 24 and not _SHORT_PERIODS.search(heading)
    if count not in WHOLE_DAYS or first % 1:
        raise column.error(
            rows[-1],
            f"{column.title} counts from {first:g} to {max(numbers):g}, which is no whole day; "
            "write the time at which each price starts, such as 7:00",
        )
    if is_open and not re.search("period|slot|interval", heading):
        warn(
            f"{column.sheet.name}: the rows numbered up to {max(numbers):g} are taken for parts of "
            "one day, not for hours; head their column 'period' if that is right"
        )
    return [round(number - first) * DAY // count for number in numbers]


def _as_clock(column: Column, texts: list[str], numbers: list[float]) -> list[str]:
    """Plain numbers are hours, but for 0730, another unit in the heading, or shares of the day."""
    stated = whole("min(?:ute)?s?|s|sec(?:ond)?s?").search(words_of(column.heading))
    if stated and (unit := DURATION.stated(stated[0])):
        scale = unit[0] or 1.0
    elif max(numbers) <= 1 and any(number % 1 for number in numbers):  # Excel's, unformatted
        scale = DAY / 60
    elif all(re.fullmatch(r"\d{4}", text) for text in texts):
        return [f"{text[:2]}:{text[2:]}" for text in texts]
    else:
        return texts
    return ["{}:{:02}".format(*divmod(round(number * scale), 60)) for number in numbers]


def _seconds(column: Column, row: Row, text: str, ending: bool) -> int:
    cell = row.cell(column.index)
    seconds = clock_seconds(text)
    # A stored 7.15 may be a quarter past seven or nine minutes past.
    is_open = isinstance(cell, Stored) and re.search(r"\.(15|30|45)", text)
    if seconds is not None and not is_open and (seconds < DAY or ending):
        return seconds % DAY
    what = "ends, up to 24:00" if ending else "starts, 0:00 to 23:59"
    raise column.error(row, f"{cell!r} should be the time at which a price {what}")
