"""From steady effects to the changes in a block of time, for the few limits that can bind."""

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.effects import Effects
from wdsmoo.problems.pumps.linear.rolling import Plant
from wdsmoo.problems.pumps.trace import Trace

_AT_LIMIT = 5e-4  # of a tank's range
_NEGLIGIBLE = 2e-5  # gain; leaving these out keeps a change to its own part of the network
_WORTH_A_BLOCK = 0.3  # m of pressure, for which a pump would be run for one more block
_MOST_HEAD_SHIFT = 10.0  # m, that shutting a tank is taken to cause
_FLIP_MARGIN = 0.03
_TROUBLE_PRICE = 10.0  # times the station's dearest state


class LinearPlant:
    """Outputs are those of `rolling`. Its limits are the tanks' floors, the ceilings of the
    `roofed` ones, some `rows` of the pressure limits, and the meters' peaks.

    Attributes:
        sizes: by link, the price of running it for one slot.
        worth: by tank, about the price of filling it.
    """

    def __init__(
        self,
        day: PumpingDay,
        effects: Effects,
        seen: Trace,
        rates: Floats,
        roofed: Ints,
        watched: list[int],
        keeps_regime: bool = True,
    ) -> None:
        """If it `keeps_regime`, each block is modelled with the level switches as in the run."""
        self._day, self._effects, self._tanks = day, effects, len(day.present.tanks)
        alike = effects.nearest_moments(seen.time_tripped > 0.5)
        self.of_block = of_block = alike if keeps_regime else effects.of_block
        tanks, pumps = self._tanks, len(day.present.pumps)
        self.rows = _binding_rows(effects, seen, tanks + pumps, watched)
        hours = day.present.duration / day.blocks / HOUR
        kilowatts = effects.by_state[:, :, tanks : tanks + pumps]
        self._price = hours * np.einsum("bsp,bp->bs", kilowatts[of_block], rates)
        usual = np.array([rates[effects.of_block == k].mean(axis=0) for k in range(len(kilowatts))])
        meters = np.array([meter.pumps for meter in day.meters]).reshape(-1, pumps)

        def outputs(readings: NDArray[np.float32]) -> Floats:
            power = readings[:, :, tanks : tanks + pumps].astype(float)
            cost = hours * power @ usual[:, :, None]
            own = np.zeros((*cost.shape[:2], tanks + len(roofed)))
            pressures = readings[:, :, tanks + pumps + self.rows]
            return np.concatenate(
                [readings[:, :, :tanks], cost, own, pressures, -power @ meters.T], 2
            )

        by_fill = outputs(effects.by_fill)
        by_fill[:, :, :tanks] = _physical(by_fill[:, :, :tanks], day.tanks.capacity)
        self._by_spill = _spills(by_fill, np.abs(effects.base[:, :tanks]), len(meters))
        mixing = _mixing(by_fill[:, :, :tanks])
        by_fill[:, :, tanks + 1 : 2 * tanks + 1] = np.eye(tanks)
        by_fill[:, :, 2 * tanks + 1 : 2 * tanks + 1 + len(roofed)] = -np.eye(tanks)[:, roofed]
        self._by_fill, self._by_state = by_fill, outputs(effects.by_state)
        self._by_switch = outputs(effects.by_switch)
        self._base = (effects.base[:, None, :tanks] @ mixing)[:, 0]
        for changes in (self._by_fill, self._by_state, self._by_switch):
            gains = changes[:, :, :tanks] @ mixing
            changes[:, :, :tanks] = np.where(np.abs(gains) < _NEGLIGIBLE, 0, gains)
        flows = effects.interplay.astype(float)
        cost = hours * np.einsum("mjsp,mp->mjs", flows[..., tanks:-1], usual)
        self._interplay = np.concatenate(
            [flows[..., :tanks] @ mixing[:, None], cost[..., None], flows[..., -1:]], axis=3
        ).transpose(0, 2, 1, 3)
        self._weigh(hours * np.abs(rates).mean(axis=0) * kilowatts, len(roofed), seen)
        dearest = (day.stations.on @ self._block_sizes)[day.stations.first[1:] - 1]
        self._trouble_price = _TROUBLE_PRICE * dearest[day.stations.of_state]
        self._interplay[..., -1] *= self._trouble_price[:, None]

    def _weigh(self, prices: Floats, roofs: int, seen: Trace) -> None:
        """`prices` are by moment, state and pump."""
        day, stations, tanks = self._day, self._day.stations, self._tanks
        off = stations.first[stations.of_state]
        price = prices.sum(axis=2).mean(axis=0)
        price = np.abs(price - price[off])
        alone = (stations.on & (stations.on.sum(axis=1) == 1)[:, None]).argmax(axis=0)
        least = max(0.02 * price[alone].mean(), 1e-3 / day.blocks / len(alone))
        self._block_sizes = np.maximum(price[alone], least)
        self.sizes = self._block_sizes * day.blocks / day.slots
        change = (self._by_state - self._by_state[:, off])[:, alone]
        volumes = np.maximum(change[:, :, :tanks].mean(axis=0), 0) * day.tanks.capacity
        moved = volumes.sum(axis=1)
        usual = self._block_sizes.sum() / max(moved.sum(), 1e-9)
        feeds = volumes / np.maximum(moved, 1e-9)[:, None]
        own = (self._block_sizes @ feeds + 1e-12 * usual) / (moved @ feeds + 1e-12)
        self.worth = np.clip(day.tanks.capacity * (own + usual / 2), 1e-4, 10.0)
        self._weights = np.zeros(change.shape[2])
        first = 2 * tanks + 1 + roofs
        levels = np.abs(self._by_fill[:, :, tanks + 1 :]).mean(axis=0)
        self._weights[tanks + 1 :] = (
            0.5 * (self.worth @ levels) / np.maximum(levels.sum(axis=0), 1) ** 2
        )
        reach = np.minimum(np.abs(change[:, :, first:]).mean(axis=0), 1.0)
        by_state = (self._block_sizes[:, None] * reach).max(axis=0) / _WORTH_A_BLOCK
        self._weights[first:] = np.maximum(self._weights[first:], by_state)
        meters = len(day.meters)
        self._weights[len(self._weights) - meters :] = (
            10 / day.blocks / (seen.peaks.max(axis=0) + 1)
        )

    def open_gains(self, shares: Floats, seen: Trace) -> tuple[Floats, Floats]:
        """By block and tank: the run's gains if no tank were shut, and what shut ones refused."""
        effects, of_block, tanks = self._effects, self.of_block, self._tanks
        causes = (
            (shares, self._by_state),
            (seen.fill[:-1] - effects.fill[of_block], self._by_fill),
            (seen.time_tripped - effects.tripped[of_block], self._by_switch),
        )
        guess = self._base[of_block] + self._interplay_of(shares, seen)[1]
        for cause, changes in causes:
            guess = guess + np.einsum("bc,bck->bk", cause, changes[:, :, :tanks][of_block])
        real, spills = np.diff(seen.fill, axis=0), self._by_spill[:, :, :tanks][of_block]
        highest = np.where(seen.fill[1:] > 1 - _AT_LIMIT, np.inf, 0)
        lowest = np.where(seen.fill[1:] < _AT_LIMIT, -np.inf, 0)
        hidden = np.zeros_like(real)
        for _ in range(8):
            left = guess + np.einsum("bc,bck->bk", hidden, spills) - real
            hidden = np.clip(hidden + left, lowest, highest)
        gains = real - np.einsum("bc,bck->bk", hidden, spills)
        gains[seen.reached :], hidden[seen.reached :] = guess[seen.reached :], 0
        return gains, hidden

    def open_outputs(self, shares: Floats, gains: Floats, seen: Trace) -> Floats:
        """See `Path.open`. The cost and the margins are left at 0."""
        columns, added = self._interplay_of(shares, seen)
        rest = np.zeros((len(gains), len(self._weights) - self._tanks))
        return np.hstack([gains - added, rest, columns.reshape(len(gains), -1)])

    def _interplay_of(self, shares: Floats, seen: Trace) -> tuple[Floats, Floats]:
        """By block: the run's interplay with each level switch, and what that adds to its gains."""
        columns = np.einsum("bs,bsjo->bjo", shares, self._interplay[self.of_block])
        unlike = seen.time_tripped - self._effects.tripped[self.of_block]
        return columns, np.einsum("bj,bjk->bk", unlike, columns[:, :, : self._tanks])

    def plant(self, shares: Floats, gains: Floats, seen: Trace, suspicion: Floats) -> Plant:
        day, stations, of_block = self._day, self._day.stations, self.of_block
        tanks, slopes = self._tanks, self._by_fill.copy()
        slopes[:, :, : tanks + 1] = 0
        own = np.add.reduceat(
            shares[:, :, None] * self._by_state[:, :, :tanks][of_block], stations.first[:-1], axis=1
        )
        switch_tanks, bands = day.switch_fills()
        return Plant(
            length=day.slots // day.blocks,
            of_block=of_block,
            members=stations.members,
            first=stations.first,
            of_link=stations.of_link,
            by_state=self._by_state,
            drift=self._by_state[:, :, :tanks] @ slopes,
            other_drift=(gains[:, None] - own) @ slopes[of_block],
            price=self._price + self._trouble_price * suspicion,
            by_fill=self._by_fill,
            by_spill=self._by_spill,
            spill_price=np.zeros(tanks),
            by_switch=self._by_switch,
            interplay=np.ascontiguousarray(self._interplay.reshape(*self._by_state.shape[:2], -1)),
            probed=self._effects.tripped[of_block].astype(float),
            switch_tanks=switch_tanks,
            switch_fills=self._flipping_fills(switch_tanks, bands, shares, gains, seen),
            time_tripped=seen.time_tripped,
            weights=self._weights,
        )

    def _flipping_fills(
        self, tanks: Ints, bands: Floats, shares: Floats, gains: Floats, seen: Trace
    ) -> Floats:
        """They are widened, lest a plan count on a flip that it barely reaches. In a block in which
        the run flips a switch, they are set to flip it at the same time."""
        wider = np.clip(bands + np.array([-_FLIP_MARGIN, _FLIP_MARGIN]), 1e-3, 1 - 1e-3)
        fills = np.tile(wider, (len(gains), 1, 1))
        for block, j in np.argwhere(seen.tripped[1:] != seen.tripped[:-1]):
            state, share, k = int(seen.tripped[block, j]), seen.time_tripped[block, j], tanks[j]
            moment = self.of_block[block]
            effect = (
                self._by_switch[moment, j, k] + shares[block] @ self._interplay[moment, :, j, k]
            )
            gain = gains[block, k] + (state - share) * effect
            fills[block, j, 1 - state] = seen.fill[block, k] + gain * (
                share if state else 1 - share
            )
        return fills


def _physical(slopes: Floats, capacity: Floats) -> Floats:
    """A fuller tank takes less, gives others more, and makes no water. Controls can hide that."""
    is_own = np.eye(len(capacity), dtype=bool)
    own = np.minimum(slopes[:, is_own], 0)
    others = np.where(is_own, 0, np.maximum(slopes, 0))
    excess = np.maximum(others @ capacity / np.maximum(-own * capacity, 1e-12), 1)
    return np.asarray(others / excess[:, :, None] + own[:, :, None] * is_own)


def _mixing(slopes: Floats) -> Floats:
    """Turns steady inflows into a block's gains, as tanks pass water on: (e^A - 1) / A."""
    from scipy.linalg import expm

    count = slopes.shape[1]
    both = np.zeros((len(slopes), 2 * count, 2 * count))
    both[:, :count, :count], both[:, :count, count:] = slopes, np.eye(count)
    return np.asarray(expm(both)[:, :count, count:]) if count else slopes


def _spills(by_fill: Floats, usual_gain: Floats, meters: int) -> Floats:
    """Shutting a tank acts like raising its level until nothing flows in."""
    tanks = np.arange(by_fill.shape[1])
    rise = 1 / np.maximum(-by_fill[:, tanks, tanks], 1e-4)
    spills = by_fill * rise[:, :, None]
    spills[:, tanks, tanks] = -1
    most = _MOST_HEAD_SHIFT / np.maximum(usual_gain, 1e-3)[:, :, None]
    limits = slice(len(tanks) + 1, spills.shape[2] - meters)
    spills[:, :, limits] = np.clip(spills[:, :, limits], -most, most)
    spills[:, :, limits.stop :] = spills[:, :, len(tanks)] = 0
    return np.asarray(spills)


def _binding_rows(effects: Effects, seen: Trace, first: int, watched: list[int]) -> Ints:
    """Of the pressure limits: the tightest under each tank and state, and the watched ones."""
    least = seen.margins.min(axis=0)
    if not len(least):
        return np.zeros(0, dtype=np.int64)
    slopes = np.abs(effects.by_fill[:, :, first:]).mean(axis=0)
    room = least / (slopes.sum(axis=0) + 0.05)  # the fall in the tanks that would break it
    rows = [*watched, *seen.margins.argmin(axis=1)[seen.margins.min(axis=1) < 0]]
    for is_below in (slopes == slopes.max(axis=0, initial=0)) & (slopes > 0.05):
        rows += [k for k in [np.where(is_below, room, np.inf).argmin()] if room[k] < 1]
    return np.union1d(np.array(rows, dtype=np.int64), effects.tightest)
