"""One day's values from rows with times of day."""

import bisect
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from wdsmoo.common.clock import DAY, to_clock
from wdsmoo.problems.pumps.prices.choice import other_columns, where_remedy
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.tables import Column, Row, Table
from wdsmoo.tables.calendars import REST
from wdsmoo.tables.cells import fold
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.times import periods_of_day

_ALL_DAY = re.compile(r"(all|any|whole|24 ?h|ganz|tout)\D*|-*")
_BETWEEN_RANGES = re.compile(
    r" ?(?:[,;&+/]|\b(?:and|und|et|y)\b) ?(?=\d\d?(?:[:.h]\d\d| ?[ap]m)?\D*-)"
)


class Entry(NamedTuple):
    """A row that applies on the day. One of higher `rank` holds where two overlap."""

    row: Row
    value: float
    rank: int = 0
    is_rest: bool = False  # whether it is for the days that no other row is for


def day_values(
    table: Table, entries: Sequence[Entry], request: Request, day: str = ""
) -> list[float]:
    """For equal parts of the day from midnight. `day` names it, if the table has several."""
    start, end = table.columns.get("time"), table.columns.get("end")
    column = start or table.columns["end"]
    untimed = [one for one in entries if _has_no_time(one, column)]
    timed = [part for one in entries if one not in untimed for part in _ranges(one, column)]
    if len({one.value for one in untimed if one.rank == max(e.rank for e in untimed)}) > 1:
        raise column.error(untimed[-1].row, f"a second row has no time{day}; give its times")
    rest = max(untimed, key=lambda one: one.rank, default=None)
    if rest and (
        not timed
        or (
            _ALL_DAY.fullmatch(fold(rest.row.cell(column.index)))
            and rest.rank > max(one.rank for one in timed)
        )
    ):
        return [rest.value]
    rows = [one.row for one in timed]
    starts, ends = periods_of_day(column, rows, ending=start is None)
    if start and end:
        ends = periods_of_day(end, rows, ending=True)[1]
    if starts and ends and (rest or len({one.rank for one in timed}) > 1):
        return _laid_over(table, timed, starts, ends, rest, day)
    if len({one.is_rest for one in entries}) > 1:
        return day_values(table, [one for one in entries if not one.is_rest], request, day)
    if rest:
        raise column.error(
            rest.row, f"{rest.row.cell(column.index)!r} should be the time at which a price starts"
        )
    if len({one.rank for one in timed}) > 1 and len(set(starts or ends)) < len(rows):
        highest = max(one.rank for one in timed)
        return day_values(table, [one for one in timed if one.rank == highest], request, day)
    _check_repeats(table, column, rows, starts or ends, request, day)
    times = sorted(starts or ends)
    if starts:
        _check_meeting(table, rows, starts, ends, day)
    else:
        starts = [times[bisect.bisect_left(times, time) - 1] for time in ends]
    from_then = {time: one.value for time, one in zip(starts, timed, strict=True)}
    parts = range(0, DAY, math.gcd(DAY, *times))
    return [from_then[times[bisect.bisect(times, now) - 1]] for now in parts]


def _has_no_time(entry: Entry, column: Column) -> bool:
    """An empty cell alone will not do, since the row may be that of a standing charge."""
    if cell := fold(entry.row.cell(column.index)).strip("-"):
        return bool(_ALL_DAY.fullmatch(cell) or REST.search(cell))
    text = fold(entry.row.text)
    return bool(entry.rank or REST.search(text) or re.search("off.?peak", text))


def _ranges(entry: Entry, column: Column) -> list[Entry]:
    """A row for each range in a cell such as "7:00-11:00, 17:00-21:00"."""
    cells, k = entry.row.cells, column.index
    parts = _BETWEEN_RANGES.split(fold(cells[k]).replace(" to ", "-"))
    if len(parts) == 1 or not all("-" in part for part in parts):
        return [entry]
    return [
        entry._replace(row=Row(entry.row.line, [*cells[:k], part, *cells[k + 1 :]]))
        for part in parts
    ]


def _laid_over(
    table: Table,
    timed: list[Entry],
    starts: list[int],
    ends: list[int],
    rest: Entry | None,
    day: str,
) -> list[float]:
    """Where rows for particular days lie over those for every day, or over one for other times."""
    ends = [(end + 60) % DAY if end % 300 == 240 else end for end in ends]  # 6:59 is for 7:00
    values = []
    for now in range(0, DAY, math.gcd(DAY, *starts, *ends)):
        holding = [
            one
            for one, start, end in zip(timed, starts, ends, strict=True)
            if (now - start) % DAY < ((end - start) % DAY or DAY)
        ] or [one for one in [rest] if one]
        if not holding:
            raise table.sheet.error(timed[0].row, f"no row covers {to_clock(now)}{day}")
        best = [one for one in holding if one.rank == max(other.rank for other in holding)]
        if len({one.value for one in best}) > 1:
            other = table.sheet.place(best[0].row)
            raise table.sheet.error(best[-1].row, f"{other} covers {to_clock(now)}{day} as well")
        values.append(best[0].value)
    return values


def _check_repeats(
    table: Table, column: Column, rows: list[Row], times: list[int], request: Request, day: str
) -> None:
    first: dict[int, Row] = {}
    for row, time in zip(rows, times, strict=True):
        if (earlier := first.setdefault(time, row)) is not row:
            names = [
                k
                for k in other_columns(table)
                if row.cell(k) != earlier.cell(k) and not is_value(row.cell(k))
            ]
            remedy = "; give each time once, or add a column of dates"
            if names:
                remedy = f", and {where_remedy(replace(table, rows=rows), names[0], request)}"
            raise column.error(row, f"the time {to_clock(time)} is listed twice{day}{remedy}")


def _check_meeting(
    table: Table, rows: list[Row], starts: list[int], ends: list[int], day: str
) -> None:
    times = sorted(starts)
    for row, time, stated in zip(rows, starts, ends, strict=False):
        following = times[bisect.bisect(times, time) % len(times)]
        if following != stated and (following - stated) % DAY != 60:  # 6:59 will do for 7:00
            raise table.sheet.error(
                row,
                f"this period ends at {to_clock(stated or DAY)}, but the next starts at "
                f"{to_clock(following)}{day}; the periods must cover the day once",
            )
