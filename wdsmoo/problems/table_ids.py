"""The element of a network that a table's cell names."""

from collections.abc import Sequence

from wdsmoo.common.errors import unknown
from wdsmoo.tables import Column, Row
from wdsmoo.tables.cells import Names


def id_in(column: Column, row: Row, names: Names, ids: Sequence[str], what: str) -> str:
    """The one of `ids` that a cell stands for."""
    cell = row.cell(column.index)
    meant = names.meant(cell)
    if len(meant) > 1:
        cause = f"{cell} could be {what} {meant[0]!r} or {meant[1]!r}; store the ID as text"
        raise column.error(row, cause)
    if not meant:
        raise column.error(row, str(unknown(what, cell, ids)) if cell else f"the {what} is missing")
    return meant[0]
