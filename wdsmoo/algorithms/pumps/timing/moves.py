"""Random changes to a schedule's edges, and whether a row still obeys its timetable."""

import math
from typing import Any, NamedTuple

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Ints
from wdsmoo.problems.pumps.linear.edges import NO_EDGE, paint, rank, slots_on


class Rules(NamedTuple):
    """The timetable, by link. Times are in slots."""

    slots: int
    most: Ints  # switches
    fewest: Ints
    least: Ints  # a rest, and a run
    closed: Ints  # the edges of the times when it is unavailable
    shortest: int  # no move adds a run or a rest that is shorter
    longest_move: int


@kernel
def switch_count(row: Any, slots: int) -> int:
    count = rank(row, NO_EDGE - 1)
    return count // 2 - (count > 0 and row[0] == 0 and row[count - 1] == slots)


@kernel
def short_spells(row: Any, link: int, rules: Any) -> int:
    """How many runs and rests are shorter than is liked; -1 if the row breaks the timetable."""
    count, switches = rank(row, NO_EDGE - 1), switch_count(row, rules.slots)
    if not rules.fewest[link] <= switches <= rules.most[link]:
        return -1
    for k in range(0, rank(rules.closed[link], NO_EDGE - 1), 2):
        if slots_on(row, rules.closed[link, k], rules.closed[link, k + 1]):
            return -1
    wraps, short = int(count // 2 > switches), 0
    for k in range(wraps, count - wraps):
        length = (row[k + 1] if k + 1 < count - wraps else row[wraps] + rules.slots) - row[k]
        if length < rules.least[link, 1 - k % 2]:
            return -1
        short += length < rules.shortest
    return short


@kernel
def difference(a: Any, b: Any) -> int:
    """The slots in which two rows differ."""
    i = j = total = 0
    while min(a[i], b[j]) < NO_EDGE:
        slot = min(a[i], b[j])
        total += slot if (i + j) % 2 else -slot
        if a[i] == slot:
            i += 1
        else:
            j += 1
    return total


@kernel
def _length(least: int, most: int, rng: Any) -> int:
    return int(least * math.exp(rng.random() * math.log(max(most + 1, least + 1) / least)))


@kernel
def _any_span(
    row: Any, low: int, high: int, block: int, rules: Any, rng: Any
) -> tuple[int, int, int]:
    """Start a run or a rest, drop one, or shift an edge: two ends in any order, and a state."""
    first = rank(row, low - 1)
    count, kind, way = rank(row, high) - first, rng.random(), 1 if rng.random() < 0.5 else -1
    if not count or kind < 0.15:
        start = low + int(rng.random() * (high - low))
        state = 1 - rank(row, start) % 2
        start = (start // block + (way < 0)) * block if rng.random() < 0.7 else start
        return start, start + way * _length(rules.shortest, 2 * rules.longest_move, rng), state
    k = first + int(rng.random() * count)
    state = (k + (way < 0)) % 2
    if kind < 0.3:
        return row[k], row[k + way] if k + way >= 0 else 0, state
    if kind < 0.45:
        return (
            row[k],
            (row[k] + way * _length(block, rules.longest_move, rng)) // block * block,
            state,
        )
    return row[k], row[k] + way * _length(1, rules.longest_move, rng), state


@kernel
def _made_up(
    row: Any, time: int, amount: int, state: int, low: int, high: int, block: int, rng: Any
) -> tuple[int, int]:
    """Two ends for so many slots in that state: mostly beside an edge, and often a near one."""
    first = rank(row, low - 1)
    count, kind = rank(row, high) - first, rng.random()
    if not count or kind < 0.25:
        start = (low + int(rng.random() * (high - low + block))) // block * block
        return start, start + (amount if rng.random() < 0.5 else -amount)
    k = first + int(rng.random() * count)
    if kind < 0.6:
        k = min(max(rank(row, time) - 2 + int(4 * rng.random()), first), first + count - 1)
    return row[k], row[k] + (amount if k % 2 == state else -amount)


@kernel
def move(
    edges: Ints, link: int, plant: Any, low: int, high: int, rules: Any, rng: Any, spans: Ints
) -> int:
    """Change a link between two slots, and mostly make up for it in its station.

    Return how many rows of `spans` were filled, each with a link, a start and a stop.
    """
    a, b, state = _any_span(edges[link], low, high, plant.length, rules, rng)
    start, stop = max(min(a, b), low), min(max(a, b), high)
    if start >= stop:
        return 0
    on = slots_on(edges[link], start, stop)
    amount = stop - start - on if state else on
    if not amount:
        return 0
    paint(edges[link], start, stop, state)
    spans[0, 0], spans[0, 1], spans[0, 2] = link, start, stop
    kind, members = rng.random(), plant.members[plant.of_link[link]]
    if kind < 0.3:
        return 1
    size = 0
    for member in members:
        size += member >= 0
    other = link if kind < 0.6 else members[int(rng.random() * size)]
    if other == link or kind < 0.85:
        amount = amount if other == link else max(1, int(amount * (0.6 + 0.8 * rng.random()) + 0.5))
        a, b = _made_up(edges[other], start, amount, 1 - state, low, high, plant.length, rng)
        start, stop = max(min(a, b), low), min(max(a, b), high)
    if start >= stop:
        return 1
    paint(edges[other], start, stop, 1 - state)
    spans[1, 0], spans[1, 1], spans[1, 2] = other, start, stop
    return 2
