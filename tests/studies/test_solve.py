import json
import signal
import warnings
from multiprocessing.pool import ThreadPool

import moocore
import numpy as np
import pytest
from pump_village import village
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Integer, Real
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from threadpoolctl import threadpool_info, threadpool_limits

import wdsmoo
from wdsmoo import InputError
from wdsmoo.common import pareto
from wdsmoo.problems import PumpScheduling
from wdsmoo.studies import Result
from wdsmoo.studies.running.archive import FRONT_SIZE, Archive


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "spea2", "ga", "aco"])
def test_the_budget_counts_distinct_schedules_wherever_they_are_simulated(algorithm, monkeypatch):
    from wdsmoo.hydraulics.pumps.simulator import PumpSimulator

    simulated, run = set(), PumpSimulator.run
    monkeypatch.setattr(
        PumpSimulator, "run", lambda s, timers, _=(): simulated.add(tuple(timers)) or run(s, timers)
    )
    problem = village(intervals=12)
    parameters = problem.operators(milp_share=0.05) if algorithm == "nsga2" else {}
    result = wdsmoo.solve(problem, algorithm, evaluations=113, parameters=parameters)
    assert result.evaluations == len(simulated - {()}) == 113  # a check adds no timers
    again = wdsmoo.solve(problem, algorithm, evaluations=113, parameters=parameters)
    assert np.array_equal(again.X, result.X)
    assert len(result) > 0
    assert problem.evaluations == 0


def test_seeds_differ():
    first, second = (
        wdsmoo.solve(get_problem("zdt1"), evaluations=100, seed=seed) for seed in (1, 2)
    )
    assert not np.array_equal(first.F, second.F)


def test_a_search_with_nothing_new_to_try_ends():
    result = wdsmoo.solve(village(intervals=2, max_switches=1), "ga", evaluations=1000)
    assert (result.stopped, result.evaluations) == ("converged", 16)


def test_a_time_limit_ends_a_search_in_the_middle_of_a_generation():
    assert wdsmoo.solve(village(), "nsga2", seconds=1e-6).evaluations == 1


def test_plans_that_fail_their_check_give_way_to_those_behind_them(shared, referee, tmp_path):
    network = shared("networks/van_zyl.inp")
    problem = PumpScheduling(network, rules="published", objectives="energy_cost")
    invents = ["111111100000000011111111", "100000000000011001111111", "100000000011111111111111"]
    dearer = problem.replace(rules="strict").repair(problem.encode(invents))
    both = NSGA2(sampling=np.array([problem.encode(invents), dearer]))
    result = wdsmoo.solve(problem, both, evaluations=2, out=tmp_path)
    seen = referee.pumps(str(tmp_path / "plans" / "plan-1.inp"), 60)
    assert (result.checks, result.rejected) == (2, 1)
    assert seen["holds"]
    assert result.F[0, 0] == pytest.approx(seen["energy_cost"])


def test_workers_share_one_runs_evaluations_and_change_nothing():
    import cloudpickle

    from wdsmoo.studies.running.meter import apply
    from wdsmoo.studies.running.spread import Spread
    from wdsmoo.studies.running.workers import open_workers

    problem = village()
    simulate = type(problem.model).simulate
    rows = list(problem.operators()["sampling"].do(problem, 24, seed=1).get("X"))
    with open_workers(2, None) as workers:
        spread = Spread(cloudpickle.loads(cloudpickle.dumps(problem.model)), workers)
        for started in spread._ready:
            started.result()
        spread._cost[simulate] = 1.0
        remote = spread(simulate, rows, lambda: False)
    assert "coarse" not in vars(spread._model.day)  # nothing was simulated here
    local = apply(problem.model, simulate, rows, lambda: False)
    assert [(o.objectives, o.violation) for o in remote] == [
        (o.objectives, o.violation) for o in local
    ]


def test_a_plain_problem_gives_the_same_front_on_any_number_of_workers():
    problem = get_problem("tnk")
    alone, shared = (wdsmoo.solve(problem, evaluations=777, workers=count) for count in (1, 2))
    assert alone.evaluations == 777
    assert np.array_equal(alone.X, shared.X)
    assert (problem.evaluate(alone.X)[1] <= 0).all()


def test_spea2_leaves_the_warning_filters_alone():
    wdsmoo.solve(get_problem("zdt1"), "nsga2", evaluations=10)
    before = list(warnings.filters)
    wdsmoo.solve(get_problem("zdt1"), "spea2", evaluations=200)
    assert warnings.filters == before


def test_the_archive_keeps_the_true_front_within_bounds():
    rng = np.random.default_rng(1)
    F = rng.random((9000, 2))
    archive = Archive(2)
    for k, f in enumerate(F):
        archive.add(np.array([k]), f, violation=float(k % 10 == 0))
    X, kept = archive.candidates()
    truth = moocore.filter_dominated(F[np.arange(9000) % 10 > 0])
    assert kept[pareto.best(kept)].tolist() == sorted(truth.tolist())
    assert (F[np.ravel(X)] == kept).all()
    assert len(kept) <= 2 * FRONT_SIZE


def test_spreading_keeps_the_ends_of_a_front():
    x = np.linspace(0, 1, 1000) ** 4
    chosen = pareto.spread(np.c_[x, 1 - x], 5)
    assert x[chosen] == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.01)


def test_a_saved_result_loads_whole(tmp_path):
    problem = village(objectives=["energy_cost", "min_idle"], tariff=[0.1, 0.3])
    result = wdsmoo.solve(problem, "aco", evaluations=40, out=tmp_path)
    loaded = Result.load(tmp_path)
    assert loaded.front.equals(result.front)
    assert loaded.history.equals(result.history)
    assert (loaded.front["min_idle"] > 0).all()
    assert loaded.summary() == result.summary()
    assert [p.to_inp() for p in loaded.plans.values()] == [
        p.to_inp() for p in result.plans.values()
    ]


def test_other_work_is_not_overwritten_unasked(tmp_path):
    problem, options = get_problem("zdt1"), {"evaluations": 20, "out": tmp_path}
    (tmp_path / "notes.txt").write_text("mine")
    for _ in range(2):  # the same run may be repeated
        wdsmoo.solve(problem, **options)
    with pytest.raises(InputError, match=r"already holds result\.json"):
        wdsmoo.solve(problem, seed=2, **options)
    wdsmoo.solve(problem, seed=2, overwrite=True, **options)
    assert (Result.load(tmp_path).seed, (tmp_path / "notes.txt").read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "not valid JSON"),
        ("[]", "no format_version"),
        (json.dumps({"format_version": 99}), "upgrade"),
        (json.dumps({"format_version": 1}), "is damaged"),
    ],
)
def test_a_result_that_cannot_be_read_says_why(content, words, tmp_path):
    (tmp_path / "result.json").write_text(content)
    with pytest.raises(InputError, match=words):
        Result.load(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"algorithm": "hybrid-ga"}, "is for contamination-response"),
        ({"algorithm": "nsga2", "parameters": {"popsize": 9}}, "did you mean 'pop_size'"),
        ({"algorithm": NSGA2}, "neither an algorithm's name"),
        ({"seconds": -1}, "seconds = -1"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        wdsmoo.solve(village(), **arguments)


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *_: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_during_the_checks_loses_nothing(ctrl_c, tmp_path, monkeypatch):
    baselines = PumpScheduling.baselines
    monkeypatch.setattr(PumpScheduling, "baselines", lambda self: ctrl_c() or baselines(self))
    with pytest.raises(KeyboardInterrupt) as stop:
        wdsmoo.solve(village(), "aco", evaluations=20, out=tmp_path)
    assert Result.load(tmp_path).evaluations == stop.value.result.evaluations == 20


def test_an_interrupted_repeat_leaves_the_finished_run(ctrl_c, tmp_path, monkeypatch):
    options = {"evaluations": 200, "out": tmp_path}
    wdsmoo.solve(get_problem("zdt1"), **options)
    monkeypatch.setattr(NSGA2, "_initialize_advance", lambda *_, **__: ctrl_c())
    monkeypatch.setattr(NSGA2, "_set_optimum", lambda self: None)
    with pytest.raises(KeyboardInterrupt):
        wdsmoo.solve(get_problem("zdt1"), **options)
    assert Result.load(tmp_path).evaluations == 200


class Mixed(ElementwiseProblem):
    def __init__(self, **options):
        variables = {"size": Integer(bounds=(0, 9)), "share": Real(bounds=(0, 1))}
        super().__init__(vars=variables, **options)

    def _evaluate(self, x, out):
        out["F"] = x["size"] + x["share"]


def test_pymoos_other_kinds_of_problem_and_algorithm(tmp_path):
    with ThreadPool(1) as pool:
        problem = Mixed(elementwise_runner=StarmapParallelization(pool.starmap))
        best = wdsmoo.solve(problem, evaluations=200, out=tmp_path).X[0]
    assert Result.load(tmp_path).X[0] == best
    assert best["size"] == 0
    assert wdsmoo.solve(ConstraintsAsPenalty(get_problem("g1")), evaluations=30).evaluations == 30
    directions = np.array([[0, 1], [0.5, 0.5], [1, 0]])
    planned = wdsmoo.solve(get_problem("zdt1"), RVEA(directions), evaluations=30)
    assert 3 < planned.evaluations <= 30  # RVEA turns the budget into generations, of varying size


def test_a_search_uses_one_blas_thread_and_gives_the_others_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info()}

    problem, during = village(), []
    wdsmoo.solve(problem, "aco", evaluations=1)  # loads the libraries
    with threadpool_limits(2):
        before = threads()
        algorithm = NSGA2(pop_size=2, callback=lambda _: during.append(threads()))
        wdsmoo.solve(problem, algorithm, evaluations=2)
        assert during == [{1}]
        assert threads() == before
        assert 2 in before  # a library that was built without threads stays at 1
