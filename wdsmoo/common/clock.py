"""Times written as "h:mm"."""

import datetime
import re

MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_TIME = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?")


def to_seconds(time: object) -> int:
    """Read "9:00", "09:00:00", a TOML time or a timedelta. A bare number has no unit: refused."""
    if isinstance(time, datetime.timedelta) and time >= datetime.timedelta(0):
        return round(time.total_seconds())
    if isinstance(time, datetime.time):
        return time.hour * HOUR + time.minute * 60 + time.second
    parts = isinstance(time, str) and _TIME.fullmatch(time.strip())
    if not parts:
        raise ValueError(
            'a time is written "h:mm", such as "9:00" or "24:00", and counts from the start of '
            "the simulation"
        )
    return int(parts[1]) * HOUR + int(parts[2]) * 60 + int(parts[3] or 0)


def to_clock(seconds: float) -> str:
    """Write "h:mm", or "h:mm:ss" where there are odd seconds."""
    minutes, odd = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{odd:02}" if odd else "")
