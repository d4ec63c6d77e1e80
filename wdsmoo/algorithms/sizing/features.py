"""What a user's function of a design tends to depend on, and how each pipe's size changes that."""

import numpy as np

from wdsmoo.algorithms.formulas import Bound
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.sizing.headloss import flow_at
from wdsmoo.hydraulics.sizing.linear import Quantities, Terms
from wdsmoo.problems.sizing.effects import Effects
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.offer import Offer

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
    diameters = options.chosen("diameter", x)
    at_least, costs = diameters >= catalogue.diameter[:, None], options.costs(x)
    head = np.min([period.head for period in periods], axis=0)
    pressure = (head - model.network.elevations)[:junctions]
    parts = (
        [np.count_nonzero(np.unique(diameters))],
        [costs.sum()],
        at_least.sum(axis=1),
        at_least @ options.lengths,
        diameters[options.leaders],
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
        "velocity": len(model.options.network.link_ids),
    }


class FeatureEffects:
    """Predicts what the options of an offer do to the features, on the linearised network."""

    def __init__(self, model: SizingModel, effects: Effects, offer: Offer) -> None:
        self._model, self._effects, self._offer = model, effects, offer
        counts = _counts(model)
        self._kinds, self._starts = list(counts), np.cumsum([0, *counts.values()])

    def rows(self, bounds: list[Bound]) -> tuple[Floats, Floats]:
        """The sums by option and bound, and their least and most change; all as metres."""
        first, now = self._offer.first, self._offer.now
        below, above = np.maximum(now - 1, first[:-1]), np.minimum(now + 1, first[1:] - 1)
        effect, room = np.zeros((first[-1], len(bounds))), np.zeros((2, len(bounds)))
        for row, bound in enumerate(bounds):
            table, margin = effect[:, row], 0.0
            for feature, weight in zip(bound.features, bound.weights, strict=True):
                group = int(np.searchsorted(self._starts, feature, "right")) - 1
                kind = self._kinds[group]
                table += weight * self._table(kind, feature - self._starts[group])
                margin += _MARGIN * abs(weight) * kind.endswith(("pressure", "velocity"))
            steps = np.abs(table[[below, above]] - table[now]).max(axis=0)
            scale = _METRES_PER_STEP * steps.sum() / (steps @ steps) if steps.any() else 0.0
            table *= scale
            room[:, row] = np.clip([bound.low + margin, bound.high - margin], -1e100, 1e100) * scale
        return effect, room

    def _table(self, kind: str, k: int) -> Floats:
        """By option, what it adds to the feature, give or take a constant for each variable."""
        options, offer, entries = self._model.options, self._offer, self._effects.entries
        if kind.endswith(("pressure", "velocity")):
            return self._hydraulic(kind, k)
        if kind.endswith("from a size up"):
            rows = entries.rows[entries.pipe]
            larger = (
                options.lookup("diameter", rows, offer.choice[entries.option])
                >= options.catalogue.diameter[k]
            )
            amounts = larger * (options.lengths[rows] if "length" in kind else 1.0)
            return np.asarray(np.bincount(entries.option, amounts), dtype=float)
        costs, is_own = options.cost_table[offer.variable, offer.choice], offer.variable == k
        tables = {
            "sizes in use": 0.0,  # no sum over pipes; see `barred_options`
            "cost": costs,
            "diameter": is_own * _diameters(self._model, offer),
            "pipe's cost": is_own * costs,
        }
        return np.asarray(tables[kind], dtype=float)

    def _hydraulic(self, kind: str, k: int) -> Floats:
        """In the period of the peak demand."""
        effects, entries = self._effects, self._effects.entries
        linear, term = effects.linearisations[0], Terms(np.zeros(1, int), np.array([k]), np.ones(1))
        state = linear.at(effects.run.periods[linear.peak])
        quantity = Quantities(1, flows=term) if kind == "velocity" else Quantities(1, term)
        change = linear.effects(state, quantity)[0][:, 0].astype(float)
        if kind != "velocity":
            return np.asarray(change)
        area = np.full(len(change), flow_at(1.0, effects.run.design.diameter[k]))
        own = entries.links[entries.pipe] == k
        area[entries.option[own]] = linear.capacity[own]
        return np.asarray(
            np.abs(state.period.flow[k] + change) / np.where(area > 1e-6, area, np.inf)
        )


def _diameters(model: SizingModel, offer: Offer) -> Floats:
    return model.options.lookup("diameter", model.options.leaders[offer.variable], offer.choice)


def barred_options(
    model: SizingModel,
    x: Ints,
    offer: Offer,
    held: int,
    bounds: list[Bound],
    rng: np.random.Generator,
) -> Bools:
    """The options of the sizes to do without, where a bound caps the number in use.

    Those are drawn beforehand, as no move of one pipe gets rid of a size that several have.
    """
    diameters, offered = model.options.chosen("diameter", x), _diameters(model, offer)
    sizes = np.union1d(model.options.catalogue.diameter, np.r_[diameters, offered])
    built, size = sizes > 0, np.searchsorted(sizes, diameters)
    uses = np.bincount(size, minlength=len(built)) * built
    rooms = [
        (bound.high if bound.weights[0] > 0 else bound.low) / bound.weights[0]
        for bound in bounds
        if bound.features.tolist() == [_DISTINCT]
    ]
    most = np.count_nonzero(uses) + min(rooms, default=np.inf)
    claim = (np.sqrt(uses) + 1e-6) * rng.exponential(size=len(uses))
    if held >= 0 or rng.random() < _NEW_SIZE:
        claim[size[model.options.leaders[held]] if held >= 0 else rng.integers(len(uses))] = np.inf
    place = np.argsort(np.argsort(np.where(built, -claim, np.inf)))
    return np.asarray((built & (place + 1 > max(most, 1) + 1e-6))[np.searchsorted(sizes, offered)])
