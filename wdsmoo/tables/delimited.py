"""Text tables, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from wdsmoo.common.errors import InputError
from wdsmoo.tables.cells import Row, Sheet, tidy_rows
from wdsmoo.tables.numbers import is_value, written

_SAMPLE = 20_000  # characters from which the separator is told
_SAMPLE_ROWS = 2000


def read_delimited(name: str, text: str, one_column: bool, most_cells: int) -> Sheet:
    """With `one_column`, the commas in "0,06" and "0,12" may be decimal commas."""
    if re.match(r"\s*<(!doctype|\?xml|html|table)|%PDF", text, re.IGNORECASE):
        raise InputError(f"{name}: is a web page or a PDF, not a table; save it as CSV or xlsx")
    declared = re.match(r'"?sep=([^\w"\r\n])"?[,;\t]*(?=\r?\n)', text, re.IGNORECASE)
    if declared:
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max("\t;|,", key=lambda mark: _numbers_parted(text[:_SAMPLE], mark))
        if not _numbers_parted(text[:_SAMPLE], separator):  # one column, or IDs and no numbers
            lines = text[:_SAMPLE].strip().splitlines() or [""]
            separator = next((m for m in "\t;" if all(m in line for line in lines)), ",")
    rows = tidy_rows(name, _rows(name, text, separator), most_cells)
    if one_column and not declared and separator == "," and _has_decimal_commas(name, rows):
        return Sheet(name, tidy_rows(name, _rows(name, text, ";"), most_cells), separator=";")
    return Sheet(name, rows, separator=separator)


def _rows(name: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise InputError(
                    f"{name}, line {line}: a quotation mark is not closed, and hides the next rows"
                )
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not a CSV table ({error})") from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A heading or a remark may run over several lines, but those do not look like rows."""
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(
        len(row) >= len(cells) and any(is_value(c[:50].strip()) for c in row) for row in inner
    )


def _numbers_parted(text: str, separator: str) -> int:
    """How many numbers this separator sets apart from other cells."""
    count = 0
    for line in text.splitlines():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        for cell in cells if len(cells) > 1 else ():
            number = written(cell[:50])
            if number and "\t" not in cell.strip() and not re.search("[;|,]", number.unit):
                count += bool(number.readings() or ":" in number.digits)
    return count


def _has_decimal_commas(name: str, rows: list[Row]) -> bool:
    """Whether these are one column of decimals, and not hours with a whole number for each."""
    above = list(itertools.takewhile(lambda row: not is_value(row.cells[0]), rows))
    if above and len(above[-1].cells) > 1:
        return False
    values = [row.cells for row in rows[len(above) :][:_SAMPLE_ROWS] if is_value(row.cells[0])]
    pairs = [cells for cells in values if len(cells) > 1]
    if not pairs or not all(re.fullmatch(r"\D*\d+,\d+\D*", ",".join(cells)) for cells in pairs):
        return False
    if above:
        return True
    if len({cells[0] for cells in pairs}) < len(values):  # no hour would stand twice
        return True
    if len(pairs) < 24:
        raise InputError(
            f"{name}, line {rows[0].line}: {','.join(pairs[0])!r} could be one number or two; "
            "add a header"
        )
    return False
