"""What a use case is, apart from any search: its variables, its simulation and its export."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Ints
from wdsmoo.hydraulics import Network
from wdsmoo.problems.measures import Measures, Objective, Outcome


class Model(ABC):
    """Whole-number variables from `low` to `high`, and what they do to a network."""

    built_in: ClassVar[dict[str, Objective]] = {}
    """The objectives that can be chosen by name."""
    transient: ClassVar[tuple[str, ...]] = ()
    """Cached properties, such as open simulators, that a copy makes again for itself."""
    cache_size = 40_000
    """Candidates that an evaluator remembers."""

    def __init__(
        self, network: Network, low: ArrayLike, high: ArrayLike, objectives: Sequence[str]
    ) -> None:
        self.network = network
        self.low, self.high = np.broadcast_arrays(low, high)
        self.n_var = len(self.low)
        self.measures = Measures(self.built_in, objectives)

    @abstractmethod
    def simulate(self, x: Ints) -> Outcome:
        """Evaluate one candidate. The result depends on `x` alone."""

    @abstractmethod
    def export(self, x: Ints) -> str:
        """The text of the network with the candidate applied."""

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
