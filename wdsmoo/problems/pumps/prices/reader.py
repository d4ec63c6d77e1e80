"""Reads one tariff, or one series of carbon intensities, for the horizon."""

import datetime
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wdsmoo.common.clock import MINUTE, to_clock, to_seconds
from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.bill import ORDERS, bill_fields, read_bill
from wdsmoo.problems.pumps.prices.choice import chosen_rows, listed
from wdsmoo.problems.pumps.prices.cycles import untimed
from wdsmoo.problems.pumps.prices.horizon import Found, Horizon, Rates
from wdsmoo.problems.pumps.prices.keys import Source, Tariff, TariffKeys
from wdsmoo.problems.pumps.prices.request import INTENSITIES, Kind, Request
from wdsmoo.problems.pumps.prices.series import DatedSeries
from wdsmoo.problems.pumps.prices.unit import convert
from wdsmoo.tables import Sheet, Table
from wdsmoo.tables.cells import SERIES_LIMITS, TABLE_LIMITS
from wdsmoo.tables.dated import find_dated
from wdsmoo.tables.layout import fields_found, find_table
from wdsmoo.tables.sheets import read_sheet
from wdsmoo.tables.zones import time_zone

_FILE_KEYS = ("column", "where", "timezone", "day_first", "stamps")
_STORED_KEYS = {"start", "step", "values"}
_MOST_UNDATED = TABLE_LIMITS.cells // 4  # rows


class Reading(NamedTuple):
    """`horizon` has the date and the zone that a file showed. Bare prices have no `source`."""

    rates: Rates
    horizon: Horizon
    source: Source | None

    def setting(self) -> Any:
        """As plain data that reads the same, with no file."""
        if self.rates.step is None:
            return self.rates.values
        step = to_clock(self.rates.step)
        return {"start": self.horizon.label, "step": step, "values": self.rates.values}


def _as_keys(given: Tariff) -> TariffKeys:
    if isinstance(given, dict):
        return given
    if isinstance(given, int | float | list):
        return {"values": given if isinstance(given, list) else [given]}
    return {"file": given}


def read_rates(
    name: str, given: Tariff, kind: Kind, horizon: Horizon, source: Source | None = None
) -> Reading:
    """`source` is that of values which were read from a file before."""
    request = Request(name, _as_keys(given), kind)
    keys = request.keys
    if ("file" in keys) == ("values" in keys):
        raise InputError(f"{name}: needs either file, the path of a table, or values, a list")
    if "start" in keys and keys.keys() != _STORED_KEYS:
        raise InputError(
            f"{request.key('start')} is for stored values, which take no other keys; set start_date"
        )
    if "timezone" in keys:
        time_zone(keys["timezone"])
    if "file" in keys:
        found = _from_file(request, horizon)
    elif keys.keys() == _STORED_KEYS or (source and keys.keys() == {"values"}):
        return _as_stored(request, horizon, source)
    else:
        found = _from_values(request, horizon)
    rates, add = found.rates, keys.get("add", 0.0)
    if add:
        rates = rates._replace(values=[float(f"{value + add:.15g}") for value in rates.values])
        if abs(add) > max(1.0, 20 * max(map(abs, found.rates.values))):
            warn(f"{request.key('add')} = {add:g} is per kWh, and not in cents or per MWh")
    has_source = "file" in keys or "unit" in keys or kind is INTENSITIES
    return Reading(rates, found.horizon, _source(request, found, rates) if has_source else None)


def open_table(request: Request) -> tuple[Table, bool]:
    """The file's table, and whether its rows have dates."""

    def fit(sheet: Sheet) -> int:
        start = replace(sheet, rows=sheet.rows[:500])
        return 4 if find_dated(start) else fields_found(start, bill_fields(start, request))

    sheet = read_sheet(request.keys["file"], fit, one_column=True, limits=SERIES_LIMITS)
    if table := find_dated(sheet):
        return table, True
    if len(sheet.rows) > _MOST_UNDATED:
        raise sheet.error(
            sheet.rows[1],
            f"no date is known in {sheet.rows[1].text!r}; write them as 2024-05-12 13:00",
        )
    try:
        return find_table(sheet, bill_fields(sheet, request), ORDERS), False
    except InputError as error:
        if "no column is headed 'price'" not in str(error):
            raise
        cause = str(error).replace("'price'", repr(request.kind.noun), 1)
        raise InputError(f"{cause}, or set {request.key('column')}") from None


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The garbage collector would search a million rows again and again, and find nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting()
def _from_file(request: Request, horizon: Horizon) -> Found:
    table, is_dated = open_table(request)
    table, request = chosen_rows(table, request)
    if is_dated:
        return DatedSeries(table, request, horizon).read()
    return read_bill(table, request, horizon)


def _from_values(request: Request, horizon: Horizon) -> Found:
    for key in request.keys.keys() & _FILE_KEYS:
        raise InputError(f"{request.key(key)} is for a file, and not for values")
    if not request.keys["values"]:
        raise InputError(f"{request.name} has 0 {request.kind.plural}")
    values, unit, currency = convert(request.keys["values"], request)
    return Found(untimed(request.name, values, request, horizon), horizon, [], unit, currency, "")


def _as_stored(request: Request, horizon: Horizon, source: Source | None) -> Reading:
    keys, known = request.keys, source or {}
    date = datetime.date.fromisoformat(known["date"]) if "date" in known else None
    horizon = replace(
        horizon, date=horizon.date or date, zone=horizon.zone or known.get("timezone")
    )
    if "start" not in keys:
        return Reading(
            untimed(request.name, keys["values"], request, Horizon(0, 0)), horizon, source
        )
    step = to_seconds(keys["step"])
    covered = step * len(keys["values"])
    if not horizon.label.endswith(keys["start"]) or covered < horizon.duration or step % MINUTE:
        raise InputError(
            f"{request.name}: holds only the {request.kind.plural} of {to_clock(covered)} from "
            f"{keys['start']}; give its file again for another start or duration"
        )
    return Reading(Rates(keys["values"], step), horizon, source)


def _source(request: Request, found: Found, rates: Rates) -> Source:
    keys, horizon = request.keys, found.horizon
    used = rates.by_minute(horizon)
    unit = "kg" if request.kind is INTENSITIES else found.currency
    columns = [heading for heading in found.columns if heading]
    parts = [
        f"{listed(columns)} of " * bool(columns) + Path(keys["file"]).name
        if "file" in keys
        else "",
        " and ".join(f"{heading} {label}" for heading, label in keys.get("where", {}).items()),
        found.when,
        f"read as {found.unit}",
        f"plus {keys['add']:g} a kWh" if keys.get("add") else "",
    ]
    extremes = f"lowest {used.min():.4g}, highest {used.max():.4g} {unit}".rstrip()
    source: Source = {"text": f"{', '.join(filter(None, parts))}; {extremes} a kWh"}
    if found.currency:
        source["currency"] = found.currency
    if horizon.date:
        source["date"] = horizon.date.isoformat()
    if horizon.zone:
        source["timezone"] = horizon.zone
    return source
