"""A column of time stamps as numbers, and the order in which its dates have day and month."""

import datetime
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.tables.cells import Row
from wdsmoo.tables.column import Column
from wdsmoo.tables.stamps import Stamp, days_since_1970, has_open_order, holds_serials, split_stamp
from wdsmoo.tables.times import clock_seconds

EPOCH = datetime.date(1970, 1, 1)


class DateOrder(NamedTuple):
    """How to read dates.

    Attributes:
        is_open: whether their form leaves the order open.
        is_guess: whether they would make as much sense the other way round.
        is_swapped: whether a spreadsheet has exchanged day and month wherever it could.
    """

    day_first: bool = True
    is_open: bool = False
    is_guess: bool = False
    is_swapped: bool = False

    def __str__(self) -> str:
        return f"{'day' if self.day_first else 'month'} first"


def factorised(texts: list[str]) -> tuple[Ints, list[str]]:
    """Each text's position among the different ones, and those."""
    places: dict[str, int] = {}
    codes = [places.setdefault(text, len(places)) for text in texts]
    return np.array(codes, dtype=np.int64), list(places)


class StampColumn:
    """Each different cell is parsed once, and so is each different date and clock time."""

    def __init__(self, column: Column, rows: list[Row]) -> None:
        self._of_row, cells = factorised([row.cell(column.index) for row in rows])
        is_serial = holds_serials(cells[:2])
        self.distinct = [split_stamp(cell, may_be_serial=is_serial) or Stamp("") for cell in cells]
        self.column, self._parts = column, dict[str, tuple[Ints, list[str]]]()

    def texts(self, part: str) -> list[str]:
        """The different ones of a field of `Stamp`."""
        if part not in self._parts:
            self._parts[part] = factorised([getattr(stamp, part) for stamp in self.distinct])
        return self._parts[part][1]

    def each(self, part: str, read: Callable[[list[str]], Any]) -> Floats:
        """By row: the number that `read` makes of that part, or NaN."""
        values = np.array(read(self.texts(part)), dtype=float)
        return np.asarray(values[self._parts[part][0]][self._of_row])

    def days(self, order: DateOrder, part: str = "date") -> Floats:
        return self.each(
            part, lambda dates: days_since_1970(dates, order.day_first, order.is_swapped)
        )

    def clocks(self, part: str = "clock") -> Floats:
        return self.each(part, lambda clocks: [clock_seconds(text or "0") for text in clocks])

    def times(self, order: DateOrder) -> Floats:
        return DAY * self.days(order) + self.clocks()


def date_order(
    starts: StampColumn,
    ends: StampColumn | None,
    stated: bool | None,
    wanted: datetime.date | None,
    key: str,
) -> DateOrder:
    """That in which the dates exist and follow each other. `key` is the setting for `stated`."""
    open_dates = [date for date in starts.texts("date") if date and has_open_order(date)]
    firsts = (
        [stated] if stated is not None and open_dates else [True, False][: 1 + bool(open_dates)]
    )
    orders = [DateOrder(first, bool(open_dates)) for first in firsts]
    if starts.column.sheet.title:
        orders += [order._replace(is_swapped=True) for order in orders]
    days = {order: starts.days(order) for order in orders}
    dates = np.unique(days[orders[0]])

    def faults(order: DateOrder) -> tuple[int, int]:
        later = ends.days(order) if ends else starts.days(order, "end_date")
        jumps = (np.abs(np.diff(days[order])) > 1).sum() + (np.abs(later - days[order]) > 1).sum()
        # With one row a date, the first of each month would pass for twelve days of January.
        return int(np.isnan(days[order]).sum()), int(jumps) * (len(days[order]) > len(dates))

    counts = {order: faults(order) for order in orders}
    best = [order for order in orders if counts[order] == min(counts.values())]
    best = [order for order in best if not order.is_swapped] or best[:1]
    if len(best) == 1 or np.array_equal(days[best[0]], days[best[1]], equal_nan=True):
        return best[0]
    if len(dates) == 1:
        fits = [order for order in best if wanted and (wanted - EPOCH).days == days[order][0]]
        return (fits or best)[0]._replace(is_guess=True)
    shown = max(open_dates[:2], key=lambda date: len(set(re.findall(r"\d+", date))))
    raise InputError(
        f"{starts.column.sheet.name}: dates such as {shown} could have the day or the month first; "
        f"set {key} to true or false"
    )
