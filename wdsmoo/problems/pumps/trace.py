"""A simulated day summed up by block of time: how near it came to each limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.pumps.simulator import NO_FLOW, PumpRun
from wdsmoo.problems.measures import Outcome, Reading
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.judge import Violations
from wdsmoo.problems.pumps.limits import OperatingLimits, dry_seconds, warned_seconds
from wdsmoo.problems.pumps.profile import rows_at

FAR = 50.0
"""m; no margin counts as larger, or as smaller than its negative."""
_AT_LIMIT = 5e-4  # of a tank's range
_GROWTH = 1.2  # of a gap between two runs, after one of them has reached a limit
_BRIEF = 180  # seconds


class Trace(NamedTuple):
    """A row per block. Fills are shares of each tank's range: 0 is empty and 1 is full."""

    objectives: dict[str, float]
    constraints: dict[str, float]
    violations: Violations
    reached: int  # blocks
    fill: Floats  # at the start of each block, and at the end of the last
    lowest: Floats  # fill
    highest: Floats
    spare_dry: Floats  # by tank: the blocks for which it could be dry as well; negative if too long
    margins: NDArray[np.float32]  # m to spare, by row of the pressure limits
    peaks: Floats  # kW, by meter; 0 outside its hours
    tripped: Bools  # by level switch, at the start of each block and at the end of the last
    time_tripped: Floats  # share of the block
    misused: Bools  # by pump of the network and slot, if that pump has too much of it
    trouble: Floats  # share of the time with a warning or unreal water, if there is too much
    jolts: Ints  # slots at which a switch set off a brief warning, or ended the run
    on: Bools  # by scheduled link and slot
    loaded: tuple[
        "Trace", ...
    ] = ()  # the runs at other demands, whose violations this one includes

    @property
    def has_misuse(self) -> Bools:
        """By block."""
        return np.asarray(self.misused.any(axis=0).reshape(len(self.trouble), -1).any(axis=1))

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.objectives, self.violations.ranked(), self.constraints)


def trace(run: PumpRun, day: PumpingDay, on: Bools, reading: Reading, found: Violations) -> Trace:
    blocks, limits = day.blocks, day.limits
    bounds = np.linspace(0, run.duration, blocks + 1, dtype=np.float64)
    block = np.minimum(run.time * blocks // run.duration, blocks - 1)
    firsts = np.flatnonzero(np.diff(block, prepend=-1))

    def gathered(ufunc: np.ufunc, steps: Floats, into: Floats) -> Floats:
        if len(firsts):
            into[block[firsts]] = ufunc(into[block[firsts]], ufunc.reduceat(steps, firsts))
        return into

    def shares(steps: Bools) -> Floats:
        lengths = (steps.T * np.maximum(run.length, 1)).T * blocks / run.duration
        return np.minimum(gathered(np.add, lengths, np.zeros((blocks, *steps.shape[1:]))), 1.0)

    by_step = (run.volume - run.tanks.min_volume) / run.tanks.capacity
    fill = rows_at(bounds, run, by_step)
    tripped = np.zeros((len(block), len(day.switches)), dtype=bool)
    for k, switch in enumerate(day.switches):
        tripped[:, k] = switch.is_tripped(run.level)
    metered = np.zeros((len(block), len(day.meters)))
    for k, meter in enumerate(day.meters):
        counts = meter.minutes[np.minimum(run.time // 60, len(meter.minutes) - 1)]
        metered[:, k] = run.power @ meter.pumps * counts * (run.length > 0)
    misused, troubled = _faulty_steps(run, limits, found)
    reached = blocks if run.finished else min(run.reached * blocks // run.duration, blocks - 1)
    is_jolt, jolts = _jolts(run, troubled)
    trouble = shares(troubled & ~is_jolt)
    trouble[reached : reached + 1] = not is_jolt[-1:].any()
    return Trace(
        objectives=reading.objectives,
        constraints=reading.constraints,
        violations=found,
        reached=reached,
        fill=fill,
        lowest=gathered(np.minimum, by_step, np.minimum(fill[:-1], fill[1:])),
        highest=gathered(np.maximum, by_step, np.maximum(fill[:-1], fill[1:])),
        spare_dry=(limits.dry - dry_seconds(run)) * blocks / run.duration,
        margins=np.clip(run.least - limits.pressures.rows()[2], -FAR, FAR).astype(np.float32),
        peaks=gathered(np.maximum, metered, np.zeros((blocks, len(day.meters)))),
        tripped=rows_at(bounds, run, tripped.astype(float), held=True) > 0,
        time_tripped=shares(tripped),
        misused=_by_slot(run, misused & ~is_jolt[:, None], day.slots),
        trouble=trouble,
        jolts=np.unique(jolts // day.slot),
        on=on,
    )


def envelope(seen: Trace) -> Trace:
    """The forecast's run of some timers, as near to each limit as any of its runs came.

    Timers change every run alike, so a model of the forecast's can keep them all safe. No run shows
    how far a tank would pass empty or full, so its widest gap from the forecast's stands for that.
    """
    forecast = seen
    for other in seen.loaded:
        gap = other.fill[1:] - forecast.fill[1:]
        under = forecast.lowest + _GROWTH * np.minimum.accumulate(gap)
        over = forecast.highest + _GROWTH * np.maximum.accumulate(gap)
        is_emptied = (other.lowest < _AT_LIMIT) & (other.spare_dry < 0)
        is_overfilled = (other.highest > 1 - _AT_LIMIT) & other.has_misuse[:, None]
        lowest = np.where(is_emptied, np.minimum(under, other.lowest), other.lowest)
        highest = np.where(is_overfilled, np.maximum(over, other.highest), other.highest)
        is_collapsed = is_emptied.any(axis=1, keepdims=True) & (other.margins < -1)
        seen = seen._replace(
            lowest=np.minimum(seen.lowest, lowest),
            highest=np.maximum(seen.highest, highest),
            spare_dry=np.minimum(seen.spare_dry, other.spare_dry),
            margins=np.where(is_collapsed, seen.margins, np.minimum(seen.margins, other.margins)),
            trouble=np.maximum.reduce([seen.trouble, other.trouble, other.has_misuse]),
            jolts=np.union1d(seen.jolts, other.jolts),
        )
    return seen._replace(loaded=())


def _by_slot(run: PumpRun, steps: Bools, slots: int) -> Bools:
    if not steps.any():
        return np.zeros((steps.shape[1], slots), dtype=bool)
    minutes = run.at_each_minute(steps, 59) | run.at_each_minute(steps)
    return np.asarray(minutes.reshape(slots, -1, steps.shape[1]).any(axis=1).T)


def _jolts(run: PumpRun, troubled: Bools) -> tuple[Bools, Ints]:
    """The steps and the starting times of brief trouble that follows a switch.

    The solver is then far from its answer, and whether it gets there is partly luck.
    """
    states, is_jolt = np.c_[run.running, run.open_valves], np.zeros_like(troubled)
    times = []
    for first, last in np.flatnonzero(np.diff(troubled, prepend=False, append=False)).reshape(
        -1, 2
    ):
        is_brief = run.length[first:last].sum() <= _BRIEF and not run.empty[first].any()
        if first and is_brief and (states[first] != states[first - 1]).any():
            is_jolt[first:last] = True
            times.append(run.time[first])
    return is_jolt, np.array(times, dtype=np.int64)


def _faulty_steps(run: PumpRun, limits: OperatingLimits, found: Violations) -> tuple[Bools, Bools]:
    """Those with a misuse, by pump, and those with other trouble. Allowed amounts are left out."""
    off_duty, idle = limits.misuse_in(run)
    warned = (run.code > 0) & (warned_seconds(run) > limits.warned)
    misused = off_duty & ((run.length @ off_duty > limits.off_duty) | warned[:, None])
    misused |= idle & ((run.length @ idle > limits.idle) | warned[:, None])
    unreal = (run.backflow + run.undelivered > NO_FLOW) & (found.unreal_water > 0)
    return misused, warned | unreal
