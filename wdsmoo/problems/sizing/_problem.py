"""The pipe-sizing problem of Martinho, Melo and Sörensen, with resilience as a second objective."""

import logging
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo._checks import Count, Id, Ids, NonNegative, Number, Positive, checked
from wdsmoo._errors import InputError
from wdsmoo._typing import Floats, Ints, PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._network import as_network
from wdsmoo.hydraulics._sizing import NOT_BUILT, Design, Period, SizingSimulator, planned_periods
from wdsmoo.problems._base import Objective, Outcome, WaterProblem
from wdsmoo.problems._plan import Verdict
from wdsmoo.problems.sizing._catalogue import read_catalogue
from wdsmoo.problems.sizing._graph import Graph
from wdsmoo.problems.sizing._guide import Guide
from wdsmoo.problems.sizing._limits import Limits
from wdsmoo.problems.sizing._operators import SizeMutation, SizeSampling
from wdsmoo.problems.sizing._plan import SizingPlan
from wdsmoo.problems.sizing._pressures import (
    by_node,
    fill_unlisted,
    raise_to_full_supply,
    read_pressures,
)
from wdsmoo.problems.sizing._quick_check import QuickCheck
from wdsmoo.problems.sizing._repair import LinearisedRepair, repaired
from wdsmoo.problems.sizing._resilience import resilience

_SAME_SIZE = 0.05  # mm
_MOST_LINKS, _MOST_SIZES, _MOST_PERIODS = 100_000, 200, 10_000
_MOST_LINK_PERIODS = 50_000_000  # a run keeps every period, in about 30 bytes for each link


class PipeSizing(WaterProblem):
    """Choose a catalogue size for each pipe so that the limits hold in every period.

    `x[i]` is the size of pipe `pipes[i]`, counted from 0 for the smallest in `sizes`.

    Args:
        network: an .inp file or a `Network`. Its solver steps are the periods.
        catalogue: a CSV or xlsx table, or rows of diameter (mm), cost per metre and, optionally,
            roughness. A diameter of 0 means "not built".
        objectives: from "cost" and "resilience".
        min_pressure: m. One number for all junctions that draw water, or a table or mapping by
            node, in which "default" stands for those that it does not name. A pressure-driven
            network must also keep its own required pressure.
        max_pressure: likewise, but one number is for all junctions.
        max_velocity: m/s, in every pipe.
        pipes: the IDs of the pipes to size; by default all. The others stay as they are, free.
    """

    kind = "pipe-sizing"
    _OBJECTIVES: ClassVar[dict[str, Objective]] = {
        "cost": Objective("Cost", "currency"),
        "resilience": Objective("Network resilience", maximised=True),
    }
    _PATH_SETTINGS = ("catalogue", "min_pressure", "max_pressure")
    _TRANSIENT = ("_simulator", "_quick_check", "_graph", "_latest")
    _latest: tuple[bytes, list[Period]] = (b"", [])  # the design that was simulated last

    @checked
    def __init__(
        self,
        network: Network | PathLike,
        catalogue: list[list[Number] | dict[str, Number]] | PathLike,
        *,
        objectives: Ids = ["cost", "resilience"],  # noqa: B006
        min_pressure: NonNegative | dict[Id, NonNegative] | PathLike = 20.0,
        max_pressure: NonNegative | dict[Id, NonNegative] | PathLike | None = None,
        max_velocity: Positive | None = None,
        pipes: Ids | None = None,
    ) -> None:
        self.network = network = as_network(network)
        _check_extent(network)
        self._pipes = _sized_pipes(network, pipes)
        self._catalogue = read_catalogue(catalogue, self._simulator.formula)
        if len(self._catalogue) > _MOST_SIZES:
            raise InputError(
                f"catalogue: it has {len(self._catalogue):,} sizes, and the most is {_MOST_SIZES}"
            )
        self._lengths = network.lengths[self._pipes]
        self._optional = bool(self._catalogue.diameter[0] == 0)
        smallest = (self._optional & ~self._simulator.closable[self._pipes]).astype(int)
        self._largest = np.full(len(self._pipes), len(self._catalogue) - 1)
        super().__init__(network, objectives, smallest, self._largest)
        minimum = read_pressures(min_pressure, "min_pressure", network)
        self._settings |= {"catalogue": self._catalogue.rows(), "min_pressure": minimum}
        if max_pressure is not None:
            self._settings["max_pressure"] = read_pressures(max_pressure, "max_pressure", network)
        self._set_limits(minimum, self._settings["max_pressure"], max_velocity)
        if "resilience" in self.objectives and len(network.pumps):
            logging.getLogger("wdsmoo").warning(
                "resilience leaves out the power of pumps, and %s has some: where the index is "
                'negative, it favours less pressure. Consider objectives = ["cost"]',
                network.name,
            )

    @property
    def pipes(self) -> tuple[str, ...]:
        """The pipe that each variable sizes."""
        return tuple(self.network.link_ids[k] for k in self._pipes)

    @property
    def sizes(self) -> tuple[float, ...]:
        """The catalogue's diameters in mm, from the smallest."""
        return tuple(self._catalogue.diameter.tolist())

    def decode(self, x: ArrayLike) -> SizingPlan:
        return SizingPlan(self, self._whole(x))

    def encode(self, diameters: Mapping[str, float] | None = None) -> Ints:
        """The vector for these diameters in mm by pipe ID. Other pipes are as in the file."""
        network, stored = self.network, self._simulator.stored
        wanted = np.where(self._optional & ~stored.is_open, 0, stored.diameter)
        given = {str(name): value for name, value in (diameters or {}).items()}
        for name, value in given.items():
            if not isinstance(value, Real):
                raise InputError(f"pipe {name!r}: the diameter {value!r} should be a number of mm")
        wanted[network._find_links(given, "sized pipe", self._pipes)] = list(given.values())
        gaps = np.abs(wanted[self._pipes, None] - self._catalogue.diameter)
        for k in self._pipes[~(gaps.min(axis=1) <= _SAME_SIZE)]:
            name = network.link_ids[k]
            raise InputError(f"pipe {name!r}: {wanted[k]:g} mm is not a size in the catalogue")
        return np.asarray(gaps.argmin(axis=1), dtype=np.int64)

    def holds(self, x: ArrayLike) -> bool:
        """Whether the design meets every limit. It stops at the first period that fails."""
        return Guide(self).holds(self._whole(x))

    def size_guide(self) -> Guide | None:
        """What `IteratedLocalSearch` needs to make the paper's moves, which lower the cost."""
        return Guide(self) if self.objectives[0] == "cost" else None

    @checked
    def operators(self, *, milp_repairs: Count = 0) -> dict[str, Any]:
        """`sampling`, `crossover`, `mutation` and `repair` for pymoo's genetic algorithms.

        `milp_repairs` is how many infeasible children of each brood the MILP repairs.
        """
        from pymoo.operators.crossover.ux import UniformCrossover

        return {
            "sampling": SizeSampling(),
            "crossover": UniformCrossover(),
            "mutation": SizeMutation(),
            "repair": LinearisedRepair(milp_repairs),
        }

    def repair(self, x: ArrayLike) -> Ints:
        """A design near `x` that holds, by MILPs on the linearised network, or else the nearest.

        Its simulations count as evaluations. A design that holds is returned as it is.
        """
        x = self._whole(x)
        return repaired(self, x) if self._run("_simulate", [x])[0].violation else x

    def baselines(self) -> dict[str, Verdict]:
        """The file's own sizes, if the catalogue has them, and the cheapest uniform design."""
        found = {}
        try:
            present = self.encode()
        except InputError:  # the catalogue lacks one of the file's sizes
            pass
        else:
            found["present"] = self.decode(present).verify()
        for x in self._uniform_designs():
            if not self._simulate(x).violation:
                return found | {"uniform": self.decode(x).verify()}
        return found

    def _uniform_designs(self) -> list[Ints]:
        """The designs of one size, from the cheapest."""
        return [self._whole(np.full(self.n_var, size)) for size in np.argsort(self._catalogue.cost)]

    def _set_limits(
        self,
        minimum: float | dict[str, float],
        maximum: float | dict[str, float] | None,
        max_velocity: float | None,
    ) -> None:
        network, served = self.network, self._simulator.served()
        junctions = np.isin(np.arange(len(served)), network.junctions)
        lowest = fill_unlisted(by_node(minimum, "min_pressure", network, served), served, network)
        lowest = raise_to_full_supply(lowest, served, self._simulator.full_supply)
        # Below 0 m an emitter is a source, and small pipes could hold on water that is not there.
        lowest = np.where(self._simulator.can_suck(), np.fmax(lowest, 0), lowest)
        highest = by_node({} if maximum is None else maximum, "max_pressure", network, junctions)
        self._limits = Limits(network, lowest, highest, max_velocity)
        everywhere = by_node(minimum, "min_pressure", network, junctions)
        self._required = network.elevations + np.nan_to_num(everywhere)

    @cached_property
    def _simulator(self) -> SizingSimulator:
        return SizingSimulator(self.network, self._pipes)

    @cached_property
    def _quick_check(self) -> QuickCheck:
        return QuickCheck(self)

    @cached_property
    def _graph(self) -> Graph:
        return Graph(self)

    def _options(self, pipes: Ints, sizes: Ints) -> Design:
        """The values that these links take at these sizes."""
        stored, catalogue = self._simulator.stored, self._catalogue
        diameter, roughness = catalogue.diameter[sizes], catalogue.roughness[sizes]
        built = diameter > 0
        # Only a catalogue that can leave a pipe out can also open one that the file has closed.
        is_open = stored.is_open[pipes]
        if self._optional:
            is_open = np.where(self._simulator.closable[pipes], built, is_open)
        return Design(
            np.where(built, diameter, NOT_BUILT),
            np.where(built & (roughness > 0), roughness, stored.roughness[pipes]),
            is_open,
        )

    def _design(self, x: Ints) -> Design:
        design = self._simulator.stored.copy()
        for values, chosen in zip(design, self._options(self._pipes, x), strict=True):
            values[self._pipes] = chosen
        return design

    def _costs(self, x: Ints) -> Floats:
        """Each pipe's term of Eq. 1."""
        return self._catalogue.cost[x] * self._lengths

    def _periods(self, x: Ints) -> list[Period]:
        if self._latest[0] != self._identity(x):
            self._latest = self._identity(x), list(self._simulator.periods(self._design(x)))
        return self._latest[1]

    def _objectives(self, x: Ints, design: Design, periods: list[Period]) -> dict[str, float]:
        return {
            "cost": float(self._costs(x).sum()),
            "resilience": resilience(self.network, design, periods, self._required),
        }

    def _simulate(self, x: Ints) -> Outcome:
        design = self._design(x)
        periods = list(self._simulator.periods(design))
        self._latest = self._identity(x), periods
        violation = self._limits.violation(periods, self._simulator.warnings)
        return Outcome(self._objectives(x, design, periods), violation)

    def _test(self, x: Ints) -> Outcome | None:
        """The outcome of a design that holds, and None for one that does not."""
        if not self._quick_check.holds(x):
            return None
        if "resilience" in self.objectives:
            return self._simulate(x)
        return Outcome({"cost": float(self._costs(x).sum())}, 0.0)

    def _identity(self, x: Ints) -> bytes:
        return x.astype(np.uint16).tobytes()


def _check_extent(network: Network) -> None:
    links, periods = len(network.link_ids), planned_periods(network)
    if links > _MOST_LINKS:
        raise InputError(
            f"{network.name} has {links:,} links, and the most for pipe sizing is {_MOST_LINKS:,}"
        )
    if periods > (most := min(_MOST_PERIODS, _MOST_LINK_PERIODS // max(links, 1))):
        raise InputError(
            f"{network.name} has {periods:,} periods, and the most for sizing {links:,} links is "
            f"{most:,}; shorten its Duration or lengthen its time steps"
        )


def _sized_pipes(network: Network, ids: list[str] | None) -> Ints:
    try:
        pipes = network.pipes if ids is None else network._find_links(ids, "pipe", network.pipes)
    except InputError as error:
        raise InputError(f"pipes: {error}") from None
    if not len(pipes):
        raise InputError("pipes: there is no pipe to size")
    return pipes
