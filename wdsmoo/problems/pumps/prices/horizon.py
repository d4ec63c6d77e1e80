"""The horizon in the calendar, and values per kWh that run over it."""

import datetime
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wdsmoo.common.clock import DAY, MINUTE, to_clock
from wdsmoo.common.types import Floats, Ints
from wdsmoo.tables.stamp_column import EPOCH
from wdsmoo.tables.zones import instants_of, on_clock


@dataclass(frozen=True)
class Horizon:
    """A simulation counts real hours, so the clocks may go forward or back while it runs.

    Attributes:
        clock: seconds from midnight to the start.
        date, zone: of the start and of the network's clock, where they are known.
        is_date_stated: whether the user gave the date, and not a file.
    """

    clock: int
    duration: int
    date: datetime.date | None = None
    zone: str | None = None
    is_date_stated: bool = False

    @property
    def start(self) -> int:
        """Seconds since 1970. Without a zone, the network's clock stands in for UTC."""
        shown = np.array([((self.date or EPOCH) - EPOCH).days * DAY + self.clock])
        return int((instants_of(shown, self.zone) if self.zone and self.date else shown)[0])

    @property
    def label(self) -> str:
        return f"{self.date or ''} {to_clock(self.clock).zfill(5)}".strip()

    def minutes(self) -> Ints:
        """When each starts, in seconds since 1970."""
        return self.start + np.arange(0, self.duration, MINUTE)

    def shown(self, instants: Ints, zone: str | None = None) -> Ints:
        """What the network's clock shows then, or that of another zone."""
        return on_clock(instants, zone or self.zone) if self.zone and self.date else instants

    def times_of_day(self, seconds: Ints) -> Ints:
        """What the network's clock shows so long after the start."""
        return self.shown(self.start + seconds) % DAY

    def clock_change(self) -> tuple[int, int] | None:
        """The time from which the clocks jump, as they show it, and by how many seconds."""
        shown = self.shown(self.minutes())
        for k in np.flatnonzero(np.diff(shown) != MINUTE)[:1]:
            return int(shown[k] + MINUTE), int(shown[k + 1] - shown[k] - MINUTE)
        return None


def date_of(shown: int) -> datetime.date:
    return EPOCH + datetime.timedelta(days=int(shown) // DAY)


def stamp_of(shown: int) -> str:
    return f"{date_of(shown)} {to_clock(shown % DAY)}"


class Rates(NamedTuple):
    """Values per kWh: for each `step` from the start, or else for equal parts of each day."""

    values: list[float]
    step: int | None = None

    @classmethod
    def of_minutes(cls, values: Floats) -> Self:
        """At the longest step that loses nothing."""
        each = math.gcd(len(values), *(np.flatnonzero(np.diff(values)) + 1).tolist())
        return cls(values[::each].tolist(), each * MINUTE)

    def by_minute(self, horizon: Horizon) -> Floats:
        values = np.array(self.values)
        if self.step:
            return values[np.arange(0, horizon.duration, MINUTE) // self.step]
        return values[horizon.shown(horizon.minutes()) % DAY * len(values) // DAY]


class Found(NamedTuple):
    """What a table gives.

    Attributes:
        horizon: with the date and the zone, if the table shows them.
        columns, unit, when: for the summary.
    """

    rates: Rates
    horizon: Horizon
    columns: list[str]
    unit: str
    currency: str
    when: str
