"""The pipes to size, the sizes that each may take, and what those mean to the simulator."""

from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.simulator import NOT_BUILT, Design, SizingSimulator
from wdsmoo.problems.sizing.catalogue import read_catalogue

_MOST_SIZES = 200


class PipeOptions:
    """Arrays follow the variables. `can_omit` says that the first size is "not built"."""

    def __init__(self, network: Network, pipes: Ints, catalogue: Any) -> None:
        self.network, self.pipes, self.lengths = network, pipes, network.lengths[pipes]
        self.catalogue = read_catalogue(catalogue, self.simulator.formula)
        if (count := len(self.catalogue)) > _MOST_SIZES:
            raise InputError(f"catalogue: it has {count:,} sizes, and the most is {_MOST_SIZES}")
        self.can_omit = bool(self.catalogue.diameter[0] == 0)
        self.smallest = (self.can_omit & ~self.simulator.closable[pipes]).astype(int)
        self.largest = np.full(len(pipes), count - 1)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "simulator"}

    @cached_property
    def simulator(self) -> SizingSimulator:
        return SizingSimulator(self.network, self.pipes)

    def values(self, pipes: Ints, sizes: Ints) -> Design:
        """The values that these links take at these sizes."""
        stored, catalogue = self.simulator.stored, self.catalogue
        diameter, roughness = catalogue.diameter[sizes], catalogue.roughness[sizes]
        built = diameter > 0
        # Only a catalogue that can leave a pipe out can also open one that the file has closed.
        is_open = stored.is_open[pipes]
        if self.can_omit:
            is_open = np.where(self.simulator.closable[pipes], built, is_open)
        return Design(
            np.where(built, diameter, NOT_BUILT),
            np.where(built & (roughness > 0), roughness, stored.roughness[pipes]),
            is_open,
        )

    def design(self, x: Ints) -> Design:
        design = self.simulator.stored.copy()
        for values, chosen in zip(design, self.values(self.pipes, x), strict=True):
            values[self.pipes] = chosen
        return design

    def costs(self, x: Ints) -> Floats:
        """Each pipe's term of Eq. 1."""
        return self.catalogue.cost[x] * self.lengths
