"""How a horizon is divided into intervals, slots and blocks, and what fits into it."""

import math

from wdsmoo.common.clock import DAY, HOUR, MINUTE, to_clock, to_seconds
from wdsmoo.common.errors import InputError
from wdsmoo.problems.pumps.timetable import TimetableLimits

_MOST_PUMPS, _MOST_DAYS, _MOST_INTERVALS, _MOST_PUMP_INTERVALS = 200, 31, 1440, 20_000
_MOST_UNLIMITED = _MOST_INTERVALS // 2  # switches a pump, where none are stated
_LONGEST_BLOCK = 30 * MINUTE
_SHORTEST_USUAL_INTERVAL = 900


def slot_count(horizon: int, intervals: int, switch_step: str | None, is_fine: bool) -> int:
    interval = horizon // intervals
    seconds = to_seconds(switch_step) if switch_step else MINUTE if is_fine else interval
    if not seconds or seconds % MINUTE or interval % seconds:
        raise InputError(
            f"switch_step = {switch_step!r}: should be whole minutes that divide the interval of "
            f"{to_clock(interval)}"
        )
    return horizon // seconds


def block_count(horizon: int, intervals: int, slots: int) -> int:
    """The fewest whole blocks of slots that are short enough to have one state of the tanks."""
    each = slots // intervals
    parts = (n for n in range(1, each + 1) if not each % n)
    return intervals * next((n for n in parts if horizon <= _LONGEST_BLOCK * intervals * n), each)


def interval_count(horizon: int, intervals: int | None) -> int:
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


def check_size(pumps: int, horizon: int, intervals: int) -> None:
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


def timetable_limits(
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
    room = min(room, max(_MOST_UNLIMITED, most or 0))
    return TimetableLimits(intervals, room if most is None else min(most, room), exact, *least)
