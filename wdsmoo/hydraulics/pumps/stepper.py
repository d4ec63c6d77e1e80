"""Resumes a simulation from given tank levels, for a network that has no controls of its own."""

from typing import Any, NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR, MINUTE
from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics import native
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.pumps.kernel import FIXED_COLUMNS, SHORTFALL, read_pressures
from wdsmoo.hydraulics.pumps.simulator import PressureLimits, watch_of


class Bounds(NamedTuple):
    """Rows of the least and the most that is allowed at every step."""

    levels: Floats  # m, by tank
    flows: Floats  # L/s, by pump while it is on
    heads: Floats  # m, likewise


class Stepper:
    """With no controls, the tanks' levels are all that one stretch of time leaves to the next.

    With `checks_last_minute`, the limits are also checked a minute before each stretch ends, where
    a long step would miss the lowest pressures.
    """

    def __init__(
        self, network: Network, pressures: PressureLimits, bounds: Bounds, checks_last_minute: bool
    ) -> None:
        self._project = project = network._open()
        self._watch = watch_of(project, network, pressures, network.duration, ())
        self._metre, self._margin = project.units.length, MINUTE * checks_last_minute
        self._floors = network.elevations[network.tanks] / self._metre
        levels, flows, heads = bounds
        self._bounds = Bounds(levels / self._metre, flows / project.units.flow, heads / self._metre)
        project.call("openH")

    def advance(
        self, start: int, stop: int, speeds: Floats, levels: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """For each row of all pumps' speeds and all tanks' levels: the levels at `stop`, each
        pump's kWh, and whether every limit was kept."""
        levels, energy = levels / self._metre, np.zeros_like(speeds)
        times, clock = np.array([start, stop, self._margin]), np.zeros(1, native.LONG)
        fixed = self._project.address, clock, self._watch, self._bounds, self._floors, times
        is_sound = _advance(*fixed, speeds, levels, energy)
        return levels * self._metre, energy, is_sound


@kernel
def _advance(
    project: Any,
    clock: Any,
    watch: Any,
    bounds: Any,
    floors: Floats,
    times: Ints,
    speeds: Floats,
    levels: Floats,
    energy: Floats,
) -> Bools:
    (start, stop, margin), value = times, np.zeros(1)
    is_sound, power = np.ones(len(speeds), np.bool_), np.zeros(speeds.shape[1])
    row, least = np.zeros(FIXED_COLUMNS), np.full(len(watch.nodes), -np.inf)
    native.init_h(project, en.INITFLOW)
    for n in range(len(speeds)):
        for k in range(len(watch.pumps)):
            native.set_link_value(project, watch.pumps[k], en.SETTING, speeds[n, k])
        for k in range(len(watch.tanks)):
            native.set_node_value(project, watch.tanks[k], en.TANKLEVEL, levels[n, k])
        native.set_time(project, en.HTIME, start)
        time = start
        while is_sound[n] and time < stop:
            is_sound[n] = _solve(project, clock, watch, bounds, speeds[n], power, value, row, least)
            native.next_h(project, clock.ctypes.data)
            time += clock[0]
            is_sound[n] &= clock[0] > 0
            for k in range(len(power)):
                energy[n, k] += power[k] * clock[0] / HOUR
            for k in range(len(watch.tanks)):
                native.get_node_value(project, watch.tanks[k], en.HEAD, value.ctypes.data)
                levels[n, k] = value[0] - floors[k]
                is_sound[n] &= bounds.levels[k, 0] <= levels[n, k] <= bounds.levels[k, 1]
        if is_sound[n] and margin:
            native.set_time(project, en.HTIME, stop - margin)
            is_sound[n] = _solve(project, clock, watch, bounds, speeds[n], power, value, row, least)
    return is_sound


@kernel
def _solve(
    project: Any,
    clock: Any,
    watch: Any,
    bounds: Any,
    speeds: Floats,
    power: Floats,
    value: Floats,
    row: Floats,
    least: Floats,
) -> bool:
    """Fill `power`, and say whether pressures and pumps keep their limits."""
    out = value.ctypes.data
    is_sound: bool = native.run_h(project, clock.ctypes.data) == 0
    read_pressures(project, watch, value, row, least)
    for k in range(len(watch.pumps)):
        native.get_link_value(project, watch.pumps[k], en.ENERGY, out)
        power[k] = value[0]
        if speeds[k]:
            native.get_link_value(project, watch.pumps[k], en.FLOW, out)
            is_sound &= bounds.flows[k, 0] <= value[0] <= bounds.flows[k, 1]
            native.get_link_value(project, watch.pumps[k], en.HEADLOSS, out)
            is_sound &= bounds.heads[k, 0] <= -value[0] <= bounds.heads[k, 1]
    return is_sound and not row[SHORTFALL]
