"""Schedules as the slots at which each link goes on and off, for the compiled searches."""

from typing import Any

import numpy as np

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Ints

NO_EDGE = 1 << 30
"""Fills each row after its edges, which come in pairs: the start of a run, and its end."""
_SPARE = 10  # edges that a row may have too many, in the middle of a move


def to_edges(on: Bools, most_switches: int) -> Ints:
    rows = [np.flatnonzero(np.diff(row, prepend=False, append=False)) for row in on]
    edges = np.full((len(on), max(2 * most_switches, *map(len, rows)) + _SPARE), NO_EDGE)
    for into, row in zip(edges, rows, strict=True):
        into[: len(row)] = row
    return edges


def to_table(edges: Ints, slots: int) -> Bools:
    return np.array([np.searchsorted(row, np.arange(slots), "right") % 2 > 0 for row in edges])


@kernel
def rank(row: Any, slot: int) -> int:
    """The number of edges up to and at this slot, which is odd if the link is then on."""
    low, high = 0, len(row)
    while low < high:
        middle = (low + high) // 2
        if row[middle] <= slot:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def paint(row: Any, start: int, stop: int, state: int) -> None:
    if start >= stop:
        return
    before, after, count = rank(row, start - 1), rank(row, stop), rank(row, NO_EDGE - 1)
    opens, closes = int(before % 2 != state), int(after % 2 != state)
    shift = before + opens + closes - after
    if shift > 0:
        for k in range(count - 1, after - 1, -1):
            row[k + shift] = row[k]
    else:
        for k in range(after, count - shift):
            row[k + shift] = row[k] if k < count else NO_EDGE
    if opens:
        row[before] = start
    if closes:
        row[before + opens] = stop


@kernel
def slots_on(row: Any, start: int, stop: int) -> int:
    total, k = 0, rank(row, start) // 2 * 2
    while row[k] < stop:
        total += min(row[k + 1], stop) - max(row[k], start)
        k += 2
    return total
