"""Output folders: other work is safe, runs go side by side, and nothing is left behind."""

import json
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from hamlet import FOLDER, hamlet
from pymoo.algorithms.moo.nsga2 import NSGA2
from shell import start
from toy_problems import line, sabotage

import wdsmoo
from wdsmoo import InputError
from wdsmoo.studies import Result, Study, StudyResult
from wdsmoo.studies.running.workers import open_workers
from wdsmoo.studies.storage import result_file
from wdsmoo.studies.storage.folders import held, new_folder
from wdsmoo.studies.storage.study_folder import safe_name


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr("wdsmoo.reporting.study_report._pictures", lambda *_: {})
    monkeypatch.setattr("wdsmoo.reporting.run_report._front_picture", lambda _: (b"", []))


def solve(out, algorithm="nsga2", **options):
    return wdsmoo.solve(line(), algorithm, evaluations=8, out=out, **options)


def study(out, algorithm="nsga2", label="a", **options):
    return Study({label: line()}, {"b": algorithm}, seeds=1, evaluations=8).run(out, **options)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def never_run():
    """An algorithm that fails at its first step, so any other error came before the search."""
    return NSGA2(pop_size=4, callback=sabotage("raise", 1))


@pytest.mark.parametrize(
    ("work", "name"),
    [
        *((solve, name) for name in ("result.json", "front.csv", "manual.html", "plans/a.inp")),
        *((study, name) for name in ("study.json", "result.json", "figures/a.png", "runs.csv")),
    ],
)
def test_the_users_own_file_is_found_before_the_search_and_kept(work, name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name.split("/")[0]):
        work(tmp_path, never_run())
    assert contents(tmp_path) == before
    work(tmp_path, overwrite=True)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(("work", "subfolder"), [(solve, "plans"), (study, "figures")])
def test_what_overwriting_cannot_get_past_is_found_before_the_search(work, subfolder, tmp_path):
    (tmp_path / "a" / "report.html").mkdir(parents=True)
    (tmp_path / subfolder).touch()
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    faults = {"a": "is a folder", ".": "is a file", "link/a": "cannot write", "b/" * 3000: "cannot"}
    for out, words in faults.items():
        with pytest.raises(InputError, match=words):
            work(tmp_path / out, never_run(), overwrite=True)
    assert {path.name for path in tmp_path.iterdir()} == {"a", subfolder, "link"}


def test_a_repeated_run_replaces_only_its_own_files(tmp_path):
    solve(tmp_path)
    (tmp_path / "manual.html").write_text("mine")
    with pytest.raises(InputError, match=r"already holds manual\.html"):
        solve(tmp_path)


def test_one_study_does_not_replace_another(tmp_path):
    study(tmp_path)
    with pytest.raises(InputError, match="holds another study"):
        study(tmp_path, label="c")
    assert list(StudyResult.load(tmp_path).cases) == ["a"]
    assert list(study(tmp_path, label="c", overwrite=True).cases) == ["c"]


def test_a_damaged_run_is_done_again_only_if_asked(tmp_path):
    study(tmp_path)
    (tmp_path / "runs/a/b/seed-1/result.json").write_text("{")
    with pytest.raises(InputError, match="not valid JSON"):
        study(tmp_path)
    assert len(study(tmp_path, overwrite=True).results) == 1


def test_the_earlier_result_is_read_once(tmp_path, monkeypatch):
    solve(tmp_path)
    reads, loads = [], json.loads
    monkeypatch.setattr(result_file.json, "loads", lambda text: reads.append(text) or loads(text))
    solve(tmp_path)
    assert sum("format_version" in text for text in reads) == 1


@pytest.mark.parametrize("work", [solve, study])
def test_a_folder_serves_one_run_at_a_time(work, tmp_path):
    with held(tmp_path / "out"), pytest.raises(InputError, match="another run is writing"):
        work(tmp_path / "out", never_run(), overwrite=True)
    work(tmp_path / "out")


def test_runs_that_start_together_get_a_folder_each(tmp_path):
    with ExitStack() as stack, ThreadPoolExecutor(8) as pool:
        names = pool.map(
            lambda _: stack.enter_context(new_folder(tmp_path / "results", "../a")).name, range(8)
        )
        assert sorted(names) == ["_a", *(f"_a-{count}" for count in range(2, 9))]


def test_two_commands_run_side_by_side_in_one_directory(tmp_path):
    command = ["run", FOLDER / "pumps.toml", "--algorithm", "aco", "--evaluations", 10, "--seed"]
    for process in [start(*command, seed, cwd=tmp_path) for seed in (1, 2)]:
        errors = process.communicate()[1]
        assert process.returncode == 0, errors
    assert sorted(Result.load(folder).seed for folder in tmp_path.glob("*/*")) == [1, 2]


def test_an_error_in_the_search_leaves_no_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        wdsmoo.solve(hamlet("pumps"), never_run(), evaluations=8, out=tmp_path / "a" / "b")
    assert not contents(tmp_path)


def test_ctrl_c_leaves_neither_workers_nor_their_temporary_files(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    seen = []

    def interrupted():
        with open_workers(2, None) as workers:
            seen.extend(workers.submit(task).result() for task in (tempfile.mkdtemp, os.getpid))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert Path(seen[0]).is_relative_to(tmp_path)
    assert not contents(tmp_path)
    assert not psutil.pid_exists(seen[1])


def test_any_labels_get_file_names_that_every_system_keeps_apart():
    labels = ["a", "A", "a.", "a ", "../a", "..", "", "/", "a\\b", "a:b", "é", "水", "x" * 300]
    labels += ["x" * 301, "con", "CON", "nul", "com1", "lpt9", "aux.txt", "_all"]
    names = [safe_name(label).lower() for label in labels]
    assert len({*names, "_all"}) == len(labels) + 1
    for name in names:
        assert set(name) <= set("abcdefghijklmnopqrstuvwxyz0123456789_+-")
        assert 0 < len(name) <= 60
        assert name not in ("con", "nul", "com1", "lpt9", "aux")
