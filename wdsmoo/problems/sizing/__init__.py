"""Choosing a catalogue size for each pipe."""

from wdsmoo.problems.sizing._plan import SizingPlan
from wdsmoo.problems.sizing._problem import PipeSizing

__all__ = ["PipeSizing", "SizingPlan"]
