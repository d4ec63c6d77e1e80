"""The scripts that users copy, and the Python examples of the manual, run as they are written."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", "docs/running.md", "docs/studies.md", "docs/pipe-sizing.md"]


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run(page, capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    assert examples
    for example in examples:
        exec(example, {})
        printed = capsys.readouterr().out
        assert printed
        assert "No plan" not in printed


def test_the_pump_study_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["pump_scheduling.py", "out"])
    study = runpy.run_path(str(ROOT / "problems" / "pump_scheduling.py"))
    assert study["cheapest"].verify().holds
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "cheapest.inp",
        "cheapest.png",
        "front.png",
    }
