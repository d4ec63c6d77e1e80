"""What a pump run says of its saving, its allowances and its rules."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hamlet import FOLDER
from pump_village import SOUND, VILLAGE, keeping_present, village
from pymoo.algorithms.moo.nsga2 import NSGA2
from shell import wdsmoo_command

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics.pumps.simulator import PumpSimulator
from wdsmoo.problems.pumps.first_run import with_fallback
from wdsmoo.studies import Result

HIGH_FARM = VILLAGE.replace("farm   18", "farm   60")  # its pressure is always negative
DRAWN_DOWN = VILLAGE.replace("50  2.5  0", "50  3.9  0").replace("ABOVE 4", "ABOVE 3.2")


def offering(problem, *vectors, **options):
    """The result of a search that tries only these."""
    algorithm = NSGA2(pop_size=len(vectors), sampling=np.array(vectors))
    return wdsmoo.solve(problem, algorithm, evaluations=len(vectors), **options)


def test_the_summary_and_the_report_lead_with_the_saving(tmp_path, monkeypatch):
    problem = village()
    result = offering(problem, problem.encode(SOUND), out=tmp_path)
    lead = [
        "plan-1 costs 41.62 against 63.94 at present: 22.32 (34.9%) less.",
        "It leaves 77.5 m3 less in the tanks, worth 3.35, so the net saving is 18.97 (29.7%).",
        "It uses 279 kWh (at present 285), with a peak of 31.7 kW (22.0) and 4 starts (3).",
    ]
    assert result.summary().splitlines()[2:5] == lead
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index(lead[0]) < page.index("evaluations in") < page.index(" ".join(lead))
    assert not (tmp_path / "allowances.csv").exists()
    monkeypatch.setattr(PumpSimulator, "run", None)
    loaded = Result.load(tmp_path)
    assert loaded.summary() == result.summary()
    assert loaded.savings == {"plan-1": result.plans["plan-1"].saving}


def test_every_allowance_is_counted_listed_and_stored(tmp_path):
    problem = village(rules="present", min_pressure=40, max_switches=2)
    result = offering(problem, keeping_present(problem).x, out=tmp_path)
    assert "Plans may break 3 limits" in result.summary()
    assert ": lowest pressure (2 nodes); switches (pump big)." in result.summary()
    table = pd.read_csv(tmp_path / "allowances.csv")
    assert table["element"].tolist() == ["node green", "node farm", "pump big"]
    assert table.iloc[2, 3:].tolist() == [2, 3, 3]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f"<td>{element}</td>" in page for element in table["element"])
    assert Result.load(tmp_path).allowances == result.allowances
    strict = village()
    offering(strict, strict.encode(SOUND), out=tmp_path, overwrite=True)
    assert not (tmp_path / "allowances.csv").exists()


def test_a_result_without_savings_gets_todays_in_its_report(tmp_path):
    shutil.copytree(FOLDER / "saved/runs/pumps/auto/seed-1", tmp_path, dirs_exist_ok=True)
    result = Result.load(tmp_path)
    result.save(tmp_path)
    assert result.savings == {}
    assert '<div class="lead"><p>plan-1 costs' in (tmp_path / "report.html").read_text("utf-8")


def test_the_checks_and_the_report_simulate_each_plan_once(tmp_path, monkeypatch):
    runs, simulate = [], PumpSimulator.run

    def counted(self, timers, rules=()):
        is_at_the_forecast = "Demand Multiplier" not in self.network.text
        runs.extend([1] * (not timers and is_at_the_forecast))  # an export's are in its text
        return simulate(self, timers, rules)

    monkeypatch.setattr(PumpSimulator, "run", counted)
    problem = village(rules="present", min_pressure=17.5)
    vectors = problem.encode(SOUND), keeping_present(problem).x
    assert len(offering(problem, *vectors, out=tmp_path)) == 2
    assert len(runs) == 2


@pytest.mark.parametrize(
    ("settings", "schedule", "words"),
    [
        ({"min_pressure": 40}, SOUND, 'also breaks a limit: the pressure .* rules = "present"'),
        ({}, SOUND | {"small": "0" * 24}, 'Present operation holds. .* switch_step = "0:01"'),
        ({"tariff": [3, 1, 1, 1]}, SOUND, "holds, and is cheaper than every plan"),
        ({"tariff": [3, 1, 1, 1], "max_switches": 2}, SOUND, "is cheaper, but .* 3 switches"),
    ],
)
def test_a_run_without_a_cheaper_plan_says_what_to_try(settings, schedule, words):
    problem = village(**settings)
    assert re.search(words, offering(problem, problem.encode(schedule)).summary())


@pytest.mark.parametrize(
    ("text", "given", "step", "falls_back"),
    [
        (VILLAGE, {}, "0:01", False),
        (VILLAGE, {"min_pressure": 20}, "0:01", False),
        (VILLAGE, {"intervals": 48}, None, False),
        (VILLAGE, {"max_switches": 2}, None, False),
        (VILLAGE, {"rules": "published"}, None, False),
        (DRAWN_DOWN, {}, None, True),
        (HIGH_FARM, {"tariff": 0.1, "duration": "12:00"}, None, True),
        (HIGH_FARM, {"min_pressure": 0}, None, False),
        (HIGH_FARM, {"rules": "strict"}, None, False),
    ],
    ids=range(9),
)
def test_only_limits_that_nobody_set_may_give_way(text, given, step, falls_back):
    first, second = with_fallback(village(text=text, **given), given)
    assert first.settings == village(text=text, **given).settings | {"switch_step": step}
    assert (second and second.settings["rules"]) == ("present" if falls_back else None)


def test_a_strict_plan_is_preferred_and_is_the_one_found_without_a_fallback():
    problem, fallback = with_fallback(village(text=DRAWN_DOWN), {})
    result = wdsmoo.solve(problem, evaluations=120, fallback=fallback)
    assert len(result)
    assert result.X.tolist() == wdsmoo.solve(problem, evaluations=120).X.tolist()
    assert not result.allowances


def test_a_fallback_must_be_the_same_problem_with_other_settings():
    with pytest.raises(InputError, match="fallback should be"):
        wdsmoo.solve(village(), evaluations=5, fallback="hanoi")


def test_the_command_falls_back_within_its_budget_and_says_so(tmp_path):
    (tmp_path / "town.inp").write_text(HIGH_FARM)
    for _ in range(2):  # the folder is known as this command's own
        done = wdsmoo_command("run", "town.inp", "--evaluations", 60, "--out", "out", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert 'so the search fell back to rules = "present" and min_pressure = 20.' in done.stdout
    assert "lowest pressure (node farm)" in done.stdout
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert record["case"]["settings"]["rules"] == "present"
    assert 30 < record["evaluations"] <= record["budget"]["evaluations"] == 60
    assert wdsmoo.get_problem(tmp_path / "town.inp").settings["rules"] == "strict"
