"""Tells a table's own rows from the titles, totals and footnotes among them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from wdsmoo.common.errors import warn
from wdsmoo.tables.cells import Row, Sheet, fold
from wdsmoo.tables.numbers import is_missing, is_value

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|totale|sum|summe|gesamt)\b[^\d]{0,20}")
_STATISTIC = re.compile(r"(average|avg|mean|median|count|min(imum)?|max(imum)?)\b[^\d]{0,20}")
_MARKED = re.compile(r"[*†‡]|(notes?|sources?|nb)\b|\(\w\) |[^\d:]+:( |$)")
_SENTENCE = re.compile(r"\D\S* (\S+ ){2}")
_FIRST_ROWS, _SAMPLE_ROWS = 30, 150

Holds = Callable[[Row, int], bool]
"""Whether a row has, in a column, the kind of thing that belongs there."""


def sample(rows: Sequence[Row]) -> list[Row]:
    """All the rows of a short table, or the first of a long one and some from all over it."""
    return [*rows[:_FIRST_ROWS], *rows[_FIRST_ROWS :: len(rows) // _SAMPLE_ROWS | 1]]


def holds_value(row: Row, column: int) -> bool:
    return is_value(row.cell(column))


def part_rows(
    sheet: Sheet, rows: Sequence[Row], columns: Sequence[int], holds: Holds
) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the notes. A doubtful row is data, so that its fault gets reported."""
    data: list[Row] = []
    notes: list[Row] = []
    labels = Counter(row.cells[row.filled[0]] for row in rows)
    for row in reversed(rows):
        held = [k for k in columns if holds(row, k)]
        first = row.filled[0]
        label = "" if first in held else fold(row.cells[first])
        strays = [fold(row.cell(k)) for k in columns if k not in held]
        # A label that other rows have too is a name, such as that of the supplier Total.
        is_total = _TOTAL.fullmatch(label) and (labels[row.cells[first]] == 1 or "sub" in label)
        if is_total or any(map(_TOTAL.fullmatch, strays)) or label.startswith("# "):
            notes.append(row)
        elif len(held) == len(columns):
            data.append(row)
        elif any(map(_STATISTIC.fullmatch, strays)) and not data:
            notes.append(row)
        elif not held:
            (notes if _is_remark(row, columns, last=not data) else data).append(row)
        elif not data and first in columns and _is_cut_note(label, row):
            warn(f"{sheet.name}, {sheet.place(row)}: {row.text!r} is taken for a footnote")
            notes.append(row)
        else:
            data.append(row)
    return data[::-1], notes[::-1]


def _is_cut_note(label: str, row: Row) -> bool:
    """Such as "Source: price list, page 3" or "Prices as of May, 2024", cut by its comma."""
    is_dated = re.fullmatch(r"(19|20)\d\d\.?", row.cells[row.filled[-1]])
    return bool(_MARKED.match(label) or (is_dated and _SENTENCE.match(label)))


def _is_remark(row: Row, columns: Sequence[int], last: bool) -> bool:
    cells = [row.cell(k) for k in columns if row.cell(k)]
    if any(map(is_missing, cells)):
        return False
    is_note = any(form.match(fold(row.text)) for form in (_MARKED, _SENTENCE))
    if len(columns) == 1:  # where each row counts, and nothing else shows that it is one
        return (is_note and last) or row.text.startswith("```")
    return is_note or len(cells) < 2 or not re.search(r"\w", row.text)


def check_commas(sheet: Sheet, header: Row, rows: Sequence[Row]) -> None:
    """A decimal or thousands comma without quotes makes two cells of one."""
    if sheet.separator != ",":
        return
    headed = header.filled[-1] + 1
    usual = max(len(header.cells), min(len(row.cells) for row in rows))
    for row in rows:
        spills = row.filled[-1] >= len(header.cells) or row.cell(headed)[:1].isdigit()
        if (spills or len(row.cells) > usual) and re.search(r"\d,\d", ",".join(row.cells)):
            raise sheet.error(
                row, "has more cells than the header; is a comma used for decimals or thousands?"
            )
