"""The pump scheduling problem (López-Ibáñez, Prasad and Paechter)."""

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wdsmoo.common.checks import (
    Count,
    Ids,
    NonNegative,
    Number,
    PositiveCount,
    Share,
    Time,
    checked,
)
from wdsmoo.common.clock import DAY, HOUR, to_clock, to_seconds
from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Ints, PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.network import as_network
from wdsmoo.hydraulics.pumps.export import pumping_day
from wdsmoo.hydraulics.pumps.simulator import full_supply_pressure
from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.measures import Constraints, Objectives, Verdict
from wdsmoo.problems.pumps import operators
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.encoding import Binary, Triggers
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.plan import PumpPlan
from wdsmoo.problems.pumps.present import FINE_STEP, with_real_sources
from wdsmoo.problems.pumps.prices.reader import tariff_prices
from wdsmoo.problems.pumps.repair import repaired
from wdsmoo.problems.pumps.timetable import TimetableLimits, switches
from wdsmoo.problems.pumps.trail import TriggerTrail

_MOST_PUMPS, _MOST_DAYS, _MOST_INTERVALS, _MOST_PUMP_INTERVALS = 200, 31, 1440, 20_000
_SCREENING_STEP = 900
_SHORTEST_USUAL_INTERVAL = 900


class PumpScheduling(WaterProblem[PumpModel]):
    """When to run each pump, for least energy cost and fewest switches.

    Args:
        network: an .inp file or a `Network`.
        objectives: from `energy_cost`, `switches` and `min_idle` (hours; maximised), or an
            `Objective` of your own.
        pumps: the IDs of the pumps to schedule; all by default. The rest keep their controls.
        max_switches: per pump over the horizon, counted around the clock. None for no limit.
        exact_switches: each pump uses exactly `max_switches` (the paper's Eq. 7).
        min_run, min_rest: the shortest time that a pump may be on, and off, as "h:mm".
        min_pressure: m, at every node while it draws water. A pressure-driven network must also
            keep its own required pressure, or the search would save by not delivering.
        tariff: a price per kWh, prices for equal parts of the day from midnight, or a table.
            By default, the prices in the network.
        demand_charge: per kW of peak power over the horizon. By default, the network's.
        peak: whether the charge is on the pumps' `combined` peak, as in EPANET, or on each
            pump's own (`per-pump`), as in the paper.
        duration: the horizon, as "h:mm". By default the network's, or a day if it has none.
        intervals: equal parts of the horizon in which pumps are on or off; hourly by default.
        encoding: `triggers` or `binary`.
        rules: under `strict`, a feasible schedule is one that holds at a one-minute step,
            with every pump on its curve and delivering while it is on.
            `published` has the paper's constraints only, at the network's own step.
        step: the hydraulic step at which candidates are simulated first, as "h:mm". Under
            `strict` it is 15 minutes, and those that are feasible or nearly so are run again at
            one minute.
        max_extra_steps: per day, beyond the regular steps. A run that chatters for longer is
            cut off and counts as unfinished. The first of two runs gets a tenth as many.
        constraints: limits of your own, each a `Constraint`.

    Attributes:
        pumps: the IDs of the scheduled pumps, in the order of the decision vector.

    Example:
        >>> from wdsmoo.hydraulics import Network
        >>> from wdsmoo.problems import PumpScheduling
        >>> problem = PumpScheduling(Network.from_epyt("Net1"), tariff=[0.06, 0.12, 0.12, 0.18])
        >>> plan = problem.decode(problem.encode({"9": "1" * 12 + "0" * 8 + "1" * 4}))
        >>> plan.verify().holds, plan.objectives["switches"]
        (True, 1)
    """

    kind = "pump-scheduling"
    path_settings = ("tariff",)

    @checked
    def __init__(
        self,
        network: Network | PathLike,
        *,
        objectives: Objectives = ["energy_cost", "switches"],  # noqa: B006 (`checked` copies it)
        pumps: Ids | None = None,
        max_switches: Count | None = 3,
        exact_switches: bool = False,
        min_run: Time | None = None,
        min_rest: Time | None = None,
        min_pressure: NonNegative = 0.0,
        tariff: Number | list[Number] | PathLike | None = None,
        demand_charge: NonNegative | None = None,
        peak: Literal["combined", "per-pump"] = "combined",
        duration: Time | None = None,
        intervals: PositiveCount | None = None,
        encoding: Literal["triggers", "binary"] = "triggers",
        rules: Literal["strict", "published"] = "strict",
        step: Time | None = None,
        max_extra_steps: PositiveCount = 2000,
        constraints: Constraints = None,
    ) -> None:
        network = as_network(network)
        scheduled = _scheduled_pumps(network, pumps)
        horizon = to_seconds(duration) if duration else network.duration or DAY
        count = _interval_count(horizon, intervals)
        _check_size(len(scheduled), horizon, count)
        limits = _limits(horizon, count, max_switches, exact_switches, min_run, min_rest)
        prices = self._settings["tariff"] = (
            None if tariff is None else tariff_prices(tariff, horizon)
        )
        present = pumping_day(network, horizon, prices, demand_charge)
        is_strict = rules == "strict"
        present, notes = with_real_sources(present) if is_strict else (present, [])
        usual = _SCREENING_STEP if is_strict else present.hydraulic_step
        seconds = to_seconds(step) if step else usual
        if not seconds:
            raise InputError(f"step = {step!r}: should be longer than zero")
        day = PumpingDay(
            present=present,
            pumps=scheduled,
            intervals=count,
            step=seconds,
            min_pressure=max(min_pressure, full_supply_pressure(network)),
            max_extra_steps=max_extra_steps,
            screens=is_strict and seconds != FINE_STEP,
            peak_per_pump=peak == "per-pump",
        )
        coding = (Binary if encoding == "binary" else Triggers)(len(scheduled), limits)
        model = PumpModel(
            network, day, limits, coding, objectives, constraints, is_strict=is_strict, notes=notes
        )
        super().__init__(model, coding.vtype)
        self.pumps = day.pump_ids
        if "energy_cost" in self.objectives and not day.is_priced:
            raise InputError(
                f"{network.name}: [ENERGY] gives no prices for the pumps, so every schedule would "
                "be free; set a tariff, such as tariff = [0.1]"
            )

    def decode(self, x: ArrayLike) -> PumpPlan:
        return PumpPlan(self.model, self.model.whole(x), self)

    def encode(self, schedule: Any) -> Ints:
        """The decision vector of a schedule.

        It is an array with a row per pump, or a mapping from each pump's ID to its row, such as
        `plan.schedule`. A row is 0s and 1s, or a text like "111000...".
        """
        if isinstance(schedule, Mapping) or hasattr(schedule, "columns"):
            for pump in schedule:
                if pump not in self.pumps:
                    raise unknown("scheduled pump", pump, self.pumps)
            schedule = [schedule.get(pump, []) for pump in self.pumps]
        rows = [[{"0": 0, "1": 1}.get(state, state) for state in row] for row in schedule]
        if len(rows) != len(self.pumps):
            raise InputError(f"the schedule has {len(rows)} rows for {len(self.pumps)} pumps")
        limits = self.model.limits
        for pump, row in zip(self.pumps, rows, strict=True):
            if len(row) != limits.intervals or not set(row) <= {0, 1}:
                raise InputError(f"pump {pump} needs {limits.intervals} values, each 0 or 1")
            count = switches(np.array(row, dtype=bool))
            unfit = count > limits.max_switches or (limits.exact and count != limits.max_switches)
            if unfit and isinstance(self.model.encoding, Triggers):
                raise InputError(
                    f"pump {pump} has {count} switches, which triggers for {limits.max_switches} "
                    'cannot express; use encoding="binary"'
                )
        return self.model.encoding.encode(np.array(rows, dtype=bool))

    @checked
    def operators(self, *, milp_share: Share = 0.01) -> dict[str, Any]:
        """Operators for pymoo's genetic algorithms. `milp_share` of the children get `repair`."""
        return {
            "sampling": operators.ScheduleSampling(),
            "crossover": operators.ScheduleCrossover(),
            "mutation": operators.ScheduleMutation(),
            "repair": operators.ScheduleRepair(milp_share),
        }

    def repair(self, x: ArrayLike, *, rounds: int = 3) -> Ints:
        """The nearest schedule that meets the limits and a linear model of the tanks (a MILP).

        The model is taken from simulations at `x`, which count as evaluations. While the answer
        is still infeasible, the model is taken again there, up to `rounds` times in all. The
        limits on switches, runs and rests are always met, and a feasible `x` is returned as it is.
        """
        return repaired(self.evaluator, self.model.whole(x), rounds)

    def baselines(self) -> dict[str, Verdict]:
        """`present`: the network under its own controls, at the case's prices."""
        return {"present": self.model.present_verdict()}

    def ant_trail(self) -> TriggerTrail | None:
        """The paper's construction, for `AntColony`. With bits, the ants choose each on its own."""
        return (
            TriggerTrail(self.model.encoding) if isinstance(self.model.encoding, Triggers) else None
        )


def _scheduled_pumps(network: Network, ids: list[str] | None) -> Ints:
    if not len(network.pumps):
        raise InputError(f"{network.name}: [PUMPS] lists no pumps, so there is nothing to schedule")
    if ids == []:
        raise InputError("pumps is empty; leave it out to schedule them all")
    return network.pumps if ids is None else network.find_links(ids, "pump", network.pumps)


def _interval_count(horizon: int, intervals: int | None) -> int:
    if not horizon or horizon % 60:
        raise InputError(f"duration = {to_clock(horizon)!r}: should be one or more whole minutes")
    usual = math.gcd(horizon, HOUR)
    if not intervals and usual < _SHORTEST_USUAL_INTERVAL and horizon > HOUR:
        raise InputError(
            f"the duration of {to_clock(horizon)} is not a whole number of quarter hours; set "
            'intervals, or another duration such as duration = "24:00"'
        )
    count = intervals or max(2, horizon // usual)
    if horizon % (60 * count) or count < 2:
        raise InputError(
            f"intervals = {count}: should divide the duration of {to_clock(horizon)} into two or "
            "more parts of whole minutes"
        )
    return count


def _check_size(pumps: int, horizon: int, intervals: int) -> None:
    if pumps > _MOST_PUMPS:
        raise InputError(
            f"{pumps:,} pumps are to be scheduled, and the most is {_MOST_PUMPS}; set pumps"
        )
    if horizon > _MOST_DAYS * DAY:
        raise InputError(
            f"the duration is {to_clock(horizon)}, and the most is {_MOST_DAYS} days; set a "
            'shorter one, such as duration = "24:00"'
        )
    if intervals > (most := min(_MOST_INTERVALS, _MOST_PUMP_INTERVALS // pumps)):
        raise InputError(
            f"there are {intervals:,} intervals, and the most for {pumps} pumps is {most:,}; set "
            "fewer intervals or a shorter duration"
        )


def _limits(
    horizon: int, intervals: int, most: int | None, exact: bool, run: str | None, rest: str | None
) -> TimetableLimits:
    least = []
    for name, time in (("min_run", run), ("min_rest", rest)):
        seconds = to_seconds(time or "0:00")
        if seconds > horizon:
            raise InputError(f"{name} = {time!r}: is longer than the duration, {to_clock(horizon)}")
        least.append(max(1, math.ceil(seconds * intervals / horizon)))
    room = intervals // sum(least)
    if exact and most is None:
        raise InputError("exact_switches needs a number for max_switches")
    if exact and most is not None and most > room:
        raise InputError(f"max_switches = {most}: exactly so many cannot fit; {room} is the most")
    return TimetableLimits(intervals, room if most is None else min(most, room), exact, *least)
