"""The time zone of a dated table's clock, and that of the network's."""

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.horizon import Horizon
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.tables import Table
from wdsmoo.tables.periods import zone_shown
from wdsmoo.tables.timeline import Timeline
from wdsmoo.tables.zones import UTC, zone_with


def clocks_of(
    table: Table, timeline: Timeline, request: Request, horizon: Horizon
) -> tuple[str | None, str | None]:
    """The table's zone and the network's. Where only one is known, the other is the same.

    UTC is the exception, since it is what files are published in, and not what clocks show.
    """
    own = request.keys.get("timezone") or timeline.zone
    if horizon.zone:
        return own or horizon.zone, horizon.zone
    if timeline.offsets is None and own is None:
        own = zone_shown(timeline)
        return own, own
    local, times = own, timeline.times
    if timeline.local_offsets is not None:
        local = zone_with(
            times - (0 if timeline.offsets is None else timeline.offsets.astype(int)),
            timeline.local_offsets,
        )
    elif timeline.offsets is not None:
        local = zone_with(times - timeline.offsets.astype(int), timeline.offsets)
    if local == UTC and timeline.local_offsets is None:
        starts_alike = times.min() % DAY in (0, horizon.clock) or timeline.marks_ends
        if starts_alike and np.ptp(times) <= max(horizon.duration, DAY):
            warn(
                f"{table.sheet.name}: the times are in UTC, which is taken for the network's "
                "clock; if that keeps another time, set timezone"
            )
        else:
            local = None
    if local is None:
        raise InputError(
            f"{table.sheet.name}: the times are in UTC or count from it, so the network's clock "
            'must be known; set timezone, such as "Europe/London", or "UTC"'
        )
    return own, local
