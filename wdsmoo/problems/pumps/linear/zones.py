"""The closed-loop model of one pressure zone, while all the others do as they did.

It is several times quicker than the whole. It is also smoother: in the whole, any change shifts
the switch times everywhere a little, which hides small gains.
"""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.linear.anchor import Ends
from wdsmoo.problems.pumps.linear.closed_loop import Loop, Track, contiguous
from wdsmoo.problems.pumps.linear.stations import zone_of_nodes

_FELT = 0.3  # m or kW: a margin that a zone changes by less is left out of its model
_FAR = 1e3  # a fill
_BY_LINK = ("bits", "fills", "start_on", "hourly", "jolt_prices", "least")


class Zone(NamedTuple):
    """Whole stations, with the tanks that switch them and all that share pipes with those."""

    links: Ints
    tanks: Ints


def zones_of(day: PumpingDay, trigger_tanks: Ints) -> list[Zone]:
    """The highest first, since lower ones feed them."""
    of_tank = zone_of_nodes(day.present, np.zeros(0, np.int64))[day.present.tanks]
    for station in range(len(day.stations.members)):
        joined = of_tank[trigger_tanks[day.stations.of_link == station]]
        of_tank[np.isin(of_tank, joined)] = joined[0]
    zones = [
        Zone(np.flatnonzero(of_tank[trigger_tanks] == k), np.flatnonzero(of_tank == k))
        for k in np.unique(of_tank[trigger_tanks])
    ]
    return sorted(
        zones, key=lambda one: -day.present.elevations[day.present.tanks[one.tanks]].min()
    )


def loop_of_zone(whole: Loop, tracks: list[Track], zone: Zone) -> Loop:
    """`tracks` are the whole's, by demand. A last tank stands for all the water elsewhere."""
    (links, tanks), count = zone, len(whole.start_fill)
    stations, sizes = np.unique(whole.of_link[links]), np.diff(whole.first)
    is_own = np.repeat(np.isin(np.arange(len(sizes)), stations), sizes)
    switches = np.flatnonzero(np.isin(whole.switch_tanks, tanks))
    elsewhere = np.where(np.isin(np.arange(count), tanks), 0, whole.ends.shares)
    pooling = np.c_[np.eye(count)[:, tanks], elsewhere / max(elsewhere.sum(), 1e-12)]
    width = whole.base.shape[2]
    causes = whole.by_state[:, is_own, count + 1 : width], whole.margins_by_fill[:, tanks]
    rows = np.flatnonzero(np.abs(np.concatenate(causes, axis=1)).max(axis=(0, 1)) > _FELT)

    def outputs(table: Floats, others: Ints) -> Floats:
        return np.concatenate([table[..., :count] @ pooling, table[..., count + others]], axis=-1)

    def with_last(values: Floats, last: float, axis: int = -1) -> Floats:
        """Those of the zone's tanks, and then that of the water elsewhere."""
        return np.insert(np.take(values, tanks, axis), len(tanks), last, axis)

    kept, by_state = np.r_[0, 1 + rows], whole.by_state[:, is_own]
    interplay = [outputs(by_state[..., width + j * (count + 2) :], np.arange(2)) for j in switches]
    by_spill = with_last(outputs(whole.by_spill, kept), 0, 1)
    by_spill[:, -1, len(tanks)] = -1
    ends = whole.ends
    part = whole._replace(
        closed=whole.closed[:, links],
        first=np.r_[0, np.cumsum(sizes[stations])],
        of_link=np.searchsorted(stations, whole.of_link[links]),
        tank=np.searchsorted(tanks, whole.tank[links]),
        start_fill=whole.start_fill @ pooling,
        start_tripped=whole.start_tripped[switches],
        by_state=np.concatenate([outputs(by_state, kept), *interplay], axis=2),
        price=whole.price[:, is_own],
        gains_by_fill=with_last(outputs(whole.gains_by_fill, kept[:1]), 0, 1),
        margins_by_fill=with_last(whole.margins_by_fill[:, :, rows], 0, 1),
        by_spill=by_spill,
        spill_price=with_last(whole.spill_price, 0),
        by_switch=outputs(whole.by_switch[:, switches], kept),
        probed=whole.probed[:, switches],
        switch_tanks=np.searchsorted(tanks, whole.switch_tanks[switches]),
        switch_fills=whole.switch_fills[switches],
        floors=with_last(whole.floors, -_FAR),
        ceilings=with_last(whole.ceilings, _FAR),
        guards=with_last(whole.guards, 0),
        tank_weights=with_last(whole.tank_weights, 0),
        weights=whole.weights[rows],
        ends=Ends(
            with_last(ends.least, -_FAR),
            with_last(ends.worth, ends.worth.sum() - ends.worth[tanks].sum()),
            with_last(ends.shares, elsewhere.sum()),
            *ends[3:],
        ),
        most=whole.most[:, links],
        **{name: getattr(whole, name)[links] for name in _BY_LINK},
    )
    bases = []
    for base, track in zip(whole.base, tracks, strict=True):
        own = Track(
            track.shares[:, is_own],
            track.fill @ pooling,
            with_last(track.lowest, 0),
            with_last(track.spilt, 0),
            track.tripped[:, switches],
        )
        margins = base[:, count + 1 :] + _margins_from_elsewhere(whole, track, is_own, tanks)
        bases.append(np.c_[_unexplained_gains(part, own), np.zeros(len(base)), margins[:, rows]])
    return contiguous(part._replace(base=np.array(bases)))


def _unexplained_gains(loop: Loop, track: Track) -> Floats:
    """By block and tank: the base with which the model would follow the track."""
    tanks, width = len(loop.start_fill), len(loop.start_fill) + 1 + len(loop.weights)
    parts = [
        (track.shares, loop.by_state),
        (track.fill[:-1], loop.gains_by_fill),
        (track.tripped, loop.by_switch),
        (track.spilt, loop.by_spill),
    ]
    for j, unlike in enumerate((track.tripped - loop.probed).T):
        parts.append(
            (track.shares * unlike[:, None], loop.by_state[..., width + j * (tanks + 2) :])
        )
    explained = [_product(cause, table[loop.of_block, :, :tanks]) for cause, table in parts]
    return np.asarray(np.diff(track.fill, axis=0) - np.sum(explained, axis=0))


def _margins_from_elsewhere(loop: Loop, track: Track, is_own: Bools, tanks: Ints) -> Floats:
    """By block: each other station and level switch is taken at its worst in that block."""
    margins, moments = slice(len(loop.start_fill) + 1, loop.base.shape[2]), loop.of_block
    visited = np.where(track.shares[:, :, None] > 0, loop.by_state[moments, :, margins], np.inf)
    found = np.minimum.reduceat(visited, loop.first[:-1], axis=1)[:, ~is_own[loop.first[:-1]]]
    is_other = ~np.isin(np.arange(len(loop.start_fill)), tanks)
    tripping = loop.by_switch[moments, :, margins] * is_other[loop.switch_tanks, None]
    is_worst = np.where(
        tripping < 0, track.tripped[:, :, None] > 0, track.tripped[:, :, None] > 0.999
    )
    return np.asarray(
        found.sum(axis=1)
        + (tripping * is_worst).sum(axis=1)
        + _product(track.lowest * is_other, loop.margins_by_fill[moments])
        + _product(track.spilt * is_other, loop.by_spill[moments, :, margins])
    )


def _product(causes: Floats, changes: Floats) -> Floats:
    return np.asarray((causes[:, None] @ changes)[:, 0])
