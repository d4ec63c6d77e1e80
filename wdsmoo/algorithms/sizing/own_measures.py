"""What `auto` has learnt of a user's objectives and constraints on a design."""

from typing import NamedTuple

import numpy as np

from wdsmoo.algorithms.formulas import Bound, Formula, fit_formula, limit_range
from wdsmoo.common.types import Floats
from wdsmoo.problems.measures import Measures, Outcome

_FIRST_KEPT, _LATEST_KEPT = 40, 160  # designs to learn from; the first are the most varied
_ABSURD = -1000.0  # m of pressure; such a design would decide any fit on its own


class Limit(NamedTuple):
    """A guessed function, its true value at one design, and the range that it is to stay in."""

    formula: Formula
    value: float
    low: float
    high: float

    def bounds(self, features: Floats) -> list[Bound]:
        return self.formula.bounds(features, self.value, self.low, self.high)


class OwnMeasures:
    """Arrays hold the user's objectives in their natural sign, then the constraints."""

    def __init__(self, measures: Measures) -> None:
        self._measures = measures
        self._signs = np.array([kind.sign for kind in measures.own.values()])
        self._runs: list[tuple[Floats, Floats]] = []
        self._formulas: list[Formula] = []
        self.spread = np.ones(len(self._signs))  # of each objective

    def values(self, outcome: Outcome) -> Floats:
        """Not finite for a run that did not finish."""
        objectives = [outcome.objectives[name] for name in self._measures.own]
        limits = [outcome.constraints.get(name, np.nan) for name in self._measures.constraints]
        return np.array(objectives + limits, dtype=float)

    def minimised(self, values: Floats) -> Floats:
        return np.asarray(self._signs * values[: len(self._signs)])

    def learn(self, features: list[Floats | None], values: list[Floats]) -> None:
        """Past the first designs, only those that a formula got wrong are worth keeping."""
        news = [
            (row, value)
            for row, value in zip(features, values, strict=True)
            if row is not None and np.isfinite(np.r_[row, value]).all() and row.min() > _ABSURD
            if len(self._runs) < _FIRST_KEPT or not self._explained(row, value)
        ]
        if not news:
            return
        self._runs += news
        del self._runs[_FIRST_KEPT:-_LATEST_KEPT]
        X, Y = map(np.array, zip(*self._runs, strict=True))
        self._formulas = [fit_formula(X, column) for column in Y.T]
        spread = Y[:, : len(self._signs)].std(axis=0)
        self.spread = np.where(spread > 0, spread, 1.0)

    def _explained(self, features: Floats, values: Floats) -> bool:
        return all(f.explains(features, v) for f, v in zip(self._formulas, values, strict=True))

    def limits(self, values: Floats, caps: Floats | None) -> tuple[Limit, ...]:
        """The constraints at a design with these values, and any caps on `minimised` objectives."""
        if not self._formulas or not np.isfinite(values).all():
            return ()
        most = np.full(len(self._signs), np.inf) if caps is None else caps
        ranges = [
            (-np.inf, cap) if sign > 0 else (-cap, np.inf)
            for sign, cap in zip(self._signs, most, strict=True)
        ]
        ranges += map(limit_range, self._measures.constraints.values())
        return tuple(
            Limit(formula, value, low, high)
            for formula, value, (low, high) in zip(self._formulas, values, ranges, strict=True)
            if np.isfinite([low, high]).any()
        )
