import json
import pickle
import re
import subprocess
import sys

import moocore
import numpy as np
import pandas as pd
import psutil
import pytest
from pump_village import village, write_case
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.problems import get_problem
from shell import wait_until, wdsmoo_command
from toy_problems import line, sabotage

import wdsmoo
from wdsmoo import InputError
from wdsmoo.studies import Result, Study, StudyResult
from wdsmoo.studies.running.run import Job, Run
from wdsmoo.studies.storage.identity import fingerprint


def untimed(table):
    return table.drop(columns=[name for name in table if "seconds" in name])


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("wdsmoo.reporting.study_report._pictures", lambda *_: {})


def test_a_study_of_zdt1_with_pymoos_own_algorithms(tmp_path):
    algorithms = [NSGA2(pop_size=20), SPEA2(pop_size=20)]
    study = Study([get_problem("zdt1", n_var=5)], algorithms, seeds=4, evaluations=210).run(
        tmp_path
    )
    runs = pd.read_csv(tmp_path / "runs.csv")
    assert runs[["case", "algorithm", "seed", "evaluations"]].to_numpy().tolist() == [
        ["ZDT1", name, seed, 210] for name in ("NSGA2", "SPEA2") for seed in (1, 2, 3, 4)
    ]
    fronts = [result.F for result in study.results.values()]
    reference = moocore.filter_dominated(np.vstack(fronts))
    low, span = reference.min(axis=0), np.ptp(reference, axis=0)
    for row, F in zip(runs.itertuples(), fronts, strict=True):
        scaled = np.minimum((F - low) / span, 1.1)
        area = np.diff(np.r_[scaled[:, 0], 1.1]) @ (1.1 - scaled[:, 1])
        gaps = np.maximum((F[None] - reference[:, None]) / span, 0)
        assert row.hypervolume == pytest.approx(area)
        assert row.igd_plus == pytest.approx(np.linalg.norm(gaps, axis=2).min(axis=1).mean())
    first, volumes = pd.read_csv(tmp_path / "summary.csv").iloc[0], runs["hypervolume"][:4]
    expected = [volumes.max(), volumes.median(), volumes.min(), volumes.std()]
    assert first[["best", "median", "worst", "deviation"]].tolist() == pytest.approx(expected)
    page = (tmp_path / "report.html").read_text()
    assert page.count("data:image/png") == 4
    assert "Rank-sum test" in page
    assert "\\toprule" in (tmp_path / "tables.tex").read_text()
    assert StudyResult.load(tmp_path).runs.equals(study.runs)


@pytest.mark.parametrize("case", [village, line])
def test_a_seed_gives_the_algorithms_the_same_first_population(case):
    study = Study([case()], ["nsga2", "spea2"], seeds=2, evaluations=10).run()
    starts = {key[1:]: result.X.tolist() for key, result in study.results.items()}
    assert starts["nsga2", 1] == starts["spea2", 1] != starts["nsga2", 2] == starts["spea2", 2]


def test_a_run_of_a_study_is_the_run_that_solve_gives():
    entry = {"name": "aco", "label": "ACO-7", "n_ants": 5, "settings": {"exact_switches": True}}
    study = Study({"v": village()}, [entry], seeds=[7], evaluations=60).run(checkpoint_seconds=1e-6)
    alone = wdsmoo.solve(
        village(exact_switches=True), "aco", evaluations=60, seed=7, parameters={"n_ants": 5}
    )
    assert study.results["v", "ACO-7", 7].front.equals(alone.front)


@pytest.mark.parametrize(
    ("case", "algorithm", "evaluations"),
    [
        ("village", "auto", 100),
        ("village", "nsga2", 70),
        ("hanoi", "auto", 200),
        ("hanoi", "ils+", 600),
        ("net3-response", "auto", 80),
        ("net3-response", "hybrid-ga", 60),
    ],
)
def test_a_run_is_the_same_however_often_it_is_frozen(case, algorithm, evaluations):
    problem = village() if case == "village" else wdsmoo.get_problem(case)
    job = Job(case, problem, algorithm, algorithm, 1, evaluations, None)
    straight, halting, halts = Run(job), Run(job), 0
    straight.advance()
    while not halting.stopped:
        halting.advance(0)
        halts += 1
        if halts.bit_count() == 1:
            halting = Run.thaw(halting.freeze())
    assert halts > 1
    found = [np.delete(run.meter.history, 1, axis=1).tolist() for run in (straight, halting)]
    assert found[0] == found[1]


@pytest.mark.usefixtures("no_pictures")
def test_runs_that_find_nothing_or_fail_are_counted(tmp_path):
    algorithms = {
        "sound": NSGA2(pop_size=5),
        "flaky": NSGA2(pop_size=5, callback=sabotage("raise", 2)),
    }
    study = Study(
        {"easy": line(), "hopeless": line(feasible=False)}, algorithms, seeds=3, evaluations=20
    )
    result = study.run(tmp_path)
    assert result.runs["status"].value_counts().to_dict() == {"ok": 5, "infeasible": 5, "failed": 2}
    assert result.statistics["feasible"].tolist() == [3, 2, 0, 0]
    assert result.statistics["mean_rank"].tolist() == pytest.approx([4 / 3, 5 / 3, 1.5, 1.5])
    assert result.statistics["worst"][1] == 0
    assert (
        StudyResult.load(tmp_path).failures["easy", "flaky", 2] == "ZeroDivisionError: on purpose"
    )


def test_a_crashed_worker_costs_only_its_own_run():
    def study(callback):
        return Study([line()], {"a": NSGA2(pop_size=5, callback=callback)}, seeds=3, evaluations=20)

    serial, parallel = study(None).run(), study(sabotage("crash", 2)).run(workers=2)
    assert parallel.failures == {("Line", "a", 2): "its worker process died"}
    assert len(parallel.results) == 2
    for key, result in parallel.results.items():
        assert result.front.equals(serial.results[key].front)


@pytest.mark.usefixtures("no_pictures")
def test_a_change_is_noticed_and_more_seeds_are_just_added(tmp_path):
    def run(case=line, size=5, seeds=2, evaluations=20, **options):
        return Study(
            [case()], {"a": NSGA2(pop_size=size)}, seeds=seeds, evaluations=evaluations
        ).run(tmp_path, **options)

    first = run()
    assert run(seeds=3).runs["seconds"][:2].tolist() == first.runs["seconds"].tolist()
    for change in ({"case": lambda: line(lift=1)}, {"size": 6}, {"evaluations": 21}):
        with pytest.raises(InputError, match="have changed since, such as a on Line with seed 1"):
            run(**change)
    assert StudyResult.load(tmp_path).runs["seconds"][:2].tolist() == first.runs["seconds"].tolist()
    assert run(evaluations=21, overwrite=True).runs["evaluations"].tolist() == [21, 21]


@pytest.mark.usefixtures("no_pictures")
def test_an_edited_network_or_tariff_is_noticed(tmp_path):
    case = write_case(tmp_path, 'tariff = "tariff.csv"')
    (tmp_path / "tariff.csv").write_text("0.1\n")
    Study([case], "aco", seeds=1, evaluations=5).run(tmp_path / "out")
    for name, old, new in [("tariff.csv", "0.1", "0.2"), ("village.inp", "900", "901")]:
        text = (tmp_path / name).read_text()
        (tmp_path / name).write_text(text.replace(old, new))
        with pytest.raises(InputError, match="have changed"):
            Study([case], "aco", seeds=1, evaluations=5).run(tmp_path / "out")
        (tmp_path / name).write_text(text)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_killed_study_resumes_in_mid_run_and_gives_the_same_tables(tmp_path, monkeypatch):
    write_case(tmp_path, 'rules = "published"')
    study_file = tmp_path / "study.toml"
    study_file.write_text(
        'cases = ["village.toml"]\nalgorithms = ["aco", "ga"]\nseeds = 2\nevaluations = 900\n'
    )
    script = "from wdsmoo.studies import Study\n"
    script += "Study.from_toml('study.toml').run('out', workers=2, checkpoint_seconds=0.05)"
    (tmp_path / "unguarded.py").write_text(script)
    process = subprocess.Popen(
        [sys.executable, "unguarded.py"], cwd=tmp_path, stderr=subprocess.DEVNULL
    )
    out = tmp_path / "out"
    wait_until(lambda: any(out.rglob("result.json")) and any(out.rglob("seed-2/checkpoint.pickle")))
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    wait_until(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    saved = len(list(out.rglob("checkpoint.pickle")))
    assert 0 < len(StudyResult.load(out).results) < 4

    thawed, thaw = [], Run.thaw
    monkeypatch.setattr(Run, "thaw", lambda state: thawed.append(state) or thaw(state))
    Study.from_toml(study_file).run(out)
    assert 0 < len(thawed) <= saved
    assert wdsmoo_command("study", study_file, "--out", "alone", cwd=tmp_path).returncode == 0
    for name in ("runs.csv", "summary.csv", "tests.csv", "runs/village/ga/seed-2/history.csv"):
        resumed, alone = (
            untimed(pd.read_csv(folder / name)) for folder in (out, tmp_path / "alone")
        )
        assert resumed.equals(alone)
    assert not list(out.rglob("*.pickle"))


def test_report_redraws_a_study_without_unpickling_anything(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    label = "<script>a&b_$</script>/../x"
    Study({label: line()}, {label: "nsga2"}, seeds=1, evaluations=9).run(tmp_path / "out")
    page, tables = (tmp_path / "out" / name for name in ("report.html", "tables.tex"))
    before = page.read_text()
    page.unlink()
    run = next((tmp_path / "out" / "runs").glob("*/*/seed-1"))
    (run / "checkpoint.pickle").write_bytes(pickle.dumps(Trap()))
    assert wdsmoo_command("report", "out", cwd=tmp_path).returncode == 0
    assert page.read_text() == before
    assert "<script>" not in before
    assert r"a\&b\_\$" in tables.read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert json.loads((tmp_path / "out" / "study.json").read_text())["format_version"] == 1


def test_a_study_file_takes_tables_and_relative_paths(tmp_path):
    write_case(tmp_path)
    (tmp_path / "flat.csv").write_text("0.3\n")
    (tmp_path / "s.toml").write_text(
        'cases = ["hanoi", {name = "village.toml", label = "flat", tariff = "flat.csv"}]\n'
        'algorithms = ["ga", {name = "nsga2", pop_size = 9},'
        '{name = "aco", parameters = {rho = 0.5}}]\n'
    )
    study = Study.from_toml(tmp_path / "s.toml")
    assert (study.cases, study.seeds) == (["hanoi", "flat"], list(range(1, 11)))
    assert study.algorithms == ["ga", "nsga2(pop_size=9)", "aco(rho=0.5)"]
    assert study._problems["flat"].settings["tariff"] == [0.3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('algorithms = ["ga"]', "missing a required argument: 'cases'"),
        ('cases = ["village.toml"]\nseed = 3', "did you mean 'seeds'"),
        ('cases = ["village.toml"]\nseeds = [1, 1]', "without repeats"),
        ('cases = ["village.toml"]\nalgorithms = ["ga", "ga"]', "two algorithms are called 'ga'"),
        ('cases = ["village.toml"]\nalgorithms = ["nsga"]', "did you mean 'nsga2'"),
        (
            'cases = ["village.toml"]\nalgorithms = [{name = "aco", ants = 3}]',
            "did you mean 'n_ants'",
        ),
        ("cases = [{name = 5}]", "should be text"),
        ('cases = ["village.toml"]\nalgorithms = [{name = "spea2", mutation = 1}]', "operator"),
        ("cases = []", "cases is empty"),
    ],
)
def test_a_bad_study_file_is_refused_before_anything_runs(text, words, tmp_path):
    write_case(tmp_path)
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml: .*{words}"):
        Study.from_toml(tmp_path / "s.toml")


USERS_CODE = """
from pymoo.core.problem import Problem
WEIGHTS = [1, 2]
class Mine(Problem):
    offset = 3
    def __init__(self):
        super().__init__(n_var=1, xl=0, xu=1)
    @staticmethod
    def shape(x, *, power=4):
        return x**power + 5
    def _evaluate(self, X, out):
        out["F"] = self.shape(X) + self.offset + sum(WEIGHTS[k] for k in range(2))
"""


@pytest.mark.parametrize("old", ["[1, 2]", "= 3", "=4", "+ 5"])
def test_an_edit_to_the_users_own_problem_is_noticed(old):
    def of(code):
        script = {"__name__": "their_script"}
        exec(code, script)
        return fingerprint(Job("case", script["Mine"](), "ga", "ga", 1, 10, None))

    edited = USERS_CODE.replace(old, re.sub(r"\d", "9", old))
    assert of(USERS_CODE) == of("# a comment\n" + USERS_CODE) != of(edited)


@pytest.mark.usefixtures("no_pictures")
def test_replacing_a_run_takes_its_old_files_away(tmp_path):
    folder = tmp_path / "runs" / "a" / "nsga2" / "seed-1"
    Study({"a": line()}, "nsga2", seeds=1, evaluations=5).run(tmp_path)
    Result.load(folder).save(folder)
    Study({"a": line(lift=1)}, "nsga2", seeds=1, evaluations=5).run(tmp_path, overwrite=True)
    assert {path.name for path in folder.iterdir()} == {"result.json", "front.csv", "history.csv"}
