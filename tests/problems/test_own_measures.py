"""A user's own objectives and constraints, through everything that runs or keeps a search."""

import itertools
import json
import runpy
from pathlib import Path

import moocore
import numpy as np
import pytest
from matplotlib.figure import Figure
from pump_village import SOUND, village
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from response_town import town
from sizing_networks import loop
from toy_problems import Speeds

import wdsmoo
from wdsmoo import InputError
from wdsmoo.algorithms.presets import presets
from wdsmoo.hydraulics import Network
from wdsmoo.problems import (
    Constraint,
    FunctionError,
    Objective,
    PumpScheduling,
    WaterProblem,
)
from wdsmoo.reporting import plot_front
from wdsmoo.studies import Result, Study, StudyResult

ROOT = Path(__file__).parents[2]
PEAK = Objective("peak_kw", function=lambda run: run.power.sum(axis=1).max())
QUIET = Constraint("night", function=lambda run: run.schedule.iloc[:2].to_numpy().sum(), at_most=0)


def quiet_village(**settings):
    return village(objectives=["energy_cost", PEAK], constraints=[QUIET], **settings)


def test_auto_finds_the_front_of_enumeration_under_a_users_functions():
    problem, plain = (
        quiet_village(intervals=8, max_switches=1),
        village(intervals=8, max_switches=1),
    )
    rows = {tuple(np.roll(np.arange(8) < n, k)) for n in range(9) for k in range(8)}
    pairs = itertools.product([row for row in sorted(rows) if not any(row[:2])], repeat=2)
    plans = [plain.decode(plain.encode(pair)) for pair in pairs]
    F = [(p.objectives["energy_cost"], p.power.sum(axis=1).max()) for p in plans if p.verify()]
    truth = np.unique(moocore.filter_dominated(np.array(F)), axis=0)
    assert len(truth) > 1
    assert pytest.approx(truth) == wdsmoo.solve(problem, evaluations=300).F


@pytest.mark.parametrize("algorithm", presets("pump-scheduling"))
def test_every_pump_algorithm_obeys(algorithm):
    result = wdsmoo.solve(quiet_village(intervals=12), algorithm, evaluations=250)
    assert len(result)
    for plan, row in zip(result.plans.values(), result.front.itertuples(), strict=True):
        assert not plan.schedule.iloc[:2].any(axis=None)
        assert (row.peak_kw, row.night) == (plan.power.sum(axis=1).max(), 0)


def last_minute(run):
    return run.table["minute"].max()


def fastest_flow(run):
    return run.velocity.max(axis=None)


@pytest.mark.parametrize(("build", "function"), [(town, last_minute), (loop, fastest_flow)])
def test_minimize_obeys_a_constraint_and_verify_names_it(build, function):
    def search(problem):
        found = minimize(problem, NSGA2(20, **problem.operators()), ("n_eval", 100), seed=1)
        return [problem.decode(x) for x in np.atleast_2d(found.X)]

    free = search(build())
    worst, bound = max(free, key=function), float(np.median([function(plan) for plan in free]))
    assert function(worst) > bound
    limited = build(constraints=Constraint("own", function, at_most=bound))
    assert all(function(plan) <= bound * (1 + 1e-6) for plan in search(limited))
    assert limited.evaluate(worst.x)[1] > 0
    assert "constraint 'own' is " in str(limited.decode(worst.x).verify())


def test_a_failure_gives_the_value_and_the_bound():
    limit = Constraint("level", lambda run: run.tank_levels["hill"].iloc[0], at_least=3, unit="m")
    problem = village(constraints=[limit])
    verdict = problem.decode(problem.encode(SOUND)).verify()
    assert verdict.failures == ("constraint 'level' is 2.5 m, but should be at least 3 m",)


def test_the_designs_example_runs_on_two_workers_and_reloads(tmp_path):
    (tmp_path / "town.inp").write_text(Network.from_epyt("Net1").text)
    quiet = Constraint(
        "night", function=lambda run: run.schedule.iloc[:2].to_numpy().sum(), at_most=0
    )
    problem = PumpScheduling(
        tmp_path / "town.inp", objectives=["energy_cost", PEAK], constraints=[quiet], tariff=[1, 2]
    )
    result = wdsmoo.solve(problem, evaluations=150, workers=2, out=tmp_path / "out")
    assert result.F.tolist() == wdsmoo.solve(problem, evaluations=150).F.tolist() != []
    assert "lambda" not in (tmp_path / "out/result.json").read_text()
    loaded = Result.load(tmp_path / "out")
    assert loaded.front.equals(result.front)
    assert list(loaded.front) == ["plan", "energy_cost", "peak_kw", "night"]
    assert loaded.summary() == result.summary()
    assert [plan.objectives for plan in loaded.plans.values()] == [
        plan.objectives for plan in result.plans.values()
    ]
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    loaded.save(tmp_path / "out")
    assert not loaded.changed
    assert (tmp_path / "out/report.html").read_text(encoding="utf-8") == page
    assert "night at most 0" in page
    ax = plot_front(loaded, Figure().subplots())
    assert (ax.get_ylabel(), ax.get_title("right")) == ("peak_kw", "with night at most 0")
    with pytest.raises(FunctionError, match="only its values were saved"):
        wdsmoo.solve(loaded.problem, evaluations=50)


def test_a_study_resumes_with_the_same_function_and_not_with_another(tmp_path):
    def study(hours):
        limit = Constraint(
            "night", lambda run: run.schedule.iloc[:hours].to_numpy().sum(), at_most=0
        )
        return Study(village(constraints=limit), "auto", seeds=2, evaluations=80)

    first = study(1).run(tmp_path, workers=2)
    assert set(first.fronts["night"]) == {0}
    assert StudyResult.load(tmp_path).fronts.equals(first.fronts)
    assert study(1).run(tmp_path).runs.equals(first.runs)
    with pytest.raises(InputError, match="have changed since"):
        study(2).run(tmp_path)


def failing_after(calls, answer):
    count = itertools.count()
    return lambda run: run.power.sum(axis=1).max() if next(count) < calls else answer(run)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (
            lambda run: run.power["nowhere"],
            r"raised KeyError: 'nowhere' \(test_own_measures.py, line",
        ),
        (lambda run: float("nan"), "returned NaN"),
        (lambda run: run.power.max(), r"returned a Series of shape \(2,\)"),
        (lambda run: None, "returned None"),
    ],
)
def test_a_function_that_fails_stops_the_run_and_what_was_found_is_kept(answer, words, tmp_path):
    problem = village(
        objectives=["energy_cost", Objective("own", function=failing_after(70, answer))]
    )
    with pytest.raises(FunctionError, match=f"objective 'own' {words}") as caught:
        wdsmoo.solve(problem, "nsga2", evaluations=500, out=tmp_path)
    kept, saved = caught.value.result, Result.load(tmp_path)
    assert 30 < kept.evaluations <= 70
    assert saved.front.equals(kept.front)
    assert np.isfinite(saved.F).all()
    assert (saved.stopped, len(saved) > 0) == ("failed", True)
    assert "objective 'own'" in saved.summary()


@pytest.mark.parametrize("build", [village, town, loop])
def test_a_function_that_fails_on_the_baselines_too_still_leaves_a_result(build, tmp_path):
    problem = build(constraints=Constraint("own", lambda run: 1 / 0, at_most=1))
    with pytest.raises(FunctionError, match="'own' raised ZeroDivisionError") as caught:
        wdsmoo.solve(problem, "nsga2", evaluations=20, out=tmp_path)
    assert caught.value.result.stopped == Result.load(tmp_path).stopped == "failed"


def test_a_failure_on_a_worker_or_in_a_study_names_the_function(tmp_path):
    def fussy(run):
        return 1 / int(run.schedule.to_numpy().sum() != 20)

    problem = village(constraints=Constraint("fussy", fussy, at_most=1))
    with pytest.raises(FunctionError, match="constraint 'fussy' raised ZeroDivisionError"):
        wdsmoo.solve(problem, "nsga2", evaluations=2000, workers=2)
    study = Study(problem, "nsga2", seeds=1, evaluations=2000).run(tmp_path)
    assert "constraint 'fussy' raised" in study.summary()
    assert not StudyResult.load(tmp_path).results
    assert json.loads(next(tmp_path.rglob("result.json")).read_text())["evaluations"] > 0


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Constraint("c", len), "needs at_most, at_least or both"),
        (lambda: Constraint("c", len, at_least=2, at_most=1), "at_least is above at_most"),
        (lambda: Constraint("c", len, at_most=float("nan")), "finite numbers"),
        (lambda: village(constraints=[len]), "give Constraint"),
        (lambda: village(constraints=[QUIET, QUIET]), "'night': that name is taken"),
        (lambda: village(objectives=[len]), "give Objective"),
        (lambda: village(objectives=[Objective("own")]), "needs a function"),
        (lambda: village(objectives=[Objective("switches", function=len)]), "name is taken"),
        (lambda: Speeds(Network.from_epyt("Net1"), [0.5], [2], [PEAK]), "whole numbers"),
        (lambda: Speeds(Network.from_epyt("Net1"), [3], [2], [PEAK]), "low is 3"),
        (lambda: Network.from_epyt("Net1").with_rows("STATES", ["9 1"]), "did you mean 'STATUS'"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(InputError, match=words):
        build()


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "aco"])
def test_a_subclass_with_its_own_evaluation_is_obeyed(algorithm):
    def night_hours(plan):
        return int(plan.schedule.iloc[:6].to_numpy().sum())

    class Quiet(PumpScheduling):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["G"] = out["G"] + np.array([[night_hours(self.decode(x))] for x in X])

    problem = Quiet(ROOT / "tests/faults/own-constraint/net.inp", tariff=[0.05, 0.2, 0.2, 0.2])
    result = wdsmoo.solve(problem, algorithm, evaluations=200)
    assert {night_hours(plan) for plan in result.plans.values()} == {0}
    assert "Quiet has its own evaluation" in result.summary()


def own_use_case():
    flow = Objective("flow", "L/s", maximised=True, function=lambda run: run.flow["9"].iloc[0])
    limit = Constraint("head", lambda run: run.head["10"].iloc[0], at_most=310, unit="m")
    return WaterProblem(Speeds(Network.from_epyt("Net1"), [80], [130], [flow], [limit]))


def test_a_use_case_of_ones_own_gets_a_budget_workers_a_report_and_studies(tmp_path):
    problem = own_use_case()
    result = wdsmoo.solve(problem, evaluations=60, workers=2, out=tmp_path / "run")
    best = max(x for x in range(80, 131) if problem.decode([x]).verify())
    assert result.X.tolist() == [[best]]
    assert best < 130
    Result.load(tmp_path / "run").save(tmp_path / "run")
    assert f"9 {best / 100}" in (tmp_path / "run/plans/plan-1.inp").read_text()
    for _ in range(2):  # the second resumes
        study = Study(own_use_case(), ["auto", "aco"], seeds=2, evaluations=9).run(tmp_path / "s")
        assert study.runs["evaluations"].tolist() == [9] * 4


def test_the_valve_example_runs_on_public_names():
    source = ROOT / "problems/valve_settings.py"
    example = runpy.run_path(str(source))
    problem = example["problem"]
    low, high = (problem.decode(np.array([80, 100, 70]) + step) for step in (-4, 4))
    assert low.raw.pressure["n111"].iloc[0] == pytest.approx(low.table["setting_m"][1], abs=0.01)
    assert low.objectives["leakage"] < high.objectives["leakage"]
    assert len(wdsmoo.solve(problem, evaluations=20))
