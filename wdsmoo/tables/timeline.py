"""When each row of a dated series is, by the clock that the table itself keeps."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from wdsmoo.common.clock import DAY, HOUR, MINUTE
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.tables.cells import Row, fold, words_of
from wdsmoo.tables.column import Column
from wdsmoo.tables.layout import Table
from wdsmoo.tables.rows import sample
from wdsmoo.tables.stamp_column import DateOrder, StampColumn, date_order, factorised
from wdsmoo.tables.times import END_HEADING, START_HEADING, split_period
from wdsmoo.tables.zones import offset_in, zone_in

_PERIODS_A_DAY = (24, 48, 96, 144, 288)
_MOST_PERIODS = 300
_LONGEST_ZONE = 10  # characters


@dataclass(frozen=True)
class Timeline:
    """A value for each row. Times are seconds from 1970, as the table's clock shows them.

    Attributes:
        times: when the row's period starts or, if it `marks_ends`, when it ends.
        lengths: of each period by that clock; NaN where it is not stated.
        offsets: how far that clock is ahead of UTC, if every row says so.
        local_offsets: likewise for local time, which a table in UTC may give as well.
        counted: where periods are numbered on a day of 23 or 25 hours, the real seconds since its
            midnight; otherwise 0.
        zone: the one that the table names.
        are_ends_guessed: whether only the first and the last time show that it `marks_ends`.
    """

    rows: list[Row]
    times: Ints
    lengths: Floats
    offsets: Floats | None
    local_offsets: Floats | None
    counted: Ints
    marks_ends: bool
    zone: str | None
    order: DateOrder
    are_ends_guessed: bool


def read_timeline(
    table: Table,
    *,
    day_first: bool | None,
    wanted: datetime.date | None,
    ending: bool | None,
    key: str,
) -> Timeline:
    """`day_first` and `ending` are the user's word, under the setting `key`.

    The `wanted` date may show the order of day and month.
    """
    rows, columns = table.rows, table.columns
    if "time" in columns:  # a row that sums up its date has a word for its time
        rows = [row for row in rows if re.search(r"\d", row.cell(columns["time"].index))]
    stamps = StampColumn(columns["date"], rows)
    ends = StampColumn(columns["end"], rows) if "end" in columns and "time" not in columns else None
    order = date_order(stamps, ends, day_first, wanted, f"{key}.day_first")
    midnights = DAY * _checked(stamps.days(order), stamps.column, rows, "a date")
    timed = columns.get("time", stamps.column)
    heading, lengths = words_of(timed.heading), np.full(len(rows), np.nan)
    is_counted, local = np.zeros(len(rows), dtype=bool), None
    says_end = bool(END_HEADING.search(heading) or re.search(r"\bhe\b|^settlementdate$", heading))
    says_start = bool(START_HEADING.search(heading))
    if "time" in columns:
        clocks, lengths, is_counted = _clocks(table, rows, midnights, says_start or ending is False)
        times = midnights + clocks
    else:
        times = midnights + _checked(stamps.clocks(), timed, rows, "a date and a time")
        if ends:
            lengths = ends.times(order) - times
        elif any(stamps.texts("end_clock")):
            days = stamps.days(order, "end_date")
            lengths = DAY * days + stamps.clocks("end_clock") - times
            lengths = np.where(np.isnan(days), (stamps.clocks("end_clock") - times) % DAY, lengths)
        if "local" in columns:
            local = StampColumn(columns["local"], rows).times(order) - times
    offsets = stamps.each("zone", lambda zones: list(map(offset_in, zones)))
    zone = _zone(table, timed, " ".join(filter(str.isalpha, stamps.texts("zone"))))
    if np.isfinite(offsets).any() and not np.isfinite(offsets).all() and zone in (None, "UTC"):
        _checked(offsets, timed, rows, "a time with its offset from UTC, as the others are")
    has_offsets = bool(np.isfinite(offsets).all())
    if local is not None:
        local = local + (offsets if has_offsets else offset_in((zone or "").lower()) or 0)
    is_guess = ending is None and not says_end
    if ending is None:
        ending = says_end or (not says_start and _runs_to_midnight(times.astype(np.int64)))
    ending = ending and bool(np.isnan(lengths).all())
    return Timeline(
        rows=rows,
        times=times.astype(np.int64),
        lengths=lengths,
        offsets=offsets if has_offsets else None,
        local_offsets=local if local is not None and np.isfinite(local).all() else None,
        counted=((times - midnights) * is_counted).astype(np.int64),
        marks_ends=ending,
        zone=zone,
        order=order,
        are_ends_guessed=ending and is_guess,
    )


def _checked(values: Floats, column: Column, rows: list[Row], wanted: str) -> Floats:
    for k in np.flatnonzero(np.isnan(values))[:1]:
        raise column.error(rows[k], f"{rows[k].cell(column.index)!r} should be {wanted}")
    return values


def _clocks(
    table: Table, rows: list[Row], midnights: Floats, says_start: bool
) -> tuple[Floats, Floats, Bools]:
    """From the columns beside the date: seconds from midnight, lengths, and `is_counted`."""

    def read(name: str) -> Floats:
        codes, cells = factorised([row.cell(table.columns[name].index) for row in rows])
        periods = [split_period(cell) or (None, None, None) for cell in cells]
        found = np.array(periods, dtype=float)[codes].T
        if np.nanmax(found[0], initial=0) > _MOST_PERIODS:  # 730 is for 7:30
            found[:2] = [
                np.full(len(rows), np.nan),
                found[0] // 100 * HOUR + found[0] % 100 * MINUTE,
            ]
        return np.asarray(found)

    numbers, starts, ends = read("time")
    is_counted, column = np.zeros(len(rows), dtype=bool), table.columns["time"]
    if np.isnan(numbers).any() or "end" in table.columns:
        ends = read("end")[1] if "end" in table.columns else ends
        return _checked(starts, column, rows, "a time"), (ends - starts - 1) % DAY + 1, is_counted
    numbers -= numbers.min() > 0 and not (says_start and numbers.max() < 24)
    a_day = next((n for n in _PERIODS_A_DAY if numbers.max() < n + n // 24), _PERIODS_A_DAY[-1])
    step = DAY // a_day
    if 24 < numbers.max() < a_day - a_day // 24 - 1 or (
        numbers.max() < 22 and not re.search(r"h|stund|\bor[ae]|uur|tim", fold(column.heading))
    ):
        raise InputError(
            f"{table.sheet.name}: {column.title} counts no whole day, so the length of its periods "
            "is not known; write the time at which each starts, such as 7:00"
        )
    _, of_day = np.unique(midnights, return_inverse=True)
    last = np.zeros(of_day.max() + 1)
    np.maximum.at(last, of_day, numbers)
    is_counted = np.abs((last[of_day] + 1) * step - DAY) == HOUR
    clocks = numbers * step
    if "part" in table.columns:
        parts = _checked(read("part")[0], table.columns["part"], rows, "a part of the hour")
        step //= len(np.unique(parts))
        clocks += (parts - parts.min()) * (step if parts.max() <= 12 else MINUTE)
    return clocks, np.full(len(rows), float(step)), is_counted


def _runs_to_midnight(times: Ints) -> bool:
    """Whether the stamps start one step after a midnight, and stop at one."""
    distinct = np.unique(times)
    if len(distinct) < 23:
        return False
    return bool(distinct[-1] % DAY == 0 and distinct[0] % DAY == np.median(np.diff(distinct)))


def _zone(table: Table, key: Column, marks: str) -> str | None:
    """The zone in the stamps, their heading, a column for it, or else a title or a footnote."""
    beside = [marks, key.heading, table.columns["date"].heading]
    found = [zone_in(words_of(text), beside_time=True) for text in beside]
    for k, cell in enumerate(table.rows[0].cells):
        if cell[:1].isalpha() and len(cell) < _LONGEST_ZONE:
            is_headed = bool(re.search(r"time ?zone|^tz$", words_of(table.headings[k])))
            cells = " ".join({row.cell(k) for row in sample(table.rows)})
            found.append(zone_in(fold(cells), beside_time=is_headed))
    if "local" not in fold(key.heading):
        found += [zone_in(fold(note.text), beside_time=False) for note in key.notes]
    return next(filter(None, found), None)
