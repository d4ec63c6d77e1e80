"""Demand charges: what is paid for the peak of power at each meter."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY, MINUTE, to_seconds
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.problems.pumps.prices.horizon import Horizon, date_of
from wdsmoo.problems.pumps.prices.keys import DemandCharge
from wdsmoo.tables.calendars import days_meant


class Meter(NamedTuple):
    rate: float  # per kW of peak
    pumps: Bools  # by pump of the network
    minutes: Bools  # by minute of the horizon: when the peak counts

    def charge(self, run: PumpRun) -> float:
        """For the highest power of any step that reaches into the meter's hours."""
        counted = np.r_[0, np.cumsum(self.minutes)]
        first, last = run.time // MINUTE, -(-(run.time + run.length.astype(int)) // MINUTE)
        counts = np.take(counted, last, mode="clip") > np.take(counted, first, mode="clip")
        power = run.power[counts & (run.length > 0)] @ self.pumps
        return self.rate * float(power.max(initial=0))


def site_meters(
    charges: list[DemandCharge], network: Network, horizon: Horizon, per_pump: bool
) -> list[Meter]:
    """Those that count at some time of the horizon. If `per_pump`, each pump has its own."""
    meters = []
    for charge in charges:
        try:
            named = (
                network.find_links(charge["pumps"], "pump", network.pumps)
                if "pumps" in charge
                else network.pumps
            )
            minutes = _minutes(charge, horizon)
        except InputError as error:
            raise InputError(f"demand_charge: {error}") from None
        if not len(named):
            raise InputError("demand_charge: pumps is empty; leave it out to charge them all")
        groups = named[:, None] if per_pump else [named]
        meters += [
            Meter(charge["rate"], np.isin(network.pumps, group), minutes) for group in groups
        ]
    return [meter for meter in meters if meter.rate and meter.minutes.any()]


def _minutes(charge: DemandCharge, horizon: Horizon) -> Bools:
    shown = horizon.shown(horizon.minutes())
    counts = np.full(len(shown), "hours" not in charge)
    for span in charge.get("hours", []):
        start, end = map(to_seconds, span)
        if max(start, end) > DAY or start == end:
            raise InputError(
                f"hours from {span[0]} to {span[1]} should be two times of the clock, up to 24:00"
            )
        counts |= (shown - start) % DAY < ((end - start) % DAY or DAY)
    if "days" not in charge:
        return counts
    days = days_meant(charge["days"], "days")
    if days is None or days.season or days.is_rest:
        raise InputError(
            f'days = {charge["days"]!r} is not known; write such as "Mon-Fri" or "Mon-Fri Nov-Feb"'
        )
    if horizon.date is None:
        raise InputError(
            f"days = {charge['days']!r} needs start_date, the day on which the run starts"
        )
    included = [day for day in np.unique(shown // DAY).tolist() if days.include(date_of(day * DAY))]
    return np.asarray(counts & np.isin(shown // DAY, included))
