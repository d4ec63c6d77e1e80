"""Excel workbooks, with each cell as the text that a CSV file of it would hold."""

import datetime
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from wdsmoo.common.errors import InputError
from wdsmoo.tables.cells import Limits, Sheet, Stored, Unsaved, tidy_rows

XLSX_START, XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_LAST_ROW = 2**20  # of any Excel sheet

Rows = Iterator[tuple[int, list[str]]]


def read_workbook(name: str, data: bytes, only: str | None, limits: Limits) -> list[Sheet]:
    """The visible sheets, or `only` the one with that title."""
    found, cells = [], 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that are not read
            book = _xls(data) if data.startswith(XLS_START) else _xlsx(name, data, limits.unpacked)
            for title, is_visible, rows in book:
                wanted = is_visible if only is None else title.lower() == only.lower()
                kept = tidy_rows(name, rows, limits.cells) if wanted else []
                found.append(Sheet(f"{name}, sheet {title!r}", kept, title))
                cells += sum(len(row.cells) for row in kept)
                if cells > limits.cells:
                    raise InputError(
                        f"{name}: its sheets have over {limits.cells:,} cells, the limit for a "
                        f"table; name one, as in {name}#{title}"
                    )
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the libraries
        raise InputError(
            f"{name}: cannot be read as an Excel workbook ({error}); if it is of another format "
            "or has a password, save it as plain xlsx or CSV"
        ) from None
    return found


def _xlsx(name: str, data: bytes, most_unpacked: int) -> Iterator[tuple[str, bool, Rows]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist()) / 1e6
        if unpacked > most_unpacked:
            raise InputError(
                f"{name}: unpacks to {unpacked:,.0f} MB; the limit is {most_unpacked} MB"
            )
        # Programs that cannot calculate store 0 for a formula, and ask Excel to do it.
        uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        parts = (part for part in archive.namelist() if part.endswith(".xml"))
        has_formulas = any(_FORMULA.search(archive.read(part)) for part in parts)
    books = [
        load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)[: 1 + has_formulas]
    ]

    def text(cell: Any, typed: Any) -> str:
        is_blank = cell.value is None and cell.data_type == "n"
        if typed.data_type == "f" and (is_blank or (uncalculated and cell.value == 0)):
            return Unsaved(typed.value if isinstance(typed.value, str) else "=")
        return "" if cell.value is None else _shown(cell.value, cell.number_format)

    def rows(*twins: Any) -> Rows:
        for sheet in twins:
            sheet.reset_dimensions()  # the stated size is often wrong
        pairs = itertools.islice(zip(*(sheet.rows for sheet in twins), strict=True), _LAST_ROW)
        for line, pair in enumerate(pairs, start=1):
            if pair[0]:
                yield line, list(map(text, pair[0], pair[-1]))

    for twins in zip(*(book.worksheets for book in books), strict=True):
        yield twins[0].title, twins[0].sheet_state == "visible", rows(*twins)


def _xls(data: bytes) -> Iterator[tuple[str, bool, Rows]]:
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import from_excel

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _shown(from_excel(cell.value, timedelta=is_timedelta_format(style)), style)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return _shown(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value, style)

    for sheet in book.sheets():
        rows = ([text(cell) for cell in cells] for cells in sheet.get_rows())
        yield sheet.name, not sheet.visibility, enumerate(rows, start=1)


@functools.lru_cache
def _unit_shown(style: str) -> str:
    positive = re.sub(r"[_*].", "", style.partition(";")[0])
    shown = re.findall(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)|([%$€£¢])', positive)
    return "".join(map("".join, shown))


def _shown(value: object, style: str) -> str:
    """A number keeps all its digits, and any unit that only its format shows, as in `0 "in"`."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(f"{value:.15g} {_unit_shown(style)}")
    day = ""
    if isinstance(value, datetime.datetime):
        midnight = datetime.datetime.combine(value, datetime.time())
        if value.year == 1900:  # a time of 24:00 or later
            value -= datetime.datetime(1899, 12, 31)
        else:
            day, value = f"{value:%Y-%m-%d} ", value - midnight
    elif isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if not isinstance(value, datetime.timedelta):
        return str(value)
    minutes, seconds = divmod(round(value.total_seconds()), 60)
    exact = f":{seconds:02}" if seconds or "s" in re.sub(r"\[\$.*?\]", "", style.lower()) else ""
    return f"{day}{minutes // 60}:{minutes % 60:02}{exact}"
