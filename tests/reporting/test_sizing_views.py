import numpy as np
import pytest
from matplotlib.figure import Figure
from sizing_networks import SIZES, loop, section

import wdsmoo
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.reporting import plot_design
from wdsmoo.reporting.network_map import link_paths, node_places
from wdsmoo.reporting.sizing.views import plan_figure, plan_tables

PLACES = section("COORDINATES", "R 0 0", "A 1 0", "B 2 1", "C 2 -1", "[VERTICES]", "3 1 -1")


def test_pipes_are_drawn_by_size_and_nodes_by_spare_pressure():
    plan = loop(catalogue=[[0, 0], *SIZES], pipes=[1, 2, 3, 4]).decode([4, 2, 3, 0])
    ax = plot_design(plan, Figure().subplots())
    links, _, nodes = ax.collections
    assert np.argsort(links.get_linewidths()[:4]).tolist() == [3, 1, 2, 0]
    np.testing.assert_allclose(nodes.get_array(), plan.spare_pressure)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["Reservoir", "300 mm", "200 mm", "125 mm", "Not built", "Not sized"]


def test_nodes_below_their_minimum_are_marked():
    ax = plot_design(loop().decode([0] * 5), Figure().subplots())
    assert (ax.collections[-1].get_label(), len(ax.collections[-1].get_offsets())) == ("Too low", 3)


def test_the_map_follows_the_file_and_fills_its_gaps():
    network = loop(PLACES, section("PIPES", "6 B A 700 150 120")).network
    places = node_places(network)
    paths = link_paths(network, places)
    assert places[3].tolist() == [2, -1]  # D has no place of its own
    assert paths[2].tolist() == [[1, 0], [1, -1], [2, -1]]
    assert (len(paths[1]), len(paths[5])) == (2, 3)  # the parallel pipe bows


def test_a_network_without_coordinates_is_laid_out():
    assert len(np.unique(node_places(loop().network).round(6), axis=0)) == 5


def test_the_bill_of_materials_adds_up_to_the_cost():
    plan = loop().decode([3, 2, 2, 0, 1])
    total = plan_tables(plan)["Bill of materials"].iloc[-1]
    assert total.tolist() == ["Total", 5, 3100, None, pytest.approx(plan.objectives["cost"])]


def test_ids_that_look_like_mathematics_stay_text(tmp_path):
    name = r"$\frac$"
    plan = loop((" D ", f" {name} "), (" 5 C", f" {name} C")).decode([3, 2, 2, 0, 1])
    plan_figure(plan).savefig(tmp_path / "plan.png")
    plan.write_csv(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines()[-1].startswith(f"{name},C,{name},")
    assert name in plan_tables(plan)["Nodes with the least spare pressure"]["Node"].tolist()


def test_the_report_shows_a_tank_that_the_design_drains():
    plan = loop(section("TANKS", "T 60 5 0 6 20 0", "[PIPES]", "6 T D 300 80 120")).decode([1] * 6)
    [(name, first, lowest, last)] = list(plan_tables(plan).values())[-1].to_numpy()
    heads = Simulator(Network(plan.to_inp())).run().head["T"]
    assert (name, first) == ("T", 5)
    assert lowest == last == pytest.approx(heads.iloc[-1] - 60, abs=0.01)
    assert last < first


def test_a_run_writes_a_report_and_plans_that_the_referee_confirms(referee, tmp_path):
    result = wdsmoo.solve(wdsmoo.get_problem("town-100"), evaluations=50, out=tmp_path)
    assert "Bill of materials" in (tmp_path / "report.html").read_text(encoding="utf-8")
    [path] = (tmp_path / "plans").glob("*.inp")
    seen = referee.sizing(str(path), 20)
    prices = {row[0]: row[1] for row in result.problem.settings["catalogue"]}
    cost = sum(prices[size] * metres for size, metres in seen["metres_by_diameter"].items())
    assert seen["holds"]
    assert seen["max_velocity"] <= 2
    assert cost == pytest.approx(result.front["cost"][0])
