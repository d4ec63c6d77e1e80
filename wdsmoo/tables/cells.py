"""Cells as text, whatever file they came from, and the IDs that they stand for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from wdsmoo.common.errors import InputError

_LONGEST_CELL = 300  # characters kept; only a remark is longer
_PLAIN = re.compile(r"[!-<>-~]{0,99}(?:(?<=.) [!-~]{1,99})?")  # so that it needs no cleaning
_SIGNS = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{NON-BREAKING HYPHEN}", "-")
    | dict.fromkeys("\N{RIGHT SINGLE QUOTATION MARK}\N{PRIME}", "'")
    | dict.fromkeys("\N{RIGHT DOUBLE QUOTATION MARK}\N{DOUBLE PRIME}", '"')
    | {"\N{VULGAR FRACTION ONE QUARTER}": " 1/4", "\N{VULGAR FRACTION ONE HALF}": " 1/2"}
    | {"\N{VULGAR FRACTION THREE QUARTERS}": " 3/4", "_": " "}
)
# Plain forms of these would join the digits before them: 100 with a footnote 1 would be 1001.
_RAISED = re.compile(r"(?<=[\d.,])[\u00b2\u00b3\u00b9\u2070-\u2089\u2150-\u215f\u2460-\u24ff]")


class Limits(NamedTuple):
    """The size beyond which a file is refused."""

    megabytes: int
    unpacked: int  # MB of a workbook
    cells: int


TABLE_LIMITS = Limits(10, 50, 500_000)
SERIES_LIMITS = Limits(250, 500, 15_000_000)
"""A year of 5-minute prices for ten zones, a row each, has a million rows."""


class Stored(str):
    """A number that a workbook holds as one, so that its point can only be a decimal point."""


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


class Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        return [k for k, cell in enumerate(self.cells) if cell]

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. `title` is a workbook's, and `separator` a text file's."""

    name: str
    rows: list[Row]
    title: str = ""
    separator: str = ""

    def place(self, row: Row, column: int | None = None) -> str:
        if not self.title:
            return f"line {row.line}"
        if column is None:
            return f"row {row.line}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(column + 1)}{row.line}"

    def error(self, row: Row, cause: str, column: int | None = None) -> InputError:
        return InputError(f"{self.name}, {self.place(row, column)}: {cause}")


def tidy_rows(name: str, rows: Iterable[tuple[int, list[str]]], most_cells: int) -> list[Row]:
    """Clean each cell and drop the empty rows. Cells that repeat share one text."""
    kept, count = [], 0
    known = _Cleaned()
    for line, cells in rows:
        count += len(cells)
        if count > most_cells:
            raise InputError(f"{name}: has over {most_cells:,} cells, the limit for a table")
        row = Row(line, [known[cell] if type(cell) is str else _clean(cell) for cell in cells])
        if any(row.cells):
            kept.append(row)
    return kept


class _Cleaned(dict[str, str]):
    def __missing__(self, cell: str) -> str:
        self[cell] = text = cell if _PLAIN.fullmatch(cell) else _clean(cell)
        return text


def _clean(cell: str) -> str:
    """Without invisible characters, and without the ="..." that keeps Excel off an ID."""
    text = " ".join(cell.split())
    if len(text) > _LONGEST_CELL:
        text = text[:_LONGEST_CELL] + "..."
    if not text.isprintable():
        text = "".join(c for c in text if unicodedata.category(c) not in ("Cc", "Cf")).strip()
    return type(cell)(text[2:-1] if text.startswith('="') and text.endswith('"') else text)


def fold(text: str) -> str:
    """In lower case, without accents, and with each sign in its plainest form."""
    if text.isascii():
        return text.lower().replace("_", " ")
    parts = unicodedata.normalize("NFKD", _RAISED.sub("^", text.translate(_SIGNS)))
    return "".join(c for c in parts if not unicodedata.combining(c)).lower()


def words_of(heading: str) -> str:
    """Folded, with the words of "costPerFt" parted."""
    text = fold(re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=Per)(?=[A-Z])", " ", heading))
    text = re.sub(r"\b(p|ct?|cents?|pence|eur|usd|gbp)(?=(per)?[km]wh)", r"\1 ", text)
    text = re.sub(r"(?<=price)(?=[a-z]{3}$)", " ", text).replace("whr", "wh")
    return re.sub(r"per(?=f[eo]*t|km|[km]wh)", " per ", text)


class Names:
    """Finds IDs as a spreadsheet leaves them: 12 as 12.0, 007 as 7, or in another letter case."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = dict.fromkeys(ids)
        self._alike: dict[str | Decimal, list[str]] = defaultdict(list)
        for name in self._ids:
            self._alike[_loosely(name)].append(name)

    def meant(self, cell: str) -> list[str]:
        """The IDs that a cell could be. The number 1.1 could be "1.1" or "1.10"."""
        if cell in self._ids and not isinstance(cell, Stored):
            return [str(cell)]
        return self._alike.get(_loosely(cell), [])

    def __contains__(self, cell: str) -> bool:
        return bool(self.meant(cell))


def _loosely(name: str) -> str | Decimal:
    text = unicodedata.normalize("NFKC", name).casefold().removeprefix("'")
    is_number = re.fullmatch(r"\d+([.,]\d*)?(e[+-]\d\d?)?", text)
    return Decimal(text.replace(",", ".")) if is_number else text
