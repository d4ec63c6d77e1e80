"""Times of day in a table, as they are typed and as Excel stores them."""

import re
from collections.abc import Sequence

from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.common.errors import warn
from wdsmoo.tables.cells import Row, Stored, fold, words_of
from wdsmoo.tables.column import Column
from wdsmoo.tables.stamps import split_stamp
from wdsmoo.tables.units import DURATION, whole

_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?:[:h] ?|[.,](?=00|15|30|45))(?P<minute>[0-5]\d)(?::(?P<second>00|59))?"
    r"(?:\.0+)?|[.,](?P<half>5)|[.,]0+)? ?(?:(?P<noon>[ap])\.?m\.?|h|hrs?|uhr)?"
)
WHOLE_DAYS = (24, 48, 96)  # rows in a day of hours, half hours and quarter hours
_HOURS = re.compile(r"hour|\b(h|he|hrs?|stunden?|heures?|horas?|or[ae]|uur)\b")
_SHORT_PERIODS = re.compile(r"half|quarter|viertel|1/[24]|(15|30)[ -]?min|\b(hh|sp|settlement)\b")


def periods_of_day(
    column: Column, rows: Sequence[Row], *, ending: bool
) -> tuple[list[int], list[int]]:
    """The starts and the ends that a column gives, in seconds from midnight. One may be empty.

    A single time is an end if the column is `ending`, and otherwise a start.
    """
    texts = [split_stamp(fold(row.cell(column.index))).clock for row in rows]
    if all(re.fullmatch(r"\d{1,6}([.,]\d+)?", text) for text in texts):
        numbers = [float(text.replace(",", ".")) for text in texts]
        if counted := _counted(column, rows, numbers):
            ends = [(start + DAY // len(rows)) % DAY for start in counted]
            return ([], ends) if ending else (counted, [])
        texts = _as_clock(column, texts, numbers)
    ranges = [re.split(r" ?(?:-|\bto\b) ?", text) for text in texts]
    if all(len(pair) == 2 for pair in ranges):
        pairs = list(zip(rows, ranges, strict=True))
        starts = [_seconds(column, row, start, ending=False) for row, (start, _) in pairs]
        ends = [_seconds(column, row, end, ending=True) for row, (_, end) in pairs]
        return starts, ends
    times = [_seconds(column, row, text, ending) for row, text in zip(rows, texts, strict=True)]
    return ([], times) if ending else (times, [])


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
    if is_open and _HOURS.search(heading):
        raise column.error(
            rows[numbers.index(first + 24)],
            f"{column.title} counts {count} hours, but a tariff is one day's prices; keep only 24 "
            "hours or, if these are parts of one day, head the column 'period'",
        )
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
    parts = _CLOCK.fullmatch({"midnight": "0", "noon": "12"}.get(text, text))
    # A stored 7.15 may be a quarter past seven or nine minutes past.
    if parts and not (isinstance(cell, Stored) and "." in text and parts["minute"]):
        hour = int(parts["hour"])
        if parts["noon"]:
            hour = hour % 12 + 12 * (parts["noon"] == "p") if hour <= 12 else 99
        minute = 30 if parts["half"] else int(parts["minute"] or 0) + (parts["second"] == "59")
        seconds = hour * HOUR + 60 * minute
        if seconds < DAY or (ending and seconds == DAY):
            return seconds % DAY
    what = "ends, up to 24:00" if ending else "starts, 0:00 to 23:59"
    raise column.error(row, f"{cell!r} should be the time at which a price {what}")
