"""A day's limits as they can be checked step by step, with none of the grace."""

import numpy as np

from wdsmoo.hydraulics.pumps.simulator import DRY_DEPTH, NO_FLOW
from wdsmoo.hydraulics.pumps.stepper import Bounds, Stepper
from wdsmoo.problems.pumps.day import PumpingDay

_FREE = [-np.inf, np.inf]


def stepper(day: PumpingDay) -> Stepper:
    """For a day on which every pump is scheduled."""
    limits, floors = day.limits, day.tanks.min_level + DRY_DEPTH
    must_stay_wet = limits.is_strict & (limits.dry == 0) & (day.tanks.start >= floors)
    lowest = np.maximum(limits.levels[:, 0], np.where(must_stay_wet, floors, -np.inf))
    has_range = ~np.isnan(limits.flows[:, :1])
    needs_curve = limits.is_strict & ~has_range
    speeds = np.array(day.duty.speeds)[np.argsort(day.columns)]
    heads = limits.least_head * speeds**2 * [one.shut_off_head for one in day.present_run.curves]
    bounds = Bounds(
        levels=np.c_[lowest, limits.levels[:, 1]],
        flows=np.where(has_range, limits.flows, np.where(needs_curve, [NO_FLOW, np.inf], _FREE)),
        heads=np.where(needs_curve, np.c_[heads, np.full(len(heads), np.inf)], _FREE),
    )
    return Stepper(day.coarse.network, limits.pressures, bounds, day.screens)
