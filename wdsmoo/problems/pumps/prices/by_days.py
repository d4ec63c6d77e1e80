"""A bill whose rows or columns are for certain weekdays, months or seasons."""

import datetime
import itertools

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.choice import undecided
from wdsmoo.problems.pumps.prices.cycles import untimed
from wdsmoo.problems.pumps.prices.day import Entry, day_values
from wdsmoo.problems.pumps.prices.horizon import Horizon, Rates, date_of
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.problems.pumps.prices.unit import Measured
from wdsmoo.tables import Column, Row, Table
from wdsmoo.tables.calendars import Days, days_meant
from wdsmoo.tables.times import WHOLE_DAYS


class BillByDays:
    """`priced` and `measured` are by column: the rows that have a value there, and those values."""

    def __init__(
        self,
        table: Table,
        columns: list[Column],
        priced: list[list[Row]],
        measured: list[Measured],
        row_days: list[list[Days]],
        request: Request,
    ) -> None:
        self._table, self._columns, self._request, self._row_days = (
            table,
            columns,
            request,
            row_days,
        )
        self._values = [
            {row.line: value for row, value in zip(rows, one.values, strict=True)}
            for rows, one in zip(priced, measured, strict=True)
        ]
        self._column_days = [days_meant(column.heading) or Days() for column in columns]
        if len({days.season for days in self._column_days} - {""}) > 1:
            raise undecided(table, [column.heading for column in columns], request)

    def read(self, horizon: Horizon, zone: str | None) -> tuple[Rates, str]:
        name, every = (
            self._table.sheet.name,
            [*self._column_days, *itertools.chain(*self._row_days)],
        )
        if horizon.date is None and any(days.conditions for days in every):
            raise InputError(
                f"{name}: its {self._request.kind.plural} differ by the day of the week or of the "
                "year; set start_date to the day on which the run starts"
            )
        if any(days.holidays for days in every):
            keys = f"{self._request.key('where')} or {self._request.key('column')}"
            warn(f"{name}: no day is taken for a holiday; to plan for one, choose it with {keys}")
        shown = horizon.shown(horizon.minutes(), zone)
        values, dates = np.empty(len(shown)), []
        for day in np.unique(shown // DAY).tolist():
            dates.append(date_of(day * DAY))
            parts, is_then = np.array(self._day(dates[-1])), shown // DAY == day
            values[is_then] = parts[shown[is_then] % DAY * len(parts) // DAY]
        if horizon.date is None:
            return Rates(self._day(dates[0])), "for every day"
        ends = dict.fromkeys(f"{date:%A} {date}" for date in (dates[0], dates[-1]))
        return Rates.of_minutes(values), f"for {' to '.join(ends)}"

    def _day(self, date: datetime.date) -> list[float]:
        table, day = self._table, f" on {date:%A} {date}"
        ranks = {
            k: _rank([days])
            for k, days in enumerate(self._column_days)
            if days.include(date) or len(self._columns) == 1
        }
        best = [k for k in ranks if ranks[k] == max(ranks.values())]
        if len(best) > 1:
            raise undecided(table, [self._columns[k].heading for k in best], self._request)
        values = self._values[best[0]] if best else {}
        entries = [
            Entry(row, values[row.line], _rank(days), any(one.is_rest for one in days))
            for row, days in zip(table.rows, self._row_days, strict=True)
            if row.line in values and all(one.include(date) for one in days)
        ]
        if not entries:
            raise InputError(f"{table.sheet.name}: has no {self._request.kind.noun}{day}")
        if len(table.columns) > 1:
            return day_values(table, entries, self._request, day)
        highest = max(one.rank for one in entries)
        parts = [one.value for one in entries if one.rank == highest]
        if len(parts) not in (1, *WHOLE_DAYS):
            raise InputError(
                f"{table.sheet.name}: {len(parts)} rows apply{day}; add a column of their times"
            )
        return untimed(table.sheet.name, parts, self._request, Horizon(0, DAY)).values


def _rank(days: list[Days]) -> int:
    """The more particular a row is about its days, the higher."""
    return 2 * sum(one.conditions + bool(one.season) for one in days) - any(
        one.is_rest for one in days
    )
