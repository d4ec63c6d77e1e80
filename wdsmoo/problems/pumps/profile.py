"""A simulated day summed up by interval: what the linear models are made from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.pumps.level_switches import LevelSwitch
from wdsmoo.hydraulics.pumps.simulator import DRY_DEPTH, NO_FLOW, PumpRun
from wdsmoo.problems.pumps.limits import OperatingLimits

_Singles = NDArray[np.float32]  # thousands of profiles are cached


class Profile(NamedTuple):
    """A row per interval. Volumes are shares of each tank's range: 0 is empty and 1 is full."""

    fill: _Singles  # at the start of each interval, and at the end of the last
    gain: _Singles  # net inflow
    full: Bools  # at some moment of the interval
    dry: Bools
    energy: _Singles  # kWh, by pump of the network
    trouble: _Singles  # share of the time with a warning or too little pressure; NaN if not reached
    misuse: _Singles  # share of the time off the curve or on with no flow, by pump of the network
    tripped: Bools  # by level switch, at the start of each interval and at the end of the last
    time_tripped: _Singles  # share of the interval


def profile_bytes(intervals: int, tanks: int, pumps: int, switches: int) -> int:
    return intervals * (10 * tanks + 8 * pumps + 5 * switches + 4)


def profile(
    run: PumpRun,
    intervals: int,
    limits: OperatingLimits | None = None,
    switches: Sequence[LevelSwitch] = (),
) -> Profile:
    """Without `limits`, only warnings and pressures count as trouble."""
    tanks, length = run.volume.shape[1], run.duration / intervals
    bounds = np.linspace(0, run.duration, intervals + 1, dtype=np.float64)
    full = run.level > run.tanks.max_level - DRY_DEPTH
    bad = (run.code > 0) | (run.shortfall > 0)
    misused = np.zeros(run.power.shape, dtype=bool)
    if limits is not None:
        bad |= limits.is_strict & ((run.backflow > NO_FLOW) | (run.undelivered > NO_FLOW))
        misused = np.logical_or(*limits.misuse_in(run))
    # A limit that is reached at the end of a step was met during it.
    touched = np.c_[full, run.dry]
    touched[:-1] |= touched[1:] & (np.c_[run.inflow > 0, run.inflow < 0])[:-1]
    tripped = np.zeros((len(bad), len(switches)), dtype=bool)
    for k, switch in enumerate(switches):
        tripped[:, k] = switch.is_tripped(run.level)
    rates = np.c_[
        run.inflow / 1000 / run.tanks.capacity, touched, bad, misused, run.power / 3600, tripped
    ]
    totals = np.zeros((len(rates) + 1, rates.shape[1]))
    np.cumsum(rates * run.length[:, None], axis=0, out=totals[1:])
    sums = np.diff(rows_at(bounds, run, totals[:-1]), axis=0)
    trouble = np.where(bounds[:-1] > run.reached, np.nan, sums[:, 3 * tanks] / length)
    if not run.finished or bad[-1]:  # the last step has no length
        last = min(int(run.reached / length), intervals - 1)
        trouble[last] = max(trouble[last], 0.1)
    fill = rows_at(bounds, run, (run.volume - run.tanks.min_volume) / run.tanks.capacity)
    pumps = run.power.shape[1]
    misused_seconds, energy, seconds_tripped = np.hsplit(
        sums[:, 3 * tanks + 1 :], [pumps, 2 * pumps]
    )
    return Profile(
        fill=fill.astype(np.float32),
        gain=sums[:, :tanks].astype(np.float32),
        full=sums[:, tanks : 2 * tanks] > 0,
        dry=sums[:, 2 * tanks : 3 * tanks] > 0,
        energy=energy.astype(np.float32),
        trouble=trouble.astype(np.float32),
        misuse=(misused_seconds / length).astype(np.float32),
        tripped=rows_at(bounds, run, tripped.astype(float), held=True) > 0,
        time_tripped=(seconds_tripped / length).astype(np.float32),
    )


def rows_at(times: Floats, run: PumpRun, values: Floats, held: bool = False) -> Floats:
    """Rows of `values` interpolated between the run's steps, or `held` from one to the next."""
    if not len(values):
        return np.zeros((len(times), values.shape[1]))
    place = np.interp(times, run.time, np.arange(len(run.time)))
    below = place.astype(int)
    above, share = np.minimum(below + 1, len(values) - 1), (place - below)[:, None] * (not held)
    result: Floats = values[below] * (1 - share) + values[above] * share
    return result
