"""Time zones: those that a user names, and those that a table's headings or offsets show."""

import datetime
import functools
import re
import zoneinfo

import numpy as np

from wdsmoo.common.errors import InputError, closest
from wdsmoo.common.types import Bools, Floats, Ints

UTC = "UTC"
EUROPEAN = ("Europe/London", "CET", "EET")
"""Their clocks change at one instant, so the hour that a table skips or repeats tells which."""
_MARKS = {  # Markets write CET for the time that the clocks show, summer time included.
    r"ces?t|mes?z": "CET",
    r"ees?t": "EET",
    r"bst|uk (local )?time|wet ?/ ?west": "Europe/London",
    r"aedt": "Australia/Sydney",
    r"aest|nem time": "UTC+10:00",
    r"jst": "Asia/Tokyo",
}
_CLOCK_MARKS = {  # only beside a time, since these are words too
    r"wet": "Europe/London",
    r"e[dp]?t|eastern": "America/New_York",
    r"c[dp]t": "America/Chicago",
    r"m[dp]t": "America/Denver",
    r"p[dp]?t|pacific": "America/Los_Angeles",
    r"est": "UTC-05:00",
    r"cst": "UTC-06:00",
    r"mst": "UTC-07:00",
    r"pst": "UTC-08:00",
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d\d?)(?::?([0-5]\d))?")
_CHANGING = [name for name in (_MARKS | _CLOCK_MARKS).values() if not name.startswith(UTC)]


@functools.cache
def time_zone(name: str) -> datetime.tzinfo:
    """That of a name such as "Europe/Berlin", or of a fixed offset such as "UTC+1"."""
    if (offset := offset_in(name.lower())) is not None:
        return datetime.timezone(datetime.timedelta(seconds=offset))
    known = _known_zones()
    if name.lower() in known:
        return zoneinfo.ZoneInfo(known[name.lower()])
    close = closest(name.replace(" ", "_"), known.values(), cutoff=0.8)
    hint = f"did you mean {close!r}?" if close else 'give a name such as "Europe/Berlin"'
    raise InputError(f"timezone = {name!r}: is not known; {hint}")


@functools.cache
def _known_zones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def offset_in(text: str) -> int | None:
    """The seconds ahead of UTC, if that is all that a folded text says."""
    if text in ("z", "utc", "gmt"):
        return 0
    parts = _OFFSET.fullmatch(text)
    if not parts or int(parts[2]) > 14:
        return None
    return int(f"{parts[1]}1") * (3600 * int(parts[2]) + 60 * int(parts[3] or 0))


def zone_in(text: str, *, beside_time: bool) -> str | None:
    """The name of the zone that a folded heading or title speaks of."""
    for pattern, name in (_MARKS | (_CLOCK_MARKS if beside_time else {})).items():
        if re.search(rf"\b({pattern})\b", text):
            return name
    found = re.search(rf"(?:\b|(?<=time)|(?<=hour))(?:utc|gmt)\b(?: ?{_OFFSET.pattern})?", text)
    return _fixed_zone(offset_in(found[0]) or 0) if found else None


def zone_with(instants: Ints, offsets: Floats) -> str | None:
    """A zone that has these offsets at these seconds since 1970."""
    if np.ptp(offsets) == 0:
        return _fixed_zone(int(offsets[0]))
    fits = (name for name in _CHANGING if (on_clock(instants, name) - instants == offsets).all())
    return next(fits, None)


def _fixed_zone(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else UTC


def on_clock(instants: Ints, zone: str) -> Ints:
    """What the zone's clocks show. Both count seconds from the start of 1970."""
    import pandas as pd

    times = pd.DatetimeIndex(instants.astype("datetime64[s]"), tz=UTC)
    shown: Ints = times.tz_convert(time_zone(zone)).tz_localize(None).as_unit("s").asi8
    return shown


def instants_of(shown: Ints, zone: str, is_first: Bools | bool = True) -> Ints:
    """When the clocks show these times: the first or the second time, where they go back.

    A time that they skip becomes the moment at which they do.
    """
    import pandas as pd

    times = pd.DatetimeIndex(shown.astype("datetime64[s]"))
    first = np.broadcast_to(is_first, shown.shape).copy()
    local = times.tz_localize(time_zone(zone), ambiguous=first, nonexistent="shift_forward")
    instants: Ints = local.as_unit("s").asi8
    return instants
