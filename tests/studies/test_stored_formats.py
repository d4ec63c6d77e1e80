"""What a release saved, and the case files that it took, must open in every later release."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hamlet import FOLDER, KINDS
from stored import half_done

from wdsmoo import InputError, solve
from wdsmoo.studies import Result, Study, StudyResult
from wdsmoo.studies.storage.result_file import FORMAT_VERSION

SAMPLES = sorted(FOLDER.parent.glob("format-*"))
RUNS = sorted(path.parent for path in FOLDER.parent.rglob("result.json"))

NO_LONGER_HOLD = {  # in each, a pump is on with no flow
    ("format-1/saved/runs/pumps/auto/seed-1", "plan-4"),
    ("half-done/pumps/runs/pumps/operators/seed-1", "plan-5"),
}


def name_of(path):
    return "/".join(path.relative_to(FOLDER.parent).parts)


@pytest.fixture
def edited(tmp_path):
    """A saved sizing run, after a function has changed its record."""

    def edit(change):
        record = json.loads((FOLDER / "saved/runs/sizing/auto/seed-1/result.json").read_text())
        change(record)
        (tmp_path / "result.json").write_text(json.dumps(record))
        return Result.load(tmp_path)

    return edit


def test_each_format_has_a_sample_of_each_use_case():
    assert [path.name for path in SAMPLES] == [f"format-{n + 1}" for n in range(FORMAT_VERSION)]
    assert len({Result.load(run).problem.kind for run in RUNS}) == 3


@pytest.mark.parametrize("run", RUNS, ids=name_of)
def test_a_stored_vector_is_still_the_plan_that_it_was(run):
    record, result = json.loads((run / "result.json").read_text()), Result.load(run)
    assert result.front.to_csv(index=False).split() == (run / "front.csv").read_text().split()
    assert result.history.to_numpy().tolist() == record["history"]
    assert result.problem.settings.items() >= record["case"]["settings"].items()
    assert record["plans"]
    for saved, (name, plan) in zip(record["plans"], result.plans.items(), strict=True):
        assert name == saved["plan"]
        assert plan.verify().holds == ((name_of(run), name) not in NO_LONGER_HOLD)
        if "resilience" in saved["objectives"] and len(plan.problem.network.pumps):
            # The index was saved without the power of pumps, which has since been corrected.
            assert 0 < plan.objectives["resilience"] != saved["objectives"].pop("resilience")
        assert {key: plan.objectives[key] for key in saved["objectives"]} == pytest.approx(
            saved["objectives"], rel=1e-4
        )


@pytest.mark.parametrize("sample", SAMPLES, ids=name_of)
def test_a_stored_study_resumes_from_its_own_files_with_nothing_to_do(
    sample, tmp_path, monkeypatch
):
    """It fails if a default changes, or if a new setting's default is not None."""
    monkeypatch.setattr("wdsmoo.reporting.study_report._pictures", lambda *_: {})
    monkeypatch.setattr("wdsmoo.studies.running.run.Run.advance", None)
    shutil.copytree(sample, tmp_path, dirs_exist_ok=True)
    loaded = StudyResult.load(tmp_path / "saved")
    resumed = Study.from_toml(tmp_path / "study.toml").run(tmp_path / "saved")
    assert set(loaded.runs["status"]) == {"ok"}
    assert resumed.runs.equals(loaded.runs)


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_that_the_first_release_left_half_done_is_finished(kind, tmp_path, monkeypatch):
    monkeypatch.setattr("wdsmoo.reporting.study_report._pictures", lambda *_: {})
    shutil.copytree(FOLDER.parent / "half-done" / kind, tmp_path, dirs_exist_ok=True)
    done = {path: path.read_bytes() for path in tmp_path.rglob("result.json")}
    [checkpoint] = tmp_path.rglob("checkpoint.pickle")
    loaded = StudyResult.load(tmp_path)
    assert [key[1] for key in loaded.results] == ["operators", "paper"]
    assert [key[1] for key in loaded.failures] == ["auto", "ga"]

    resumed = half_done.study(kind).run(tmp_path)
    assert resumed.runs["status"].tolist() == ["ok"] * 4
    assert {path: path.read_bytes() for path in done} == done
    assert not checkpoint.exists()
    afresh = solve(FOLDER / f"{kind}.toml", evaluations=60)
    assert resumed.results[kind, "auto", 1].front.equals(afresh.front)


def test_nothing_of_the_machine_is_stored():
    for path in FOLDER.parent.rglob("*.json"):
        for trace in ("tests/stored", "tariff.csv", "sizes.csv", str(Path.home() / "x")[:-1]):
            assert trace not in path.read_text()


def test_keys_that_a_later_release_adds_are_passed_over(edited):
    def add(record):
        for table in (record, record["case"], record["objectives"]["cost"], record["plans"][0]):
            table["novelty"] = 1

    assert edited(add).summary() == edited(lambda _: None).summary()
    assert next(iter(edited(add).plans.values())).verify().holds


def test_a_setting_that_was_not_yet_there_takes_its_default(edited):
    result = edited(lambda record: record["case"]["settings"].pop("max_pressure"))
    assert result.problem.settings == edited(lambda _: None).problem.settings


def test_the_front_stays_readable_where_the_problem_cannot_be_built(edited):
    def add(record):
        record["versions"]["wdsmoo"] = "99.0"
        record["case"]["settings"]["fire_flow"] = 20

    result = edited(add)
    assert "plan-" in result.summary()
    with pytest.raises(InputError, match=r"result.json \(saved by wdsmoo 99.0; .*'fire_flow'"):
        _ = result.plans


def test_a_plan_that_no_longer_gives_its_objectives_shows_both(edited, tmp_path):
    result = edited(lambda record: record["plans"][0].update(x=record["plans"][-1]["x"]))
    result.save(tmp_path)
    front = pd.read_csv(tmp_path / "front.csv")
    assert "plan-1" in result.changed  # the others too, by the correction of their index
    assert front["cost_today"][1:].tolist() == pytest.approx(front["cost"][1:].tolist())
    assert front["cost"].tolist() == result.front["cost"].tolist()
    assert front["cost_today"][0] == pytest.approx(front["cost"].iloc[-1])
    assert "yes, changed" in result.summary()


def test_a_plan_that_no_longer_holds_is_redrawn_with_its_figures_and_todays_verdict(tmp_path):
    shutil.copytree(FOLDER / "saved/runs/pumps/auto/seed-1", tmp_path, dirs_exist_ok=True)
    before = json.loads((tmp_path / "result.json").read_text())
    summary = Result.load(tmp_path).summary()
    assert re.search(r"plan-4 +12.302 +0 +not today", summary)
    assert re.search(r"plan-3 +4.0519 +1 +yes", summary)
    for _ in range(2):  # drawing it again must not make the old verdict look like a new one
        Result.load(tmp_path).save(tmp_path)
        assert Result.load(tmp_path).summary() == summary
    assert json.loads((tmp_path / "result.json").read_text())["plans"] == before["plans"]
    assert "Today this plan does not hold: pump" in (tmp_path / "report.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "front.csv")["holds_today"].tolist() == [True] * 3 + [False]


def test_a_stored_study_names_the_plans_that_no_longer_hold():
    lines = StudyResult.load(FOLDER / "saved").summary().splitlines()
    named = [line.partition(" is shown")[0] for line in lines if ": plan-" in line]
    corrected = [name for name in named if " on sizing, " in name]  # their index now has the pump
    assert corrected
    assert [name for name in named if name not in corrected] == ["auto on pumps, seed 1: plan-4"]


def test_a_study_of_a_newer_format_is_neither_read_nor_replaced(tmp_path):
    (tmp_path / "study.json").write_text(newer := json.dumps({"format_version": 99}))
    for use in (StudyResult.load, Study.from_toml(FOLDER / "study.toml").run):
        with pytest.raises(InputError, match=r"format version 99.*upgrade"):
            use(tmp_path)
    assert (tmp_path / "study.json").read_text() == newer
