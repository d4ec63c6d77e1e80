"""What a use case is, apart from any search: its variables, its simulation and its export."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Ints, PathLike
from wdsmoo.hydraulics import Network, Simulation, Simulator
from wdsmoo.hydraulics.network import as_network
from wdsmoo.problems.measures import Constraint, Measures, Objective, Outcome


@dataclass(frozen=True)
class SimulatedCandidate(Simulation):
    x: Ints | None  # None for the network as it stands


class Model(ABC):
    """Whole-number variables, and what they do to a network. It knows nothing of any search.

    For a use case of your own, write `export`, and give the model to `WaterProblem`. Functions then
    get a `Simulation` of the export, with the vector as `x`. A candidate is feasible if EPANET
    finishes with no warning and the constraints are met.

    Args:
        network: a `Network`, or the path of an .inp file.
        low, high: the least and the greatest value of each variable. One may be a single number.
        objectives: each an `Objective` with a function.
        constraints: each a `Constraint`.

    Attributes:
        network, low, high, n_var: as given, and the number of variables.

    Example:
        >>> from wdsmoo.hydraulics import Network
        >>> from wdsmoo.problems import Model, Objective
        >>> class PumpSpeed(Model):
        ...     def export(self, x):
        ...         return self.network.with_rows("STATUS", [f"9 {x[0] / 100}"]).text
        >>> flow = Objective("flow", "L/s", function=lambda run: run.flow["9"].iloc[0])
        >>> model = PumpSpeed(Network.from_epyt("Net1"), [90], [110], [flow])
        >>> round(model.simulate(model.whole([100])).objectives["flow"], 1)
        117.7
    """

    built_in: Mapping[str, Objective] = {}
    """The objectives that can be chosen by name."""
    transient: ClassVar[tuple[str, ...]] = ()
    """Cached properties, such as open simulators, that a copy makes again for itself."""
    cache_size = 40_000
    """Candidates that an evaluator remembers."""

    def __init__(
        self,
        network: Network | PathLike,
        low: ArrayLike,
        high: ArrayLike,
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None = None,
    ) -> None:
        self.network = as_network(network)
        self.low, self.high = _bounds(low, high)
        self.n_var = len(self.low)
        self.measures = Measures(self.built_in, objectives, constraints)

    @abstractmethod
    def export(self, x: Ints) -> str:
        """The text of the network with the candidate applied."""

    def simulate(self, x: Ints) -> Outcome:
        """Evaluate one candidate. The result depends on `x` alone."""
        run = plain_run(Network(self.export(x), self.network.name), x)
        violation = len(run.warnings) / max(len(run.head), 1) + (not run.finished)
        return self.measures.outcome(run, violation, run.finished)

    def table(self, x: Ints) -> Any:
        """A candidate as a pandas table, for the report and the plan's CSV file."""
        import pandas as pd

        return pd.DataFrame({"variable": range(len(x)), "value": x})

    def key(self, x: Ints) -> bytes:
        """Equal for all vectors that mean the same plan."""
        return x.tobytes()

    def whole(self, x: ArrayLike) -> Ints:
        """One vector as integers within the bounds. pymoo's operators may hand over floats."""
        values = np.asarray(x, dtype=float)
        if values.shape != (self.n_var,):
            raise InputError(f"x has shape {values.shape}, but a solution is {self.n_var} numbers")
        if not np.isfinite(values).all():
            raise InputError("x holds a value that is not a finite number")
        whole: Ints = np.clip(np.rint(values), self.low, self.high).astype(np.int64)
        return whole

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in self.transient}


def plain_run(network: Network, x: Ints | None) -> SimulatedCandidate:
    return SimulatedCandidate(**vars(Simulator(network).run()), x=x)


def _bounds(low: ArrayLike, high: ArrayLike) -> tuple[Ints, Ints]:
    try:
        both = np.array(np.broadcast_arrays(low, high), dtype=float)
    except (TypeError, ValueError):
        raise InputError("low and high should be numbers, as many of each") from None
    if both.ndim != 2 or not both.size:
        raise InputError("low or high should be a list, with a number for each variable")
    if not (np.isfinite(both).all() and (both == np.rint(both)).all()):
        raise InputError(
            "low and high should be whole numbers; count in steps of a size that suits"
        )
    for k in np.flatnonzero(both[0] > both[1]):
        raise InputError(
            f"variable {k}: low is {both[0, k]:g}, which is above high, {both[1, k]:g}"
        )
    return both[0].astype(np.int64), both[1].astype(np.int64)
