"""Objectives: named functions of a simulated run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats


@dataclass(frozen=True)
class Objective:
    """How an objective is shown, and its sense. pymoo minimises, so `F` is `sign` times it."""

    label: str
    unit: str = ""
    maximised: bool = False
    whole: bool = False
    function: Callable[[Any], float] | None = None

    @property
    def sign(self) -> int:
        return -1 if self.maximised else 1

    @property
    def axis_label(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def format(self, value: float) -> str:
        """A value for reading: whole, or to at least five significant digits."""
        if not np.isfinite(value):
            return "-"
        return f"{value:,.0f}" if self.whole or abs(value) >= 10_000 else f"{value:,.5g}"


@dataclass(frozen=True)
class Outcome:
    """One evaluation: every objective in natural sign, and a violation that is 0 if feasible."""

    objectives: dict[str, float]
    violation: float


class Measures:
    """What a model measures: every `known` objective, of which the `chosen` are optimised."""

    def __init__(self, known: Mapping[str, Objective], chosen: Sequence[str]) -> None:
        if not chosen:
            raise InputError(f"objectives is empty; choose from {', '.join(known)}")
        for name in chosen:
            if name not in known:
                raise unknown("objective", name, known)
            if chosen.count(name) > 1:
                raise InputError(f"objective {name!r} is listed twice")
        self.known, self.chosen = dict(known), {name: known[name] for name in chosen}

    def read(self, run: Any) -> dict[str, float]:
        return {name: kind.function(run) for name, kind in self.known.items() if kind.function}

    def minimised(self, objectives: Mapping[str, float]) -> Floats:
        """A row of pymoo's `F`."""
        return np.array([kind.sign * objectives[name] for name, kind in self.chosen.items()], float)
