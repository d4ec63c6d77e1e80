"""What each station's state, each tank's fill and each level switch does, from steady solves."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.pumps.probe import Snapshot
from wdsmoo.hydraulics.pumps.simulator import head_share
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.trace import FAR, Trace

_INSIDE = 0.01  # of its range, by which a full or an empty tank is opened
_FILL_STEP = 0.2
_ALIKE = 0.1  # share by which a level switch may change a station's effect unnoticed
_MOST_WORK = 1.2e7  # solves times nodes, beyond which moments are further apart than an hour
_TIGHTEST = 12  # rows, and two more for each tank
_PARTS = 4  # that workers can take
_Singles = NDArray[np.float32]


class Moments(NamedTuple):
    """The schedule and its run at each moment that is solved."""

    times: Ints
    on: Bools
    speeds: Floats  # what "on" means for each link
    fill: Floats
    tripped: Bools


class Effects(NamedTuple):
    """Each array starts with the moment, and ends with a reading: each tank's gain in a block, the
    kW of each pump of the network, and each pressure limit's margin. Tanks are never shut."""

    base: _Singles
    by_state: _Singles  # this and the next two are changes to the base
    by_fill: _Singles  # for a whole tank
    by_switch: _Singles  # for tripping it
    interplay: _Singles  # by switch and state: what tripping adds to its gains, kW and trouble
    trouble: Floats  # by moment and state: warnings and misused pumps, beyond the station's least
    fill: Floats  # of the base
    tripped: Bools
    of_block: Ints  # the moment that stands for each block
    tightest: Ints  # rows of the pressure limits that some state brings nearest to breaking

    def nearest_moments(self, tripped: Bools) -> Ints:
        """For each block, the nearest moment with the level switches in the same states."""
        unlike = (tripped[:, None] != self.tripped).sum(axis=2)
        apart = np.abs(self.of_block[:, None] - np.arange(len(self.base)))
        return np.asarray((unlike * len(self.base) + apart).argmin(axis=1))


def _moment_count(day: PumpingDay) -> int:
    work = _solves(day) * len(day.present.node_ids)
    hours = -(-day.present.duration // HOUR)
    return int(min(day.blocks, max(min(hours, _MOST_WORK // work), hours // 6, 1)))


def probing_work(day: PumpingDay) -> float:
    """That of `measure_effects`, counted as steps of a run times its nodes."""
    return _moment_count(day) * _solves(day) * (1500.0 + 6 * len(day.present.node_ids))


def _solves(day: PumpingDay) -> int:
    """At each moment."""
    return (
        int(day.stations.first[-1])
        + 2 * len(day.present.tanks)
        + (12 + len(day.stations.members)) * len(day.switches)
    )


def measure_effects(evaluator: Evaluator[PumpModel], x: Ints, seen: Trace) -> Effects:
    """Around this plan's run, at its speeds."""
    day, controls = evaluator.model.day, evaluator.model.controls
    count = _moment_count(day)
    of_block = np.arange(day.blocks) * count // day.blocks
    middle = np.searchsorted(of_block, np.arange(count)) + (np.bincount(of_block) - 1) // 2
    slots = middle * (day.slots // day.blocks)
    tripped = seen.time_tripped[middle] > 0.5
    fill = np.clip((seen.fill[middle] + seen.fill[middle + 1]) / 2, _INSIDE, 1 - _INSIDE)
    tanks, bands = day.switch_fills()
    for tank, (low, high) in zip(tanks, bands, strict=True):  # where either state can last
        fill[:, tank] = np.clip(fill[:, tank], low + (high - low) / 20, high - (high - low) / 20)
    halfway = slots + day.slots // day.blocks // 2
    speeds = controls.settings(x)[:, controls.periods.of_parts(day.blocks)[middle]].T
    every = Moments(slots * day.slot // HOUR * HOUR, seen.on[:, halfway].T, speeds, fill, tripped)
    parts = np.array_split(np.arange(count), min(_PARTS, count))
    found = evaluator.map(_measure, [(every, part) for part in parts])
    base, by_state, by_fill, *others = map(np.concatenate, zip(*found, strict=True))
    by_switch, interplay, trouble = others
    first = len(day.present.tanks) + len(day.present.pumps)
    tightest = _tightest(base[:, first:], by_state[:, :, first:], by_fill[:, :, first:])
    return Effects(
        base, by_state, by_fill, by_switch, interplay, trouble, fill, tripped, of_block, tightest
    )


def _tightest(base: _Singles, by_state: _Singles, by_fill: _Singles) -> Ints:
    """Tightness is the fall in the tanks that would break a limit. The most often tightest win."""
    votes = np.zeros(base.shape[1])
    for margins, changes, slopes in zip(base, by_state, by_fill, strict=True) if len(votes) else ():
        room = (margins + changes) / (np.abs(slopes).sum(axis=0) + 0.05)
        room = np.where(changes < -0.02, room, np.inf)
        np.add.at(votes, room.argmin(axis=1)[room.min(axis=1) < 1], 1)
    best = np.argsort(-votes, kind="stable")[: _TIGHTEST + 2 * by_fill.shape[1]]
    return best[votes[best] > 0]


def _measure(model: PumpModel, task: tuple[Moments, Ints]) -> list[Any]:
    (every, part), day = task, model.day
    probe = _Probe(day)

    def state(time: int) -> tuple[Floats, Floats]:
        k = max(int(np.searchsorted(every.times, time, "right")) - 1, 0)
        return np.where(every.on[k], every.speeds[k], 0), probe.levels(every.fill[k])

    rows = [
        probe.around(every.on[k], every.speeds[k], every.fill[k], every.tripped[k])
        for k in map(part.__getitem__, day.prober.moments(every.times[part].tolist(), state))
    ]
    return [np.array(column) for column in zip(*rows, strict=True)]


class _Probe:
    def __init__(self, day: PumpingDay) -> None:
        self._day, self._speeds, self.levels = day, np.empty(0), day.tanks.levels
        self._nodes, self._signs, self._limits = day.limits.pressures.rows()
        self._flows = len(day.present.tanks) + len(day.present.pumps)
        self._to_gain = day.present.duration / day.blocks / 1000 / day.tanks.capacity

    def around(self, on: Bools, speeds: Floats, fill: Floats, tripped: Bools) -> tuple[Any, ...]:
        stations, levels, self._speeds = self._day.stations, self.levels(fill), speeds
        for number, state in enumerate(tripped.tolist()):
            self._set_switch(on, levels, number, state)
        base = self._read(self._solve(on, levels))
        by_state = np.zeros((len(stations.on), len(base)), dtype=np.float32)
        trouble = np.zeros(len(by_state))
        for station in range(len(stations.members)):
            states = stations.of_state == station
            by_state[states], trouble[states] = self._station(on, levels, station, base)
        by_switch = np.zeros((len(tripped), len(base)), dtype=np.float32)
        interplay = np.zeros((len(tripped), len(by_state), self._flows + 1), dtype=np.float32)
        for number, state in enumerate(tripped.tolist()):
            self._set_switch(on, levels, number, not state)
            flipped, sign = self._read(self._solve(on, levels)), -1 if state else 1
            by_switch[number] = sign * (flipped - base)
            interplay[number] = sign * self._interplay(on, levels, flipped, by_state, trouble)
            self._set_switch(on, levels, number, state)
        by_fill = np.zeros((len(fill), len(base)), dtype=np.float32)
        steps = np.where(fill > 0.5, -_FILL_STEP, _FILL_STEP)
        for tank, level in enumerate(self.levels(fill + steps)):
            moved = self._solve(on, np.where(np.arange(len(fill)) == tank, level, levels))
            # The base is solved again, since the change may have left a control in another state.
            by_fill[tank] = (self._read(moved) - self._read(self._solve(on, levels))) / steps[tank]
        return base, by_state, by_fill, by_switch, interplay, trouble

    def _station(self, on: Bools, levels: Floats, station: int, base: Any) -> tuple[Any, Floats]:
        """Each of its states' change to the base, and its trouble beyond the least."""
        stations = self._day.stations
        codes = np.arange(stations.first[station + 1] - stations.first[station])
        changes, trouble = np.zeros((len(codes), len(base)), np.float32), np.zeros(len(codes))
        for code in codes ^ codes >> 1:  # one link changes at a time
            state = stations.on[stations.first[station] + code]
            found = self._solve(np.where(stations.of_link == station, state, on), levels)
            changes[code], trouble[code] = self._read(found) - base, self._trouble(found)
        return changes, trouble - trouble.min()

    def _interplay(
        self, on: Bools, levels: Floats, flipped: Any, by_state: Any, trouble: Floats
    ) -> Any:
        """How each state's gains, power and trouble differ now that a level switch is flipped.

        One solve shows whether a station is affected at all.
        """
        stations, flows, tanks = self._day.stations, self._flows, len(levels)
        found = np.zeros((len(by_state), flows + 1), dtype=np.float32)
        for station, first in enumerate(stations.first[:-1]):
            states, members = stations.of_state == station, stations.of_link == station
            other = on & ~members if on[members].any() else on | members
            usual = by_state[
                first if on[members].any() else stations.first[station + 1] - 1, :tanks
            ]
            now = (self._read(self._solve(other, levels)) - flipped)[:tanks]
            if np.abs(now - usual).max() > _ALIKE * np.abs(usual).max() + 1e-4:
                changes, troubles = self._station(on, levels, station, flipped)
                found[states] = np.c_[
                    (changes - by_state[states])[:, :flows], troubles - trouble[states]
                ]
        return found

    def _set_switch(self, on: Bools, levels: Floats, number: int, tripped: bool) -> None:
        """Trip or reset a level switch by taking its tank to that level."""
        switch, there, tanks = self._day.switches[number], levels.copy(), self._day.tanks
        level, k = switch.high + 0.01 if tripped else switch.low - 0.01, switch.tank
        there[k] = np.clip(level, tanks.min_level[k], tanks.max_level[k])
        self._solve(on, there)

    def _solve(self, on: Bools, levels: Floats) -> Snapshot:
        return self._day.prober.solve(np.where(on, self._speeds, 0.0), levels)

    def _read(self, found: Snapshot) -> Any:
        margins = np.clip(self._signs * found.pressure[self._nodes] - self._limits, -FAR, FAR)
        reading = np.concatenate([found.inflow * self._to_gain, found.power, margins])
        return np.nan_to_num(reading, posinf=0, neginf=0).astype(np.float32)

    def _trouble(self, found: Snapshot) -> float:
        shares = head_share(self._day.prober.curves, found.speed, found.flow, found.head)
        misuse = self._day.limits.misuse(found.speed, found.flow, shares)
        return found.warned + float(np.count_nonzero(misuse.off_duty | misuse.idle))
