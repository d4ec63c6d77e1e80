"""Guesses the formula of a user's function from its values, in terms that a search can predict.

The function itself needs a simulated run, which an annealer does not have. Most are a weighted sum
of a few plain features of a plan, or the largest or the least of some, and a few runs reveal which.
"""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.measures import Constraint

_MOST_TERMS = 40
_RUNS_PER_TERM = 3  # with fewer, a sum would fit anything
_EXACT = 1e-6  # of the values' spread
_ROUNDED = 6e-4  # some tables give three decimals
_LEAST_GAIN = 0.03  # of the squared error that is left, for one more term


class Bound(NamedTuple):
    """Limits on the change in a weighted sum of features."""

    features: Ints
    weights: Floats
    low: float
    high: float


class Formula(NamedTuple):
    """A weighted sum of features; or, with a `side` of 1 or -1, their largest or their least."""

    features: Ints
    weights: Floats
    constant: float
    exact: bool  # on all the runs that it was fitted to
    side: int = 0

    def value(self, features: Floats) -> float:
        used = features[self.features]
        if self.side:
            return float(self.side * (self.side * used).max())
        return float(self.weights @ used + self.constant)

    def explains(self, features: Floats, value: float) -> bool:
        return abs(self.value(features) - value) <= _ROUNDED + _EXACT * abs(value)

    def bounds(self, features: Floats, value: float, low: float, high: float) -> list[Bound]:
        """What keeps the function from `low` to `high`, from a run's features and value."""
        if not self.side:
            return [Bound(self.features, self.weights, low - value, high - value)]
        # All must stay below a cap on the largest, but one alone need reach a floor under it.
        used = features[self.features]
        lows, highs = low - used, high - used
        others = np.arange(len(used)) != (self.side * used).argmax()
        (lows if self.side > 0 else highs)[others] = -self.side * np.inf
        return [
            Bound(self.features[k : k + 1], np.ones(1), lows[k], highs[k]) for k in range(len(used))
        ]


def limit_range(limit: Constraint) -> tuple[float, float]:
    low, high = limit.at_least, limit.at_most
    return -np.inf if low is None else low, np.inf if high is None else high


def fit_formula(features: Floats, values: Floats) -> Formula:
    """`features` has a row for each run. Of features that fit equally well, the first is taken."""
    total = _sum(features, values)
    if total.exact:
        return total
    for side in (1, -1):
        gaps = side * (values[:, None] - features)
        members = np.flatnonzero(np.abs(gaps.min(axis=0)) <= _ROUNDED)
        if (gaps[:, members] <= _ROUNDED).any(axis=1).all():
            return Formula(members, np.ones(len(members)), 0.0, True, side)
    return total


def _sum(features: Floats, values: Floats) -> Formula:
    """Forward selection: each term is the one that explains most of what the others left."""
    centred, left = features - features.mean(axis=0), values - values.mean()
    sizes = np.linalg.norm(centred, axis=0)
    varies = sizes > 1e-9 * (1 + np.abs(features).max(axis=0))
    unit = centred * varies / np.where(varies, sizes, 1)
    rest, small = unit.copy(), _EXACT**2 * (left @ left)
    chosen: list[int] = []
    while len(chosen) < min(_MOST_TERMS, len(values) // _RUNS_PER_TERM) and left @ left > small:
        norms = (rest * rest).sum(axis=0)
        gains = (left @ rest) ** 2 / np.where(norms > 1e-10, norms, np.inf)
        if gains.max() < _LEAST_GAIN * (left @ left):
            break
        chosen.append(best := int((gains >= (1 - 1e-12) * gains.max()).argmax()))
        direction = rest[:, best] / np.sqrt(norms[best])
        left = left - direction * (direction @ left)
        rest -= np.outer(direction, direction @ rest)
    terms = np.array(chosen, dtype=np.int64)
    shares = np.linalg.lstsq(unit[:, terms], values - values.mean(), rcond=None)[0]
    needed = shares**2 > small  # later terms can make an early one idle
    terms, weights = terms[needed], (shares / sizes[terms])[needed]
    constant = values.mean() - features[:, terms].mean(axis=0) @ weights
    # A function that has not varied yet has shown nothing of its formula.
    return Formula(terms, weights, float(constant), bool(len(terms) and left @ left <= small))
