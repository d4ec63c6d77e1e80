"""How a run's plans compare with present operation, as plain data that a result can store."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True, kw_only=True)
class Saving:
    """A plan beside present operation, over the horizon. Money is in the tariff's currency.

    Attributes:
        cost, present_cost: the objective `energy_cost`.
        energy, present_energy: kWh.
        peak_power, present_peak_power: kW, of all pumps together.
        starts, present_starts: of all pumps, counted around the clock.
        stored_more: the m³ that the tanks hold at the end, less those under present operation.
        stored_worth: those m³ at the energy cost of each m³ that present operation supplies.

    Example:
        >>> import wdsmoo
        >>> problem = wdsmoo.get_problem("net3-pumps")
        >>> plan = problem.decode(problem.encode({"10": "1" * 24, "335": "1" * 4 + "0" * 20}))
        >>> plan.saving.net_money == plan.saving.money + plan.saving.stored_worth
        True
    """

    cost: float
    present_cost: float
    energy: float
    present_energy: float
    peak_power: float
    present_peak_power: float
    starts: int
    present_starts: int
    stored_more: float
    stored_worth: float

    @property
    def money(self) -> float:
        """How much lower the bill is."""
        return self.present_cost - self.cost

    @property
    def net_money(self) -> float:
        """`money` plus `stored_worth`: water that is left unstored is not a saving."""
        return self.money + self.stored_worth

    @property
    def share(self) -> float:
        """`money` over the present cost; NaN if that is not above 0."""
        return self.money / self.present_cost if self.present_cost > 0 else math.nan

    @property
    def net_share(self) -> float:
        """Likewise for `net_money`."""
        return self.net_money / self.present_cost if self.present_cost > 0 else math.nan


class Allowance(NamedTuple):
    """A limit that present operation breaks at one element, and how far a plan may."""

    limit: str
    element: str
    unit: str
    stated: float
    present: float
    allowed: float


@dataclass(frozen=True)
class Appraisal:
    """Empty for a use case that has no present operation to save on."""

    savings: list[Saving] = field(default_factory=list)  # by plan
    allowances: list[Allowance] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)  # sentences
    inputs: list[str] = field(default_factory=list)  # sentences on the prices that were used
