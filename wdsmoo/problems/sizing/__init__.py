"""Choosing a catalogue size for each pipe."""

from wdsmoo.problems.sizing._plan import SizingPlan
from wdsmoo.problems.sizing._problem import PipeSizing
from wdsmoo.problems.sizing._repair import LinearisedRepair

__all__ = ["LinearisedRepair", "PipeSizing", "SizingPlan"]
