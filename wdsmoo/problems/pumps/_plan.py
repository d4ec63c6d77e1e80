"""One pump schedule, and what it does."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wdsmoo._clock import to_clock
from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics._pumps import PumpRun
from wdsmoo.problems._plan import Plan, Verdict, time_series
from wdsmoo.problems.pumps._present import starts
from wdsmoo.problems.pumps._timetable import spells, switches

if TYPE_CHECKING:
    import pandas as pd

    from wdsmoo.problems.pumps._problem import PumpScheduling


class PumpPlan(Plan):
    """A timetable. Its time series are of the one-minute run, by seconds from the start."""

    problem: PumpScheduling
    _BULKY = "_run"

    def __init__(self, problem: PumpScheduling, x: Ints) -> None:
        super().__init__(problem, x)
        self._on, self._day = problem._table(x), problem._day
        self._network = self._day.present

    @cached_property
    def _run(self) -> PumpRun:
        return self._day.from_scratch(self._on)

    def to_inp(self) -> str:
        return self._day.export(self._on)

    def _check(self) -> Verdict:
        found, notes = self.problem._findings(self._run)
        objectives = self._day.objectives(self._run, self._on)
        failures = (*found, *self._timetable_failures())
        return Verdict(failures, objectives, (*notes, *self._day.duty.notes))

    def _timetable_failures(self) -> list[str]:
        limits, interval, found = self.problem._limits, self._day.interval, []
        for pump, row in zip(self.problem.pumps, self._on, strict=True):
            count = switches(row)
            if count > limits.max_switches or (limits.exact and count != limits.max_switches):
                found.append(
                    f"pump {pump} has {count} switches; the limit is {limits.max_switches}"
                )
            found += [
                f"pump {pump} {'runs' if on else 'rests'} for only {to_clock(length * interval)} "
                f"from {to_clock(start * interval)}"
                for length, start, on in spells(row)
                if length < limits.least(on)
            ]
        return found

    @property
    def schedule(self) -> pd.DataFrame:
        """Whether each scheduled pump (columns) is on in each interval (rows, by its start)."""
        times = np.arange(self._day.intervals) * self._day.interval
        return time_series(self._on.T, times, self.problem.pumps)

    @property
    def table(self) -> pd.DataFrame:
        """The timetable: a row per interval, with 1 for each pump that is on."""
        import pandas as pd

        schedule = self.schedule
        begins = schedule.index.tolist()
        times = {
            "start": [to_clock(t) for t in begins],
            "end": [to_clock(t + self._day.interval) for t in begins],
            "clock": [self._network._time_of_day(t) for t in begins],
        }
        states = schedule.reset_index(drop=True).astype(int)
        states.columns = [f"pump {name}" if name in times else name for name in states]
        return pd.concat([pd.DataFrame(times), states], axis=1)

    @property
    def totals(self) -> pd.DataFrame:
        """By pump, scheduled or not: hours run, switches, kWh, peak kW, the energy's cost, the m³
        pumped, and the per cent of the energy that reached the water."""
        import pandas as pd

        run = self._run
        stepped = run.length > 0
        kwh, useful = run.energy.sum(axis=0), np.nansum(run.efficiency * run.energy, axis=0)
        columns = {
            "hours": run.length @ run.running / 3600,
            "switches": starts(run),
            "energy": kwh,
            "peak_power": run.power[stepped].max(axis=0, initial=0),
            "cost": (run.energy * run.price).sum(axis=0),
            "volume": run.length @ run.flow / 1000,
            "efficiency": useful / np.where(kwh > 0, kwh, np.nan),
        }
        return pd.DataFrame(columns, pd.Index(self.power.columns, name="pump"))

    @property
    def power(self) -> pd.DataFrame:
        """kW, by pump."""
        return self._by_pump(self._run.power)

    @property
    def flow(self) -> pd.DataFrame:
        """L/s, by pump."""
        return self._by_pump(self._run.flow)

    @property
    def head(self) -> pd.DataFrame:
        """The m that each pump adds; 0 while it is closed."""
        return self._by_pump(self._run.head + 0.0)

    @property
    def efficiency(self) -> pd.DataFrame:
        """Per cent, by pump: the power that reaches the water. NaN while it delivers nothing."""
        return self._by_pump(self._run.efficiency)

    def _by_pump(self, values: Floats) -> pd.DataFrame:
        ids = [self._network.link_ids[k] for k in self._network.pumps]
        return time_series(values, self._run.time, ids)

    @property
    def tank_levels(self) -> pd.DataFrame:
        """m, by tank."""
        ids = [self._network.node_ids[k] for k in self._network.tanks]
        return time_series(self._run.level, self._run.time, ids)

    @property
    def lowest_pressure(self) -> pd.DataFrame:
        """The lowest `pressure` in m at any node that draws water, and that `node`."""
        run = self._run
        served = np.isfinite(run.pressure)
        table = time_series(np.where(served, run.pressure, np.nan), run.time, ["pressure"])
        table["node"] = np.where(served, np.array(self._network.node_ids)[run.pressure_node], "")
        return table
