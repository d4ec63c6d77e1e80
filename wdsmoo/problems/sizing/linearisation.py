"""One loading's run, ready to be linearised at any of its periods for the options of an offer."""

from typing import Any

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.linear import Grid, Linearised, Quantities, resistances
from wdsmoo.hydraulics.sizing.simulator import Design, Period, SizingSimulator
from wdsmoo.problems.sizing.offer import Entries
from wdsmoo.problems.sizing.runs import SizingRun


class Linearisation:
    """Resistances are fitted once, at the flows of the peak.

    Attributes:
        peak: the period in which the junctions draw the most.
        capacity: by entry, the flow that runs at 1 m/s.
    """

    def __init__(
        self, grid: Grid, simulator: SizingSimulator, entries: Entries, options: int, run: SizingRun
    ) -> None:
        self.grid, self.simulator, self.options = grid, simulator, options
        self.entries, self.design = entries, run.design
        junctions = len(grid.network.junctions)
        drawn = [np.maximum(period.demand[:junctions], 0).sum() for period in run.periods]
        self.peak = int(np.argmax(drawn)) if drawn else 0
        flow = run.periods[self.peak].flow if drawn else np.zeros(len(run.design.diameter))
        self._resistance = pipe_resistances(simulator, run.design, flow)
        self._changes, self.capacity = entries.changes(simulator, flow)
        self._states: dict[int, Linearised] = {}
        self._kept = {id(period) for period in run.periods}

    def at(self, period: Period) -> Linearised:
        state = self._states.get(id(period)) or Linearised(self.grid, self._resistance, period)
        if id(period) in self._kept:
            self._states[id(period)] = state
        return state

    def effects(
        self, state: Linearised, quantities: Quantities, doubt: float = 0.0
    ) -> tuple[Any, Floats]:
        """The effects by option and quantity, and those of a metre more in each tank."""
        table = np.zeros((self.options, quantities.number), dtype=np.float32)
        return table, state.add_effects(self._changes, quantities, table, doubt)

    def rerouted(self, state: Linearised) -> Floats:
        """By entry, the change in the pipe's own flow."""
        found, table = np.zeros(len(self.capacity)), np.zeros((self.options, 0), dtype=np.float32)
        state.add_effects(self._changes, Quantities(0), table, rerouted=found)
        return found


def pipe_resistances(simulator: SizingSimulator, design: Design, flow: Floats) -> Floats:
    """Those of all the network's pipes, at about these flows by link."""
    pipes, is_open = simulator.network.pipes, design.is_open | ~simulator.closable
    is_open[simulator.closed] = False
    values = Design(design.diameter[pipes], design.roughness[pipes], is_open[pipes])
    return resistances(simulator, pipes, values, flow[pipes])


def tightest_of(slack: Floats, most: int) -> Ints:
    """The places of up to so many of the least finite values."""
    limited = np.flatnonzero(np.isfinite(slack))
    if len(limited) <= most:
        return limited
    return limited[np.argpartition(slack[limited], most)[:most]]
