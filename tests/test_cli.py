import json
import signal
import subprocess
import sys

import pandas as pd
import pytest
from pump_village import VILLAGE, write_case
from shell import start, wdsmoo_command

from wdsmoo.cases import list_cases


def test_list_shows_every_case_and_algorithm(tmp_path):
    words = wdsmoo_command("list", cwd=tmp_path).stdout.split()
    assert {*list_cases(), "auto", "nsga2", "spea2", "ga", "aco", "ils+", "hybrid-ga"} <= set(words)


def test_run_writes_every_file_and_report_draws_them_again(tmp_path):
    done = wdsmoo_command("run", write_case(tmp_path), "--evaluations", 100, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "present" in done.stdout
    assert "evaluations" in done.stderr
    out = tmp_path / "results" / "village"
    front = pd.read_csv(out / "front.csv")
    assert list(front.columns) == ["plan", "energy_cost", "switches"]
    record = json.loads((out / "result.json").read_text())
    assert (record["format_version"], record["algorithm"], record["evaluations"]) == (
        1,
        "auto",
        100,
    )
    assert record["checks"] >= len(record["plans"]) == len(front) >= 2
    assert record["baselines"]["present"]["energy_cost"] > front["energy_cost"].min()
    assert (tmp_path / "village.inp").read_text() == VILLAGE
    made = {path: path.read_bytes() for path in out.rglob("*.*")}
    assert len(made) == 5 + 2 * len(front)
    for path in [*set(made) - {out / "result.json"}, tmp_path / "village.inp"]:
        path.unlink()
    assert wdsmoo_command("report", out, cwd=tmp_path).returncode == 0
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == made


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "nowhere.toml"], "nowhere.toml: no such file"),
        (["run", "village.toml", "--algorithm", "ants"], "unknown algorithm 'ants'"),
        (["run", "village.toml", "--evaluations", "0"], "evaluations = 0"),
        (["run", "village.toml", "--out", "village.inp"], "is a file"),
        (["report", "."], "holds neither"),
        (["run", "village.inp", "--set", "max_switch=2"], "did you mean 'max_switches'"),
        (["init", "village.inp"], "village.toml exists"),
        (["init", "village.inp", "--out", "village.inp", "--overwrite"], "should end in .toml"),
        (["response-manual", "net3-response", "--out", "village.inp"], "inp already exists"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, words, tmp_path):
    write_case(tmp_path)
    done = wdsmoo_command(*arguments, cwd=tmp_path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["village.inp", "village.toml"]


def test_status_3_explains_the_nearest_plan(tmp_path):
    case = write_case(tmp_path, "min_pressure = 60")
    done = wdsmoo_command("run", case, "--evaluations", 40, "--out", "out", cwd=tmp_path)
    assert done.returncode == 3
    assert "The nearest one: the pressure at node farm" in done.stdout
    assert (tmp_path / "out" / "front.csv").read_text() == "plan,energy_cost,switches\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_plans_so_far(tmp_path):
    arguments = ["run", write_case(tmp_path), "--algorithm", "aco", "--evaluations", 3000]
    process = start(
        *arguments,
        "--out",
        "out",
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    )
    next(line for line in process.stderr if "front of" in line)
    process.send_signal(signal.SIGINT)
    assert "interrupted" in process.communicate()[0]
    assert process.returncode == 130
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    assert 0 < record["evaluations"] < 3000
    assert len(list((tmp_path / "out" / "plans").glob("*.inp"))) == len(record["plans"]) > 0


def test_a_network_is_scheduled_directly_and_init_writes_its_case(tmp_path):
    (tmp_path / "my town.inp").write_text(VILLAGE.replace("Global Price  0.1", ""))
    made = wdsmoo_command("init", "my town.inp", cwd=tmp_path)
    assert made.returncode == 0, made.stderr
    assert "cannot tell tariff" in made.stdout
    assert (tmp_path / "my town.toml").exists()
    settings = ["--set", "min_run=2:00", "--set", "pumps=[big, small]", "--set", "max_switches=2"]
    done = wdsmoo_command("run", "my town.inp", *settings, "--evaluations", 40, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "wdsmoo: warning: my town.inp has no energy prices" in done.stderr
    case = json.loads((tmp_path / "results" / "my_town" / "result.json").read_text())["case"]
    expected = {"min_run": "2:00", "pumps": ["big", "small"], "max_switches": 2, "tariff": [1]}
    assert expected.items() <= case["settings"].items()


@pytest.mark.parametrize("arguments", [["--help"], ["init", "-h"]])
def test_help_loads_nothing_slow(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "wdsmoo", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert {"wdsmoo", "typer"} <= loaded
    assert not {"numpy", "pymoo", "matplotlib", "epyt", "pandas", "rich"} & loaded
