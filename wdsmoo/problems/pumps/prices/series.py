"""The values of a dated series for the horizon."""

import math
import re
from dataclasses import replace

import numpy as np

from wdsmoo.common.clock import DAY, HOUR, MINUTE, to_clock
from wdsmoo.common.errors import InputError, warn
from wdsmoo.common.types import Bools, Ints
from wdsmoo.problems.pumps.prices.choice import other_columns, value_columns, where_remedy
from wdsmoo.problems.pumps.prices.clocks import clocks_of
from wdsmoo.problems.pumps.prices.horizon import Found, Horizon, Rates, date_of, stamp_of
from wdsmoo.problems.pumps.prices.request import Request
from wdsmoo.problems.pumps.prices.unit import Measured, read_values
from wdsmoo.tables import Row, Table
from wdsmoo.tables.cells import words_of
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.periods import periods_in
from wdsmoo.tables.rows import sample
from wdsmoo.tables.timeline import read_timeline
from wdsmoo.tables.zones import instants_of, on_clock

_DIGIT = re.compile(r"\d")
_STACKED = 0.75  # with fewer different times than this for each row, each time has several


class DatedSeries:
    """A table with its rows in real time. Only those that the horizon needs are read as numbers."""

    def __init__(self, table: Table, request: Request, horizon: Horizon) -> None:
        self._table, self._request, keys = table, request, request.keys
        self._timeline = timeline = read_timeline(
            table,
            day_first=keys.get("day_first"),
            wanted=horizon.date,
            ending=keys["stamps"] == "end" if "stamps" in keys else None,
            key=request.name,
        )
        times, counts = np.unique(timeline.times, return_counts=True)
        if len(times) < _STACKED * len(timeline.times):
            self._check_one_place(np.flatnonzero(timeline.times == times[counts.argmax()]))
        [self._column] = value_columns(table, request, by_days=False)
        own_zone, self._zone = clocks_of(table, timeline, request, horizon)
        self._horizon = replace(horizon, zone=self._zone)
        self._periods = periods_in(timeline, own_zone)
        cells = (row.cell(self._column.index) for row in timeline.rows)
        self._has_value: Bools = np.array([bool(_DIGIT.search(cell)) for cell in cells])
        self._priced = np.flatnonzero(self._has_value[self._periods.rows])
        self._starts, self._ends = (
            self._periods.starts[self._priced],
            self._periods.ends[self._priced],
        )
        if not len(self._priced):
            raise InputError(f"{table.sheet.name}: {self._column.title} holds no numbers")
        self._warn_of_doubts(own_zone)

    def read(self) -> Found:
        found = None if self._horizon.is_date_stated else self._one_day()
        return found or self._stretch(self._horizon if self._horizon.date else self._only_horizon())

    def _one_day(self) -> Found | None:
        """A table of one whole day, which repeats."""
        starts, ends, horizon = self._shown(self._starts), self._shown(self._ends), self._horizon
        if starts[0] // DAY != starts[-1] // DAY or starts[-1] - starts[0] != np.ptp(self._starts):
            return None
        if not self._periods.is_regular and np.isnan(self._timeline.lengths).all():
            ends[-1] = starts[0] + DAY if ends[-1] % DAY == 0 else ends[-1]
        if ends[-1] - starts[0] != DAY or (starts[1:] > ends[:-1]).any():
            return None
        date = date_of(starts[0])
        if (
            starts[0] % DAY
            or horizon.clock + horizon.duration > DAY
            or horizon.date not in (None, date)
        ):
            self._warn(f"the {self._request.kind.plural} of {date} are repeated on every day")
        measured = self._values(np.arange(len(starts)), is_one_day=True)
        step = math.gcd(DAY, *(starts % DAY).tolist())
        parts = np.searchsorted(starts % DAY, np.arange(0, DAY, max(step, MINUTE)), "right") - 1
        is_known = not self._timeline.order.is_guess
        horizon = replace(horizon, date=horizon.date or (date if is_known else None))
        when = f"for {date}{self._how()}"
        return self._found(Rates([measured.values[k] for k in parts]), horizon, measured, when)

    def _only_horizon(self) -> Horizon:
        """That of a table which holds just one."""
        horizon, shown = self._horizon, self._shown(self._starts)
        shown_starts = np.arange(shown[0] // DAY, shown[-1] // DAY + 1) * DAY + horizon.clock
        starts = instants_of(shown_starts, self._zone) if self._zone else shown_starts
        is_new = np.r_[True, self._starts[1:] > self._ends[:-1]]
        run_ends = self._ends[np.r_[is_new[1:], True]]
        run = np.searchsorted(self._starts[is_new], starts, "right") - 1
        fit = np.flatnonzero((run >= 0) & (run_ends[run] >= starts + horizon.duration))
        inside = np.diff(
            np.searchsorted(self._starts, [starts, starts + horizon.duration]), axis=0
        )[0]
        best = fit[0] if len(fit) else inside.argmax()
        if len(fit) > 1 or inside[best] <= len(shown) / 2:
            choices = (
                " to ".join(dict.fromkeys(str(date_of(t)) for t in shown_starts[fit[[0, -1]]]))
                if len(fit)
                else ""
            )
            raise InputError(
                f"{self._table.sheet.name}: {self._extent()}; set start_date to the day on which "
                f"the run starts{f' (the choice is {choices})' if choices else ''}"
            )
        return replace(horizon, date=date_of(shown_starts[best]))

    def _stretch(self, horizon: Horizon) -> Found:
        minutes = horizon.minutes()
        periods = np.searchsorted(self._starts, minutes, "right") - 1
        for k in np.flatnonzero((periods < 0) | (self._ends[periods] <= minutes))[:1]:
            raise self._gap(horizon, int(minutes[k]), int(periods[k]))
        first = int(np.searchsorted(self._starts, self._starts[periods[0]]))
        used = np.arange(first, periods[-1] + 1)
        measured = self._values(used, is_one_day=False)
        for k in used[self._periods.is_copy[self._priced[used]]][:1]:
            self._warn(
                f"the clocks go back, and the hour from {stamp_of(self._shown(self._starts)[k])} "
                f"is listed only once, so its {self._request.kind.plural} serve both times"
            )
        rates = Rates.of_minutes(np.array(measured.values)[periods - first])
        span = horizon.shown(np.array([horizon.start, horizon.start + horizon.duration]))
        when = f"from {stamp_of(span[0])} to {stamp_of(span[1])}{self._how()}"
        return self._found(rates, horizon, measured, when)

    def _values(self, used: Ints, is_one_day: bool) -> Measured:
        """Of these priced periods. Rows of one time must agree."""
        every, positions = self._timeline.rows, self._periods.rows[self._priced[used]]
        others = [row for row in sample(every) if is_value(row.cell(self._column.index))]
        is_headed = any(
            re.search(p, words_of(self._column.heading)) for p in self._request.kind.headings[:-1]
        )
        measured = read_values(
            self._column,
            [every[k] for k in positions],
            self._request,
            others=others,
            must_state=not (is_one_day and (is_headed or not any(self._table.headings))),
        )
        starts = self._starts[used]
        for k in np.flatnonzero((np.diff(starts) == 0) & (np.diff(measured.values) != 0))[:1]:
            self._check_one_place(positions[k : k + 2])
            first, second = sorted(
                (every[j] for j in positions[k : k + 2]), key=lambda row: row.line
            )
            shown = int(self._shown(starts)[k])
            raise self._table.sheet.error(
                second,
                f"the time {stamp_of(shown)} is listed twice, with another "
                f"{self._request.kind.noun} on "
                f"{self._table.sheet.place(first)}{self._clock_hint(shown, 'back')}",
            )
        return measured

    def _check_one_place(self, alike: Ints) -> None:
        """These rows have one time. A column in which they differ may hold zones or sites."""
        rows: list[Row] = [self._timeline.rows[k] for k in alike[:1000]]
        varied = [k for k in other_columns(self._table) if len({row.cell(k) for row in rows}) > 1]
        some = sample(self._timeline.rows)
        names = [k for k in varied if not any(is_value(row.cell(k)) for row in rows)]
        codes = [k for k in varied[:-1] if all(row.cell(k).isdigit() for row in some)]
        for k in (names or codes)[:1]:
            remedy = where_remedy(self._table, k, self._request)
            raise InputError(f"{self._table.sheet.name}: a time has several rows, and {remedy}")

    def _gap(self, horizon: Horizon, instant: int, before: int) -> InputError:
        shown, sheet = int(self._shown(np.array([instant]))[0]), self._table.sheet
        cause = f"{self._column.title} has no {self._request.kind.noun} for {stamp_of(shown)}"
        if before < 0 or before == len(self._starts) - 1:
            return InputError(
                f"{sheet.name}: {cause}; {self._extent()}, and a run of "
                f"{to_clock(horizon.duration)} starts at {horizon.label}; check start_date, "
                "timezone and duration"
            )
        cause += f", nor until {stamp_of(self._shown(self._starts)[before + 1])}"
        cause += self._clock_hint(shown, "forward")
        blank = np.flatnonzero((self._periods.starts <= instant) & (instant < self._periods.ends))
        if len(blank):
            return self._column.error(self._timeline.rows[self._periods.rows[blank[0]]], cause)
        return InputError(f"{sheet.name}: {cause}")

    def _warn_of_doubts(self, own_zone: str | None) -> None:
        timeline, key = self._timeline, self._request.key
        for k in self._periods.skipped[self._has_value[self._periods.skipped]][:1]:
            self._warn(
                f"the clocks of {own_zone} skip {stamp_of(timeline.times[k])}, but the table has "
                f'it; if its times never change, set {key("timezone")}, such as "UTC+1"'
            )
        if timeline.order.is_swapped:
            self._warn("a spreadsheet seems to have exchanged day and month, so that is undone")
        if timeline.order.is_guess:
            self._warn(
                f"the date is read with the {timeline.order}, as {date_of(timeline.times.min())}; "
                f"if that is wrong, set {key('day_first')}"
            )
        if timeline.are_ends_guessed:
            self._warn(
                "the times run from just after a midnight up to one, so each is taken for the end "
                f'of its period; if that is wrong, set {key("stamps")} = "start"'
            )

    def _clock_hint(self, shown: int, way: str) -> str:
        is_night = not HOUR * 4 <= shown % DAY < DAY - HOUR
        return f"; if the clocks go {way} then, set timezone" if is_night and not self._zone else ""

    def _extent(self) -> str:
        first, last = self._shown(np.array([self._starts[0], self._ends[-1]]))
        return f"its {self._request.kind.plural} are from {stamp_of(first)} to {stamp_of(last)}"

    def _how(self) -> str:
        timeline = self._timeline
        parts = [
            self._zone and f"clock {self._zone}",
            timeline.order.is_open and f"dates read {timeline.order}",
            timeline.marks_ends and "each time ends its period",
        ]
        return f" ({'; '.join(part for part in parts if part)})" if any(parts) else ""

    def _found(self, rates: Rates, horizon: Horizon, measured: Measured, when: str) -> Found:
        return Found(rates, horizon, [self._column.heading], measured.unit, measured.currency, when)

    def _shown(self, instants: Ints) -> Ints:
        return on_clock(instants, self._zone) if self._zone else instants.copy()

    def _warn(self, doubt: str) -> None:
        warn(f"{self._table.sheet.name}: {doubt}")
