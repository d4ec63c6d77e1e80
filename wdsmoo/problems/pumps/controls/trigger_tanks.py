"""Which tank's level switches each pump or valve."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.pumps.own_levels import OwnLevels, own_levels
from wdsmoo.hydraulics.pumps.simulator import NO_FLOW
from wdsmoo.hydraulics.simulation import CUT_OFF
from wdsmoo.problems.pumps.day import PumpingDay

_AFFECTS = 0.05  # of a link's flow, by which it must change a tank's inflow
_FILLS = 0.2  # likewise for a tank that nobody has named
_FILLS_TRIED = (0.5, 0.15, 0.85, 0.5)  # each at a moment of its own


class Trigger(NamedTuple):
    levels: OwnLevels
    source: str  # why it is that tank


def trigger_tanks(day: PumpingDay, named: Mapping[str, str]) -> dict[int, Trigger]:
    """By scheduled link, as a position in `link_ids`. One that has no tank is left out."""
    network, own = day.present, own_levels(day.present)
    tank_ids = [network.node_ids[k] for k in network.tanks]
    given = {}
    for name, tank in named.items():
        try:
            given[day.row_of(name)] = tank_ids.index(
                network.node_ids[network.find_nodes([tank], "tank", network.tanks)[0]]
            )
        except InputError as error:
            raise InputError(f"trigger_tanks: {error}") from None
    found, unsettled = {}, []
    for row, link in enumerate(day.links.tolist()):
        if link in own and given.get(row, own[link].tank) == own[link].tank:
            found[link] = Trigger(own[link], "the file's controls or rules name it")
        else:
            unsettled.append(row)
    shares = _shares(day, np.array(unsettled, dtype=np.int64))
    for row, effects in sorted(zip(unsettled, shares, strict=True), key=lambda one: -one[1].max()):
        taken = [one.levels.tank for one in found.values()]
        k = given.get(row, _best_tank(effects, taken, row >= len(day.pumps)))
        if k is None:
            continue
        if abs(effects[k]) < _AFFECTS:
            filled = ", ".join(tank_ids[j] for j in np.flatnonzero(effects >= _AFFECTS))
            raise InputError(
                f"trigger_tanks: {day.link_names[row]} cannot affect the level of tank "
                f"{tank_ids[k]}; " + (f"it fills {filled}" if filled else "it fills no tank")
            )
        levels = OwnLevels(k, bool(effects[k] > 0), np.nan, np.nan)
        source = "trigger_tanks names it" if row in given else "the link's flow changes its level"
        found[int(day.links[row])] = Trigger(levels, source)
    return found


def _best_tank(shares: Floats, taken: list[int], may_drain: bool) -> int | None:
    """The one that it fills most, unless it also fills one that no link looks after yet."""
    order = np.argsort(-shares, kind="stable").tolist()
    filled = [k for k in order if shares[k] >= _FILLS]
    drained = [k for k in order[::-1] if shares[k] <= -_FILLS and may_drain]
    return next(iter([k for k in filled if k not in taken] + filled + drained), None)


def _shares(day: PumpingDay, rows: Ints) -> Floats:
    """By row and tank: the largest share of a link's flow that reaches the tank, or leaves it.

    The link is switched at a few moments, with the others as at present and with all of them on.
    """
    tanks = len(day.present.tanks)
    found = np.zeros((len(rows), tanks))
    if not len(rows):
        return found
    speeds, count = np.array(day.duty.speeds), len(_FILLS_TRIED)
    times = (np.arange(count) * day.present.duration // count // HOUR * HOUR).tolist()

    def present(time: int) -> tuple[Floats, Floats]:
        on = day.duty.commands[:, min(time // day.slot, day.slots - 1)]
        return np.where(on, speeds, 0.0), day.tanks.levels(np.full(tanks, 0.5))

    for moment in day.prober.moments(times, present):
        levels = day.tanks.levels(np.full(tanks, _FILLS_TRIED[moment]))
        for others in (present(times[moment])[0], speeds):
            for k, row in enumerate(rows.tolist()):
                is_it = np.arange(len(speeds)) == row
                off, on = (
                    day.prober.solve(np.where(is_it, s, others), levels) for s in (0, speeds)
                )
                change = np.nan_to_num(on.inflow - off.inflow)
                flow = on.flow[day.columns[row]] if row < len(day.pumps) else np.abs(change).max()
                cuts_off = ((off.pressure < CUT_OFF) & (on.pressure > CUT_OFF)).any()
                if flow > NO_FLOW and not cuts_off:
                    found[k] = np.where(
                        np.abs(change) > np.abs(found[k]) * flow, change / flow, found[k]
                    )
    return found
