"""Set points as whole steps of level, and the compiled moves on them.

They are kept by link, period and side: the lower level, and then the upper one.
"""

from typing import Any

import numpy as np

from wdsmoo.common.kernel import kernel

_LEAST_SHIFT, _MOST_SHIFT = 0.003, 0.6  # of a link's range of levels


@kernel
def settle(points: Any, grid: Any, link: int, period: int, kept: int) -> None:
    """Bring a pair within its bounds and a dead band apart. The side `kept` moves least."""
    band, low, high = grid.band[link], grid.low[link], grid.high[link]
    lower = min(max(points[link, period, 0], low[0]), high[0])
    upper = min(max(points[link, period, 1], low[1]), high[1])
    if kept:
        lower = min(lower, upper - band)
    else:
        upper = max(upper, lower + band)
    points[link, period, 0], points[link, period, 1] = lower, upper


@kernel
def simplify(points: Any, grid: Any, link: int, number: int) -> None:
    """One of four moves for each period: a level becomes the usual one, or the last period's."""
    periods = points.shape[1]
    period, side, is_copy = number % periods, number // periods % 2, number >= 2 * periods
    points[link, period, side] = (
        points[link, period - 1, side] if is_copy else grid.usual[link, side]
    )
    settle(points, grid, link, period, side)


@kernel
def move(points: Any, grid: Any, link: int, boldness: float, rng: Any) -> None:
    """Change the set points of a link, and perhaps of others in its tank, in some periods."""
    links, periods = points.shape[:2]
    first, kind, side = int(rng.random() * periods), rng.random(), int(rng.random() * 2)
    reach = rng.random()
    count = 1 if reach < 0.6 else 2 if reach < 0.75 else 1 + int(rng.random() * periods)
    span = grid.high[link, 1] - grid.low[link, 0]
    size = _LEAST_SHIFT * (_MOST_SHIFT / _LEAST_SHIFT) ** (rng.random() * boldness)
    shift = int(np.ceil(size * span)) * (1 if rng.random() < 0.5 else -1)
    source = (first - 1 if rng.random() < 0.5 else first + count) % periods
    partner = link
    for _ in range(2 * links if kind < 0.05 else 0):
        if partner == link or grid.tank[partner] != grid.tank[link]:
            partner = int(rng.random() * links)
    can_swap = partner != link and grid.tank[partner] == grid.tank[link]
    is_joint = rng.random() < 0.2 and not can_swap
    for k in range(links):
        if k != link and not (is_joint and grid.tank[k] == grid.tank[link]):
            continue
        for step in range(count):
            period = (first + step) % periods
            pair = points[k, period]
            if can_swap:
                other = points[partner, period]
                pair[0], pair[1], other[0], other[1] = other[0], other[1], pair[0], pair[1]
                settle(points, grid, partner, period, side)
            elif kind < 0.55:
                pair[side] += shift
            elif kind < 0.72:
                pair[0], pair[1] = pair[0] + shift, pair[1] + shift
            elif kind < 0.82:
                pair[side] = points[k, source, side]
            elif kind < 0.9:
                pair[0], pair[1] = points[k, source, 0], points[k, source, 1]
            elif kind < 0.95:
                pair[side] = grid.usual[k, side]
            else:  # as narrow a band as there can be
                pair[side] = pair[1 - side] + (2 * side - 1) * grid.band[k]
            settle(points, grid, k, period, side)
