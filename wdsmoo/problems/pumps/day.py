"""The day that is being scheduled: its network, its prices, and its simulators."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.network import trusted_network
from wdsmoo.hydraulics.pumps.export import at_step, released, with_timers
from wdsmoo.hydraulics.pumps.level_switches import level_switches
from wdsmoo.hydraulics.pumps.simulator import (
    PumpRun,
    PumpSimulator,
    Timer,
    demand_charge,
    prices_at,
)
from wdsmoo.problems.pumps.duty import head_limits
from wdsmoo.problems.pumps.present import FINE_STEP, PresentDuty, present_duty, run_present

_HELD_FILL = 0.6
_MOST_SWITCHES = 8  # each adds a term for every pump to the search's model
_SCREENING_THRIFT = 10  # a screening run gets this many times fewer extra steps


@dataclass(kw_only=True, eq=False)
class PumpingDay:
    """The horizon that is being scheduled, whatever its length."""

    present: Network  # with the case's duration and prices, under its own controls
    pumps: Ints  # those to schedule, as positions in `link_ids`
    intervals: int
    step: int  # s, of the first simulation
    min_pressure: float
    max_extra_steps: int
    screens: bool  # whether the coarse run is followed by a fine one
    peak_per_pump: bool

    def __post_init__(self) -> None:
        self.pump_ids = tuple(self.present.link_ids[k] for k in self.pumps)
        self.interval = self.present.duration // self.intervals  # s
        self.columns = np.searchsorted(self.present.pumps, self.pumps)  # of those pumps in a run
        self.demand_charge = demand_charge(self.present)
        self._released = released(self.present, self.pumps)
        self.switches = level_switches(self._released)[:_MOST_SWITCHES]

    def __getstate__(self) -> dict[str, Any]:
        bulky = PumpSimulator | PumpRun
        return {key: item for key, item in vars(self).items() if not isinstance(item, bulky)}

    @cached_property
    def present_run(self) -> PumpRun:
        return run_present(self.present, self.min_pressure)

    @cached_property
    def duty(self) -> PresentDuty:
        return present_duty(self.present, self.pumps, self.intervals, self.present_run)

    @cached_property
    def least_head(self) -> Floats:
        """By pump of the network: the least share of its shut-off head at which it may work."""
        return head_limits(self.duty.lowest_heads)

    @cached_property
    def prices(self) -> Floats:
        """The mean price per kWh by interval and pump of the network."""
        minutes = prices_at(self.present, np.arange(0, self.present.duration, 60))
        means: Floats = minutes.reshape(self.intervals, self.interval // 60, -1).mean(axis=1)
        return means

    @property
    def is_priced(self) -> bool:
        return bool(self.demand_charge or self.prices[:, self.columns].any())

    @cached_property
    def coarse(self) -> PumpSimulator:
        extra = self.max_extra_steps // (_SCREENING_THRIFT if self.screens else 1)
        return self._simulator(at_step(self._released, self.step), extra)

    @cached_property
    def fine(self) -> PumpSimulator:
        return self._simulator(self._exported, self.max_extra_steps)

    @cached_property
    def held(self) -> PumpSimulator:
        network = at_step(self._released, min(self.interval, HOUR))
        return self._simulator(network, self.max_extra_steps, _HELD_FILL)

    @cached_property
    def _exported(self) -> Network:
        return at_step(self._released, FINE_STEP)

    def _simulator(self, network: Network, extra: int, held: float | None = None) -> PumpSimulator:
        regular = network.duration // network.hydraulic_step + self.intervals + 1
        days = -(-network.duration // DAY)
        return PumpSimulator(network, self.min_pressure, regular + days * min(extra, DAY), held)

    def switch_fills(self) -> tuple[Ints, Floats]:
        """Each level switch's tank, and the shares of its range at which it resets and trips."""
        tanks = np.array([switch.tank for switch in self.switches], dtype=np.int64)
        fills = [self.coarse.fills(one.tank, [one.low, one.high]) for one in self.switches]
        return tanks, np.array(fills, dtype=float).reshape(-1, 2)

    def timers(self, on: Bools) -> list[Timer]:
        changes = np.ones_like(on)
        changes[:, 1:] = on[:, 1:] != on[:, :-1]
        return [
            (int(self.pumps[p]), self.duty.speeds[p] if on[p, t] else 0.0, t * self.interval)
            for p, t in np.argwhere(changes).tolist()
        ]

    def export(self, on: Bools) -> str:
        return with_timers(self._exported, self.timers(on))

    def from_scratch(self, on: Bools) -> PumpRun:
        """Open a plan's export, and run it with no cut-off."""
        network = trusted_network(self.export(on), self.present.name)
        return PumpSimulator(network, self.min_pressure).run([])
