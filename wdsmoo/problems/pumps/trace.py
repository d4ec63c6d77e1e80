"""A simulated day summed up by block of time: how near it came to each limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.pumps.simulator import NO_FLOW, PumpRun
from wdsmoo.problems.pumps.judge import Violations
from wdsmoo.problems.pumps.limits import OperatingLimits, warned_seconds
from wdsmoo.problems.pumps.profile import rows_at

FAR = 50.0
"""m; no margin counts as larger, or as smaller than its negative."""


class Trace(NamedTuple):
    """A row per block. Fills are shares of each tank's range: 0 is empty and 1 is full."""

    violations: Violations
    fill: Floats  # at the start of each block, and at the end of the last
    lowest: Floats  # fill
    highest: Floats
    margins: NDArray[np.float32]  # m to spare, by row of the pressure limits
    peak: Floats  # kW
    misuse: Floats  # share of the time, for each pump of the network that has too much of it
    trouble: Floats  # share of the time with a warning or unreal water, if there is too much


def trace(run: PumpRun, limits: OperatingLimits, found: Violations) -> Trace:
    blocks = len(run.least)
    bounds = np.linspace(0, run.duration, blocks + 1, dtype=np.float64)
    block = np.minimum(run.time * blocks // run.duration, blocks - 1)
    by_step = (run.volume - run.tanks.min_volume) / run.tanks.capacity
    fill = rows_at(bounds, run, by_step)
    lowest, highest, peak = (
        np.minimum(fill[:-1], fill[1:]),
        np.maximum(fill[:-1], fill[1:]),
        np.zeros(blocks),
    )
    np.minimum.at(lowest, block, by_step)
    np.maximum.at(highest, block, by_step)
    np.maximum.at(peak, block, run.power.sum(axis=1) * (run.length > 0))

    def shares(steps: Bools) -> Floats:
        totals = np.zeros((blocks, *steps.shape[1:]))
        np.add.at(totals, block, (steps.T * np.maximum(run.length, 1)).T * blocks / run.duration)
        return np.minimum(totals, 1.0)

    off_duty, idle = limits.misuse_in(run)
    misused = off_duty * (run.length @ off_duty > limits.off_duty)
    misused |= idle * (run.length @ idle > limits.idle)
    bad = (run.code > 0) * (warned_seconds(run) > limits.warned)
    bad |= (run.backflow + run.undelivered > NO_FLOW) * (found.unreal_water > 0)
    trouble = shares(bad)
    if not run.finished:
        trouble[min(run.reached * blocks // run.duration, blocks - 1)] = 1.0
    margins = np.clip(run.least - limits.pressures.rows()[2], -FAR, FAR).astype(np.float32)
    return Trace(found, fill, lowest, highest, margins, peak, shares(misused), trouble)
