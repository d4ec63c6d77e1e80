import itertools

import numpy as np
import pytest

from wdsmoo.problems.pumps.encoding import Triggers
from wdsmoo.problems.pumps.judge import Violations
from wdsmoo.problems.pumps.timetable import TimetableLimits, shortest_rest, switches


def every_row(intervals):
    return np.array(list(itertools.product([False, True], repeat=intervals)))


def test_the_counts_of_the_papers_table_1():
    counts, day = np.zeros(13, dtype=int), np.empty((1 << 16, 24), dtype=bool)
    day[:, 8:] = every_row(16)
    for morning in every_row(8):
        day[:, :8] = morning
        counts += np.bincount(switches(day), minlength=13)
    table_1 = [554, 21806, 290998, 1761940, 5684452, 11092764, 16777216]
    assert counts.cumsum()[[1, 2, 3, 4, 5, 6, 12]].tolist() == table_1


def test_rests_are_measured_around_the_clock():
    assert shortest_rest(np.array([[0, 1, 0, 0, 0, 1, 1, 0], [1] * 8], dtype=bool)) == 2
    assert shortest_rest(np.zeros((1, 8), dtype=bool)) == 8


@pytest.mark.parametrize("exact", [False, True])
def test_triggers_express_exactly_the_schedules_within_the_limit(exact):
    triggers = Triggers(1, TimetableLimits(7, 2, exact))
    allowed = [
        row for row in every_row(7) if switches(row) == 2 or (switches(row) < 2 and not exact)
    ]
    for row in allowed:
        x = triggers.encode(row[None])
        assert (triggers.low <= x).all()
        assert (x <= triggers.high).all()
        assert (triggers.decode(x) == row).all()
    vectors = np.random.default_rng(1).integers(triggers.low, triggers.high + 1, (4000, 5))
    reached = {triggers.decode(x).tobytes() for x in [*vectors, triggers.low, triggers.high]}
    assert reached == {row.tobytes() for row in allowed}


def test_parts_are_off_then_on():
    on = Triggers(1, TimetableLimits(8, 2)).decode(np.array([1, 2, 4, 1, 0]))
    assert on.astype(int).tolist() == [[0, 1, 1, 0, 0, 0, 0, 1]]


@pytest.mark.parametrize(
    "limits",
    [
        TimetableLimits(10, 1),
        TimetableLimits(10, 2, False, 3, 2),
        TimetableLimits(10, 3, True, 1, 2),
    ],
)
def test_tidying_always_meets_the_limits_and_spares_what_already_does(limits):
    for row in every_row(10)[:, None]:
        tidy = limits.tidy(row)
        assert limits.excess(tidy) == 0
        assert limits.excess(row) > 0 or (tidy == row).all()


def test_one_number_ranks_violations_in_the_papers_order():
    grades = itertools.product([0, 0.5, 0.6, 900], [0, 1, 2, 50], [0, 0.3, 7, 250])
    ranked = [
        Violations(0, pressure, warned, 0, 0, 0, deficit, 0).ranked()
        for pressure, warned, deficit in grades
    ]
    assert ranked[0] == 0
    assert (np.diff(ranked) > 0).all()
