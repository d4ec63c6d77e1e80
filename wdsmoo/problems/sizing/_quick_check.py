"""Algorithm 1: does a design meet every limit?"""

from __future__ import annotations

from typing import TYPE_CHECKING

from wdsmoo.hydraulics._sizing import HAZEN_WILLIAMS, Design, SizingSimulator
from wdsmoo.problems.sizing._limits import Limits

if TYPE_CHECKING:
    from wdsmoo.hydraulics._sizing_screen import Screen

MARGIN = 1e-5
"""Metres of head. The screen leaves a design this near a limit to EPANET."""
_CLEARLY = 1e-2  # m or m/s
_WORTH_COMPILING = 200  # pipes times periods; EPANET is as fast on less


class QuickCheck:
    """Stops at the first failing period, and tries the one that failed last before the others."""

    def __init__(self, simulator: SizingSimulator, limits: Limits, largest: Design) -> None:
        self._simulator, self._limits = simulator, limits
        self._likeliest = 0
        self._screen = self._make_screen(largest)

    def holds(self, design: Design) -> bool:
        if self._screen and design.is_open.all():
            answer = self._screen.decide(design, MARGIN)
            if answer is not None:
                return answer
        elif self._likeliest and self._simulator.is_steady:
            period = self._simulator.period_at(design, self._likeliest)
            if (
                period
                and self._simulator.converged
                and self._limits.excesses(period).max() > _CLEARLY
            ):
                return False
        return self._in_time_order(design)

    def _in_time_order(self, design: Design) -> bool:
        for period in self._simulator.periods(design):
            if self._simulator.warnings or not self._limits.excesses(period).max() <= 0:
                self._likeliest = period.time
                return False
        return not self._simulator.warnings

    def _make_screen(self, largest: Design) -> Screen | None:
        simulator, limits, network = self._simulator, self._limits, self._simulator.network
        plain = simulator.is_steady and simulator.closable.all() and largest.is_open.all()
        if not (plain and simulator.formula == HAZEN_WILLIAMS and simulator.has_fixed_demands()):
            return None
        periods = list(simulator.periods(largest))
        if not simulator.converged or len(periods) * len(network.pipes) < _WORTH_COMPILING:
            return None
        from wdsmoo.hydraulics._sizing_screen import Screen

        heads = limits.lowest, limits.highest
        return Screen(simulator, largest, periods, heads, limits.max_velocity)
