"""Further limits for a horizon with negative prices, in which a search is paid to waste energy.

EPANET lets a pump churn near its shut-off head for hours, which would overheat a real one, and
lets a tank that may overflow spill for ever. At positive prices neither pays.
"""

from dataclasses import replace

import numpy as np

from wdsmoo.common.clock import MINUTE
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.export import may_overflow
from wdsmoo.hydraulics.pumps.simulator import DRY_DEPTH, PumpRun, prices_at
from wdsmoo.problems.pumps.limits import OperatingLimits, low_flows


def has_negative_prices(network: Network) -> bool:
    return bool((prices_at(network, np.arange(0, network.duration, MINUTE)) < 0).any())


def is_paid_to_spill(network: Network) -> bool:
    return bool(may_overflow(network).any()) and has_negative_prices(network)


def without_paid_waste(
    limits: OperatingLimits, present: PumpRun, network: Network
) -> OperatingLimits:
    """What present operation does is still allowed."""
    limits = replace(limits, least_paid_flow=low_flows(present))
    brims, levels = present.tanks.max_level - DRY_DEPTH, limits.levels.copy()
    kept_below = may_overflow(network) & (present.level < brims).all(axis=0)
    levels[kept_below, 1] = np.minimum(levels[:, 1], brims)[kept_below]
    off_duty = limits.off_duty + present.length @ limits.churning_in(present)
    return replace(limits, levels=levels, off_duty=off_duty)
