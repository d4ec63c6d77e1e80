"""What the simulations of one design gave."""

from typing import NamedTuple

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import SolverWarning
from wdsmoo.hydraulics.sizing.simulator import Design, Period


class FireRun(NamedTuple):
    """Arrays are by fire, but for `least_head`. A fire that was passed over has a margin of NaN."""

    margin: Floats  # m that the tightest node has to spare
    tightest: Ints  # that node
    own_head: Floats  # at the fire's node
    too_fast: Floats  # m/s by which the fastest pipe is over its limit, or 0
    fastest: Ints  # that pipe
    warning: Ints  # EPANET's code, or 0
    least_head: Floats  # by node, in any fire
    periods: dict[int, Period]  # by fire; of a large network, only the tightest


class SizingRun(NamedTuple):
    """Normal operation, and with it a run for each loading and one of the fires."""

    design: Design
    periods: list[Period]
    warnings: list[SolverWarning]
    loadings: tuple["SizingRun", ...] = ()
    fires: FireRun | None = None

    def reaches(self, seconds: int) -> bool:
        return bool(self.periods) and self.periods[-1].time >= seconds

    @property
    def by_condition(self) -> tuple["SizingRun", ...]:
        return (self, *self.loadings)
