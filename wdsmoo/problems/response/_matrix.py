"""The travel-time matrix: read from a user's table, checked, and rounded to whole minutes."""

from collections.abc import Sequence

import numpy as np

from wdsmoo._errors import InputError
from wdsmoo._typing import Ints, PathLike
from wdsmoo.problems._tables import Row, Table, read_table

LONGEST_LEG = 24 * 60
_ORDER = "the depot, then the hydrants, then the closures"


def read_matrix(path: PathLike, ids: Sequence[str]) -> list[list[float]]:
    """Read minutes between the places with these IDs, the depot first.

    Rows and columns are in that order, or else are labelled with the IDs in any order.
    """
    table, size = read_table(path), len(ids)
    rows, labels = list(table.rows), table.header
    if not labels and len(rows) == size + 1:  # IDs that are numbers look like a row of data
        labels = rows.pop(0).cells
    skip = table.width - size
    if len(rows) != size or skip not in (0, 1):
        raise _wrong_shape(table.name, f"{len(table.rows)} by {table.width}", size)
    columns = _positions(table, labels[skip:], ids, "column") if labels else range(size)
    if skip:
        rows = [rows[k] for k in _positions(table, [row.cells[0] for row in rows], ids, "row")]
    elif labels:
        rows = [rows[k] for k in columns]
    return [
        [0.0 if j in (0, i) else _minutes(table, row, skip + k) for j, k in enumerate(columns)]
        for i, row in enumerate(rows)
    ]


def whole_minutes(matrix: Sequence[Sequence[float]], names: Sequence[str], where: str) -> Ints:
    """Round each leg up. The diagonal and the way back to the depot are not used."""
    size, widths = len(names), sorted({len(row) for row in matrix}) or [0]
    if len(matrix) != size or widths != [size]:
        raise _wrong_shape(where, f"{len(matrix)} by {' or '.join(map(str, widths))}", size)
    minutes = np.array(matrix, dtype=float)
    used = ~np.eye(size, dtype=bool) & (np.arange(size) > 0)
    for i, j in np.argwhere(used & ~((minutes > 0) & (minutes <= LONGEST_LEG))):
        if np.isposinf(minutes[i, j]):
            raise InputError(f"{where}: {names[j]} cannot be reached from {names[i]}")
        raise InputError(
            f"{where}: {minutes[i, j]:g} minutes from {names[i]} to {names[j]}; a leg includes "
            f"the work on the device, so it should be above 0, and at most {LONGEST_LEG}"
        )
    rounded = np.maximum(np.ceil(np.where(used, minutes, 0) - 1e-6), used)
    return np.array(rounded, dtype=np.int64)


def _minutes(table: Table, row: Row, column: int) -> float:
    if ":" in row.cells[column]:
        raise table.error(row, f"{row.cells[column]!r} should be a plain number of minutes")
    return table.number(row, column)


def _positions(table: Table, labels: list[str], ids: Sequence[str], what: str) -> list[int]:
    """Where each place is among the labels. The depot may be called "depot" or "d"."""
    found = [label.lower() for label in labels]
    wanted = [name.lower() for name in ids]
    wanted[0] = next((n for n in ("depot", "d") if found.count(n) > wanted.count(n)), wanted[0])
    if found == wanted:
        return list(range(len(ids)))
    for name, key in zip(ids, wanted, strict=True):
        if key not in found:
            size = len(ids)
            raise InputError(
                f"{table.name}: no {what} is labelled {name!r}; the matrix should be {size} by "
                f"{size}, for {_ORDER}, with any IDs in the first row and column"
            )
        if wanted.count(key) > 1:
            raise InputError(
                f"{table.name}: two places have the ID {name!r}, so each {what} must stand in the "
                f"case's order: {_ORDER}"
            )
    return [found.index(key) for key in wanted]


def _wrong_shape(where: str, shape: str, size: int) -> InputError:
    return InputError(f"{where}: the matrix is {shape}, but should be {size} by {size}: {_ORDER}")
