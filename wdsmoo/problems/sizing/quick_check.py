"""Algorithm 1: does a design meet every limit?"""

from typing import TYPE_CHECKING

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.sizing.simulator import HAZEN_WILLIAMS, Design
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.options import PipeOptions

if TYPE_CHECKING:
    from wdsmoo.hydraulics.sizing.screen import Screen

_MARGIN = 1e-5
"""Metres of head. The screen leaves a design this near a limit to EPANET."""
_CLEARLY = 1e-2  # m or m/s
_WORTH_COMPILING = 200  # pipes times periods; EPANET is as fast on less


class QuickCheck:
    """Stops at the first failing period, and tries the one that failed last before the others."""

    def __init__(self, options: PipeOptions, limits: SizingLimits) -> None:
        self._options, self._simulator, self._limits = options, options.simulator, limits
        self._likeliest = 0
        self._screen = self._make_screen(_WORTH_COMPILING)

    def holds(self, x: Ints) -> bool:
        screen = self._screen if not self._options.can_omit or x.all() else None
        if screen and (answer := screen.decide(x, _MARGIN)) is not None:
            return answer
        design, simulator = self._options.design(x), self._simulator
        if not screen and self._likeliest and simulator.is_steady:
            period = simulator.period_at(design, self._likeliest)
            if period and simulator.converged and self._limits.excesses(period).max() > _CLEARLY:
                return False
        return self._in_time_order(design)

    def _in_time_order(self, design: Design) -> bool:
        for period in self._simulator.periods(design):
            if self._simulator.warnings or not self._limits.excesses(period).max() <= 0:
                self._likeliest = period.time
                return False
        return not self._simulator.warnings

    def _make_screen(self, least: int) -> "Screen | None":
        """None if it cannot model the network, or that has under `least` pipes times periods."""
        options, simulator, limits = self._options, self._simulator, self._limits
        network, largest = options.network, options.design(options.largest)
        plain = simulator.is_steady and simulator.closable.all() and largest.is_open.all()
        if not (plain and simulator.formula == HAZEN_WILLIAMS and simulator.has_fixed_demands()):
            return None
        periods = list(simulator.periods(largest))
        if not simulator.converged or len(periods) * len(network.pipes) < least:
            return None
        from wdsmoo.hydraulics.sizing.screen import Screen

        values = options.values(options.pipes[:, None], np.arange(len(options.catalogue)))
        heads = limits.lowest, limits.highest
        return Screen(simulator, options.pipes, values, periods, heads, limits.max_velocity)
