"""The limits on velocity as rows of the linear model: a pipe's flow against its capacity."""

from typing import Any

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import flow_at
from wdsmoo.hydraulics.sizing.linear import Linearised, Quantities, Terms
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.linearisation import Linearisation, tightest_of

METRES_PER_SPEED = 5.0
"""A violation of 1 m/s counts as this many metres."""
_MARGIN = 0.999  # the share of the limit that may be used
_WATCHED = 0.7  # of the limit; a slower pipe gets a row only if it is free
_SAFE = 0.4  # of the limit; a free pipe that stays slower at its narrowest gets none
_MOST_WATCHED = 100


def speed_rows(
    linear: Linearisation, state: Linearised, limits: SizingLimits, wanted: Bools
) -> tuple[Any, Floats]:
    """The effects and the room, for those of the `wanted` links that could run too fast.

    A free pipe and its duplicate share a row.
    """
    entries, period, capacity = linear.entries, state.period, linear.capacity
    free, others = _pipes_at_risk(linear, period, limits, wanted)
    links = np.r_[entries.links[free], others]
    doubled = np.flatnonzero(entries.twins[free] >= 0)
    twins, starts = entries.twins[free][doubled], limits.network.link_ends[:, 0]
    flow = np.abs(period.flow[links])
    flow[doubled] += np.abs(period.flow[twins])
    area = np.r_[capacity[entries.now[free]], flow_at(1.0, linear.design.diameter[others])]
    least = capacity[capacity > 0].min(initial=1.0)
    scale, most = METRES_PER_SPEED / np.maximum(area, least), _MARGIN * limits.fastest[links]
    weight = np.where(state.drop[links] < 0, -scale, scale)
    twin_weight = weight[doubled] * np.where(starts[links[doubled]] == starts[twins], 1, -1)
    flows = Terms(np.r_[: len(links), doubled], np.r_[links, twins], np.r_[weight, twin_weight])
    table, _ = linear.effects(state, Quantities(len(links), flows=flows))
    # A free pipe's own size also changes what it may carry.
    column = np.full(len(entries.links), -1)
    column[free] = np.arange(len(free))
    own = np.flatnonzero(column[entries.pipe] >= 0)
    m, new_area = column[entries.pipe[own]], np.where(capacity[own] > 0, capacity[own], least)
    table[entries.option[own], m] -= most[m] * (new_area - area[m]) * scale[m]
    return table, (most * area - flow) * scale


def _pipes_at_risk(
    linear: Linearisation, period: Period, limits: SizingLimits, wanted: Bools
) -> tuple[Ints, Ints]:
    """Free pipes, by their place among the entries' pipes; and other links that run fast."""
    entries, capacity = linear.entries, linear.capacity
    narrowest = np.minimum.reduceat(np.where(capacity > 0, capacity, np.inf), entries.first[:-1])
    is_safe = np.abs(period.flow[entries.links]) < _SAFE * limits.fastest[entries.links] * narrowest
    is_safe &= (entries.twins < 0) & (capacity[entries.now] > 0)
    is_fast = wanted & (period.velocity > _WATCHED * limits.fastest)
    is_fast[entries.links] = is_fast[entries.twins[entries.twins >= 0]] = False
    spare = np.where(is_fast, limits.fastest - period.velocity, np.inf)
    return np.flatnonzero(wanted[entries.links] & ~is_safe), tightest_of(spare, _MOST_WATCHED)
