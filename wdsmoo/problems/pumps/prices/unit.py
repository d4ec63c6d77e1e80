"""The unit of a column's values, and whether they are of a size that electricity has in it."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.request import INTENSITIES, PRICES, Request
from wdsmoo.tables import Column, Row
from wdsmoo.tables.cells import words_of
from wdsmoo.tables.currencies import Currency, currency_in
from wdsmoo.tables.units import Unit

_HIGHEST_MEAN, _LOWEST_PEAK = 1.5, 0.005  # euros, or kg, per kWh
_LOWEST, _HIGHEST = -1.0, 12.0  # beyond the floor and the cap of any market
_RETAIL = (5.0, 50.0)  # a mean with tax that is too high per kWh, and too low per MWh
_IS_TAXED = re.compile(r"\b(vat|tax|mwst|btw)\b")
_IN_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_WITH_ENERGY = re.compile(r"[^\s(\[]+ ?(?:/|\bper\b) ?[km]wh")
_MASSES = {0.001: "g", 1.0: "kg", 1000.0: "t"}


class Measured(NamedTuple):
    """`values` are per kWh. `unit` is what they were read as, in words."""

    values: list[float]
    unit: str
    currency: str


def read_values(
    column: Column,
    rows: Sequence[Row],
    request: Request,
    *,
    others: Sequence[Row] = (),
    must_state: bool = False,
) -> Measured:
    """The `others` show the usual size of the values, which a day of free power would hide.

    If it `must_state` its unit, a table without one is refused where per kWh is implausible.
    """
    quantity, heading = request.kind.quantity, column.heading
    column = _with_unit(column, request)
    values = column.numbers(rows, quantity)
    usual = list(values)
    with suppress(InputError):  # a fault outside the horizon is of no account
        usual += column.numbers(others, quantity)
    currency = None
    if request.kind is PRICES:
        priced = [row for row, value in zip(rows, values, strict=True) if value] or rows
        currency = column.currency(priced) or currency_in(words_of(heading))
    place = f"{column.sheet.name}: {column.title}"
    unit = column.unit(rows[0], quantity)
    likely = _likely_unit(place, usual, unit, currency, request, heading, must_state)
    return _measured(place, values, usual, unit, likely, currency, request)


def convert(values: list[float], request: Request) -> Measured:
    """Values that stand in the case itself. Bare prices may be in any money, and are not judged."""
    text = request.keys.get("unit")
    if not text and request.kind is PRICES:
        return Measured(values, "", "")
    unit = _stated_unit(request) if text else (None, None)
    values = _scaled(values, _factor(unit))
    currency = currency_in(words_of(text or "")) if request.kind is PRICES else None
    likely = _likely_unit(request.name, values, unit, currency, request, "", False)
    return _measured(request.name, values, values, unit, likely, currency, request)


def _stated_unit(request: Request) -> Unit:
    text, quantity = request.keys["unit"], request.kind.quantity
    unit = quantity.stated(words_of(text), alone=True)
    if unit is None and request.kind is PRICES:  # any currency's code will do
        unit = quantity.stated(re.sub(r"^[a-z]{3}(?= ?/)", "¤", words_of(text)), alone=True)
    if unit is None or not any(unit):
        raise InputError(
            f"{request.key('unit')} = {text!r}: is not known; use {quantity.expected}, such as "
            f"{request.kind.example_units}"
        )
    return unit


def _with_unit(column: Column, request: Request) -> Column:
    """The column, headed by its unit: the user's, the heading's, or else that of a title."""
    quantity, words = request.kind.quantity, words_of(column.heading)
    parts = [words, *_IN_BRACKETS.findall(words), *_WITH_ENERGY.findall(words)]
    stated = [(part, unit) for part in parts if (unit := quantity.stated(part)) is not None]
    own = next(((part, unit) for part, unit in stated if unit[1]), None)
    if text := request.keys.get("unit"):
        unit = _stated_unit(request)
        currencies = [currency_in(words), currency_in(words_of(text))]
        is_other = all(currencies) and not frozenset.intersection(
            *(c.codes for c in currencies if c)
        )
        if is_other or (own and _factor(own[1]) != _factor(unit)):
            warn(
                f"{column.sheet.name}: {column.title} is read as {text}, since "
                f"{request.key('unit')} says so"
            )
        return replace(column, heading=f"({text})", notes=())
    is_money, is_carbon = bool(currency_in(words)), bool(re.search("co2|carbon", words))
    is_wrong = (
        (is_carbon and not is_money) if request.kind is PRICES else is_money and not is_carbon
    )
    is_scaled = re.search(r"thousand|million|\b[km][€$£]|%", words)
    has_energy = re.search(r"\b([kmg]?wh?|kva|[gm]j)\b", words)
    if is_wrong or is_scaled or (has_energy and not own):
        raise InputError(
            f"{column.sheet.name}: the unit in {column.title} is not known as one of a "
            f"{request.kind.noun}; set {request.key('column')} to another column, or "
            f"{request.key('unit')} to {quantity.expected}"
        )
    if own:
        return replace(column, heading=column.heading if own[0] == words else own[0])
    titled = {part for note in column.notes for part in _WITH_ENERGY.findall(words_of(note.text))}
    titled = {part for part in titled if all(quantity.stated(part) or [None])}
    if len(titled) == 1 and column.unit_column is None and not (stated and stated[0][1][0] == 0.01):
        return replace(column, heading=f"({titled.pop()})", notes=())
    if stated and stated[0][0] == words:
        return column
    return replace(column, heading=re.sub(r"[/()\[\]]|\b(per|in)\b", " ", words))


def _likely_unit(
    place: str,
    usual: list[float],
    unit: Unit,
    currency: Currency | None,
    request: Request,
    heading: str,
    must_state: bool,
) -> Unit:
    """Where none is stated and per kWh is implausible, the only unit that is plausible."""
    mean, per_euro = float(np.abs(usual).mean()), currency.per_euro if currency else None
    size, likely = mean / (per_euro or 1), unit
    if size <= _HIGHEST_MEAN:
        return unit
    if request.kind is INTENSITIES:
        likely = (0.001, 1.0) if not unit[0] and unit[1] in (None, 1.0) else unit
    elif not unit[1] and unit[0] != 0.01 and per_euro and size > 1000 * _LOWEST_PEAK:
        likely = (1.0, 0.001)
    elif not any(unit) and _IS_TAXED.search(words_of(heading)) and _RETAIL[0] < size < _RETAIL[1]:
        likely = (0.01, 1.0) if must_state else unit
    elif not unit[1] and unit[0] != 0.01 and (must_state or per_euro):
        raise InputError(
            f"{place} has no unit of energy, and its values average {mean:.4g}, which is too high "
            f"per kWh; set {request.key('unit')}, such as {request.kind.example_units}"
        )
    if likely != unit:
        warn(
            f"{place} states no whole unit, and its values average {mean:.4g}, so they are read as "
            f"{_unit_name(likely, currency, request)}; if that is wrong, set {request.key('unit')}"
        )
    return likely


def _measured(
    place: str,
    values: list[float],
    usual: list[float],
    unit: Unit,
    likely: Unit,
    currency: Currency | None,
    request: Request,
) -> Measured:
    factor = _factor(likely) / _factor(unit)
    values, sizes = _scaled(values, factor), factor * np.abs(usual)
    per_euro = (currency.per_euro if currency else None) or 1
    extreme = max(values, key=lambda value: max(value / _LOWEST, value / _HIGHEST))
    doubt = ""
    if sizes.mean() > _HIGHEST_MEAN * per_euro:
        doubt = f"average {sizes.mean():.4g} per kWh, which is high"
    elif 0 < sizes.max() < _LOWEST_PEAK:
        doubt = f"reach only {sizes.max():.4g} per kWh, which is low"
    elif not _LOWEST <= extreme / per_euro <= _HIGHEST or (
        request.kind is INTENSITIES and min(values) < 0
    ):
        doubt = f"reach {extreme:.4g} per kWh, which is extreme"
    if doubt:
        warn(
            f"{place}: the {request.kind.plural}, as read, {doubt} for electricity; if that is "
            f"wrong, set {request.key('unit')}, such as {request.kind.example_units}"
        )
    code = (
        re.match(r"([A-Z]{3}) ?/", request.keys.get("unit", "")) if request.kind is PRICES else None
    )
    name = code[1] if code else currency.name if currency else ""
    return Measured(values, _unit_name(likely, currency, request), name)


def _factor(unit: Unit) -> float:
    return math.prod(part or 1.0 for part in unit)


def _scaled(values: list[float], factor: float) -> list[float]:
    return values if factor == 1 else [float(f"{factor * value:.15g}") for value in values]


def _unit_name(unit: Unit, currency: Currency | None, request: Request) -> str:
    energy = "MWh" if unit[1] == 0.001 else "kWh"
    if request.kind is INTENSITIES:
        return f"{_MASSES.get(unit[0] or 1.0, 'lb')}/{energy}"
    name = currency.name if currency else ""
    if unit[0] == 0.01:
        name = "p" if name == "GBP" else f"{name} cents" if name else "pence or cents"
    return f"{name}/{energy}" if name else f"prices per {energy}"
