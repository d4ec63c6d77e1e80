"""Geometry of fronts. Every array has a row per point, and every objective is minimised."""

from dataclasses import dataclass

import moocore
import numpy as np

from wdsmoo.common.types import Floats, Ints

REFERENCE = 1.1
"""The hypervolume's reference point, in every scaled objective."""


def best(F: Floats) -> Ints:
    """The rows that no other dominates, without repeats, sorted by the objectives in order."""
    order = np.lexsort(F.T[::-1])
    if len(F) < 2 or F.shape[1] == 1:
        return order[:1]
    distinct = order[np.r_[True, (np.diff(F[order], axis=0) != 0).any(axis=1)]]
    kept: Ints = distinct[moocore.is_nondominated(F[distinct])]
    return kept


def pooled(fronts: list[Floats], n_objectives: int) -> Floats:
    """The front of several together."""
    F = np.vstack([np.empty((0, n_objectives)), *fronts])
    return F[best(F)]


def layers(F: Floats) -> Ints:
    """Each row's depth: 0 if nothing dominates it, 1 if only those do, and so on."""
    depth = np.unique(F, return_inverse=True)[1] if F.shape[1] == 1 else moocore.pareto_rank(F)
    return np.asarray(depth - depth.min(), dtype=np.int64).ravel()


def spread(F: Floats, count: int, include: Ints | None = None) -> Ints:
    """At most `count` rows: the best in each objective, then always the farthest from those."""
    if len(F) <= count:
        return np.arange(len(F))
    scaled = Scale.of(F).apply(F)
    first = [*F.argmin(axis=0), *([] if include is None else include)]
    chosen = list(dict.fromkeys(map(int, first)))[:count]
    gap = np.min([np.linalg.norm(scaled - scaled[k], axis=1) for k in chosen], axis=0)
    gap[chosen] = -1
    while len(chosen) < count:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, np.linalg.norm(scaled - scaled[chosen[-1]], axis=1))
        gap[chosen[-1]] = -1
    return np.sort(chosen)


def knee(F: Floats) -> int | None:
    """The row that bulges farthest towards the ideal point, if any does.

    With each objective scaled to the front's range, that is the least sum; for two objectives,
    the point farthest from the line through the ends.
    """
    if len(F) < 3 or F.shape[1] < 2:
        return None
    total = Scale.of(F).apply(F).sum(axis=1)
    return int(total.argmin()) if total.min() < total[F.argmin(axis=0)].min() else None


@dataclass(frozen=True)
class Scale:
    """Maps a reference front's best value of each objective to 0 and its worst to 1."""

    ideal: Floats
    span: Floats

    @classmethod
    def of(cls, reference: Floats) -> "Scale":
        """Where the reference has one value only, the unit is that value's size, or else 1."""
        ideal, span = reference.min(axis=0), np.ptp(reference, axis=0)
        return cls(ideal, np.where(span > 0, span, np.where(ideal != 0, np.abs(ideal), 1.0)))

    def apply(self, F: Floats) -> Floats:
        return (F - self.ideal) / self.span

    def hypervolume(self, F: Floats) -> float:
        reference = np.full(len(self.ideal), REFERENCE)
        return float(moocore.hypervolume(self.apply(F), ref=reference)) if len(F) else 0.0

    def igd_plus(self, F: Floats, reference: Floats) -> float:
        if not len(F):
            return np.nan
        return float(moocore.igd_plus(self.apply(F), ref=self.apply(reference)))
