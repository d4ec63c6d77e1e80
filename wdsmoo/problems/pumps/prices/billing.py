"""All that a case says of prices, carbon and demand charges, read for its horizon."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.clock import HOUR, MINUTE, to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.price_patterns import Prices, PriceSeries
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.problems.pumps.prices.by_pump import tariffs_by_pump
from wdsmoo.problems.pumps.prices.horizon import Horizon, Rates, stamp_of
from wdsmoo.problems.pumps.prices.keys import DAYS_AHEAD, Source, Tariff
from wdsmoo.problems.pumps.prices.meters import Meter, site_meters
from wdsmoo.problems.pumps.prices.reader import read_rates
from wdsmoo.problems.pumps.prices.request import INTENSITIES, PRICES
from wdsmoo.tables.zones import time_zone

_BY_PUMP = "pump_tariffs."


@dataclass(frozen=True, eq=False)
class Billing:
    """What a kWh costs and emits over the horizon.

    Attributes:
        rates, sources: by setting: "tariff", "carbon", and "pump_tariffs." with a pump's ID.
        demand_charge: the one that EPANET can express, or None for the network's own.
        meters: the demand charges that it cannot.
    """

    horizon: Horizon
    rates: dict[str, Rates]
    sources: dict[str, Source]
    demand_charge: float | None
    meters: list[Meter] = field(default_factory=list)

    @property
    def currency(self) -> str:
        """Empty if no tariff names one."""
        named = [source["currency"] for source in self.sources.values() if "currency" in source]
        return max(named, key=len, default="")

    @property
    def dated_keys(self) -> set[str]:
        """The settings whose values would be others for another horizon."""
        dated = [name for name, source in self.sources.items() if "date" in source]
        return {name.split(".")[0] for name in self.rates if self.rates[name].step or name in dated}

    @property
    def tariff(self) -> Prices | None:
        return self._for_export("tariff") if "tariff" in self.rates else None

    @property
    def pump_tariffs(self) -> dict[str, Prices]:
        names = (name for name in self.rates if name.startswith(_BY_PUMP))
        return {name.removeprefix(_BY_PUMP): self._for_export(name) for name in names}

    @cached_property
    def carbon(self) -> Floats | None:
        """kg per kWh, by minute."""
        return self.rates["carbon"].by_minute(self.horizon) if "carbon" in self.rates else None

    def emitted(self, run: PumpRun) -> float:
        """kg. The intensity may change within a step, since EPANET knows nothing of it."""
        if self.carbon is None:
            return 0.0
        so_far = np.r_[0, np.cumsum(self.carbon)] * MINUTE / HOUR
        at = np.interp([run.time, run.time + run.length], np.arange(len(so_far)) * MINUTE, so_far)
        return float(run.power.sum(axis=1) @ (at[1] - at[0]))

    def sentences(self) -> list[str]:
        """Which values were used. Pumps with the same prices share a sentence."""
        lines, pumps = [], dict[str, list[str]]()
        for name, source in self.sources.items():
            if name.startswith(_BY_PUMP):
                pumps.setdefault(source.get("text", ""), []).append(name.removeprefix(_BY_PUMP))
            else:
                lines.append(
                    f"{'Carbon' if name == 'carbon' else 'Prices'}: {source.get('text', '')}."
                )
        lines += [f"Prices for {', '.join(ids)}: {text}." for text, ids in pumps.items()]
        if change := self.horizon.clock_change():
            shown, jump = change
            hour = "the repeated hour is run twice" if jump < 0 else "the skipped hour is not run"
            lines.append(
                f"The clocks go {'back' if jump < 0 else 'forward'} at {stamp_of(shown)}. The run "
                f"lasts {to_clock(self.horizon.duration)} of real time, so {hour}. Prices and the "
                "timetable's clock follow the change; the network's demands and controls do not."
            )
        return lines

    def _for_export(self, name: str) -> Prices:
        rates = self.rates[name]
        if rates.step is None and self.horizon.clock_change():
            rates = Rates.of_minutes(rates.by_minute(self.horizon))
        return rates.values if rates.step is None else PriceSeries(rates.values, rates.step)


def read_billing(settings: dict[str, Any], network: Network, duration: int) -> Billing:
    """The `settings` are changed to hold what was read, in place of any file."""
    horizon, earlier = _stated_horizon(settings, network, duration), settings["price_sources"] or {}
    given: dict[str, Tariff] = {"tariff": settings["tariff"]}
    given |= {
        _BY_PUMP + pump: one for pump, one in _by_pump(settings["pump_tariffs"], network).items()
    }
    given |= {"carbon": settings["carbon"]}
    rates, sources, stored = {}, dict[str, Source](), {}
    for name, one in given.items():
        if one is not None:
            kind = INTENSITIES if name == "carbon" else PRICES
            reading = read_rates(name, one, kind, horizon, earlier.get(name))
            rates[name], horizon, stored[name] = reading.rates, reading.horizon, reading.setting()
            sources |= {name: reading.source} if reading.source else {}
    _check_currencies(sources)
    settings["tariff"], settings["carbon"] = stored.pop("tariff", None), stored.pop("carbon", None)
    settings["pump_tariffs"] = {
        name.removeprefix(_BY_PUMP): one for name, one in stored.items()
    } or None
    settings["price_sources"] = sources or None
    charges = settings["demand_charge"]
    if not isinstance(charges, dict | list):
        return Billing(horizon, rates, sources, charges)
    listed: list[Any] = charges if isinstance(charges, list) else [charges]
    meters = site_meters(listed, network, horizon, settings["peak"] == "per-pump")
    if len(meters) == 1 and meters[0].pumps.all() and meters[0].minutes.all():
        return Billing(horizon, rates, sources, meters[0].rate)
    return Billing(horizon, rates, sources, 0.0, meters)


def _stated_horizon(settings: dict[str, Any], network: Network, duration: int) -> Horizon:
    zone, text = settings["timezone"], settings["start_date"]
    now = datetime.datetime.now(time_zone(zone) if zone is not None else None)
    if text in DAYS_AHEAD:
        text = settings["start_date"] = str(now.date() + datetime.timedelta(DAYS_AHEAD[text]))
    date = datetime.date.fromisoformat(text) if text else None
    return Horizon(network.start_clock, duration, date, zone, is_date_stated=bool(date))


def _by_pump(given: Any, network: Network) -> dict[str, Tariff]:
    pumps = [network.link_ids[k] for k in network.pumps]
    tariffs = given if isinstance(given, dict) else tariffs_by_pump(given, pumps) if given else {}
    try:
        found = network.find_links(tariffs, "pump", network.pumps)
    except InputError as error:
        raise InputError(f"pump_tariffs: {error}") from None
    return {network.link_ids[k]: one for k, one in zip(found, tariffs.values(), strict=True)}


def _check_currencies(sources: dict[str, Source]) -> None:
    """A sign such as $ may stand for any code."""
    codes = {s["currency"]: name for name, s in sources.items() if len(s.get("currency", "")) == 3}
    if len(codes) > 1:
        named = " and ".join(f"{name} is in {code}" for code, name in codes.items())
        raise InputError(f"{named}; currencies are not converted, so give all prices in one")
