"""The user's electricity prices, as equal parts of the day from midnight."""

import math
import re

from wdsmoo._clock import DAY, HOUR, to_clock
from wdsmoo._errors import InputError
from wdsmoo._typing import PathLike
from wdsmoo.problems._tables import Row, Table, read_table

_MINUTES = DAY // 60


def tariff_prices(tariff: list[float] | PathLike) -> list[float]:
    prices = tariff if isinstance(tariff, list) else _read(read_table(tariff))
    if not prices or _MINUTES % len(prices):
        raise InputError(
            f"tariff has {len(prices)} prices, which do not divide the day into whole minutes; "
            "give 1, 2, 24, 48 or the like"
        )
    if min(prices) < 0:
        raise InputError(f"tariff has a negative price, {min(prices):g}")
    return prices


def _read(table: Table) -> list[float]:
    """One column of prices for equal parts of the day, or a time and the price from then on."""
    price = table.column("price", "wh", "rate", "cost", "tariff")
    if price is None and table.width > 2:
        raise InputError(f"{table.name}: cannot tell which column holds prices; head it 'price'")
    price = table.width - 1 if price is None else price
    scale = _per_kwh(table.header[price] if table.header else "")
    prices = [scale * table.number(row, price) for row in table.rows]
    for row, value in zip(table.rows, prices, strict=True):
        if value < 0:
            raise table.error(row, f"the price {row.cells[price]} is negative")
    if table.width == 1:
        return prices
    time = table.column("start", "from", "time", "hour")
    if time in (None, price) and table.width > 2:
        raise InputError(f"{table.name}: cannot tell which column holds times; head it 'time'")
    time = 1 - price if time is None or time == price else time
    starts: dict[int, float] = {}
    for row, value in zip(table.rows, prices, strict=True):
        start = _time_of_day(table, row, time)
        if start in starts:
            raise table.error(row, f"the time {to_clock(start)} is listed twice")
        starts[start] = value
    times = sorted(starts)
    end = next(
        (k for k, title in enumerate(table.header) if re.match(r"(end|to|until)\b", title)), None
    )
    if end is not None:
        _check_ends(table, time, end, times)
    latest = (max((t for t in times if t <= now), default=times[-1]) for now in _parts(times))
    return [starts[t] for t in latest]


def _check_ends(table: Table, start: int, end: int, times: list[int]) -> None:
    """Each period must end where the next begins. 6:59 will do for 7:00, and 24:00 for 0:00."""
    for row in table.rows:
        following = times[(times.index(_time_of_day(table, row, start)) + 1) % len(times)]
        stated = 0 if re.match(r"24\b", row.cells[end]) else _time_of_day(table, row, end)
        if (following - stated) % DAY > 60:
            raise table.error(
                row,
                f"this period ends at {row.cells[end]}, but the next starts at "
                f"{to_clock(following)}; the periods must cover the day once",
            )


def _parts(times: list[int]) -> range:
    return range(0, DAY, math.gcd(DAY, *times))


def _per_kwh(heading: str) -> float:
    small_change = re.search(r"pence|\bcents?\b|¢|(\b[pc]|ct) ?(/|per )|\(([pc]|ct)\)", heading)
    return (0.01 if small_change else 1.0) * (0.001 if "mwh" in heading else 1.0)


def _time_of_day(table: Table, row: Row, column: int) -> int:
    cell = row.cells[column]
    parts = re.fullmatch(r"(\d{1,2})(?::([0-5]\d)(?::00)?|[.,]0+)? ?([ap]m)?", cell.lower())
    if not parts or int(parts[1]) > (12 if parts[3] else 23):
        raise table.error(
            row, f"{cell!r} should be the time at which a price starts, 0:00 to 23:59"
        )
    hour = int(parts[1]) % 12 + 12 * (parts[3] == "pm") if parts[3] else int(parts[1])
    return hour * HOUR + 60 * int(parts[2] or 0)
