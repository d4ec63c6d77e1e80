"""Pump scheduling: energy cost against switches."""

from wdsmoo.problems.pumps.demand_margin import DemandMargin
from wdsmoo.problems.pumps.plan import PumpPlan
from wdsmoo.problems.pumps.problem import PumpScheduling

__all__ = ["DemandMargin", "PumpPlan", "PumpScheduling"]
