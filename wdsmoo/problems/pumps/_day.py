"""The day that is being scheduled: its network, its prices, and its simulators."""

from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo._clock import DAY, HOUR
from wdsmoo._typing import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._pump_export import at_step, released, with_timers
from wdsmoo.hydraulics._pumps import (
    PumpRun,
    PumpSimulator,
    Timer,
    demand_charge,
    prices_at,
    running_speeds,
)
from wdsmoo.problems.pumps._timetable import shortest_rest, switches

FINE_STEP = 60
"""Seconds: the hydraulic step at which a plan must hold."""
_HELD_FILL = 0.6
_SCREENING_THRIFT = 10  # a screening run gets this many times fewer extra steps


class Day:
    """`present` is the network with the case's duration and prices, under its own controls."""

    def __init__(
        self,
        present: Network,
        pumps: Ints,
        intervals: int,
        step: int,
        min_pressure: float,
        max_extra_steps: int,
        screens: bool,
        peak_per_pump: bool,
    ) -> None:
        self.present, self.pumps, self.intervals, self.step = present, pumps, intervals, step
        self.min_pressure, self._extra_steps = min_pressure, max_extra_steps
        self.screens = screens  # whether the coarse run is followed by a fine one
        self.interval = present.duration // intervals  # s
        self.columns = np.searchsorted(present.pumps, pumps)  # of the scheduled pumps in a run
        self._charge, self._peak_per_pump = demand_charge(present), peak_per_pump
        self._speeds = running_speeds(present, pumps).tolist()
        self._released = released(present, pumps)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: item for key, item in vars(self).items() if not isinstance(item, PumpSimulator)
        }

    @cached_property
    def prices(self) -> Floats:
        """The mean price per kWh by interval and pump of the network."""
        minutes = prices_at(self.present, np.arange(0, self.present.duration, 60))
        means: Floats = minutes.reshape(self.intervals, self.interval // 60, -1).mean(axis=1)
        return means

    @property
    def is_priced(self) -> bool:
        return bool(self._charge or self.prices[:, self.columns].any())

    @cached_property
    def coarse(self) -> PumpSimulator:
        extra = self._extra_steps // (_SCREENING_THRIFT if self.screens else 1)
        return self._simulator(at_step(self._released, self.step), extra)

    @cached_property
    def fine(self) -> PumpSimulator:
        return self._simulator(self._exported, self._extra_steps)

    @cached_property
    def held(self) -> PumpSimulator:
        network = at_step(self._released, min(self.interval, HOUR))
        return self._simulator(network, self._extra_steps, _HELD_FILL)

    @cached_property
    def _exported(self) -> Network:
        return at_step(self._released, FINE_STEP)

    def _simulator(self, network: Network, extra: int, held: float | None = None) -> PumpSimulator:
        regular = network.duration // network.hydraulic_step + self.intervals + 1
        days = -(-network.duration // DAY)
        return PumpSimulator(network, self.min_pressure, regular + days * min(extra, DAY), held)

    def timers(self, on: Bools) -> list[Timer]:
        changes = np.ones_like(on)
        changes[:, 1:] = on[:, 1:] != on[:, :-1]
        return [
            (int(self.pumps[p]), self._speeds[p] if on[p, t] else 0.0, t * self.interval)
            for p, t in np.argwhere(changes).tolist()
        ]

    def export(self, on: Bools) -> str:
        return with_timers(self._exported, self.timers(on))

    def from_scratch(self, on: Bools | None) -> PumpRun:
        """Open a plan's export, or else the present operation, and run it with no cut-off."""
        if on is None:
            network = at_step(self.present, FINE_STEP)
        else:
            network = Network._from_sound(self.export(on), self.present.name)
        return PumpSimulator(network, self.min_pressure).run([])

    def objectives(self, run: PumpRun, on: Bools | None) -> dict[str, float]:
        """Cost (Eq. 1) and switches are those of all the network's pumps, scheduled or not."""
        stepped = run.length > 0
        cost = float(np.vdot(run.energy, run.price))
        if self._charge:
            power = run.power[stepped]
            meters = power if self._peak_per_pump else power.sum(axis=1, keepdims=True)
            cost += self._charge * float(meters.max(axis=0, initial=0).sum())
        if on is not None and len(on) == run.power.shape[1]:
            count = switches(on).sum()
        else:
            count = switches(run.running[stepped].T).sum() if stepped.any() else np.int64(0)
        if on is None:
            minutes = np.searchsorted(run.time, np.arange(0, run.duration, 60), side="right") - 1
            rest = 60 * shortest_rest(run.running[minutes].T[self.columns]) if stepped.any() else 0
        else:
            rest = self.interval * shortest_rest(on)
        return {"energy_cost": cost, "switches": int(count), "min_idle": rest / HOUR}
