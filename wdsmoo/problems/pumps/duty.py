"""Whether real pumps could do what the simulated ones did.

EPANET charges nothing for a pump that is on with no flow, or that passes water at no head, and
warns of neither. A search would leave pumps like that to save switches.
"""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY, MINUTE
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.pumps.simulator import PumpRun

RUN_OUT_HEAD = 0.25
"""The share of its shut-off head below which a pump is off its curve."""
GRACE = 15 * MINUTE
"""Seconds a day for which a pump may be off its curve, and as many for which it may be idle."""
NO_WATER = 0.1
"""m³ over the horizon that may come from nowhere, or go undelivered: the solver's noise."""
# The lowest head of a day depends on where the tanks happen to be, so it is matched this loosely.
_LEEWAY = 0.2


class Misuse(NamedTuple):
    """By step and pump of the network."""

    off_curve: Bools
    idle: Bools  # on, with no flow


def misuse(run: PumpRun, least_head: Floats) -> Misuse:
    """`least_head` is each pump's limit, as a share of its shut-off head."""
    return Misuse(run.head_share < least_head, run.running & ~run.delivering)


def grace(duration: int) -> float:
    """Seconds, over the whole horizon."""
    return GRACE * max(1.0, duration / DAY)


def lowest_heads(present: PumpRun) -> Floats:
    """The lowest share of its shut-off head of each pump that is off its curve at present.

    It is infinite for the others. Steps with a warning excuse nothing: their heads may be unreal.
    """
    shares = np.where(present.code[:, None] == 0, present.head_share, np.inf)
    is_usual = present.length @ (shares < RUN_OUT_HEAD) > grace(present.duration)
    return np.where(is_usual, shares.min(axis=0, initial=np.inf), np.inf)


def head_limits(lowest: Floats) -> Floats:
    """Each pump's `least_head`, given the `lowest_heads` of present operation."""
    limits: Floats = np.minimum(RUN_OUT_HEAD, lowest * (1 - _LEEWAY * np.sign(lowest)))
    return limits
