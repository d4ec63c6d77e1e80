"""The response's pictures, tables and manual."""

import re

import numpy as np
import pytest
from response_town import INJECTION, TOWN, town

import wdsmoo
from wdsmoo import InputError
from wdsmoo.reporting.response.manual import orders
from wdsmoo.reporting.response.map import plot_response_map
from wdsmoo.reporting.response.views import (
    plan_figure,
    plan_tables,
    plot_consumption,
    plot_response_timeline,
)
from wdsmoo.reporting.styling import new_figure
from wdsmoo.studies.response_manual import write_response_manual

SCENARIOS = [INJECTION, INJECTION | {"node": "E", "start": "0:45"}]


@pytest.fixture(scope="module")
def plan():
    return town(scenarios=SCENARIOS).decode([6, 20, 14, 13])


def test_the_timeline_has_a_bar_for_each_leg_and_pause(plan):
    ax = plot_response_timeline(plan, new_figure().subplots())
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    assert spans == [(0, 6), (6, 14), (14, 20), (2, 13), (0, 2)]


def test_consumption_ends_at_the_volume_of_the_plan_and_of_each_baseline(plan):
    lines = plot_consumption(plan, new_figure().subplots()).lines
    verdicts = [plan.verify(), *plan.problem.baselines().values()]
    ends = [line.get_ydata()[-1] for line in lines]
    plans = [plan, *plan.problem.baseline_plans.values()]
    assert ends == pytest.approx([one.volumes.mean() for one in plans])
    assert np.round(ends, 2).tolist() == [verdict.objectives["volume"] for verdict in verdicts]


def test_the_map_follows_each_route_along_the_pipes(plan):
    ax = plot_response_map(plan, new_figure().subplots(), scenario=2)
    corners = [list(dict.fromkeys(map(tuple, line.get_xydata()))) for line in ax.lines]
    assert corners == [[(x, 0) for x in range(5)], [(0, 0), (1, 0), (2, -1)]]
    with pytest.raises(InputError, match="from 1 to 2"):
        plot_response_map(plan, ax, scenario=3)


def test_devices_that_crowd_together_are_shown_in_close_up():
    problem = town(hydrants=["B"], closures=["P2"])
    ax = plot_response_map(problem.decode(problem.fastest()), new_figure().subplots())
    assert 1 < ax.get_xlim()[0] < 2 < 2.5 < ax.get_xlim()[1] < 3
    assert len(ax.child_axes) == 1


def test_a_plan_is_drawn_without_coordinates_depot_or_plume():
    bare = TOWN[: TOWN.index("[COORDINATES]")]
    harmless = [INJECTION | {"mass_rate": 1e-3}]
    problem = town(bare, depot=None, travel_times=np.full((5, 5), 4), scenarios=harmless)
    figure = plan_figure(problem.decode(problem.fastest()))
    figure.draw_without_rendering()
    assert len(figure.axes) == 3


def test_ids_are_drawn_as_they_are_written():
    name = r"$\x_{$"  # matplotlib would fail on this as mathematics
    figure = plan_figure(town(TOWN.replace("P2", name), closures=[name]).decode([6, 20, 14]))
    figure.draw_without_rendering()
    labels = [text.get_text() for ax in figure.axes for text in ax.texts]
    assert [label.replace(r"\$", "$") for label in labels].count(name) == 2


def test_orders_are_in_words_and_clock_time(plan):
    assert orders(plan).to_numpy().tolist()[-2:] == [
        [1, 3, "", "0:04", "Open the hydrant at node D", "0:10"],
        [2, 1, "2 min", "23:52", "Close link P4: at node A, then at E", "0:03"],
    ]


def test_the_report_gives_injections_in_the_same_clock_time_as_orders(plan):
    assert plan_tables(plan)["Scenarios"]["Start"].tolist() == ["23:00", "23:45"]


def test_the_manual_has_a_page_for_an_unknown_source_and_for_each_scenario(tmp_path):
    text = re.sub(r"\bE\b", "<E>", TOWN)
    problem = town(text, scenarios=[INJECTION, SCENARIOS[1] | {"node": "<E>"}])
    litres = write_response_manual(problem, tmp_path / "manual.html", "hybrid-ga", evaluations=30)
    pages = (tmp_path / "manual.html").read_text().split("<section")[1:]
    assert [re.search("<h2>(.*)</h2>", page)[1] for page in pages] == [
        "Unknown source",
        "Scenario 1: node A, 23:00",
        "Scenario 2: node &lt;E&gt;, 23:45",
    ]
    assert all(page.count("Open the hydrant") == page.count("Close link P") == 2 for page in pages)
    assert f"{litres.known_source[2]:,.0f} L" in pages[2]
    assert (litres.known_source <= litres.unknown_source).all()
    with pytest.raises(InputError, match="already exists"):
        write_response_manual(problem, tmp_path / "manual.html")


def test_a_run_writes_the_manual_and_the_teams_orders(tmp_path):
    wdsmoo.solve(town(scenarios=SCENARIOS), "hybrid-ga", evaluations=2, out=tmp_path)
    assert (tmp_path / "manual.html").read_text().count("<section") == 3
    assert "manual.html" in (tmp_path / "report.html").read_text()
    assert next(tmp_path.glob("plans/*.csv")).read_text().startswith("team,step,action,device")
