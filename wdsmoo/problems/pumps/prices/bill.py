"""The values of a table without dates of its own, as a bill states them, for the horizon."""

import itertools
import re

import numpy as np

from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.by_days import BillByDays
from wdsmoo.problems.pumps.prices.choice import value_columns
from wdsmoo.problems.pumps.prices.cycles import cycle, untimed
from wdsmoo.problems.pumps.prices.day import Entry, day_values
from wdsmoo.problems.pumps.prices.horizon import Found, Horizon, Rates, date_of
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.problems.pumps.prices.row_days import days_by_row, without_days_as_times
from wdsmoo.problems.pumps.prices.unit import read_values
from wdsmoo.tables import Column, Field, Row, Sheet, Table
from wdsmoo.tables.calendars import days_meant
from wdsmoo.tables.cells import fold, words_of
from wdsmoo.tables.layout import HEADER_ROWS
from wdsmoo.tables.times import END_HEADING, START_HEADING, WHOLE_DAYS, counts_hours
from wdsmoo.tables.zones import zone_in

ORDERS = [("price",), ("time", "price"), ("time", "end", "price")]
"""Of the columns of a table with no header."""
_NO_DATE = r"^(?!(?!.*(time|hour)).*\b(date|month|effective)\b)"


def bill_fields(sheet: Sheet, request: Request) -> tuple[Field, ...]:
    cells = [cell for row in sheet.rows[:HEADER_ROWS] if len(row.filled) > 1 for cell in row.cells]
    named = [words_of(request.keys["column"])] if "column" in request.keys else []
    by_days = [words_of(cell) for cell in dict.fromkeys(cells) if days_meant(cell)]
    headings = [rf"(?<!\w){re.escape(text)}(?!\w)" for text in named] + list(request.kind.headings)
    headings += ["|".join(f"^{re.escape(text)}$" for text in by_days)] * bool(by_days)
    # "Valid from" heads the dates of a bill that has other columns for its times.
    has_times = any(re.match(r"(from|start|time|hours?)\b", words_of(cell)) for cell in cells)
    no_date = _NO_DATE + r"(?!.*\bvalid\b)" * has_times
    starts = (
        f"{no_date}.*{START_HEADING.pattern}",
        r"time|hour|zeit|heure|hora",
        r"period|slot|\bmtu\b",
    )
    return (
        Field("price", tuple(headings), request.kind.quantity, may_repeat=True),
        Field("end", (no_date + END_HEADING.pattern,), required=False),
        Field("time", starts, required=False, is_key=True),
    )


def read_bill(table: Table, request: Request, horizon: Horizon) -> Found:
    table = without_days_as_times(table)
    columns = value_columns(table, request, by_days=True)
    row_days = days_by_row(table, columns, request, horizon.date is not None)
    priced = [[row for row in table.rows if _has_value(row, one, columns)] for one in columns]
    if len(columns) == 1 and not row_days[0]:
        _check_layout(table, columns[0], request)
    measured = [read_values(one, rows, request) for one, rows in zip(columns, priced, strict=True)]
    if len(currencies := {one.currency for one in measured} - {""}) > 1:
        raise InputError(
            f"{table.sheet.name}: has prices in {' and '.join(sorted(currencies))}; keep one"
        )
    zone = _own_zone(table, request, horizon)
    if len(columns) == 1 and not row_days[0]:
        rates = _undated(table, measured[0].values, request, horizon)
        days = days_meant(columns[0].heading) if "column" not in request.keys else None
        dates = map(date_of, horizon.shown(horizon.minutes())[::60].tolist())
        if days and horizon.date and not all(map(days.include, dates)):
            warn(f"{table.sheet.name}: {columns[0].title} is taken for other days too")
        when = "for every day" if rates.step is None else "from the first day's midnight"
        if zone and rates.step is None:
            shown = horizon.shown(horizon.minutes(), zone) % DAY
            rates = Rates.of_minutes(np.array(rates.values)[shown * len(rates.values) // DAY])
    else:
        rates, when = BillByDays(table, columns, priced, measured, row_days, request).read(
            horizon, zone
        )
    headings = [column.heading for column in columns]
    return Found(rates, horizon, headings, measured[0].unit, min(currencies, default=""), when)


def _has_value(row: Row, column: Column, columns: list[Column]) -> bool:
    """Among columns for different days, an empty cell says that the row is not for these."""
    return len(columns) == 1 or bool(row.cell(column.index).strip("-"))


def _undated(table: Table, values: list[float], request: Request, horizon: Horizon) -> Rates:
    if len(table.columns) == 1:
        is_hourly = re.search(
            r"(?<!half.)(?<!quarter.)\bhourly", table.columns["price"].heading.lower()
        )
        return untimed(table.sheet.name, values, request, horizon, is_hourly=bool(is_hourly))
    key = table.columns.get("time") or table.columns["end"]
    if hours := counts_hours(key, table.rows):
        return cycle(
            table.sheet.name, [values[k] for k in np.argsort(hours)], HOUR, request, horizon
        )
    return Rates(day_values(table, list(map(Entry, table.rows, values)), request))


def _check_layout(table: Table, price: Column, request: Request) -> None:
    """Without times, a price's place in the column is all that tells when it applies."""
    rows = table.rows
    if len(rows) == 1 and len(table.columns) > 1 and not price.heading and ":" not in rows[0].text:
        raise table.sheet.error(rows[0], "holds several numbers; give each price a row of its own")
    is_unknown = request.kind.quantity.stated(words_of(price.heading)) is None
    if is_unknown and len(table.columns) == 1 and not request.keys.keys() & {"unit", "column"}:
        raise InputError(  # it may be the first price, in words
            f"{table.sheet.name}: the unit in {price.title} is not known; set {request.key('unit')}"
        )
    spanned = rows[-1].line - rows[0].line + 1
    if len(table.columns) == 1 and spanned in WHOLE_DAYS and len(rows) not in WHOLE_DAYS:
        row = next(row for row, after in itertools.pairwise(rows) if after.line > row.line + 1)
        raise price.error(row, f"the price after this one is missing from a day of {spanned}")


def _own_zone(table: Table, request: Request, horizon: Horizon) -> str | None:
    """That of the table's times, if it may differ from the network's and both can be placed."""
    timed = [column for name, column in table.columns.items() if name != "price"]
    named = [zone_in(words_of(column.heading), beside_time=True) for column in timed]
    named += [zone_in(fold(note.text), beside_time=False) for note in table.columns["price"].notes]
    zone = request.keys.get("timezone") or next(filter(None, named), None)
    if zone in (None, horizon.zone) or (horizon.zone and horizon.date):
        return zone if zone != horizon.zone else None
    warn(
        f"{table.sheet.name}: the times are marked {zone}, and are taken as they stand for the "
        "network's clock; to have them shifted, set timezone and start_date"
    )
    return None
