"""A made-up market, and plain EPANET's energy, against which prices are checked."""

import functools
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
from epanet import toolkit as en

from wdsmoo.problems import PumpScheduling
from wdsmoo.problems.pumps.prices.horizon import Horizon
from wdsmoo.problems.pumps.prices.reader import read_rates
from wdsmoo.problems.pumps.prices.request import PRICES

FAULTS = Path(__file__).parent / "faults" / "prices"
BASE = FAULTS / "base.inp"
BERLIN = ZoneInfo("Europe/Berlin")
HOUR = timedelta(hours=1)


def midnight(date, zone=BERLIN):
    return datetime.fromisoformat(date).replace(tzinfo=zone).astimezone(UTC)


def market(instant, minutes=60):
    """Per MWh: another price for each period, and some below zero."""
    return round(int(instant.timestamp()) // (60 * minutes) * 37 % 211 - 20.25, 2)


def periods(first, days, minutes=60, zone=BERLIN):
    """The local start and end of each period of some whole dates, and its price."""
    now, step = midnight(first, zone), timedelta(minutes=minutes)
    last = midnight(str(datetime.fromisoformat(first) + timedelta(days)), zone)
    while now < last:
        yield now.astimezone(zone), (now + step).astimezone(zone), market(now, minutes)
        now += step


def expected(date, hours=24, minutes=60, zone=BERLIN, clock=0):
    """Per kWh, for each minute of a run."""
    start = midnight(f"{date} {clock:02}:00", zone)
    return [market(start + timedelta(minutes=k), minutes) / 1000 for k in range(60 * hours)]


def by_minute(path, date=None, zone=None, hours=24, clock=0, kind=PRICES, **keys):
    """What is read from a file, for each minute of a run."""
    day = date and datetime.fromisoformat(date).date()
    horizon = Horizon(3600 * clock, 3600 * hours, day, zone, is_date_stated=bool(date))
    reading = read_rates("tariff", {"file": path, **keys}, kind, horizon)
    return reading.rates.by_minute(reading.horizon).tolist()


def present(network=BASE, **settings):
    return PumpScheduling(network, **settings).baselines()["present"].objectives


@functools.cache
def plain_power(path, hours=24):
    """Each step's start and length in seconds, and each pump's kW, at a one-minute step."""
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    en.settimeparam(project, en.DURATION, 3600 * hours)
    en.settimeparam(project, en.HYDSTEP, 60)
    links = range(1, en.getcount(project, en.LINKCOUNT) + 1)
    pumps = [k for k in links if en.getlinktype(project, k) == en.PUMP]
    en.openH(project)
    en.initH(project, en.INITFLOW)
    steps, length = [], 1
    while length:
        time = en.runH(project)
        power = [en.getlinkvalue(project, k, en.ENERGY) for k in pumps]
        length = en.nextH(project)
        steps.append([time, length, *power])
    en.deleteproject(project)
    table = np.array(steps[:-1])
    return table[:, 0].astype(int), table[:, 1], table[:, 2:]


def plain_bill(price_at, path=BASE, hours=24):
    """`price_at` takes seconds from the start, and gives a price or one for each pump."""
    total = 0.0
    for time, length, power in zip(*plain_power(path, hours), strict=True):
        first = min(length, 60 - time % 60)  # the part before the next minute starts
        total += first * np.sum(power * price_at(int(time)))
        total += length > first and (length - first) * np.sum(power * price_at(int(time + first)))
    return total / 3600
