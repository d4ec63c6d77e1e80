"""What a user may write for prices, carbon, demand charges and the date."""

import datetime
from typing import Annotated, Literal, Required

from pydantic import BeforeValidator, ConfigDict, Field, with_config
from typing_extensions import TypedDict

from wdsmoo.common.checks import Id, Ids, NonNegative, Number, Time
from wdsmoo.common.types import PathLike

DAYS_AHEAD = {"today": 0, "tomorrow": 1}


def _date_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        if value.time() != datetime.time():
            raise ValueError("should be a date alone; the network's Start ClockTime is the time")
        value = value.date()
    text = str(value).strip().lower()
    try:
        return text if text in DAYS_AHEAD else datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError('should be a date such as 2024-05-12, "today" or "tomorrow"') from None


Date = Annotated[str, BeforeValidator(_date_text)]
Span = Annotated[list[Time], Field(min_length=2, max_length=2)]


@with_config(ConfigDict(extra="forbid"))
class TariffKeys(TypedDict, total=False):
    """`file` or `values`, and how to read it. Only stored prices have a `start`."""

    file: PathLike
    values: list[Number]
    column: Id
    where: dict[Id, Id]
    unit: str
    add: Number
    timezone: str
    day_first: bool
    stamps: Literal["start", "end"]
    step: Time
    start: str


@with_config(ConfigDict(extra="forbid"))
class DemandCharge(TypedDict, total=False):
    rate: Required[NonNegative]
    pumps: Ids
    hours: list[Span]
    days: str


@with_config(ConfigDict(extra="forbid"))
class Source(TypedDict, total=False):
    """What a file said besides its values: `text` for the summary, and what else it showed."""

    text: str
    currency: str
    date: str
    timezone: str


Tariff = Number | list[Number] | PathLike | TariffKeys
