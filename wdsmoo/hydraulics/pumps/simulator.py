"""Simulates pump timetables, many times over, on one open project."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.project import Project
from wdsmoo.hydraulics.pumps.curves import PumpCurve, pump_curves
from wdsmoo.hydraulics.pumps.level_rules import LevelRule, fill_in
from wdsmoo.hydraulics.simulation import SolverWarning

DRY_DEPTH = 0.001
"""A tank within this many metres of its minimum level is dry."""
PRESSURE_TOLERANCE = 0.001  # m
NO_FLOW = 0.1
"""L/s up to which a pump delivers nothing."""
_KW_PER_LITRE_METRE = 0.7457 / (8.814 * 28.317 * 0.3048)  # from EPANET's rounded constants
_STATUSES = {0.0: en.SET_CLOSED, np.inf: en.SET_OPEN}
_LEAST_MISSING = 0.001  # L/s of a node's demand; less is the solver's noise
# A node that is cut off has a pressure of minus millions, which would drown every other grade.
_MOST_SHORTFALL = 100.0  # m

Timer = tuple[int, float, int]
"""A link's position in `link_ids`, its new setting, and seconds from the start.

0 is closed. Otherwise the setting is a pump's speed, or a valve's own setting in the file's units,
or infinite for a pipe or a valve that is fully open.
"""


class Orders(NamedTuple):
    """All that a plan adds to a network."""

    timers: list[Timer]
    rules: Sequence[LevelRule] = ()


class PressureLimits(NamedTuple):
    """m by node, infinite where there is none. A consumer's minimum holds only while it draws."""

    minimum: Floats
    maximum: Floats

    def rows(self) -> tuple[Ints, Floats, Floats]:
        """Each limit's node and sign, and the least that the sign times the pressure may be."""
        low, high = np.flatnonzero(self.minimum > -np.inf), np.flatnonzero(self.maximum < np.inf)
        signs = np.repeat([1.0, -1.0], [len(low), len(high)])
        return np.r_[low, high], signs, np.r_[self.minimum[low], -self.maximum[high]]


@dataclass(frozen=True)
class Tanks:
    """The limits of a network's tanks, in m above the floor and in m³."""

    min_level: Floats
    max_level: Floats
    min_volume: Floats
    max_volume: Floats
    start: Floats  # the level
    shapes: list[Floats]  # by tank: rows of a level and the volume there

    @property
    def capacity(self) -> Floats:
        return np.maximum(self.max_volume - self.min_volume, 1e-9)

    def fills(self, levels: Floats) -> Floats:
        """The share of its range that each tank holds at these levels."""
        volumes = [np.interp(x, *shape.T) for x, shape in zip(levels, self.shapes, strict=True)]
        return np.asarray((np.array(volumes) - self.min_volume) / self.capacity)

    def levels(self, fills: Floats) -> Floats:
        volumes = self.min_volume + fills * self.capacity
        found = [
            np.interp(v, *shape.T[::-1]) for v, shape in zip(volumes, self.shapes, strict=True)
        ]
        return np.array(found, dtype=float)


class _Watch(NamedTuple):
    """What the kernel reads at each step, by EPANET's indices and in the file's units."""

    nodes: Ints  # this and the next four are by pressure limit; see `PressureLimits.rows`
    signs: Floats
    limits: Floats
    elevations: Floats
    draws: Bools  # the limit is the minimum of a consumer
    block: int  # seconds
    most_shortfall: float
    emitters: Ints
    pressure_driven: Ints  # the consumers, if they can get less than they ask for
    least_missing: float
    tanks: Ints
    pumps: Ints
    valves: Ints


@dataclass(frozen=True)
class PumpRun:
    """One simulation: a row per solver step, and a column per tank or per pump of the network."""

    tanks: Tanks
    curves: list[PumpCurve]
    gravity: float  # of the liquid, relative to water
    duration: int
    time: Ints  # s
    length: Floats  # s until the next step; 0 at the end
    code: Floats  # EPANET's warning, or 0
    pressure: Floats  # m, the lowest at any node that draws water
    pressure_node: Ints
    shortfall: Floats  # m beyond their limits, summed over the nodes
    breach_node: Ints  # where there is a shortfall: the node with the largest, and its pressure
    breach_pressure: Floats
    pressure_limits: PressureLimits
    least: Floats  # by block of time and row of those limits: the least of sign times pressure
    backflow: Floats  # L/s that comes in through emitters
    undelivered: Floats  # L/s of demand
    volume: Floats  # m³
    level: Floats  # m
    inflow: Floats  # L/s
    power: Floats  # kW
    speed: Floats  # 0 is off
    flow: Floats  # L/s
    head: Floats  # m that the pump adds
    open_valves: Bools  # by scheduled valve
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

    def extremes(self, nodes: int) -> tuple[Floats, Floats]:
        """By node: the lowest pressure where it has a minimum, and the highest where a maximum."""
        (watched, signs, _), least = self.pressure_limits.rows(), self.least.min(axis=0)
        lowest, highest = np.full(nodes, np.inf), np.full(nodes, -np.inf)
        lowest[watched[signs > 0]], highest[watched[signs < 0]] = (
            least[signs > 0],
            -least[signs < 0],
        )
        return lowest, highest

    def at_each_minute(self, states: Bools, second: int = 0) -> Bools:
        """The row in force at that second of each minute. A run that stopped keeps its last."""
        if not len(self.time):
            return np.zeros((self.duration // 60, states.shape[1]), dtype=bool)
        return states[np.searchsorted(self.time, np.arange(second, self.duration, 60), "right") - 1]

    @cached_property
    def energy(self) -> Floats:
        """kWh in each step."""
        return self.power * (self.length / HOUR)[:, None]

    @cached_property
    def running(self) -> Bools:
        return self.speed > 0

    @property
    def delivering(self) -> Bools:
        return self.flow > NO_FLOW

    @cached_property
    def head_share(self) -> Floats:
        """Head over shut-off head at that speed; infinite with no flow, or with no curve."""
        return head_share(self.curves, self.speed, self.flow, self.head)

    @property
    def efficiency(self) -> Floats:
        """Per cent, as EPANET applied it. NaN for a pump that delivers nothing or has no head."""
        useful = _KW_PER_LITRE_METRE * self.gravity * self.flow * np.abs(self.head)
        shares = np.full(useful.shape, np.nan)
        np.divide(100 * useful, self.power, shares, where=self.delivering & (self.power > 0))
        return shares

    @cached_property
    def empty(self) -> Bools:
        return self.level < self.tanks.min_level + DRY_DEPTH

    @cached_property
    def dry(self) -> Bools:
        """Empty after it has held water: a tank that starts empty has not run dry."""
        dry: Bools = self.empty & ~np.logical_and.accumulate(self.empty, axis=0)
        return dry

    @property
    def invented(self) -> Floats:
        """m³ that each tank supplied from nothing: EPANET lets an empty one finish its step."""
        expected = self.volume[:-1] + self.inflow[:-1] * self.length[:-1, None] / 1000
        gained: Floats = (np.maximum(self.volume[1:] - expected, 0) * self.empty[1:]).sum(axis=0)
        return gained

    @property
    def deficit(self) -> Floats:
        """The share of its starting volume that each tank ends short; negative for a surplus."""
        if not len(self.time):
            return np.zeros(self.volume.shape[1])
        short: Floats = (self.volume[0] - self.volume[-1]) / np.maximum(self.volume[0], 1e-9)
        return short


def head_share(curves: list[PumpCurve], speed: Floats, flow: Floats, head: Floats) -> Floats:
    highest = speed**2 * [curve.shut_off_head for curve in curves]
    shares = np.full(head.shape, np.inf)
    np.divide(head, highest, shares, where=(flow > NO_FLOW) & (highest > 0))
    return shares


class PumpSimulator:
    """A network opened at its own hydraulic step. No run depends on an earlier one.

    A run is cut off after `max_steps`. With `held`, every tank stays at that share of its range,
    which shows the flows that a full or an empty tank would hide.
    """

    def __init__(
        self,
        network: Network,
        pressures: PressureLimits,
        max_steps: int | None = None,
        held: float | None = None,
        blocks: int = 1,
        valves: Sequence[int] = (),
    ) -> None:
        from wdsmoo.hydraulics.native import LONG
        from wdsmoo.hydraulics.pumps import kernel

        self.network, self._pressures, self._blocks = network, pressures, blocks
        self._pumps = set(network.pumps.tolist())
        project = self._project = network._open()
        self.tanks = tanks = _tanks(project, network)
        span = tanks.max_level - tanks.min_level
        levels = np.empty(0) if held is None else tanks.min_level + held * span
        self._held = levels / project.units.length
        self._watch = watch_of(project, network, pressures, network.duration // blocks, valves)
        self._curves = pump_curves(project, network)
        self._gravity = project.get_float("getoption", en.SP_GRAVITY)
        self._prices = _period_prices(project, network)
        self._own_controls = project.get_int("getcount", en.CONTROLCOUNT)
        self.has_controls = bool(self._own_controls or project.get_int("getcount", en.RULECOUNT))
        self._clock = np.zeros(1, LONG)
        self._rules: Sequence[LevelRule] = ()
        width = kernel.FIXED_COLUMNS + 3 * len(network.tanks) + 4 * len(network.pumps) + len(valves)
        self._log = np.empty((max_steps or network.duration + 2, width))
        project.call("openH")

    def run(self, timers: list[Timer], rules: Sequence[LevelRule] = ()) -> PumpRun:
        """With `rules`, the network must be one from `with_blank_rules`."""
        from wdsmoo.hydraulics.pumps import kernel

        project, network = self._project, self.network
        for index in range(project.get_int("getcount", en.CONTROLCOUNT), self._own_controls, -1):
            project.call("deletecontrol", index)
        for link, setting, seconds in timers:
            value = setting if link in self._pumps else _STATUSES.get(setting, setting)
            project.get_int("addcontrol", en.TIMER, link + 1, float(value), 0, float(seconds))
        fill_in(project, rules, self._rules)
        self._rules = rules
        least = np.full((self._blocks, len(self._watch.nodes)), np.inf)
        rows, error = kernel.log_run(
            project.address, self._clock, self._watch, self._held, self._log, least
        )
        log, units = self._log[:rows].copy(), project.units
        first_pump = kernel.FIXED_COLUMNS + 3 * len(network.tanks)
        first_valve = first_pump + 4 * len(network.pumps)
        volume, tank_head, inflow = np.hsplit(log[:, kernel.FIXED_COLUMNS : first_pump], 3)
        power, speed, flow, head_loss = np.hsplit(log[:, first_pump:first_valve], 4)
        time = log[:, kernel.TIME].astype(np.int64)
        return PumpRun(
            tanks=self.tanks,
            curves=self._curves,
            gravity=self._gravity,
            duration=network.duration,
            time=time,
            length=log[:, kernel.LENGTH],
            code=log[:, kernel.CODE],
            pressure=log[:, kernel.PRESSURE] * units.length,
            pressure_node=log[:, kernel.NODE].astype(np.int64) - 1,
            shortfall=log[:, kernel.SHORTFALL] * units.length,
            breach_node=log[:, kernel.BREACH_NODE].astype(np.int64) - 1,
            breach_pressure=log[:, kernel.BREACH_PRESSURE] * units.length,
            pressure_limits=self._pressures,
            least=least * units.length,
            open_valves=log[:, first_valve:] > 0,
            backflow=log[:, kernel.BACKFLOW] * units.flow,
            undelivered=log[:, kernel.UNDELIVERED] * units.flow,
            volume=volume * units.length**3,
            level=tank_head * units.length - network.elevations[network.tanks],
            inflow=inflow * units.flow,
            power=power,
            speed=speed,
            flow=flow * units.flow,
            head=-head_loss * units.length,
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


def tanks_of(network: Network) -> Tanks:
    with network._open() as project:
        return _tanks(project, network)


def consumers(network: Network) -> Ints:
    """The junctions that have a demand."""
    with network._open() as project:
        return _consumers(project, network)


def _consumers(project: Project, network: Network) -> Ints:
    return np.array([i for i in network.junctions.tolist() if _draws(project, i)], np.int64)


def _tanks(project: Project, network: Network) -> Tanks:
    codes = (en.MINLEVEL, en.MAXLEVEL, en.MINVOLUME, en.MAXVOLUME, en.TANKLEVEL)
    low, high, least, most, start = (project.node_values(code)[network.tanks] for code in codes)
    metre, shapes = project.units.length, []
    for k, tank in enumerate(network.tanks):
        curve = project.curve(int(project.get_float("getnodevalue", tank + 1, en.VOLCURVE)))
        cylinder = np.array([[low[k], least[k]], [high[k], most[k]]])
        shapes.append(curve * [metre, metre**3] if len(curve) else cylinder)
    return Tanks(low, high, least, most, start, shapes)


def watch_of(
    project: Project, network: Network, pressures: PressureLimits, block: int, valves: Sequence[int]
) -> _Watch:
    junctions, units, consumers = network.junctions, project.units, _consumers(project, network)
    nodes, signs, limits = pressures.rows()
    return _Watch(
        nodes=nodes + 1,
        signs=signs,
        limits=(limits - PRESSURE_TOLERANCE) / units.length,
        elevations=network.elevations[nodes] / units.length,
        draws=np.isin(nodes, consumers) & (signs > 0),
        block=max(block, 1),
        valves=np.array(valves, dtype=np.int64) + 1,
        most_shortfall=_MOST_SHORTFALL / units.length,
        emitters=junctions[project.node_values(en.EMITTER)[junctions] > 0] + 1,
        pressure_driven=(consumers if project.required_pressure() else consumers[:0]) + 1,
        least_missing=_LEAST_MISSING / units.flow,
        tanks=network.tanks + 1,
        pumps=network.pumps + 1,
    )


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
