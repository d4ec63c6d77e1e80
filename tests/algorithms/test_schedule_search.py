import itertools

import moocore
import numpy as np
import pytest
from pump_village import village

import wdsmoo
from wdsmoo.algorithms import _schedule_kernel as kernel
from wdsmoo.algorithms._schedule_search import ScheduleSearch, _Limits
from wdsmoo.problems.pumps._timetable import Limits, switches

ROWS = np.array(list(itertools.product([False, True], repeat=6)))


def test_auto_finds_the_front_that_enumeration_finds_in_a_fraction_of_the_tries():
    problem = village(intervals=6, max_switches=1)
    rows = [row for row in ROWS if switches(row) <= 1]
    X = np.array([problem.encode(pair) for pair in itertools.product(rows, rows)])
    F, G = problem.evaluate(X)
    truth = np.unique(moocore.filter_dominated(F[G[:, 0] == 0]), axis=0)
    assert len(truth) > 1
    assert wdsmoo.solve(problem, evaluations=len(X) // 4).F.tolist() == truth.tolist()


@pytest.mark.parametrize(
    "settings",
    [
        {"objectives": ["energy_cost", "min_idle"], "exact_switches": True, "max_switches": 2},
        {"objectives": ["switches"], "encoding": "binary", "min_run": "4:00"},
        {
            "pumps": ["small"],
            "intervals": 48,
            "objectives": ["energy_cost", "switches", "min_idle"],
        },
        {"max_switches": 0},
    ],
)
def test_auto_copes_with_every_kind_of_case(settings):
    result = wdsmoo.solve(village(**settings), evaluations=120)
    assert len(result) >= 1
    assert result.rejected == 0


@pytest.mark.parametrize("limits", [(6, 2, False, 1, 1), (6, 1, True, 2, 3), (6, 3, False, 2, 1)])
def test_the_kernel_judges_rows_as_the_timetable_does(limits):
    for row in ROWS:
        expected = -1 if Limits(*limits).excess(row[None]) else switches(row)
        assert kernel.row_switches(row, _Limits(*limits)) == expected


def test_the_model_predicts_schedules_that_it_has_not_seen():
    problem = village()
    search = ScheduleSearch().setup(problem, seed=1)
    for _ in range(4):
        search.next()
    model, errors = search._coefficients, []
    for x in problem.operators()["sampling"].do(problem, 40, seed=2).get("X"):
        seen = problem._screen(x)
        if not (seen.profile.dry.any() or seen.profile.full.any() or seen.profile.trouble.any()):
            arguments = (
                problem._table(x),
                model,
                search._day,
                np.zeros((24, 1)),
                np.empty((24, 3)),
            )
            end = np.empty(1)
            score = kernel.predict(*arguments, end)
            assert score == pytest.approx(kernel.predict.py_func(*arguments, np.empty(1)))
            errors.append(end[0] - seen.profile.fill[-1, 0])
    assert len(errors) >= 3
    assert np.abs(errors).max() < 0.02


def test_auto_reaches_every_phase_of_a_rigid_timetable():
    problem = village(
        exact_switches=True, min_run="3:00", min_rest="5:00", objectives="energy_cost"
    )
    rows = [np.roll([1, 1, 1, 0, 0, 0, 0, 0] * 3, phase) for phase in range(8)]
    F, G = problem.evaluate(
        np.array([problem.encode(pair) for pair in itertools.product(rows, rows)])
    )
    result = wdsmoo.solve(problem, evaluations=100)
    assert (result.evaluations, result.F.min()) == (64, F[G == 0].min())
