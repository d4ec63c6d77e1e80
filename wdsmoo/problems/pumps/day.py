"""The horizon that is being scheduled: its network, prices, limits and simulators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.network import Network, trusted_network
from wdsmoo.hydraulics.pumps.demand import demanded_volume
from wdsmoo.hydraulics.pumps.export import at_step, released, with_orders
from wdsmoo.hydraulics.pumps.level_rules import LevelRule, with_blank_rules
from wdsmoo.hydraulics.pumps.level_switches import level_switches
from wdsmoo.hydraulics.pumps.probe import Prober
from wdsmoo.hydraulics.pumps.simulator import (
    Orders,
    PumpRun,
    PumpSimulator,
    Timer,
    demand_charge,
    prices_at,
    tanks_of,
)
from wdsmoo.problems.appraisal import Allowance
from wdsmoo.problems.loading import Loading
from wdsmoo.problems.pumps.allowances import loosened
from wdsmoo.problems.pumps.limits import OperatingLimits, head_limits, with_least_speeds
from wdsmoo.problems.pumps.linear.stations import Stations
from wdsmoo.problems.pumps.paid_waste import has_negative_prices, without_paid_waste
from wdsmoo.problems.pumps.present import FINE_STEP, PresentDuty, present_duty, run_present
from wdsmoo.problems.pumps.prices.billing import Billing
from wdsmoo.problems.pumps.prices.meters import Meter

_HELD_FILL = 0.6
_MOST_SWITCHES = 8  # each adds a term for every pump to the search's model
_MOST_CHATTER = 5  # times the steps of present operation, at another demand
_SCREENING_THRIFT = 10  # a screening run gets this many times fewer extra steps


@dataclass(kw_only=True, eq=False)
class PumpingDay:
    """A schedule has a row for each of the `links`, and a column for each of the `slots`."""

    present: Network  # with the case's duration, start levels and prices, under its own controls
    pumps: Ints  # those to schedule, as positions in `link_ids`
    valves: Ints
    intervals: int  # in which a schedule is shown
    slots: int  # in which a link is on or off
    blocks: int  # in which a run's pressures are summed up
    step: int  # s, of the first simulation
    stated_limits: OperatingLimits
    allows_present: bool  # whether limits give way as far as present operation breaks them
    max_extra_steps: int
    screens: bool  # whether the coarse run is followed by a fine one
    peak_per_pump: bool
    billing: Billing
    variable: Sequence[int] = ()  # the pumps whose speed is chosen, as columns of a run
    blank_rules: Sequence[LevelRule] = ()  # those of any plan, if it has levels
    loading: Loading | None = None  # if `present` is not at the forecast demand
    max_present_steps: int | None = None

    def __post_init__(self) -> None:
        self.links = np.r_[self.pumps, self.valves]
        self.link_ids = tuple(self.present.link_ids[k] for k in self.links)
        self.interval = self.present.duration // self.intervals  # s
        self.slot = self.present.duration // self.slots  # s
        self.columns = np.searchsorted(self.present.pumps, self.pumps)  # of those pumps in a run
        self.demand_charge, self.tanks = demand_charge(self.present), tanks_of(self.present)
        self._released = released(self.present, self.links)
        self.switches = level_switches(self._released)[:_MOST_SWITCHES]

    def __getstate__(self) -> dict[str, Any]:
        bulky = PumpSimulator | PumpRun | Prober
        return {key: item for key, item in vars(self).items() if not isinstance(item, bulky)}

    @cached_property
    def present_run(self) -> PumpRun:
        pressures, steps = self.stated_limits.pressures, self.max_present_steps
        run = run_present(self.present, pressures, self.blocks, self.valves, steps)
        return replace(run, shortfall=0 * run.shortfall) if self.allows_present else run

    def under(self, loading: Loading) -> "PumpingDay":
        """The same horizon under a loading, in which tanks may end at any level."""
        free = np.full(len(self.tanks.start), np.nan)
        steps = max(len(self.present_run.time), self.present.duration // FINE_STEP)
        return replace(
            self,
            present=loading.applied_to(self.present),
            stated_limits=replace(self.stated_limits, end_levels=free),
            loading=loading,
            max_present_steps=_MOST_CHATTER * steps,
        )

    def row_of(self, name: str) -> int:
        """That of a scheduled link in a schedule."""
        if name in self.link_ids:
            return self.link_ids.index(name)
        if name in self.present.link_ids:
            raise InputError(f"{name!r} is not scheduled; add it to pumps or valves")
        raise unknown("scheduled pump or valve", name, self.link_ids)

    def states(self, run: PumpRun) -> Bools:
        """By step and scheduled link: whether it is on."""
        return np.hstack([run.running[:, self.columns], run.open_valves])

    def commands(self, run: PumpRun) -> Bools:
        """By scheduled link and minute."""
        return np.ascontiguousarray(run.at_each_minute(self.states(run), 30).T)

    @property
    def link_names(self) -> list[str]:
        """Such as "pump P1" and "valve V2"."""
        kinds = ["pump"] * len(self.pumps) + ["valve"] * len(self.valves)
        return [f"{kind} {name}" for kind, name in zip(kinds, self.link_ids, strict=True)]

    @cached_property
    def demanded(self) -> float:
        """m³ over the horizon."""
        return demanded_volume(self.present)

    @cached_property
    def duty(self) -> PresentDuty:
        return present_duty(self.present, self.pumps, self.valves, self.slots, self.present_run)

    @cached_property
    def limits(self) -> OperatingLimits:
        limits = self._limits_and_allowances[0]
        if self.variable:
            limits = with_least_speeds(limits, self.present_run, self.variable, self.allows_present)
        if self.loading:
            limits = replace(limits, end_drop=np.ones_like(limits.end_drop), total_drop=np.inf)
        if limits.is_strict and has_negative_prices(self.present):
            return without_paid_waste(limits, self.present_run, self.present)
        return limits

    @property
    def allowances(self) -> list[Allowance]:
        return self._limits_and_allowances[1]

    @cached_property
    def _limits_and_allowances(self) -> tuple[OperatingLimits, list[Allowance]]:
        if self.allows_present:
            return loosened(
                self.stated_limits, self.present_run, self.present, self.pumps, not self.loading
            )
        return replace(self.stated_limits, least_head=head_limits(self.duty.lowest_heads)), []

    @cached_property
    def prices(self) -> Floats:
        return self.mean_prices(self.intervals)

    def mean_prices(self, parts: int) -> Floats:
        """Per kWh, by equal part of the horizon and pump of the network."""
        minutes = prices_at(self.present, np.arange(0, self.present.duration, 60))
        means: Floats = minutes.reshape(parts, -1, minutes.shape[1]).mean(axis=1)
        return means

    def rates(self, objective: str, parts: int) -> Floats:
        """`energy_cost`, `carbon` or `energy` per kWh, by equal part of the horizon and pump."""
        if objective == "energy_cost":
            return self.mean_prices(parts)
        ones, carbon = np.ones((parts, len(self.present.pumps))), self.billing.carbon
        if objective == "carbon" and carbon is not None:
            ones *= carbon.reshape(parts, -1).mean(axis=1, keepdims=True)
        return ones

    @cached_property
    def meters(self) -> list[Meter]:
        pumps, always = len(self.present.pumps), np.ones(self.present.duration // 60, dtype=bool)
        groups = np.eye(pumps, dtype=bool) if self.peak_per_pump else np.ones((1, pumps), bool)
        whole = [Meter(self.demand_charge, row, always) for row in groups if self.demand_charge]
        return whole + self.billing.meters

    @property
    def is_priced(self) -> bool:
        return bool(self.meters or self.prices[:, self.columns].any())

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
    def stations(self) -> Stations:
        return Stations(self.present, self.links)

    @cached_property
    def prober(self) -> Prober:
        return Prober(at_step(self._released, HOUR), self.links)

    @cached_property
    def _exported(self) -> Network:
        return at_step(self._released, FINE_STEP)

    @cached_property
    def usual_extra_steps(self) -> int:
        """Those of a case with switch times of its own: its timers, and twice present's chatter."""
        if self.blocks == 1:
            return 0
        chatter = max(len(self.present_run.time) - self.present.duration // FINE_STEP, 0)
        return 2 * chatter + 10 * len(self.links) * -(-self.present.duration // DAY)

    def _simulator(self, network: Network, extra: int, held: float | None = None) -> PumpSimulator:
        regular = network.duration // network.hydraulic_step + self.intervals + 1
        steps = regular + self.usual_extra_steps + -(-network.duration // DAY) * min(extra, DAY)
        pressures, valves = self.limits.pressures, self.valves.tolist()
        network = with_blank_rules(network, self.blank_rules)
        return PumpSimulator(network, pressures, steps, held, self.blocks, valves)

    def switch_fills(self) -> tuple[Ints, Floats]:
        """Each level switch's tank, and the shares of its range at which it resets and trips."""
        tanks, every = [one.tank for one in self.switches], np.ones(len(self.tanks.start))
        fills = [
            [self.tanks.fills(level * every)[one.tank] for level in (one.low, one.high)]
            for one in self.switches
        ]
        return np.array(tanks, dtype=np.int64), np.array(fills, dtype=float).reshape(-1, 2)

    def timers(self, on: Bools, settings: Floats | None = None) -> list[Timer]:
        """`settings` say what "on" means, by link and slot. By default it is as at present."""
        values = np.where(
            on, np.array(self.duty.speeds)[:, None] if settings is None else settings, 0
        )
        changes = np.ones_like(on)
        changes[:, 1:] = values[:, 1:] != values[:, :-1]
        return [
            (int(self.links[p]), float(values[p, t]), t * self.slot)
            for p, t in np.argwhere(changes).tolist()
        ]

    def export(self, orders: Orders | None) -> str:
        """The text of a plan or, for None, of the network under its own controls."""
        if orders is None:
            return at_step(self.present, FINE_STEP).text
        return with_orders(self._exported, orders)

    def from_scratch(self, orders: Orders | None) -> PumpRun:
        """Open an export, and run it with no cut-off. That of None has been run already."""
        if orders is None:
            return self.present_run
        network = trusted_network(self.export(orders), self.present.name)
        return PumpSimulator(network, self.limits.pressures, valves=self.valves.tolist()).run([])
