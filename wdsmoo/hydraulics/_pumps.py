"""Simulates pump timetables, many times over, on one open project."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdsmoo._clock import HOUR
from wdsmoo._typing import Bools, Floats, Ints
from wdsmoo.hydraulics import _codes as en
from wdsmoo.hydraulics._network import Network
from wdsmoo.hydraulics._project import Project
from wdsmoo.hydraulics._simulation import SolverWarning

DRY_DEPTH = 0.001
"""A tank within this many metres of its minimum level is dry."""
PRESSURE_TOLERANCE = 0.001  # m

Timer = tuple[int, float, int]
"""A pump's position in `link_ids`, its new speed (0 is off), and seconds from the start."""


@dataclass(frozen=True)
class Tanks:
    """The limits of a network's tanks, in m above the floor and in m³."""

    min_level: Floats
    max_level: Floats
    min_volume: Floats
    max_volume: Floats


@dataclass(frozen=True)
class PumpRun:
    """One simulation: a row per solver step, and a column per tank or per pump of the network."""

    tanks: Tanks
    duration: int
    time: Ints  # s
    length: Floats  # s until the next step; 0 at the end
    code: Floats  # EPANET's warning, or 0
    pressure: Floats  # m, the lowest at any node that draws water
    pressure_node: Ints
    shortfall: Floats  # m below the limit, summed over those nodes
    volume: Floats  # m³
    level: Floats  # m
    inflow: Floats  # L/s
    power: Floats  # kW
    running: Bools
    price: Floats  # per kWh
    error: int  # the code of the error that ended the run, or 0

    @property
    def reached(self) -> int:
        return int(self.time[-1]) if len(self.time) else 0

    @property
    def finished(self) -> bool:
        return not self.error and self.reached >= self.duration

    @property
    def warnings(self) -> list[SolverWarning]:
        steps = np.flatnonzero(self.code)
        return [SolverWarning(int(self.time[k]), int(self.code[k])) for k in steps]

    @cached_property
    def energy(self) -> Floats:
        """kWh in each step."""
        return self.power * (self.length / HOUR)[:, None]

    @cached_property
    def dry(self) -> Bools:
        return self.level < self.tanks.min_level + DRY_DEPTH

    @property
    def invented(self) -> Floats:
        """m³ that each tank supplied from nothing: EPANET lets an empty one finish its step."""
        expected = self.volume[:-1] + self.inflow[:-1] * self.length[:-1, None] / 1000
        gained: Floats = (np.maximum(self.volume[1:] - expected, 0) * self.dry[1:]).sum(axis=0)
        return gained

    @property
    def deficit(self) -> Floats:
        """The share of its starting volume that each tank ends short; negative for a surplus."""
        if not len(self.time):
            return np.zeros(self.volume.shape[1])
        short: Floats = (self.volume[0] - self.volume[-1]) / np.maximum(self.volume[0], 1e-9)
        return short


class PumpSimulator:
    """A network opened at its own hydraulic step. No run depends on an earlier one.

    A run is cut off after `max_steps`. With `held`, every tank stays at that share of its range,
    which shows the flows that a full or an empty tank would hide.
    """

    def __init__(
        self,
        network: Network,
        min_pressure: float,
        max_steps: int | None = None,
        held: float | None = None,
    ) -> None:
        from wdsmoo.hydraulics import _pump_kernel as kernel
        from wdsmoo.hydraulics._native import LONG

        self._network, self._limit = network, min_pressure - PRESSURE_TOLERANCE
        project = self._project = network._open()
        codes = (en.MINLEVEL, en.MAXLEVEL, en.MINVOLUME, en.MAXVOLUME)
        self.tanks = tanks = Tanks(*(project.node_values(code)[network.tanks] for code in codes))
        span = tanks.max_level - tanks.min_level
        self._held = np.empty(0) if held is None else tanks.min_level + held * span
        self._consumers = np.array(
            [i for i in network.junctions.tolist() if _draws(project, i)], np.int64
        )
        self._prices = _period_prices(project, network)
        self._own_controls = project.get_int("getcount", en.CONTROLCOUNT)
        self._clock = np.zeros(1, LONG)
        width = kernel.FIXED_COLUMNS + 3 * len(network.tanks) + 2 * len(network.pumps)
        self._log = np.empty((max_steps or network.duration + 2, width))
        project.call("openH")

    def run(self, timers: list[Timer]) -> PumpRun:
        from wdsmoo.hydraulics import _pump_kernel as kernel

        project, network = self._project, self._network
        for index in range(project.get_int("getcount", en.CONTROLCOUNT), self._own_controls, -1):
            project.call("deletecontrol", index)
        for pump, speed, seconds in timers:
            project.get_int("addcontrol", en.TIMER, pump + 1, float(speed), 0, float(seconds))
        rows, error = kernel.log_run(
            project.address,
            self._clock,
            self._consumers + 1,
            network.elevations[self._consumers],
            self._limit,
            network.tanks + 1,
            network.pumps + 1,
            self._held,
            self._log,
        )
        log = self._log[:rows].copy()
        first, tanks, pumps = kernel.FIXED_COLUMNS, len(network.tanks), len(network.pumps)
        volume, head, inflow = (log[:, first + k * tanks :][:, :tanks] for k in range(3))
        time = log[:, kernel.TIME].astype(np.int64)
        return PumpRun(
            tanks=self.tanks,
            duration=network.duration,
            time=time,
            length=log[:, kernel.LENGTH],
            code=log[:, kernel.CODE],
            pressure=log[:, kernel.PRESSURE],
            pressure_node=log[:, kernel.NODE].astype(np.int64) - 1,
            shortfall=log[:, kernel.SHORTFALL],
            volume=volume,
            level=head - network.elevations[network.tanks],
            inflow=inflow,
            power=log[:, -2 * pumps : -pumps],
            running=log[:, -pumps:] > 0,
            price=self._prices[(time + network.pattern_start) // network.pattern_step],
            error=error,
        )


def prices_at(network: Network, times: Ints) -> Floats:
    """The price per kWh of each pump (columns) at each time (rows)."""
    with network._open() as project:
        return _period_prices(project, network)[
            (times + network.pattern_start) // network.pattern_step
        ]


def demand_charge(network: Network) -> float:
    with network._open() as project:
        return project.get_float("getoption", en.DEMANDCHARGE)


def has_prices(network: Network) -> bool:
    times = np.arange(0, network.duration + 1, network.pattern_step)
    return bool(demand_charge(network) or prices_at(network, times).any())


def full_supply_pressure(network: Network) -> float:
    with network._open() as project:
        return project.required_pressure()


def tanks_that_start_dry(network: Network) -> list[str]:
    with network._open() as project:
        depth = project.node_values(en.TANKLEVEL) - project.node_values(en.MINLEVEL)
    return [network.node_ids[k] for k in network.tanks if depth[k] < DRY_DEPTH]


def running_speeds(network: Network, pumps: Ints) -> Floats:
    """The speed that "on" means for each pump: the one that the file starts it at, or else 1."""
    with network._open() as project:
        speeds = project.link_values(en.INITSETTING)[pumps]
    return np.where(speeds > 0, speeds, 1.0)


def _draws(project: Project, junction: int) -> bool:
    demands = range(1, project.get_int("getnumdemands", junction + 1) + 1)
    return any(project.get_float("getbasedemand", junction + 1, k) for k in demands)


def _period_prices(project: Project, network: Network) -> Floats:
    """Prices by pattern period and pump. A pump with no price or pattern takes the global one."""
    periods = np.arange((network.duration + network.pattern_start) // network.pattern_step + 2)
    columns = []
    for pump in network.pumps + 1:
        price = project.get_float("getlinkvalue", pump, en.PUMP_ECOST)
        pattern = project.get_float("getlinkvalue", pump, en.PUMP_EPAT)
        pattern = pattern or project.get_float("getoption", en.GLOBALPATTERN)
        factors = project.pattern(int(pattern)) if pattern else np.ones(1)
        price = price or project.get_float("getoption", en.GLOBALPRICE)
        columns.append(price * factors[periods % len(factors)])
    return np.column_stack(columns)
