"""Finding a table's columns, and the unit that each heading states."""

import re

from wdsmoo._errors import InputError
from wdsmoo.problems._tables import Table

METRE = r"m|met(?:er|re)s?"
MILLIMETRE = r"mm|millimet(?:er|re)s?"
FEET = r"ft|foot|feet"


def find_column(table: Table, what: str, pattern: str) -> int | None:
    """The one column whose heading matches, if any."""
    found = [k for k, title in enumerate(table.header) if re.search(pattern, title)]
    if len(found) > 1:
        titles = " and ".join(repr(table.header[k]) for k in found)
        raise InputError(f"{table.name}: {titles} could each be the {what}; keep only one")
    return found[0] if found else None


def need_column(table: Table, what: str, pattern: str) -> int:
    column = find_column(table, what, pattern)
    if column is None:
        raise InputError(f"{table.name}: no column is headed {what!r} among {table.header}")
    return column


def unit_of(table: Table, column: int, units: dict[str, float], expected: str) -> float:
    """The factor of the first pattern in `units` that the heading holds, or 1 if it has no unit.

    Something in brackets or after "per" that is none of them is refused, not taken for SI.
    """
    title = table.header[column] if table.header else ""
    for pattern, factor in units.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", title):
            return factor
    if re.search(r"[(\[/]|(?<![a-z])per(?![a-z])", title):
        raise InputError(f"{table.name}: the unit in {title!r} is not known; use {expected}")
    return 1.0
