"""Opens a table's file, whatever its format, and chooses among a workbook's sheets."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.files import decode_text, read_bytes
from wdsmoo.common.types import PathLike
from wdsmoo.tables.cells import TABLE_LIMITS, Limits, Sheet
from wdsmoo.tables.delimited import read_delimited
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.workbooks import XLS_START, XLSX_START, read_workbook


def read_sheet(
    path: PathLike,
    fit: Callable[[Sheet], int],
    *,
    one_column: bool = False,
    limits: Limits = TABLE_LIMITS,
    holds: Callable[[str], bool] = is_value,
) -> Sheet:
    """The file's only sheet, the one named as in "book.xlsx#Sheet", or the one that `fit`s best.

    A sheet counts only if it has a cell that `holds` data, which is usually a number.
    """
    named = re.fullmatch(r"(.*\.xls[xm]?)#([^/\\]+)", os.fspath(path), re.IGNORECASE)
    file, title = (Path(named[1]), named[2]) if named else (Path(path), None)
    data = read_bytes(file, limits.megabytes)
    if data.startswith((XLSX_START, XLS_START)):
        sheets = read_workbook(file.name, data, title, limits)
    else:
        sheets = [read_delimited(file.name, decode_text(data, file)[0], one_column, limits.cells)]
    if title and title.lower() not in (sheet.title.lower() for sheet in sheets):
        raise unknown("sheet", title, (sheet.title for sheet in sheets if sheet.title), file.name)
    sheets = [s for s in sheets if any(holds(cell) for row in s.rows for cell in row.cells)]
    if not sheets:
        raise InputError(f"{file.name}: holds no rows with numbers")
    fits = [fit(sheet) if len(sheets) > 1 else 0 for sheet in sheets]
    best = [sheet for sheet, score in zip(sheets, fits, strict=True) if score == max(fits)]
    if len(best) > 1:
        raise InputError(
            f"{file.name}: the sheets {best[0].title!r} and {best[1].title!r} could each hold the "
            f"table; name one, as in {file.name}#{best[0].title}"
        )
    return best[0]
