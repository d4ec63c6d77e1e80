"""The one reader for users' tables: CSV or xlsx, as spreadsheets really save them."""

import csv
import io
import math
import re
import unicodedata
import zipfile
from dataclasses import dataclass
from pathlib import Path

from wdsmoo._errors import InputError
from wdsmoo._files import read_bytes, read_text
from wdsmoo._typing import PathLike

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_DATA = re.compile(r"[+-]?[\d.,:]*\d[\d.,:]*(e[+-]?\d+|am|pm)?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int  # in the file, from 1
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Trimmed text cells. `header` is in lower case, and empty if the file has none."""

    name: str
    header: list[str]
    rows: list[Row]
    delimiter: str

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {cause}")

    def column(self, *words: str) -> int | None:
        """The first column whose heading holds the earliest of `words` that any heading holds."""
        found = (k for word in words for k, title in enumerate(self.header) if word in title)
        return next(found, None)

    def number(self, row: Row, column: int) -> float:
        """A cell as a finite number, with currency signs and either decimal mark."""
        cell = row.cells[column]
        text = _bare(cell)
        grouped = _GROUPED.fullmatch(text)
        if grouped and (grouped[2] or grouped[3]):
            text = text.replace(grouped[1], "")
        elif grouped and (grouped[1] == "," or self.delimiter == ";"):
            mark = self._decimal_mark()
            if mark is None:
                raise self.error(
                    row, f"{cell!r} could be thousands or a decimal; write it without grouping"
                )
            text = text if mark == grouped[1] else text.replace(grouped[1], "")
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
            title = f"{self.header[column]!r}" if self.header else f"column {column + 1}"
            raise self.error(row, f"{title} should be a number, but is {cell!r}")
        return float(text)

    def _decimal_mark(self) -> str | None:
        """The decimal mark that the table's unambiguous numbers agree on."""
        texts = (_bare(cell) for row in self.rows for cell in row.cells)
        found = (re.fullmatch(r"[+-]?\d*([.,])\d+", t) for t in texts if not _GROUPED.fullmatch(t))
        marks = {match[1] for match in found if match}
        return marks.pop() if len(marks) == 1 else None


def read_table(path: PathLike) -> Table:
    """Read a table, skipping titles, comments, empty rows and empty columns."""
    name = Path(path).name
    is_workbook = Path(path).suffix.lower() in (".xlsx", ".xlsm")
    grid, delimiter = (_workbook(path), ",") if is_workbook else _delimited(path)
    rows = [Row(line, [_clean(cell) for cell in cells]) for line, cells in grid]
    rows = [row for row in rows if any(row.cells) and not row.cells[0].startswith("# ")]
    first = next((k for k, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise InputError(f"{name}: holds no rows with numbers")
    has_header = first > 0 and _filled(rows[first - 1]) >= min(2, _filled(rows[first]))
    rows = rows[first - has_header :]
    used = sorted({k for row in rows for k, cell in enumerate(row.cells) if cell})
    rows = [Row(r.line, [r.cells[k] if k < len(r.cells) else "" for k in used]) for r in rows]
    header = [cell.lower() for cell in rows[0].cells] if has_header else []
    table = Table(name, header, rows[has_header:], delimiter)
    if header and not header[-1]:
        wide = next(row for row in table.rows if row.cells[-1])
        raise table.error(wide, "has more cells than the header; is a comma used for decimals?")
    return table


def _delimited(path: PathLike) -> tuple[list[tuple[int, list[str]]], str]:
    text = re.sub(r"\A\"?sep=.\"?(?=\r?\n)", "", read_text(path))
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.splitlines() if line.strip()]
    marks = (mark for mark in "\t;|" if 2 * sum(mark in line for line in lines) > len(lines))
    delimiter = next(marks, ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader], delimiter
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a CSV table ({error})") from None


def _workbook(path: PathLike) -> list[tuple[int, list[str]]]:
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(read_bytes(path)), data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError) as error:
        raise InputError(f"{path}: not an xlsx workbook ({error})") from None
    sheets = [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    filled = [rows for rows in sheets if any(cell is not None for row in rows for cell in row)]
    if len(filled) > 1:
        raise InputError(f"{path}: has {len(filled)} sheets with data; keep only the table's")
    return [
        (k + 1, ["" if cell is None else str(cell) for cell in row])
        for rows in filled
        for k, row in enumerate(rows)
    ]


def _clean(cell: str) -> str:
    """Without invisible characters, and with ordinary spaces and minus signs."""
    visible = "".join(c for c in cell if unicodedata.category(c) != "Cf")
    return " ".join(visible.replace("\N{MINUS SIGN}", "-").split())


def _bare(cell: str) -> str:
    """Without currency signs, spaces and apostrophes between digits."""
    text = "".join(c for c in cell if unicodedata.category(c) != "Sc").strip()
    return re.sub(r"(?<=\d)[ '\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}\b|[ap]m)", "", text.lower())


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_data(row: Row) -> bool:
    return any(_DATA.fullmatch(_bare(cell)) for cell in row.cells)
