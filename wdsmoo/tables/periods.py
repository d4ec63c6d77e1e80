"""The stretch of real time for which each row of a dated series holds."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.clock import DAY, HOUR, MINUTE
from wdsmoo.common.types import Bools, Ints
from wdsmoo.tables.timeline import Timeline
from wdsmoo.tables.zones import EUROPEAN, instants_of, on_clock

_FEWEST_REGULAR = 12  # rows; fewer may be the times at which a price changes
_NEIGHBOURS = 7  # steps that show the usual one, which may change within a table


class Periods(NamedTuple):
    """In order of time, in seconds since 1970. Without a zone, the table's clock stands for UTC.

    Attributes:
        rows: each period's position in the timeline.
        is_copy: whether it is an hour that the clocks repeat, and that the table lists only once.
        skipped: the rows whose time the clocks never show.
        is_regular: whether it has a row for every step, so that one which is missing is a gap.
        faults: how many times are skipped, repeated or followed by a longer step than usual.
    """

    starts: Ints
    ends: Ints
    rows: Ints
    is_copy: Bools
    skipped: Ints
    is_regular: bool
    faults: int


def periods_in(timeline: Timeline, zone: str | None) -> Periods:
    """`zone` is that of the table's clock. Offsets in the stamps overrule it."""
    steps = np.diff(timeline.times)
    rows = np.arange(len(timeline.times))[:: -1 if (steps < 0).sum() > (steps > 0).sum() else 1]
    times = timeline.times[rows]
    if not timeline.marks_ends:
        return _from_starts(timeline, rows, times, *_instants(timeline, rows, times, zone))
    # When the clocks change, some tables end an hour by its old time, and some by the new.
    lengths = _lengths_before(times)
    found = [(times - lengths, *_instants(timeline, rows, times - lengths, zone))]
    ends = _instants(timeline, rows, times, zone)[0]
    starts = ends - _lengths_before(ends, times)
    found.append((times - (ends - starts), starts, starts, np.zeros(len(rows), dtype=bool)))
    both = (_from_starts(timeline, rows, *one, last=int(ends.max())) for one in found)
    return min(both, key=lambda periods: periods.faults + periods.is_copy.any())


def zone_shown(timeline: Timeline) -> str | None:
    """The European zone whose changes of the clocks alone explain a missing or a repeated hour."""
    if not (plain := periods_in(timeline, None).faults):
        return None
    faults = {zone: periods_in(timeline, zone).faults for zone in EUROPEAN}
    best = [zone for zone, count in faults.items() if count == min(faults.values()) < plain]
    return best[0] if len(best) == 1 else None


def _instants(
    timeline: Timeline, rows: Ints, times: Ints, zone: str | None
) -> tuple[Ints, Ints, Bools]:
    """When each time is, when the clocks show it last, and whether they skip it."""
    never = np.zeros(len(rows), dtype=bool)
    if timeline.offsets is not None:
        times = times - timeline.offsets[rows].astype(np.int64)
    if timeline.offsets is not None or zone is None:
        return times, times, never
    counted, is_first = timeline.counted[rows], never.copy()
    is_first[np.unique(times, return_index=True)[1]] = True
    instants = instants_of(times - counted, zone, is_first) + counted
    last = instants_of(times - counted, zone, False) + counted
    return instants, last, (on_clock(instants, zone) != times) & (counted == 0)


def _from_starts(
    timeline: Timeline,
    rows: Ints,
    times: Ints,
    starts: Ints,
    again: Ints,
    is_skipped: Bools,
    last: int | None = None,
) -> Periods:
    """`times` are the starts by the table's clock. `last` is when the table ends, if it says."""
    is_skipped = is_skipped & ~is_skipped.all()
    skipped, kept = rows[is_skipped], np.flatnonzero(~is_skipped)
    is_regular = _is_regular(np.diff(np.unique(starts[kept])).astype(np.int64))
    lone = kept[~np.isin(again[kept], starts)] if is_regular else kept[:0]
    picked, starts = np.r_[kept, lone], np.r_[starts[kept], again[lone]]
    order = np.argsort(starts, kind="stable")
    rows, times, starts = rows[picked[order]], times[picked[order]], starts[order]
    distinct, firsts, of_row = np.unique(starts, return_index=True, return_inverse=True)
    steps, shown = np.diff(distinct), times[firsts]
    usual = _usual_lengths(steps) if is_regular else _lengths_of_changes(steps, shown)
    if last is not None and not is_regular:
        usual = np.r_[steps, last - distinct[-1]]
    stated = timeline.lengths[rows]
    stated = np.where((stated + MINUTE) % (5 * MINUTE) == 0, stated + MINUTE, stated)  # to 0:59
    is_stated = (stated > 0) & ~(is_regular & (stated == usual[of_row] + HOUR))
    lengths = np.where(is_stated, stated, usual[of_row]).astype(np.int64)
    following = np.r_[distinct[1:], np.iinfo(np.int64).max][of_row]
    meets = times + lengths == np.r_[shown[1:], 0][of_row]  # by the clock, which may change
    ends = np.where(meets & (lengths > HOUR), following, np.minimum(starts + lengths, following))
    faults = len(skipped) + len(starts) - len(distinct) + int((steps > usual[:-1]).sum())
    return Periods(starts, ends, rows, order >= len(kept), skipped, is_regular, faults)


def _is_regular(steps: Ints) -> bool:
    if len(steps) < 3:
        return False
    usual = np.median(steps)
    return bool((steps == usual).mean() >= 0.8 or (usual <= HOUR and len(steps) >= _FEWEST_REGULAR))


def _usual_lengths(steps: Ints) -> Ints:
    """For each time of a regular series, the last included: the step that its neighbours have."""
    from scipy.ndimage import median_filter

    usual = median_filter(steps, _NEIGHBOURS, mode="mirror")
    usual = np.minimum(usual, max(int(np.median(steps)), HOUR))
    return np.append(usual, usual[-1])


def _lengths_of_changes(steps: Ints, shown: Ints) -> Ints:
    """A price holds until the next, but not through a date with no row, unless rows are dates."""
    rest_of_date = DAY - shown % DAY
    if len(steps) and (rest_of_date == DAY).all():
        return np.append(steps, steps.max())
    is_followed = np.r_[np.diff(shown // DAY) <= 1, False]
    return np.where(is_followed, np.r_[steps, 0], rest_of_date)


def _lengths_before(ends: Ints, shown: Ints | None = None) -> Ints:
    """Of periods that are known by their ends. The first of a few starts at its midnight."""
    distinct, firsts, of_row = np.unique(ends, return_index=True, return_inverse=True)
    steps = np.diff(distinct)
    if _is_regular(steps):
        usual = _usual_lengths(steps)[:-1]
        return np.asarray(np.r_[usual[0], np.minimum(usual, steps)][of_row])
    first = (ends if shown is None else shown)[firsts[0]]
    return np.asarray(np.r_[(first - 1) % DAY + 1, steps][of_row])
