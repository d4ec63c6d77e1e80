"""How far demand can move from the forecast before a plan fails, and what fails first."""

from collections.abc import Callable
from dataclasses import dataclass

from wdsmoo.common.types import Ints
from wdsmoo.problems.pumps.loadings import at_demand
from wdsmoo.problems.pumps.model import PumpModel

_TRIED = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50)  # per cent


@dataclass(frozen=True)
class DemandMargin:
    """The factors on all demands between which a plan keeps every limit but the end levels.

    They are found to 0.01, going out from the forecast in growing steps, as far as 0.5 and 1.5.

    Attributes:
        lowest, highest: the last factors at which it was safe.
        failure_below, failure_above: what fails at the next hundredth. Empty if nothing failed.

    Example:
        >>> from wdsmoo.hydraulics import Network
        >>> from wdsmoo.problems import PumpScheduling
        >>> problem = PumpScheduling(Network.from_epyt("Net1"), tariff=0.1)
        >>> plan = problem.decode(problem.encode({"9": "1" * 12 + "0" * 8 + "1" * 4}))
        >>> plan.demand_margin.highest > 1.1
        True
    """

    lowest: float
    highest: float
    failure_below: str
    failure_above: str


def demand_margin(model: PumpModel, x: Ints) -> DemandMargin:
    def failure(percent: int) -> str:
        return next(iter(model.under(at_demand(1 + percent / 100)).failures(x)), "")

    fall, below = _last_safe(lambda percent: failure(-percent))
    rise, above = _last_safe(failure)
    return DemandMargin(round(1 - fall / 100, 2), round(1 + rise / 100, 2), below, above)


def _last_safe(failure: Callable[[int], str]) -> tuple[int, str]:
    safe = 0
    for failing in _TRIED:
        if cause := failure(failing):
            break
        safe = failing
    while failing - safe > 1:
        middle = (safe + failing) // 2
        if found := failure(middle):
            failing, cause = middle, found
        else:
            safe = middle
    return safe, cause
