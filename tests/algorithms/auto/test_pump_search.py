import itertools

import moocore
import numpy as np
import pytest
from pump_village import village

import wdsmoo
from wdsmoo.algorithms.pumps import annealing as kernel
from wdsmoo.algorithms.pumps.forecast import MISUSE_PRICE, forecast
from wdsmoo.algorithms.pumps.search import ScheduleSearch
from wdsmoo.problems.pumps.timetable import TimetableLimits, switches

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
        expected = -1 if TimetableLimits(*limits).excess(row[None]) else switches(row)
        assert kernel.row_switches(row, TimetableLimits(*limits)) == expected


@pytest.fixture(scope="module")
def learnt():
    """A search after a hundred simulations, and schedules that it has not seen, simulated."""
    problem = village()
    search = ScheduleSearch().setup(problem, seed=1)
    for _ in range(5):
        search.next()
    X = problem.operators()["sampling"].do(problem, 60, seed=2).get("X")
    days = [(problem.model.schedule(x), problem.model.screen(x).profile) for x in X]
    return search, [(on, real) for on, real in days if not (real.dry.any() or real.trouble.any())]


def path_of(on, model, function=forecast):
    path = np.zeros((25, 2))
    path[0, 0] = model.day.start[0]
    function(on, 0, model, np.zeros((24, 1)), path)
    return path


def test_the_model_predicts_schedules_that_it_has_not_seen(learnt):
    search, days = learnt
    errors = [path_of(on, search._surrogate)[-1, 0] - real.fill[-1, 0] for on, real in days]
    assert len(errors) >= 3
    assert np.abs(errors).max() < 0.02


def test_precedents_correct_the_fit_where_the_tank_is_full(learnt):
    search, days = learnt
    model = search._surrogate
    alone = model._replace(known=model.known._replace(used=0 * model.known.used))
    full = [(on, real) for on, real in days if real.full.any()]
    assert len(full) >= 3
    with_them, without = (
        np.mean(
            [
                abs(path_of(on, one)[-1, 1] - (real.energy * model.day.prices).sum())
                for on, real in full
            ]
        )
        for one in (model, alone)
    )
    assert with_them < without


def test_a_forecast_is_the_same_in_plain_python_and_when_taken_up_midway(learnt):
    search, ((on, _), *_) = learnt
    whole = path_of(on, search._surrogate)
    assert path_of(on, search._surrogate, forecast.py_func) == pytest.approx(whole, abs=1e-5)
    resumed = np.where(np.arange(25)[:, None] <= 10, whole, np.nan)
    forecast(on, 10, search._surrogate, np.zeros((24, 1)), resumed)
    assert resumed.tolist() == whole.tolist()


def test_the_model_learns_that_a_pump_is_misused_once_its_bypass_opens():
    problem = wdsmoo.get_problem("net3-pumps")
    search = ScheduleSearch().setup(problem, seed=1)
    search.next()
    for hours in (2, 9):  # the bypass opens after four
        on = np.array([[True] * 24, np.arange(24) < hours])
        real, path = problem.model.screen(problem.encode(on)).profile, np.zeros((25, 5))
        path[0, :-1] = search._surrogate.day.start
        forecast(on, 0, search._surrogate, np.zeros((24, 3)), path)
        assert path[:10, 3].tolist() == real.tripped[:10, 0].tolist()
        assert real.tripped[9, 0] == (real.misuse[:, 1].sum() > 4) == (hours == 9)
    assert np.diff(path[:, -1])[5:9].min() > 0.5 * MISUSE_PRICE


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
