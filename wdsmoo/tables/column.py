"""A column's cells as numbers in our own units."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics.units import INCH
from wdsmoo.tables.cells import Row, Sheet, Unsaved, fold, words_of
from wdsmoo.tables.currencies import Currency, currency_in
from wdsmoo.tables.numbers import Written, written
from wdsmoo.tables.units import COST, DURATION, PRICE, Quantity, Unit, whole


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark on which all the numbers agree that can be read in one way only."""
    numbers = (written(cell) for cell in cells if "." in cell or "," in cell)
    found = (number.readings() for number in numbers if number and not number.is_stored)
    marks = {mark for readings in found if len(readings) == 1 for mark in readings}
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class Column:
    """Where one field stands, and all that bears on its unit.

    Attributes:
        index: its place in a row.
        title: what messages call it.
        heading: as it is written, with any unit from the row beneath.
        notes: the rows around the table.
        mark: the table's decimal mark, if it shows one.
        unit_column: the place of a column that gives each row's unit.
        currency_column: likewise for its currency.
    """

    sheet: Sheet
    index: int
    title: str
    heading: str
    notes: Sequence[Row]
    mark: str | None
    unit_column: int | None = None
    currency_column: int | None = None

    def error(self, row: Row, cause: str) -> InputError:
        return self.sheet.error(row, cause, self.index)

    def numbers(self, rows: Sequence[Row], quantity: Quantity) -> list[float]:
        """This column of `rows`. No cell is passed over, and no unit is guessed."""
        usual = quantity.stated(words_of(self.heading))
        if usual is None:
            raise InputError(
                f"{self.sheet.name}: the unit in {self.heading!r} is not known; "
                f"use {quantity.expected}"
            )
        mark = decimal_mark(row.cell(self.index) for row in rows) or self.mark
        numbers = [self._written(row) for row in rows]
        pairs = list(zip(rows, numbers, strict=True))
        units = [self._unit(row, number, quantity, usual) for row, number in pairs]
        values = [
            self._value(row, number, quantity, unit, mark)
            for (row, number), unit in zip(pairs, units, strict=True)
        ]
        for part in range(len(usual)):
            bare = [row for row, u, v in zip(rows, units, values, strict=True) if v and not u[part]]
            if bare and any(unit[part] not in (None, 1) for unit in units):
                cell = bare[0].cell(self.index)
                raise self.error(bare[0], f"{cell!r} has no unit, but other cells have; add it")
            if bare:
                self._heed_notes(quantity, part)
        if quantity in (COST, PRICE):
            self.currency([row for row, value in zip(rows, values, strict=True) if value])
        return values

    def unit(self, row: Row, quantity: Quantity) -> Unit:
        """That of a row which `numbers` has read."""
        usual = quantity.stated(words_of(self.heading)) or (None,) * len(quantity.parts)
        return self._unit(row, self._written(row), quantity, usual)

    def currency(self, rows: Sequence[Row]) -> Currency | None:
        """The one currency of these rows, if any is named. A bare number has the heading's."""
        usual, found, first = currency_in(words_of(self.heading)), None, ""
        columns = self.unit_column, self.currency_column
        for row in rows:
            beside = [row.cell(k) for k in columns if k is not None]
            texts = [self._written(row).unit, *map(fold, beside)]
            own = next(filter(None, map(currency_in, texts)), None)
            if not own and self.currency_column is not None and texts[-1].strip("-"):
                own = Currency(frozenset(texts[-1:]), None)
            if not (own := own or usual):
                continue
            shown = repr(" ".join([row.cell(self.index), *beside]).strip())
            if found and not found.codes & own.codes:
                raise self.error(
                    row,
                    f"{shown} is in another currency than {first}; currencies are not converted, "
                    f"so give all of {self.title} in one",
                )
            if not found or own.codes < found.codes:
                found, first = own, f"{shown} on {self.sheet.place(row)}"
        return found

    def _written(self, row: Row) -> Written:
        cell = row.cell(self.index)
        if isinstance(cell, Unsaved):
            remedy = "open the workbook and save it again"
            raise self.error(row, f"the formula {cell!r} has no stored value; {remedy}")
        if number := written(cell):
            return number
        raise self._not_a_number(row)

    def _not_a_number(self, row: Row) -> InputError:
        cell = row.cell(self.index)
        what = repr(cell) if cell else "empty"
        what = f"the date {cell[:10]}" if re.match(r"\d{4}-\d\d-\d\d", cell) else what
        return self.error(row, f"{self.title} should be a number, but is {what}")

    def _unit(self, row: Row, number: Written, quantity: Quantity, unit: Unit) -> Unit:
        beside = "" if self.unit_column is None else row.cell(self.unit_column)
        for text, cell in ((number.unit, row.cell(self.index)), (fold(beside), beside)):
            own = quantity.stated(text, alone=True) if text else unit
            if own is None and cell is not beside and re.match(r"[^a-z]", text):
                raise self._not_a_number(row)
            if own is None:
                raise self.error(row, f"the unit in {cell!r} is not known; use {quantity.expected}")
            if any(a and b and a != b for a, b in zip(own, unit, strict=True)):
                raise self.error(row, f"the unit in {cell!r} is not that of {self.heading!r}")
            unit = tuple(a or b for a, b in zip(own, unit, strict=True))
        return unit

    def _value(
        self, row: Row, number: Written, quantity: Quantity, unit: Unit, mark: str | None
    ) -> float:
        cell, factor = row.cell(self.index), math.prod(part or 1.0 for part in unit)
        if quantity is DURATION and re.fullmatch(r"\d+(:[0-5]\d){1,2}", number.digits):
            return number.sign * self._minutes(row, number.digits)
        if factor == INCH and re.fullmatch(r"(\d+[ -])?\d+/(2|4|8|16)", number.digits):
            return number.sign * INCH * float(sum(map(Fraction, re.split("[ -]", number.digits))))
        readings = number.readings()
        if len(set(readings.values())) > 1:
            # Only a file with commas between its cells comes for sure from where 1.200 is 1.2.
            mark = mark or ("." if self.sheet.separator == "," and "." in number.digits else None)
            if mark is None:
                small, large = sorted(map(abs, readings.values()))
                remedy = f"write {large:g} or {small:.4f}"
                raise self.error(row, f"{cell!r} could be thousands or a decimal; {remedy}")
            readings = {mark: readings[mark]}
        value = factor * next(iter(readings.values()), math.nan)
        if not math.isfinite(value):
            raise self._not_a_number(row)
        return float(f"{value:.15g}") + 0.0  # without the noise of the conversion, or a sign on 0

    def _minutes(self, row: Row, digits: str) -> float:
        parts = [float(part) for part in digits.split(":")]
        if len(parts) == 3 or "h:mm" in self.heading.lower():
            return 60 * parts[0] + parts[1] + sum(parts[2:]) / 60
        if "m:ss" in self.heading.lower() or not any(parts):
            return parts[0] + parts[1] / 60
        raise self.error(
            row,
            f"{row.cell(self.index)!r} could be hours and minutes, or minutes and seconds; write "
            "a number of minutes, or h:mm:ss",
        )

    def _heed_notes(self, quantity: Quantity, part: int) -> None:
        """A title such as "Diameters in inches" may be about this column, or about another."""
        for note in self.notes:
            for word in whole(quantity.telling).findall(fold(note.text)):
                unit = quantity.stated(word)
                if unit is None or unit[part] not in (None, 1):
                    raise self.sheet.error(
                        note,
                        f"this speaks of {word!r}, but {self.title} states no such unit; write "
                        "the unit in the heading, in brackets",
                    )
