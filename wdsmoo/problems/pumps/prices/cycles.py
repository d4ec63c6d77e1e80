"""Values with no times: equal steps from the first day's midnight, which repeat."""

import numpy as np

from wdsmoo.common.clock import DAY, HOUR, MINUTE, to_clock, to_seconds
from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.horizon import Horizon, Rates
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.tables.times import WHOLE_DAYS

_MINUTES = DAY // MINUTE
_USUAL_COUNTS = (*WHOLE_DAYS, _MINUTES // 5, _MINUTES)  # of a day's prices
_USUAL_STEPS = (HOUR, HOUR // 2, HOUR // 4)


def untimed(
    name: str, values: list[float], request: Request, horizon: Horizon, *, is_hourly: bool = False
) -> Rates:
    """They are the parts of one day, unless `step` says otherwise or they fit only the horizon."""
    count, plural, key = len(values), request.kind.plural, request.key("step")
    if "step" in request.keys:
        return cycle(name, values, to_seconds(request.keys["step"]), request, horizon)
    if count and not _MINUTES % count:
        fits_hours = is_hourly or count * HOUR == horizon.duration
        is_doubtful = fits_hours or (count not in _USUAL_COUNTS and "file" in request.keys)
        if count > 24 and not count % 24 and is_doubtful:
            warn(
                f"{name}: the {count} {plural} are taken for {_MINUTES // count} minutes each of "
                f'one day, not for {count} hours; if that is wrong, set {key} = "1:00"'
            )
        return Rates(values)
    for step in _USUAL_STEPS:
        if count * step == horizon.duration > DAY or (is_hourly and count > 24):
            return cycle(name, values, step, request, horizon)
    raise InputError(
        f"{name} has {count} {plural}, which do not divide the day into whole minutes; give 1, 2, "
        f'24, 48 or the like, or set {key} to the time for which each holds, such as "1:00"'
    )


def cycle(name: str, values: list[float], step: int, request: Request, horizon: Horizon) -> Rates:
    length, plural = len(values) * step, request.kind.plural
    if not length or step % MINUTE:
        raise InputError(f"{name}: needs {plural}, and a {request.key('step')} of whole minutes")
    if length == DAY:
        return Rates(values)
    since_midnight = horizon.clock + np.arange(0, horizon.duration, MINUTE)
    if since_midnight[-1] >= length:
        cause = f"{name}: its {plural} end {to_clock(length)} after the first day's midnight"
        if length % DAY:
            raise InputError(f"{cause}, which is before the run does")
        warn(f"{cause}, and then start again")
    return Rates.of_minutes(np.array(values)[since_midnight % length // step])
