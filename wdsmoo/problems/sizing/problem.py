"""The pipe-sizing problem of Martinho, Melo and Sörensen, with resilience as a second objective."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.checks import Count, Id, Ids, NonNegative, Number, Positive, checked
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Ints, PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.network import as_network
from wdsmoo.hydraulics.sizing.simulator import (
    planned_periods,
)
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.measures import Constraints, FunctionError, Objectives, Verdict
from wdsmoo.problems.pressures import read_pressures
from wdsmoo.problems.sizing.guide import Guide
from wdsmoo.problems.sizing.limits import SizingLimits
from wdsmoo.problems.sizing.model import SizingModel
from wdsmoo.problems.sizing.operators import SizeMutation, SizeSampling
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.plan import SizingPlan
from wdsmoo.problems.sizing.repair import LinearisedRepair, repaired

_SAME_SIZE = 0.05  # mm
_MOST_LINKS, _MOST_PERIODS = 100_000, 10_000
_MOST_LINK_PERIODS = 50_000_000  # a run keeps every period, in about 30 bytes for each link


class PipeSizing(WaterProblem[SizingModel]):
    """Choose a catalogue size for each pipe so that the limits hold in every period.

    `x[i]` is the size of pipe `pipes[i]`, counted from 0 for the smallest in `sizes`.

    Args:
        network: an .inp file or a `Network`. Its solver steps are the periods.
        catalogue: a CSV or xlsx table, or rows of diameter (mm), cost per metre and, optionally,
            roughness. A diameter of 0 means "not built".
        objectives: from "cost" and "resilience", or an `Objective` of your own.
        min_pressure: m. One number for all junctions that draw water, or a table or mapping by
            node, in which "default" stands for those that it does not name. A pressure-driven
            network must also keep its own required pressure.
        max_pressure: likewise, but one number is for all junctions.
        max_velocity: m/s, in every pipe.
        pipes: the IDs of the pipes to size; by default all. The others stay as they are, free.
        constraints: limits of your own, each a `Constraint`.

    Example:
        >>> from wdsmoo.hydraulics import Network
        >>> from wdsmoo.problems import PipeSizing
        >>> catalogue = [[600, 130], [800, 190], [1016, 280]]
        >>> problem = PipeSizing(Network.from_epyt("hanoi-exeter"), catalogue, min_pressure=30)
        >>> problem.holds(problem.xl), problem.holds(problem.xu)
        (False, True)
    """

    kind = "pipe-sizing"
    path_settings = ("catalogue", "min_pressure", "max_pressure")

    @checked
    def __init__(
        self,
        network: Network | PathLike,
        catalogue: list[list[Number] | dict[str, Number]] | PathLike,
        *,
        objectives: Objectives = ["cost", "resilience"],  # noqa: B006
        min_pressure: NonNegative | dict[Id, NonNegative] | PathLike = 20.0,
        max_pressure: NonNegative | dict[Id, NonNegative] | PathLike | None = None,
        max_velocity: Positive | None = None,
        pipes: Ids | None = None,
        constraints: Constraints = None,
    ) -> None:
        network = as_network(network)
        _check_extent(network)
        options = PipeOptions(network, _sized_pipes(network, pipes), catalogue)
        minimum = read_pressures(min_pressure, "min_pressure", network)
        maximum = None
        if max_pressure is not None:
            maximum = read_pressures(max_pressure, "max_pressure", network)
        rows = options.catalogue.rows()
        self._settings |= {"catalogue": rows, "min_pressure": minimum, "max_pressure": maximum}
        limits = SizingLimits(options, minimum, maximum, max_velocity)
        super().__init__(SizingModel(options, limits, objectives, constraints))
        if "resilience" in self.objectives and len(network.pumps):
            logging.getLogger("wdsmoo").warning(
                "resilience leaves out the power of pumps, and %s has some: where the index is "
                'negative, it favours less pressure. Consider objectives = ["cost"]',
                network.name,
            )

    @property
    def pipes(self) -> tuple[str, ...]:
        """The pipe that each variable sizes."""
        return tuple(self.network.link_ids[k] for k in self.model.options.pipes)

    @property
    def sizes(self) -> tuple[float, ...]:
        """The catalogue's diameters in mm, from the smallest."""
        return tuple(self.model.options.catalogue.diameter.tolist())

    def decode(self, x: ArrayLike) -> SizingPlan:
        return SizingPlan(self.model, self.model.whole(x), self)

    def encode(self, diameters: Mapping[str, float] | None = None) -> Ints:
        """The vector for these diameters in mm by pipe ID. Other pipes are as in the file."""
        options = self.model.options
        network, stored = self.network, options.simulator.stored
        wanted = np.where(options.can_omit & ~stored.is_open, 0, stored.diameter)
        given = {str(name): value for name, value in (diameters or {}).items()}
        for name, value in given.items():
            if not isinstance(value, Real):
                raise InputError(f"pipe {name!r}: the diameter {value!r} should be a number of mm")
        wanted[network.find_links(given, "sized pipe", options.pipes)] = list(given.values())
        gaps = np.abs(wanted[options.pipes, None] - options.catalogue.diameter)
        for k in options.pipes[~(gaps.min(axis=1) <= _SAME_SIZE)]:
            name = network.link_ids[k]
            raise InputError(f"pipe {name!r}: {wanted[k]:g} mm is not a size in the catalogue")
        return np.asarray(gaps.argmin(axis=1), dtype=np.int64)

    def holds(self, x: ArrayLike) -> bool:
        """Whether the design meets every limit. It stops at the first period that fails."""
        return Guide(self.evaluator).holds(self.model.whole(x))

    def size_guide(self) -> Guide | None:
        """What `IteratedLocalSearch` needs to make the paper's moves, which lower the cost."""
        return Guide(self.evaluator) if self.objectives[0] == "cost" else None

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
        x = self.model.whole(x)
        return repaired(self.evaluator, x) if self.evaluator.outcomes([x])[0].violation else x

    def baselines(self) -> dict[str, Verdict]:
        """The file's own sizes, if the catalogue has them, and the cheapest uniform design."""
        found = {}
        try:
            present = self.encode()
        except InputError:  # the catalogue lacks one of the file's sizes
            pass
        else:
            found["present"] = self.decode(present).verify()
        for x in self.model.uniform_designs():
            with suppress(FunctionError):  # or a run would lose its result for want of a baseline
                if not self.model.simulate(x).violation:
                    return found | {"uniform": self.decode(x).verify()}
        return found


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
        pipes = network.pipes if ids is None else network.find_links(ids, "pipe", network.pipes)
    except InputError as error:
        raise InputError(f"pipes: {error}") from None
    if not len(pipes):
        raise InputError("pipes: there is no pipe to size")
    return pipes
