"""Checks that a table's prices are of a size that electricity has, in the unit that was read."""

import statistics

from wdsmoo.common.errors import InputError, warn
from wdsmoo.tables import Table
from wdsmoo.tables.cells import fold, words_of
from wdsmoo.tables.units import whole

_HIGHEST_MEAN, _LOWEST_PEAK = 1.5, 0.005  # of a day, in euros per kWh
_ENERGY = whole(r"[km]wh|(?:kilo|mega)watt")
_REMEDY = "write the true unit in the heading, such as 'Price (EUR/MWh)' or 'Price (p/kWh)'"


def check_unit(table: Table, prices: list[float]) -> None:
    """Only a bare currency is refused: a stated unit, or no currency, may yet be right."""
    column, mean = table.columns["price"], statistics.fmean(prices)
    currency = column.currency(table.rows)
    per_euro = currency.per_euro if currency else None
    if mean > _HIGHEST_MEAN * (per_euro or 1):
        cause = f"average {mean:.4g} per kWh, which is high for electricity"
        first = table.rows[0]
        beside = "" if column.unit_column is None else first.cell(column.unit_column)
        stated = f"{words_of(column.heading)} {fold(first.cell(column.index))} {fold(beside)}"
        if per_euro and not _ENERGY.search(stated):
            raise InputError(
                f"{table.sheet.name}: {column.title} has a currency but no unit of energy, and "
                f"its prices would {cause}; {_REMEDY}"
            )
    elif 0 < max(prices) < _LOWEST_PEAK:
        cause = f"reach only {max(prices):.4g} per kWh, which is low for electricity"
    else:
        return
    warn(f"{table.sheet.name}: the prices, as read, {cause}; if that is wrong, {_REMEDY}")
