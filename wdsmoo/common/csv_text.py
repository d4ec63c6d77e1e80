"""Writes the CSV files, in which no ID or label may turn into a spreadsheet's formula."""

import re
from typing import Any

# Text that has apostrophes in front already gets one more, so that taking one off always undoes it.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def to_csv(table: Any) -> str:
    """A pandas table without its index. Excel needs the byte-order mark to read it as UTF-8."""
    guarded = table.rename(columns=_guarded)
    for k, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            guarded.isetitem(k, table.iloc[:, k].astype(object).map(_guarded))
    text: str = guarded.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"


def _guarded(cell: Any) -> Any:
    formula = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if formula else cell
