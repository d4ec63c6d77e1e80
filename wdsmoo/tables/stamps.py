"""Time stamps as publishers and spreadsheets write them: their parts, and their dates."""

import datetime
import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.types import Floats
from wdsmoo.tables.cells import fold
from wdsmoo.tables.day_names import month_number

_YEAR = r"(?:19|20)\d\d"
_DATE = (
    rf"{_YEAR}[-/.]\d\d?[-/.]\d\d?|\d\d?(?:-\d\d?-|/\d\d?/|\. ?\d\d?\. ?)(?:{_YEAR}|\d\d)(?!\d)"
    rf"|\d\d?(?:st|nd|rd|th)?\.?[ /-]?(?:de )?[a-z]{{3,10}}"
    rf"\.?,?[ /-]?(?:de )?(?:{_YEAR}|\d\d)(?![\d:])"
    rf"|[a-z]{{3,10}}\.? \d\d?(?:st|nd|rd|th)?,? {_YEAR}|{_YEAR}[01]\d[0-3]\d"
)
_CLOCK = r"\d\d?(?:[:.h]?\d\d(?::?\d\d(?:[.,]\d+)?)?)?(?: ?[ap]\.?m\.?| ?h\b| uhr)?"
_ZONE = r"z\b|(?:utc|gmt)? ?\+\d\d?(?::?\d\d)?|(?:utc|gmt)-\d\d?(?::?\d\d)?|\(?[a-z]{2,3}[tcz]\b\)?"
_WEST = r"-\d\d(?::?\d\d)?(?![\d:/.-])"  # an offset, or else the end of a range
_STAMP = re.compile(
    rf"'?(?:[a-z]{{2,10}}\.?,? )??(?P<date>{_DATE})\.?"
    rf"(?:(?P<joint>t|,? (?:- |kl\.? |at |um )?|:|(?<=\d{{8}}))(?P<clock>{_CLOCK})"
    rf" ?(?P<zone>{_ZONE}|{_WEST})?(?:\[[a-z/ ]+])?)?"
    rf"(?: ?(?:-|/|to|bis) ?(?P<end_date>{_DATE})?[ t,]*(?P<end_clock>{_CLOCK})?"
    rf" ?(?:{_ZONE}|{_WEST})?)?"
)
_SHORTEST_RANGE = 30  # characters, with two dates
_EXCEL_EPOCH = 25_569  # its number for 1 January 1970
_SERIALS = (36_526, 73_050)  # and for the first and the last day of this century


class Stamp(NamedTuple):
    """Folded texts, empty for what it lacks. The last two are those of a range."""

    date: str
    clock: str = ""
    zone: str = ""
    end_date: str = ""
    end_clock: str = ""


def split_stamp(cell: str, *, may_be_serial: bool = False) -> Stamp | None:
    """The parts of a cell that starts with a date, or that counts seconds from 1970."""
    # Most series have few different dates and few different times, so each is parsed alone.
    if cell[10:11] in (" ", "T") and len(cell) < _SHORTEST_RANGE:
        day, time = _split(cell[:10], False), _split(f"2000-01-01{cell[10:]}", False)
        if day and time and not any(day[1:]):
            return Stamp(day.date, *time[1:])
    return _split(cell, may_be_serial)


@functools.lru_cache(maxsize=8192)
def _split(cell: str, may_be_serial: bool) -> Stamp | None:
    text = fold(cell)
    if re.fullmatch(r"1\d{9}(\d{3})?(\.0*)?", text):
        return _counted(int(text[:10]), "z")
    if may_be_serial and re.fullmatch(r"\d{5}([.,]\d*)?", text):
        minutes = round((float(text.replace(",", ".")) - _EXCEL_EPOCH) * DAY / 60)
        return _counted(60 * minutes, "")
    parts = _STAMP.fullmatch(text)
    if not parts or not _numbers(parts["date"]):
        return None
    date, joint, clock, zone, end_date, end_clock = parts.groups("")
    if zone[:1] == "-" and joint != "t" and clock.count(":") < 2 and not end_clock:
        zone, end_clock = "", zone[1:]
    return Stamp(date, clock, zone.strip("() "), end_date, end_clock)


def holds_serials(cells: Sequence[str]) -> bool:
    """Whether these are dates as Excel counts them: large numbers that creep."""
    found = [re.fullmatch(r"\d{5}([.,]\d*)?", cell) for cell in cells]
    numbers = sorted({float(number[0].replace(",", ".")) for number in found if number})
    is_in_range = numbers and _SERIALS[0] <= numbers[0] and numbers[-1] <= _SERIALS[1]
    creeps = all(b - a <= 1 for a, b in itertools.pairwise(numbers))
    return bool(is_in_range and creeps and sum(map(bool, found)) > len(cells) / 2)


def _counted(seconds: int, zone: str) -> Stamp:
    time = datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    return Stamp(f"{time:%Y-%m-%d}", f"{time:%H:%M}", zone)


@functools.lru_cache(maxsize=4096)
def _numbers(date: str) -> str:
    """As "2024-5-12", or as "12/5/2024" if the day and the month may be in either order."""
    numbers = re.findall(r"\d+", date)
    if word := re.search(r"[a-z]{3,}", date):
        month = month_number(word[0])
        return f"{_year(numbers[-1])}-{month}-{numbers[0]}" if month and len(numbers) == 2 else ""
    if len(numbers) == 1:
        return f"{date[:4]}-{date[4:6]}-{date[6:]}"
    if len(numbers[0]) == 4:
        return "-".join(numbers)
    return f"{numbers[0]}/{numbers[1]}/{_year(numbers[2])}"


def _year(digits: str) -> str:
    return digits if len(digits) == 4 else f"20{digits}"


def has_open_order(date: str) -> bool:
    """Whether its form leaves open if the day or the month is first. With points, the day is."""
    return "/" in _numbers(date) and "." not in date


def days_since_1970(dates: Sequence[str], day_first: bool, is_swapped: bool) -> Floats:
    """NaN for a date that there is not. If it `is_swapped`, 2024-01-02 is 1 February."""
    import pandas as pd

    texts = pd.Series([_numbers(date) if date else "" for date in dates], dtype=object)
    days = np.full(len(dates), np.nan)
    for form in ["%Y-%m-%d", "%d/%m/%Y" if day_first else "%m/%d/%Y"] + ["%Y-%d-%m"] * is_swapped:
        found = (
            pd.to_datetime(texts, format=form, errors="coerce").to_numpy().astype("datetime64[D]")
        )
        days = np.where(np.isnat(found), days, found.astype(float))
    return days
