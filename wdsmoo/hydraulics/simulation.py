"""Plain extended-period simulation of a network as it stands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from wdsmoo.common.types import PathLike
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.library import message
from wdsmoo.hydraulics.network import Network, as_network
from wdsmoo.hydraulics.project import EpanetError

if TYPE_CHECKING:
    import pandas as pd

CUT_OFF = -10_000.0
"""A pressure in m below which a node has no supply: EPANET forces demand through closed pipes."""


class SolverWarning(NamedTuple):
    """What EPANET complained of at `time` seconds. A code of 100 or more ended the run.

    Attributes:
        time: seconds from the start of the simulation.
        code: EPANET's number for the warning or the error.

    Example:
        >>> from wdsmoo.hydraulics import Network, Simulator
        >>> thirsty = Network.from_epyt("Net1").with_rows("OPTIONS", ["Demand Multiplier 10"])
        >>> warning = Simulator(thirsty).run().warnings[0]
        >>> warning.time, warning.code
        (0, 6)
    """

    time: int
    code: int

    @property
    def message(self) -> str:
        return message(self.code)


@dataclass(frozen=True)
class Simulation:
    """Tables with a row per solver step, indexed by seconds, and a column per element ID.

    Attributes:
        head: m, by node.
        pressure: m, by node. A tank's is its level.
        demand: L/s, by node. A tank's or a reservoir's is its net inflow.
        flow: L/s, by link.
        warnings: each `SolverWarning`, in order of time.
        finished: false if the solver stopped before the end.

    Example:
        >>> from wdsmoo.hydraulics import Network, Simulator
        >>> run = Simulator(Network.from_epyt("Net1")).run()
        >>> print(run.pressure.loc[0, "2"].round(1), run.flow.loc[0, "9"].round(1))
        36.6 117.7
    """

    head: pd.DataFrame
    pressure: pd.DataFrame
    demand: pd.DataFrame
    flow: pd.DataFrame
    warnings: tuple[SolverWarning, ...]
    finished: bool


class Simulator:
    """A network that is opened once and simulated many times, with the same result each time.

    Args:
        network: a `Network`, or the path of an .inp file.

    Example:
        >>> from wdsmoo.hydraulics import Network, Simulator
        >>> run = Simulator(Network.from_epyt("Net1")).run()
        >>> run.finished, run.warnings
        (True, ())
    """

    def __init__(self, network: Network | PathLike) -> None:
        self.network = as_network(network)
        self._project = self.network._open()
        self._project.call("openH")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.network,)

    def run(self) -> Simulation:
        import pandas as pd

        project, network = self._project, self.network
        times, heads, demands, flows, warnings = [], [], [], [], []
        project.call("initH", en.INITFLOW)
        try:
            while True:
                time, code = project.step("runH")
                if code:
                    warnings.append(SolverWarning(time, code))
                times.append(time)
                heads.append(project.node_values(en.HEAD))
                demands.append(project.node_values(en.DEMAND))
                flows.append(project.link_values(en.FLOW))
                if not project.step("nextH")[0]:
                    break
        except EpanetError as error:
            warnings.append(SolverWarning(project.time(en.HTIME), error.code))
        index = pd.Index(times, name="seconds")
        head = pd.DataFrame(heads, index, network.node_ids)
        return Simulation(
            head=head,
            pressure=head - network.elevations,
            demand=pd.DataFrame(demands, index, network.node_ids),
            flow=pd.DataFrame(flows, index, network.link_ids),
            warnings=tuple(warnings),
            finished=bool(times) and times[-1] >= network.duration,
        )
