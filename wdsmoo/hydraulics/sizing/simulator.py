"""Simulates a network in EPANET with other pipe sizes, period by period."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.project import EpanetError
from wdsmoo.hydraulics.simulation import SolverWarning
from wdsmoo.hydraulics.sizing.tanks import Tanks, describe_tanks

ACCURACY = 1e-5
HAZEN_WILLIAMS, DARCY_WEISBACH, CHEZY_MANNING = range(3)
NEGATIVE_PRESSURES = 6  # the code of EPANET's warning
UNSOLVED = 110  # the code of its error that the equations have no solution
CHATTER = -1  # the code of our own warning that a run was given up
_EXTRA_STEPS = 2000  # that a run may take beyond twice those that the file plans
NOT_BUILT = 0.0001
"""The diameter that a closed, unbuilt pipe is given, as in the public benchmark files."""


def planned_periods(network: Network) -> int:
    """The solver steps of a run in which no tank or control adds any."""
    return 1 + network.duration // network.hydraulic_step


class Design(NamedTuple):
    """Every link's diameter (mm), roughness, and whether it starts open."""

    diameter: Floats
    roughness: Floats
    is_open: Bools

    def copy(self) -> "Design":
        return Design(self.diameter.copy(), self.roughness.copy(), self.is_open.copy())


class Period(NamedTuple):
    """One solution of the network: by node, head and demand; by link, flow and velocity."""

    time: int
    head: Floats
    demand: Floats
    flow: Floats
    velocity: Floats


class SizingSimulator:
    """An open network whose pipes can be changed. Results depend on the design alone.

    Args:
        sized: the pipes that designs will change.
        closed: links that stay closed whatever the design says.

    Attributes:
        stored: the design in the file.
        closable: by link, whether it can be left out: not if it has a check valve or a control.
        is_steady: whether each period can be solved without those before it.
        full_supply: the m of pressure below which a pressure-driven junction draws less; or 0.
        warnings: those of the latest run.
    """

    def __init__(
        self, network: Network, sized: Ints | None = None, closed: Ints | None = None
    ) -> None:
        self.network = network
        self.closed = np.zeros(0, dtype=np.int64) if closed is None else closed
        self._project = project = network._open()
        project.call("setoption", en.ACCURACY, ACCURACY)
        is_open = project.link_values(en.INITSTATUS) > 0
        self.stored = Design(network.diameters, project.link_values(en.ROUGHNESS), is_open)
        # The first design sets the `sized` pipes even where it equals the file, as a later one
        # would: a value that went through the unit conversion may differ in its last bit.
        self._applied = self.stored.copy()
        if sized is not None:
            self._applied.diameter[sized] = self._applied.roughness[sized] = np.nan
        self.minor_losses = project.link_values(en.MINORLOSS)
        self.formula = round(project.get_float("getoption", en.HEADLOSSFORM))
        self.viscosity = project.get_float("getoption", en.SP_VISCOS)
        self.full_supply = round(project.required_pressure(), 9)
        controlled = project.link_values(en.LINK_INCONTROL) > 0
        self.closable: Bools = (network._link_types == en.PIPE) & ~controlled
        self.is_steady = not (len(network.tanks) or len(network.pumps) or controlled.any())
        self.link_types: Ints = network._link_types
        self.file_units = project.units
        self.warnings: list[SolverWarning] = []
        self._fire_categories: dict[int, int] = {}  # by junction, the demand that is the fire's
        self._fire_pattern = ""
        junctions = len(network.junctions)
        self._has_pressure_controls = any(0 < row[4] <= junctions for row in project.controls())
        project.call("openH")

    def tanks(self) -> Tanks:
        return describe_tanks(self._project, self.network)

    @property
    def converged(self) -> bool:
        """Whether the latest run gave no warning other than of negative pressures."""
        return all(warning.code == NEGATIVE_PRESSURES for warning in self.warnings)

    def served(self) -> Bools:
        """By node, whether it is a junction that draws water at some time."""
        project, served = self._project, np.zeros(len(self.network.node_ids), dtype=bool)
        patterns = range(1, project.get_int("getcount", en.PATCOUNT) + 1)
        factors = [np.ones(1), *(project.pattern(index) for index in patterns)]
        for i in self.network.junctions:
            for category in range(1, project.get_int("getnumdemands", i + 1) + 1):
                base = project.get_float("getbasedemand", i + 1, category)
                pattern = project.get_int("getdemandpattern", i + 1, category)
                served[i] |= (base * factors[pattern] > 0).any()
        return served

    def has_backflow_emitter(self) -> Bools:
        """By node, whether it has an emitter that lets water in at a negative pressure."""
        project = self._project
        allowed = bool(project.get_float("getoption", en.EMITBACKFLOW))
        return (project.node_values(en.EMITTER) > 0) & allowed

    def has_fixed_demands(self) -> bool:
        """Whether no outflow depends on pressure: no emitter, leak or pressure-driven demand."""
        project = self._project
        leaks = project.link_values(en.LEAK_AREA) + project.link_values(en.LEAK_EXPAN)
        return not (self.full_supply or leaks.any() or project.node_values(en.EMITTER).any())

    def periods(self, design: Design) -> Iterator[Period]:
        """Each solver step in time order, solved only when it is asked for.

        Tanks that fill together can switch every second, and such a run is given up.
        """
        self._start(design, 0)
        with self._noting_errors():
            for _ in range(2 * planned_periods(self.network) + _EXTRA_STEPS):
                yield (period := self._solve())
                if not self._project.step("nextH")[0]:
                    return
            self.warnings.append(SolverWarning(period.time, CHATTER))

    def period_at(self, design: Design, time: int) -> Period | None:
        """One period of a steady network alone, or None if EPANET cannot solve it."""
        self._start(design, time)
        with self._noting_errors():
            return self._solve()._replace(time=time)
        return None

    def fires(
        self, design: Design, time: int, fires: Iterable[tuple[int, float]]
    ) -> Iterator[tuple[Period | None, int]]:
        """For each junction and L/s in turn, the network at `time` with that much more drawn there.

        Tanks, pumps and valves are as the run up to then has left them. With each solution comes
        the code of EPANET's warning, or 0. The solution is None if EPANET finds none.
        """
        is_ready = False
        for node, flow in fires:
            period, code = None, UNSOLVED
            if is_ready or self._advance(design, time):
                self._draw(node, flow)
                self.warnings = []
                with self._noting_errors():
                    period = self._solve()._replace(time=time)
                self._draw(node, 0.0)
                code = self.warnings[-1].code if self.warnings else 0
            # A link that one fire's pressure has switched would stay so for the next.
            is_ready = code in (0, NEGATIVE_PRESSURES) and not self._has_pressure_controls
            yield period, code

    def _advance(self, design: Design, time: int) -> bool:
        """Simulate up to the first period from `time` on, and say whether the run got there."""
        if self.is_steady:
            return self.period_at(design, time) is not None
        return any(period.time >= time for period in self.periods(design))

    def _draw(self, node: int, flow: float) -> None:
        project = self._project
        if not self._fire_pattern:  # a demand without one would follow the default pattern
            self._fire_pattern = InpText(self.network.text).unused_id("fire")
            project.call("addpattern", self._fire_pattern)
        if node not in self._fire_categories:
            project.call("adddemand", node + 1, 0.0, self._fire_pattern, "")
            self._fire_categories[node] = project.get_int("getnumdemands", node + 1)
        base = flow / project.units.flow / project.get_float("getoption", en.DEMANDMULT)
        project.call("setbasedemand", node + 1, self._fire_categories[node], float(base))

    def _start(self, design: Design, time: int) -> None:
        self._apply(design)
        if self.network.duration:
            self._project.set_time(en.PATTERNSTART, self.network.pattern_start + time)
        self._project.call("initH", en.INITFLOW)
        self.warnings = []

    def _apply(self, design: Design) -> None:
        units, old = self._project.units, self._applied
        roughness_unit = units.roughness(self.formula)
        if len(self.closed):
            design = design._replace(is_open=design.is_open.copy())
            design.is_open[self.closed] = False
        resized = design.diameter != old.diameter
        for code, changed, values, unit in (
            (en.DIAMETER, resized, design.diameter, units.diameter),
            # EPANET rescales the old minor loss, which gathers rounding errors.
            (en.MINORLOSS, resized & (self.minor_losses != 0), self.minor_losses, 1),
            (en.ROUGHNESS, design.roughness != old.roughness, design.roughness, roughness_unit),
            (en.INITSTATUS, design.is_open != old.is_open, design.is_open, 1),
        ):
            if len(links := changed.nonzero()[0]):
                self._project.set_link_values(code, links, values[links] / unit)
        self._applied = design

    def _solve(self) -> Period:
        project = self._project
        time, code = project.step("runH")
        if code:
            self.warnings.append(SolverWarning(time, code))
        head, demand = project.node_values(en.HEAD), project.node_values(en.DEMAND)
        flow, velocity = project.link_values(en.FLOW), project.link_values(en.VELOCITY)
        return Period(time, head, demand, flow, velocity)

    @contextlib.contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except EpanetError as error:
            self.warnings.append(SolverWarning(self._project.time(en.HTIME), error.code))
