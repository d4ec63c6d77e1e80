"""What a trip is after: a random mix of the objectives, and the best known plan for that mix."""

from collections.abc import Callable

import numpy as np

from wdsmoo.algorithms.pumps.own_measures import OwnMeasures
from wdsmoo.algorithms.pumps.timing.trips import Point, Trip
from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.pumps.linear.anchor import FULL, Wishes
from wdsmoo.problems.pumps.linear.bills import usual_bill, usual_storage, water_price
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.linear.stations import Stations
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.trace import Trace

_LINEAR = ("energy_cost", "carbon", "energy")  # in the kWh of each pump at each time
_FRUGAL_SHARE = 0.25  # of the trips, which are after few switches
_LEAST_SWITCH_PRICE = 0.002  # for one more on every link on every day, as a share of the bill
_WHOLE_NETWORK = 0.7  # the scope from which a trip may change every station
_UNKNOWN = 1e30


class Goals:
    def __init__(self, model: PumpModel, own: OwnMeasures) -> None:
        self._model, self._own, day = model, own, model.day
        self._names = list(model.measures.chosen)
        linear = [name for name in self._names if name in _LINEAR] or ["energy_cost"]
        self._bills = {name: usual_bill(day, name) for name in linear}
        self._rates = [day.rates(name, day.blocks) / bill for name, bill in self._bills.items()]
        by_name = {name: water_price(day, day.rates(name, day.blocks)) for name in linear}
        self._water_prices = np.array([by_name.get(name, 0.0) for name in self._names])

    @property
    def mean_rates(self) -> Floats:
        """Per kWh, by slot and pump: the linear objectives in equal parts."""
        day = self._model.day
        return np.repeat(np.mean(self._rates, axis=0), day.slots // day.blocks, axis=0)

    def values(self, seen: Trace) -> Floats:
        """The objectives, minimised, with a charge for the water that is left unstored."""
        day, values = self._model.day, self._model.measures.minimised(seen.objectives)
        if seen.violations.unfinished:
            return np.full(len(values), _UNKNOWN)
        stored = (day.tanks.min_volume + seen.fill[-1] * day.tanks.capacity).sum()
        return np.asarray(values + max(usual_storage(day) - stored, 0) * self._water_prices)

    def trip(
        self,
        known: list[Point],
        effects_at: Callable[[Point], Effects],
        scope: float,
        restlessness: float,
        rng: np.random.Generator,
    ) -> Trip:
        day, mix = self._model.day, rng.dirichlet(np.full(len(self._bills), 0.5))
        is_frugal = "switches" in self._names and rng.random() < _FRUGAL_SHARE and known[0].holds
        switch_price = 10 ** rng.uniform(-1.7, -0.7) if is_frugal else _LEAST_SWITCH_PRICE
        switch_price *= DAY / day.present.duration / len(day.links)
        switch_price *= 1 if "switches" in self._names else 0.05
        own_worth = 10 ** rng.uniform(-2.3, 0, self._own.objectives)
        prices = {"switches": switch_price}
        prices |= {name: w / bill for w, (name, bill) in zip(mix, self._bills.items(), strict=True)}
        prices |= zip(self._model.measures.own, self._own.prices(own_worth), strict=True)
        weights = np.array([prices.get(name, 0.0) for name in self._names])
        base, rest = min(known, key=lambda point: weights @ point.values), 0
        if "min_idle" in self._names and rng.random() < 0.7:
            base = known[rng.integers(len(known))]
            hours = base.seen.objectives["min_idle"] * rng.choice([1, 1, 1.3]) + rng.choice([0, 1])
            rest = min(int(hours * HOUR / day.slot), day.slots // 2)
        rates = np.tensordot(mix, self._rates, 1)
        if rng.random() < restlessness:  # other prices lead to other plans
            noise = rng.lognormal(0, rng.uniform(0.03, 0.3), (day.intervals, rates.shape[1]))
            rates = rates * np.repeat(noise, day.blocks // day.intervals, axis=0)
        wishes = Wishes(
            rates=rates,
            spill=10 ** rng.uniform(-2, 0),
            capped=_capped(base.seen, rng),
            peaks=_peaks(base.seen, rng),
        )
        scope = min(1.0, scope * 10 ** rng.uniform(-0.3, 0.3))
        return Trip(
            base=base,
            point=base,
            effects=effects_at(base),
            wishes=wishes,
            weights=weights,
            switch_price=switch_price,
            own_worth=own_worth,
            min_rest=rest,
            scope=scope,
            links=_chosen_links(day.stations, scope, rng),
        )


def _chosen_links(stations: Stations, scope: float, rng: np.random.Generator) -> Ints:
    """All of them, or those of fewer stations the less bold the trip is."""
    count = len(stations.members)
    chosen = count if scope >= _WHOLE_NETWORK else max(scope * count, int(rng.integers(1, 3)))
    return np.flatnonzero((rng.permutation(count) < chosen)[stations.of_link])


def _capped(seen: Trace, rng: np.random.Generator) -> Bools:
    """A full tank may leave its pump with no flow, so few may fill but those that sit full now."""
    is_full = seen.fill[1:] > FULL
    sits_full = np.asarray((is_full[1:] & is_full[:-1]).any(axis=0))
    return np.asarray(~sits_full & (rng.random(len(sits_full)) > 0.3 / max(len(sits_full), 2)))


def _peaks(seen: Trace, rng: np.random.Generator) -> Floats:
    """A charge on a peak is met by trying caps on it: here, another cap on one meter."""
    peaks: Floats = seen.peaks.max(axis=0) * 1.01
    if len(peaks):
        peaks[rng.integers(len(peaks))] *= rng.choice([0.5, 0.7, 0.85, 0.95, 1, 1.3, 1e6])
    return peaks
