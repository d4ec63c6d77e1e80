"""Choosing a catalogue size for each pipe."""

from wdsmoo.problems.sizing.plan import SizingPlan
from wdsmoo.problems.sizing.problem import PipeSizing

__all__ = ["PipeSizing", "SizingPlan"]
