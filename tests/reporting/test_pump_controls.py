"""What a report shows of levels, speeds and the margin for demand."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from pump_village import SOUND, village, write_case
from typer.testing import CliRunner

import wdsmoo
from wdsmoo.cli import app
from wdsmoo.problems import DemandMargin
from wdsmoo.reporting import plot_pump_schedule, plot_tank_levels, savings


def test_triggers_are_drawn_at_their_levels_and_times():
    problem = village(control="levels", pumps=["big"], period_starts=["6:00", "22:00"])
    plan = problem.decode(problem.encode({"big": [[3.5, 4.5], [1.0, 2.0]]}))
    ax = plot_tank_levels(plan, Figure().subplots())
    steps = [line.get_xydata() for line in ax.lines if line.get_drawstyle() == "steps-post"]
    on = [[0, 70], [6, 20], [22, 70], [24, 70]]
    off = [[0, 90], [6, 40], [22, 90], [24, 90]]
    assert np.array(steps) == pytest.approx(np.array([on, off]))
    assert [text.get_text() for text in ax.texts] == ["big"]


def test_speeds_are_written_on_their_bars():
    problem = village(speeds={"big": [0.9, 1]}, period_starts=["0:00", "3:00"])
    plan = problem.decode(problem.encode(SOUND, {"big": [0.93, 1]}))
    texts = plot_pump_schedule(plan, Figure().subplots()).texts
    assert [(text.get_text(), text.get_position()[0]) for text in texts][:2] == [
        ("0.93", 1.5),
        ("1.00", 4.5),
    ]


@pytest.mark.parametrize(
    ("margin", "words"),
    [
        (
            DemandMargin(0.5, 1.04, "", "T1 runs dry"),
            "rise by 4% or fall by at least 50% before it fails. With 5% more, T1 runs dry.",
        ),
        (
            DemandMargin(1.0, 1.5, "P1 is idle", ""),
            "rise by at least 50% or fall by under 1% before it fails. With 1% less, P1 is idle.",
        ),
    ],
)
def test_the_margin_in_words(margin, words):
    assert savings.margin("it", margin) == f"Demand can {words}"


def test_a_report_of_plain_timers_has_the_margin_of_its_cheapest_plan(tmp_path):
    result = wdsmoo.solve(village(intervals=8), evaluations=30, seed=1)
    result.save(tmp_path)
    sentence = savings.margin("plan-1", result.plans["plan-1"].demand_margin)
    assert "runs dry" in sentence
    assert sentence in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_command_prints_the_margin(tmp_path):
    case = write_case(tmp_path, 'control = "levels"')
    words = ["run", str(case), "--evaluations", "20", "--out", str(tmp_path / "out")]
    assert "before plan-1 fails." in CliRunner().invoke(app, words).stdout
