import runpy
import sys
from pathlib import Path

import matplotlib


def test_the_study_to_copy_runs(tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(sys, "argv", ["pipe_sizing.py", str(tmp_path)])
    study = runpy.run_path(str(Path(__file__).parents[3] / "problems" / "pipe_sizing.py"))
    assert study["chosen"].objectives["resilience"] == study["affordable"]["resilience"].max()
    assert {path.name for path in tmp_path.iterdir()} == {"chosen.inp", "chosen.png", "front.png"}
