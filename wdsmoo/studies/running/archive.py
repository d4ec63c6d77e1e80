"""The best candidates of a run, whichever part of the search evaluated them."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common import pareto
from wdsmoo.common.types import Floats, Ints

FRONT_SIZE = 1000
"""A larger front is thinned to this many points, spread along it."""
_RESERVE = 1000
_SHORT = 100  # variables; packing so few would cost more time than it saves memory


class _Packed(NamedTuple):
    """A vector of small whole numbers, such as thousands of pipe sizes, in a byte each."""

    values: bytes

    def unpacked(self) -> Ints:
        return np.frombuffer(self.values, np.uint8).astype(np.int64)


def _packed(x: Any) -> Any:
    long = isinstance(x, np.ndarray) and x.dtype == np.int64 and x.ndim == 1 and len(x) > _SHORT
    if long and x.min() >= 0 and x.max() < 256:
        return _Packed(x.astype(np.uint8).tobytes())
    return x.copy()


class Archive:
    """The feasible front, and behind it a reserve for when a plan fails its check.

    Attributes:
        nearest: the least infeasible candidate.
    """

    def __init__(self, n_objectives: int) -> None:
        self._X: list[Any] = []
        self._F: list[Floats] = []
        self.front: Floats = np.empty((0, n_objectives))
        self.nearest: Any = None
        self._least_violation = np.inf

    def add(self, x: Any, f: Floats, violation: float) -> bool:
        """Take a candidate in, and say whether it joined the front."""
        if not (violation <= 0 and np.isfinite(f).all()):
            if self.nearest is None or violation < self._least_violation:
                self.nearest, self._least_violation = x.copy(), violation
            return False
        self._X.append(_packed(x))
        self._F.append(f)
        joins = not (self.front <= f).all(axis=1).any()
        if joins:
            self.front = np.vstack([self.front[(self.front < f).any(axis=1)], f])
        if len(self._X) > 2 * (FRONT_SIZE + _RESERVE):
            self._X, F = self._worth_keeping()
            self._F, self.front = list(F), F[pareto.best(F)]
        return joins

    def candidates(self) -> tuple[list[Any], Floats]:
        """The front and the best of the rest, in the order in which they were found."""
        X, F = self._worth_keeping()
        return [x.unpacked() if isinstance(x, _Packed) else x for x in X], F

    def _worth_keeping(self) -> tuple[list[Any], Floats]:
        F = np.array(self._F).reshape(-1, self.front.shape[1])
        if not len(F):
            return [], F
        front = pareto.best(F)
        rest = np.setdiff1d(np.arange(len(F)), front)
        reserve = rest[np.argsort(pareto.layers(F)[rest], kind="stable")[:_RESERVE]]
        kept = np.sort(np.r_[front[pareto.spread(F[front], FRONT_SIZE)], reserve])
        return [self._X[k] for k in kept], F[kept]
