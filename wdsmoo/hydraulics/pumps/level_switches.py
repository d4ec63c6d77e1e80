"""Links that a file's controls open and close at two levels of one tank, such as a bypass."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.network import Network

_REACHED = 0.001  # m; EPANET acts on a level that is within a second's flow


class LevelSwitch(NamedTuple):
    """It trips when its tank rises to `high`, and resets when the tank falls to `low`."""

    tank: int  # position in `Network.tanks`
    low: float  # m
    high: float
    starts_tripped: bool

    def is_tripped(self, levels: Floats) -> Bools:
        """At each of a run's steps, given the levels of all tanks."""
        level = levels[:, self.tank]
        above, below = level > self.high - _REACHED, level < self.low + _REACHED
        latest = np.maximum.accumulate(np.where(above | below, np.arange(len(level)), -1))
        return np.where(latest < 0, self.starts_tripped, above[latest])


def level_switches(network: Network) -> list[LevelSwitch]:
    """Links that share a tank and both levels share a switch."""
    acts: dict[tuple[int, int], dict[int, tuple[float, float]]] = {}
    with network._open() as project:
        starts_open = project.link_values(en.INITSTATUS) > 0
        for _, kind, link, setting, node, level in project.controls():
            if kind in (en.LOWLEVEL, en.HILEVEL) and node - 1 in network.tanks:
                tank = int(np.searchsorted(network.tanks, node - 1))
                acts.setdefault((link - 1, tank), {})[kind] = level * project.units.length, setting
    found = {}
    for (link, tank), pair in acts.items():
        if len(pair) == 2:
            (low, _), (high, setting) = pair[en.LOWLEVEL], pair[en.HILEVEL]
            found[tank, low, high] = bool(starts_open[link]) == (setting > 0)
    return [LevelSwitch(*key, tripped) for key, tripped in found.items() if key[1] < key[2]]
