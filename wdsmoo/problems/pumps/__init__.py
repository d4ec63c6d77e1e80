"""Pump scheduling: energy cost against switches."""

from wdsmoo.problems.pumps._plan import PumpPlan
from wdsmoo.problems.pumps._problem import PumpScheduling

__all__ = ["PumpPlan", "PumpScheduling"]
