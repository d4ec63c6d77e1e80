"""The user's electricity prices, as equal parts of the day from midnight."""

import bisect
import itertools
import math
import re

from wdsmoo.common.clock import DAY, HOUR, to_clock
from wdsmoo.common.errors import InputError, warn
from wdsmoo.common.types import PathLike
from wdsmoo.problems.pumps.prices.day import check_other_cells, check_stamps, repeat_cause
from wdsmoo.problems.pumps.prices.unit import check_unit
from wdsmoo.tables import Field, Table, read_table
from wdsmoo.tables.times import WHOLE_DAYS, periods_of_day
from wdsmoo.tables.units import PRICE

_MINUTES = DAY // 60
_NO_DATE = r"^(?!(?!.*(time|hour)).*\bdate\b)"
_COLUMNS = (
    Field(
        "price",
        (
            r"price|preis|prix|precio|prezzo|prijs",
            r"^(?!.*(co2|carbon)).*((/|per|\b(p|ct?)) ?[km]wh|pence|\bcents)",
            r"\brate",
            r"cost",
            r"tarif",
        ),
        PRICE,
    ),
    Field(
        "end",
        (_NO_DATE + r"(?!.*(from|start)).*\b(end(s|ing)?|to|until|till|stop|finish|bis)\b",),
        required=False,
    ),
    Field(
        "time",
        (
            _NO_DATE + r".*\b(start|from|begin|von)",
            r"time|hour|zeit|heure|hora",
            r"period|slot|\bmtu\b",
        ),
        required=False,
        is_key=True,
    ),
)


def tariff_prices(tariff: float | list[float] | PathLike, horizon: int = DAY) -> list[float]:
    """The `horizon`, in seconds, only shows whether a table may be meant for all of it."""
    if isinstance(tariff, float):
        tariff = [tariff]
    where, prices = ("tariff", tariff) if isinstance(tariff, list) else _read(tariff, horizon)
    if not prices or _MINUTES % len(prices):
        raise InputError(
            f"{where} has {len(prices)} prices, which do not divide the day into whole minutes; "
            "a tariff is one day's prices, so give 1, 2, 24, 48 or the like"
        )
    if min(prices) < 0:
        raise InputError(f"tariff has a negative price, {min(prices):g}")
    return prices


def _read(path: PathLike, horizon: int) -> tuple[str, list[float]]:
    """One column of prices for equal parts of the day, or times and the price from then on."""
    table = read_table(path, _COLUMNS, [("price",), ("time", "price"), ("time", "end", "price")])
    column = table.columns["price"]
    _check_layout(table)
    starts = _starts(table) if len(table.columns) > 1 else []
    if not starts:
        check_other_cells(table)
        _check_count(table, horizon)
    prices = column.numbers(table.rows, PRICE)
    for row, price in zip(table.rows, prices, strict=True):
        if price < 0:
            raise column.error(
                row,
                f"the price {row.cell(column.index)} is negative, which is not supported; write 0, "
                "or add the same charge to every price",
            )
    check_unit(table, prices)
    if not starts:
        return table.sheet.name, prices
    from_then = dict(zip(starts, prices, strict=True))
    times = sorted(from_then)
    parts = range(0, DAY, math.gcd(DAY, *times))
    return table.sheet.name, [from_then[times[bisect.bisect(times, now) - 1]] for now in parts]


def _check_layout(table: Table) -> None:
    """Without times, a price's place in the column is all that tells when it applies."""
    rows, price = table.rows, table.columns["price"]
    if len(rows) == 1 and len(table.columns) > 1 and not price.heading and ":" not in rows[0].text:
        raise table.sheet.error(rows[0], "holds several numbers; give each price a row of its own")
    spanned = rows[-1].line - rows[0].line + 1
    if len(table.columns) == 1 and spanned in WHOLE_DAYS and len(rows) not in WHOLE_DAYS:
        row = next(row for row, after in itertools.pairwise(rows) if after.line > row.line + 1)
        raise price.error(row, f"the price after this one is missing from a day of {spanned}")


def _check_count(table: Table, horizon: int) -> None:
    """Hourly prices of several days, without times, look like shorter periods of one."""
    count, heading = len(table.rows), table.columns["price"].heading.lower()
    if count <= 24 or count % 24 or _MINUTES % count:
        return
    says_hourly = re.search(r"(?<!half.)(?<!quarter.)\bhourly", heading)
    if says_hourly or count * HOUR == horizon or count not in (*WHOLE_DAYS, _MINUTES // 5):
        warn(
            f"{table.sheet.name}: the {count} prices are taken for {_MINUTES // count} minutes "
            f"each of one day, not for {count} hours; add a column of times if that is right, and "
            "otherwise keep only one day"
        )


def _starts(table: Table) -> list[int]:
    """When each row's price starts. Where ends are given, each must meet the next start."""
    rows, start, end = table.rows, table.columns.get("time"), table.columns.get("end")
    column = start or table.columns["end"]
    starts, ends = periods_of_day(column, rows, ending=start is None)
    if start and end:
        ends = periods_of_day(end, rows, ending=True)[1]
    check_other_cells(table)
    check_stamps(table, column, starts or ends, ending=not starts)
    first: dict[int, int] = {}
    for number, (row, time) in enumerate(zip(rows, starts or ends, strict=True)):
        if first.setdefault(time, number) != number:
            cause = repeat_cause(table, column, first[time], number)
            raise column.error(row, f"the time {to_clock(time)} is listed twice{cause}")
    times = sorted(first)
    if not starts:
        return [times[bisect.bisect_left(times, time) - 1] for time in ends]
    for row, time, stated in zip(rows, starts, ends, strict=False):
        following = times[bisect.bisect(times, time) % len(times)]
        if following != stated and (following - stated) % DAY != 60:  # 6:59 will do for 7:00
            raise table.sheet.error(
                row,
                f"this period ends at {to_clock(stated or DAY)}, but the next starts at "
                f"{to_clock(following)}; the periods must cover the day once",
            )
    return starts
