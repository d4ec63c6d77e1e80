"""Steady-state solves that show what each switch and each tank's level does at one moment."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.project import EpanetError
from wdsmoo.hydraulics.pumps.curves import pump_curves

_EXTRA_TRIALS = 10.0  # after which an unbalanced solve goes on, since here it must not end the run
_ATTEMPTS = 4
_FAR_FROM_BALANCE = 0.05  # the last trial's change in the flows, as a share of them
_VAST = 1e6  # a tank's diameter


class Snapshot(NamedTuple):
    """In SI, by tank, by pump of the network, and by node."""

    inflow: Floats
    power: Floats
    speed: Floats
    flow: Floats
    head: Floats
    pressure: Floats
    warned: bool


class Prober:
    """`links` have no controls in this network. Their settings are as those of a `Timer`."""

    def __init__(self, network: Network, links: Ints) -> None:
        self._network, self._links = network, links.tolist()
        self._is_pump = np.isin(links, network.pumps).tolist()
        self._project = network._open()
        self._project.call("setoption", en.UNBALANCED, _EXTRA_TRIALS)
        for tank in network.tanks:  # so that no step is cut short by a level
            self._project.call("setnodevalue", tank + 1, en.TANKDIAM, _VAST)
        self._project.call("openH")
        self.curves = pump_curves(self._project, network)
        self._settings, self._levels = np.empty(0), np.empty(0)

    def moments(
        self, times: Sequence[int], state: Callable[[int], tuple[Floats, Floats]]
    ) -> Iterator[int]:
        """Step through the day with the links' settings and the tanks' levels that `state` gives,
        so that the other controls act as they would. Yield the number of each of these times."""
        project, now, step = self._project, 0, 1
        project.call("initH", en.INITFLOW)
        self._settings = np.full(len(self._links), np.nan)
        for number, time in enumerate(times):
            while step:
                self._levels = np.full(len(self._network.tanks), np.nan)  # they have moved since
                self.solve(*state(now))
                if now >= time:
                    break
                step = project.step("nextH")[0]
                now += step
            yield number

    def solve(self, settings: Floats, levels: Floats) -> Snapshot:
        project, network = self._project, self._network
        for k in np.flatnonzero(settings != self._settings).tolist():
            is_status = not self._is_pump[k] and settings[k] in (0, np.inf)
            code, value = (en.STATUS, settings[k] > 0) if is_status else (en.SETTING, settings[k])
            project.call("setlinkvalue", self._links[k] + 1, code, float(value))
        for k in np.flatnonzero(levels != self._levels).tolist():
            level = float(levels[k] / project.units.length)
            project.call("setnodevalue", network.tanks[k] + 1, en.TANKLEVEL, level)
        self._settings, self._levels = settings.copy(), levels.copy()
        warned = self._run()
        codes = (en.ENERGY, en.SETTING, en.FLOW, en.HEADLOSS)
        power, speed, flow, loss = (project.link_values(code)[network.pumps] for code in codes)
        inflow = project.node_values(en.DEMAND)[network.tanks]
        pressure = project.node_values(en.HEAD) - network.elevations
        return Snapshot(inflow, power, speed, flow, -loss, pressure, warned)

    def _run(self) -> bool:
        """Whether it warned. A solve that ran out of trials far from its answer goes on from there,
        since its flows and powers may be billions."""
        project, warned = self._project, False
        try:
            for _ in range(_ATTEMPTS):
                code = project.step("runH")[1]
                warned |= bool(code)
                error = project.get_float("getstatistic", en.RELATIVEERROR) if code else 0.0
                if error < _FAR_FROM_BALANCE:
                    break
        except EpanetError:  # no schedule should have this state, which the warning sees to
            return True
        return warned
