"""A user's objectives and constraints as measures that the annealer can steer by."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdsmoo.algorithms.formulas import fit_formula, limit_range
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.measures import Constraint, Measures, Outcome

if TYPE_CHECKING:
    from wdsmoo.algorithms.response.surrogate import Guess

_OF_TOUR = 3  # features after the times: the makespan, all driving, and a team's longest
_PER_MINUTE = 0.5  # standard deviations that a minute beyond a bound counts as


def standardised(values: Floats) -> Floats:
    """With mean 0 and deviation 1. Values of one sign go by their logarithm; unknown is worst."""
    known = values[np.isfinite(values)]
    if not len(known) or not np.ptp(known):
        return np.zeros(len(values))
    values = np.nan_to_num(values, nan=known.max(), posinf=known.max(), neginf=known.min())
    if (values >= 0).all() or (values <= 0).all():
        sizes = np.abs(values)
        values = np.sign(values.sum()) * np.log(sizes + 0.01 * sizes.max())
    return np.asarray((values - values.mean()) / (values.std() or 1))


class Steering(NamedTuple):
    """Capped measures: first those for the Gaussian process to learn, then weighted sums."""

    learnt: list[Floats]  # each by known schedule
    sums: Floats  # by measure and feature
    caps: list[float]

    def extend(self, guess: "Guess") -> "Guess":
        """The guess, with what each device's time adds to the sums."""
        if not len(self.sums):
            return guess
        minutes = np.arange(guess.own.shape[1])[:, None]
        own = np.concatenate([guess.own, self.sums.T[:-_OF_TOUR, None] * minutes], axis=2)
        pull = np.vstack([guess.pull, np.zeros((len(self.sums), guess.pull.shape[1]))])
        return guess._replace(own=np.ascontiguousarray(own), pull=pull)

    def aim(self, weights: Floats, caps: Floats) -> tuple[Floats, Floats, Floats]:
        """The annealer's aim, with these measures put before the makespan."""
        earlier = len(caps) - 1 + len(self.learnt) if len(self.sums) else 0
        return (
            np.r_[weights[:-1], np.zeros(len(self.caps)), weights[-1]],
            np.r_[caps[:-1], self.caps, caps[-1]],
            np.vstack([np.zeros((earlier, _OF_TOUR)), self.sums[:, -_OF_TOUR:]]),
        )


class OwnLimits:
    """The constraints' values for the known schedules.

    One that proves to be a formula of the times and the driving is computed. Any other is learnt.
    """

    def __init__(self, measures: Measures, devices: int) -> None:
        self._limits = list(measures.constraints.values())
        self._features = np.empty((0, devices + _OF_TOUR))
        self._values = np.empty((0, len(self._limits)))

    def add(
        self, X: Ints, drives: list[tuple[int, int]], outcomes: list[Outcome], kept: Ints
    ) -> None:
        """Append these schedules, and then keep only some of all."""
        values = [[one.constraints.get(c.name, np.nan) for c in self._limits] for one in outcomes]
        self._features = np.vstack([self._features, np.c_[X, X.max(axis=1), drives]])[kept]
        self._values = np.vstack([self._values, values])[kept]

    def other_violations(self, violations: Floats) -> Floats:
        """What is left without the constraints' part, which `ResponseModel.simulate` blends in."""
        if not self._limits:
            return violations
        excess = np.array([sum(map(Constraint.excess, self._limits, row)) for row in self._values])
        left = violations - excess * (1 - violations)
        return np.where(left > 1e-12 * (1 + excess), left, 0.0)

    def steering(self) -> Steering:
        learnt, learnt_caps, sums, caps = [], [], [], []
        for limit, values in zip(self._limits, self._values.T, strict=True):
            if not (known := np.isfinite(values)).any():
                continue
            formula = fit_formula(self._features[known], values[known])
            low, high = limit_range(limit)
            if not formula.exact:
                for sign, bound in ((1, high), (-1, -low)):
                    if np.isfinite(bound):
                        measure, cap = _with_cap(sign * values, bound)
                        learnt.append(measure)
                        learnt_caps.append(cap)
                continue
            best = np.nanargmin(np.where(known, np.maximum(values - high, low - values), np.nan))
            anchor = self._features[best]
            for features, weights, *room in formula.bounds(anchor, values[best], low, high):
                row, scale = np.zeros(len(anchor)), _PER_MINUTE / np.abs(weights).max()
                row[features] = scale * weights
                for sign, change in zip((-1, 1), room, strict=True):
                    if np.isfinite(change):
                        sums.append(sign * row)
                        caps.append(sign * (row @ anchor + scale * change))
        table = np.array(sums).reshape(-1, self._features.shape[1])
        return Steering(learnt, table, learnt_caps + caps)


def _with_cap(values: Floats, bound: float) -> tuple[Floats, float]:
    """Standardised values, and their bound.

    A smooth guess at a function that jumps, such as a yes or no, crosses over half way up the jump.
    """
    below, above = values[values <= bound], values[values > bound]
    both = standardised(np.r_[values, bound])
    measure, cap = both[:-1] - both[:-1].mean(), both[-1] - both[:-1].mean()
    if len(below) and len(above):
        cap = max(cap, (measure[values <= bound].max() + measure[values > bound].min()) / 2)
    return measure, float(cap)
