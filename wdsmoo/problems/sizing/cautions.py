"""What no limit forbids, but whoever signs a design should know."""

import numpy as np

from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.runs import SizingRun

_DRAWN_DOWN, _SUCTION = 0.05, -0.01  # m
_HARDLY_USED = 0.02  # of a tank's range


def cautions(limits: SizingLimits, run: SizingRun) -> list[str]:
    """`limits` are those of normal operation, and `run` is of a design that holds."""
    return [*_of_tanks(limits, run), *_of_suction(limits, run)]


def _of_tanks(limits: SizingLimits, run: SizingRun) -> list[str]:
    network, first, last = limits.network, run.periods[0], run.periods[-1]
    if not limits.tanks:
        fall = first.head - last.head > _DRAWN_DOWN if network.duration else first.demand < 0
        is_drawn = bool(fall[network.tanks].any())
        return ['the design draws tanks down; set tanks = "recover" to forbid that'] * is_drawn
    swing, tanks = np.ptp(limits.tanks.history(run.periods).levels, axis=0), limits.tanks.tanks
    idle = network.tanks[swing < _HARDLY_USED * (tanks.highest - tanks.lowest)]
    return [
        f"tank {network.node_ids[node]} recovers, but is hardly used, so its water will age; check "
        "that its pipes are wide enough, and keep them so with size_ranges"
        for node in idle
    ]


def _of_suction(limits: SizingLimits, run: SizingRun) -> list[str]:
    network = limits.network
    heads = [period.head for one in run.by_condition for period in one.periods]
    least = np.min(heads + ([run.fires.least_head] if run.fires else []), axis=0)
    is_sucking = np.isnan(limits.minimum) & (least - network.elevations < _SUCTION)
    return [
        "the pressure falls below 0 at junctions that draw no water, such as "
        f"{network.node_ids[node]}; name them in min_pressure to forbid that"
        for node in np.flatnonzero(is_sucking[network.junctions])[:1]
    ]
