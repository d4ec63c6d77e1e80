"""What a user's function of a design tends to depend on, and how each pipe's size changes that."""

import numpy as np

from wdsmoo.algorithms.formulas import Bound
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import flow_at
from wdsmoo.hydraulics.sizing.linear import Responses
from wdsmoo.hydraulics.sizing.simulator import Period
from wdsmoo.problems.sizing.model import SizingModel

_DISTINCT = 0  # the feature that counts the sizes in use
_MARGIN = 0.002  # m or m/s
_METRES_PER_STEP = 3.0  # a breach as large as a typical step in size counts as this many metres
_NEW_SIZE = 0.25  # the chance that a proposal gives up a size in use for another


def describe(model: SizingModel, x: Ints) -> Floats | None:
    """The features of a design, in the order of `_counts`. None if it cannot be simulated."""
    periods, options = model.periods(x), model.options
    if not periods:
        return None
    junctions, catalogue = len(model.network.junctions), options.catalogue
    at_least, costs = x >= np.arange(len(catalogue))[:, None], options.costs(x)
    head = np.min([period.head for period in periods], axis=0)
    pressure = (head - model.network.elevations)[:junctions]
    parts = (
        [np.count_nonzero(catalogue.diameter[np.unique(x)])],
        [costs.sum()],
        at_least.sum(axis=1),
        at_least @ options.lengths,
        catalogue.diameter[x],
        costs,
        pressure,
        pressure - np.nan_to_num(model.limits.minimum[:junctions]),
        np.max([period.velocity for period in periods], axis=0),
    )
    return np.concatenate(parts, dtype=float)


def _counts(model: SizingModel) -> dict[str, int]:
    sizes, junctions = len(model.options.catalogue), len(model.network.junctions)
    return {
        "sizes in use": 1,
        "cost": 1,
        "pipes from a size up": sizes,
        "length from a size up": sizes,
        "diameter": model.n_var,
        "pipe's cost": model.n_var,
        "pressure": junctions,
        "spare pressure": junctions,
        "velocity": len(model.network.link_ids),
    }


class Effects:
    """Predicts features on the network linearised at `x`, for changes to the `free` variables."""

    def __init__(
        self,
        model: SizingModel,
        x: Ints,
        free: Ints,
        period: Period,
        found: Responses,
        carried: Floats,
    ) -> None:
        self._model, self._x, self._free = model, x, free
        self._period, self._found, self._carried = period, found, np.nan_to_num(carried)
        counts = _counts(model)
        self._kinds, self._starts = list(counts), np.cumsum([0, *counts.values()])

    def rows(self, bounds: list[Bound]) -> tuple[Floats, Floats]:
        """The sums by pipe, size and bound, and their least and most change; all as metres."""
        pipes, now = np.arange(len(self._free)), self._x[self._free]
        effect, room = np.zeros((*self._carried.shape, len(bounds))), np.zeros((2, len(bounds)))
        for row, bound in enumerate(bounds):
            table, margin = effect[:, :, row], 0.0
            for feature, weight in zip(bound.features, bound.weights, strict=True):
                group = int(np.searchsorted(self._starts, feature, "right")) - 1
                kind = self._kinds[group]
                table += weight * self._table(kind, feature - self._starts[group])
                margin += _MARGIN * abs(weight) * kind.endswith(("pressure", "velocity"))
            steps = np.abs(np.diff(table, axis=1, append=table[:, -1:]))
            steps = np.maximum(steps[pipes, now], steps[pipes, np.maximum(now - 1, 0)])
            scale = _METRES_PER_STEP * steps.sum() / (steps @ steps) if steps.any() else 0.0
            table *= scale
            room[:, row] = np.clip([bound.low + margin, bound.high - margin], -1e100, 1e100) * scale
        return effect, room

    def _table(self, kind: str, k: int) -> Floats:
        """By free pipe and size, what it adds to the feature, give or take a constant."""
        options, free = self._model.options, self._free[:, None]
        catalogue, lengths = options.catalogue, options.lengths[free]
        if kind.endswith("pressure"):
            return np.asarray(self._found.heads[k, :, None] * self._carried)
        if kind == "velocity":
            present = options.design(self._x).diameter[k]
            diameter = np.where(options.pipes[free] == k, catalogue.diameter, present)
            flow = self._period.flow[k] + self._found.flows[k, :, None] * self._carried
            return np.asarray(np.abs(flow) / np.where(diameter > 0, flow_at(1.0, diameter), np.inf))
        larger = np.arange(len(catalogue)) >= k
        tables = {
            "sizes in use": 0.0,  # no sum over pipes; see `barred_sizes`
            "cost": lengths * catalogue.cost,
            "pipes from a size up": larger,
            "length from a size up": lengths * larger,
            "diameter": (free == k) * catalogue.diameter,
            "pipe's cost": (free == k) * lengths * catalogue.cost,
        }
        return np.asarray(tables[kind], dtype=float)


def barred_sizes(
    model: SizingModel, x: Ints, held: int, bounds: list[Bound], rng: np.random.Generator
) -> Bools:
    """Sizes to do without, where a bound caps the number in use.

    They are drawn beforehand, as no move of one pipe gets rid of a size that several have.
    """
    built = model.options.catalogue.diameter > 0
    uses = np.bincount(x, minlength=len(built)) * built
    rooms = [
        (bound.high if bound.weights[0] > 0 else bound.low) / bound.weights[0]
        for bound in bounds
        if bound.features.tolist() == [_DISTINCT]
    ]
    most = np.count_nonzero(uses) + min(rooms, default=np.inf)
    claim = (np.sqrt(uses) + 1e-6) * rng.exponential(size=len(uses))
    if held >= 0 or rng.random() < _NEW_SIZE:
        claim[x[held] if held >= 0 else rng.integers(len(uses))] = np.inf
    place = np.argsort(np.argsort(np.where(built, -claim, np.inf)))
    return np.asarray(built & (place + 1 > max(most, 1) + 1e-6))
