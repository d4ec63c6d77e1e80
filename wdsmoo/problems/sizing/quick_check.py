"""Algorithm 1: does a design meet every limit?"""

from typing import TYPE_CHECKING

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.hydraulics.sizing.simulator import HAZEN_WILLIAMS, Period, SizingSimulator
from wdsmoo.problems.sizing.conditions import Condition
from wdsmoo.problems.sizing.fires import FireFlows
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.options import PipeOptions

if TYPE_CHECKING:
    from wdsmoo.hydraulics.sizing.screen import Screen

_MARGIN = 1e-5
"""Metres of head. The screen leaves a design this near a limit to EPANET."""
_CLEARLY = 1e-2  # m or m/s
_WORTH_COMPILING = 200  # pipes times periods; EPANET is as fast on less
_MOST_SCREENED = 5_000_000  # pipes times fires; the screen keeps the flows of each


class QuickCheck:
    """Stops at the first loading that fails, and tries the one that failed last first."""

    def __init__(
        self, options: PipeOptions, conditions: list[Condition], fires: FireFlows | None
    ) -> None:
        self.checks: list[PeriodCheck | FireCheck] = [PeriodCheck(options, c) for c in conditions]
        if fires:
            self.checks.append(FireCheck(options, fires))

    def holds(self, x: Ints) -> bool:
        for place, check in enumerate(self.checks):
            if not check.holds(x):
                self.checks.insert(0, self.checks.pop(place))
                return False
        return True


class PeriodCheck:
    """Likewise for the periods of one loading."""

    def __init__(self, options: PipeOptions, condition: Condition) -> None:
        self._options, self._simulator, self._limits = (
            options,
            condition.simulator,
            condition.limits,
        )
        self._likeliest = 0
        self.screen = self.make_screen(_WORTH_COMPILING)

    def holds(self, x: Ints) -> bool:
        screen = _if_it_applies(self.screen, self._options, x)
        if screen and (answer := screen.decide(x[self._options.variable], _MARGIN)) is not None:
            return answer
        design, simulator, limits = self._options.design(x), self._simulator, self._limits
        if not screen and self._likeliest and simulator.is_steady:
            period = simulator.period_at(design, self._likeliest)
            if period and simulator.converged and limits.excesses(period).max() > _CLEARLY:
                return False
        periods = []
        for period in simulator.periods(design):
            if self._has_warned() or not limits.excesses(period).max() <= 0:
                self._likeliest = period.time
                return False
            periods += [period] * bool(limits.tanks)
        return not self._has_warned() and not (limits.tanks and limits.tanks.violation(periods))

    def _has_warned(self) -> bool:
        return any(self._limits.counts(warning.code) for warning in self._simulator.warnings[-1:])

    def make_screen(self, least: int) -> "Screen | None":
        """None if it cannot model the network, or that has under `least` pipes times periods."""
        options, simulator = self._options, self._simulator
        if not _can_screen(options, simulator, self._limits):
            return None
        periods = list(simulator.periods(options.design(options.largest)))
        if not simulator.converged or len(periods) * len(options.network.pipes) < least:
            return None
        return _screen(options, simulator, self._limits, periods)


class FireCheck:
    """Likewise for the fires, so that the few that bind turn most designs down."""

    def __init__(self, options: PipeOptions, fires: FireFlows) -> None:
        self._options, self._fires, self._order = options, fires, list(range(len(fires)))
        self.screen = None
        simulator, size = options.simulator, len(fires) * len(options.network.pipes)
        has_one_limit = np.array_equal(fires.own_lowest, fires.limits.lowest[fires.nodes])
        if (
            has_one_limit
            and _WORTH_COMPILING <= size <= _MOST_SCREENED
            and _can_screen(options, simulator, fires.limits)
        ):
            found = list(fires.solutions(simulator, options.design(options.largest), self._order))
            if not any(code for _, code in found):
                self.screen = _screen(options, simulator, fires.limits, [p for p, _ in found if p])

    def holds(self, x: Ints) -> bool:
        options, fires = self._options, self._fires
        screen = _if_it_applies(self.screen, options, x)
        if screen and (answer := screen.decide(x[options.variable], _MARGIN)) is not None:
            return answer
        solutions = fires.solutions(options.simulator, options.design(x), self._order)
        for place, found in enumerate(solutions):
            if not fires.holds(self._order[place], *found):
                self._order.insert(0, self._order.pop(place))
                return False
        return True


def _can_screen(options: PipeOptions, simulator: SizingSimulator, limits: SizingLimits) -> bool:
    """The screen knows only open Hazen-Williams pipes, fixed demands and one top velocity."""
    is_open = options.design(options.largest).is_open.all() and not len(simulator.closed)
    is_plain = simulator.is_steady and simulator.closable.all() and (options.twins < 0).all()
    has_one_velocity = (limits.fastest == limits.max_velocity).all()
    is_known = simulator.formula == HAZEN_WILLIAMS and simulator.has_fixed_demands()
    return bool(is_open and is_plain and has_one_velocity and is_known)


def _screen(
    options: PipeOptions, simulator: SizingSimulator, limits: SizingLimits, periods: list[Period]
) -> "Screen":
    from wdsmoo.hydraulics.sizing.screen import Screen

    choices = np.minimum(np.arange(options.width), options.largest[options.variable, None])
    values, heads = options.values(options.rows[:, None], choices), (limits.lowest, limits.highest)
    return Screen(simulator, options.pipes, values, periods, heads, limits.max_velocity)


def _if_it_applies(screen: "Screen | None", options: PipeOptions, x: Ints) -> "Screen | None":
    """Not to a design that leaves a pipe out."""
    is_whole = (
        options.catalogue.diameter[0] > 0 or not screen or options.chosen("diameter", x).all()
    )
    return screen if is_whole else None
