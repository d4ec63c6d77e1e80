import numpy as np
import pytest
from matplotlib.figure import Figure
from sizing_networks import SIZES, all_designs, budget, least_cost, loop, pressures, section
from table_files import save

import wdsmoo
from wdsmoo import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.problems import PipeSizing
from wdsmoo.reporting import plot_design

CATALOGUE = """\
Diameter (mm),Roughness,New ($/m) cost,Lining cost ($/m),Replacement cost ($/m),Lined roughness
100,140,15,6,20,125
150,140,24,8,30,125
250,135,45,,55,
"""
OLD = ("150 120", "150 70"), ("Duration 3:00", "Duration 1:00")
WORKS = {"1": "replace", "2": "line", "3": "duplicate", "4": "keep"}


@pytest.fixture
def old(tmp_path):
    def build(*edits, **settings):
        keys = {"catalogue": save(tmp_path, CATALOGUE), "existing": {"pipes": list("1234")}}
        return loop(*OLD, *edits, **keys | settings)

    return build


def works(problem):
    return problem.decode(problem.encode({"1": 250, "3": 100, "5": 150}, WORKS))


def test_each_action_has_its_cost_and_roughness_and_shows_in_the_users_text(old):
    plan = works(old())
    before = plan.problem.network.text.splitlines()
    assert [line for line in plan.to_inp().splitlines() if line not in before] == [
        " 1 R A 500 250 135 0 Open ; the main"
        "  ;wdsmoo: replaced; it had diameter 150 and roughness 70",
        " 2 A B 700 150 125 2.5 Open  ;wdsmoo: lined; it had roughness 70",
        " 3 A C 900 150 70  ;wdsmoo: duplicated by wdsmoo_d_3",
        " 5 C D 600 150 140 0 Open",
        " wdsmoo_d_3  A  C  900  100  140  0  Open  ;wdsmoo: new duplicate of 3",
    ]
    assert plan.bill_of_materials.to_numpy().tolist() == [
        ["new", 150, 1, 600, 24, 14400],
        ["line", 150, 1, 700, 8, 5600],
        ["duplicate", 100, 1, 900, 15, 13500],
        ["replace", 250, 1, 500, 55, 27500],
    ]
    assert plan.objectives["cost"] == 61000
    assert np.array_equal(plan.problem.encode(plan.diameters, plan.actions), plan.x)
    labels = [
        text.get_text() for text in plot_design(plan, Figure().subplots()).get_legend().get_texts()
    ]
    assert labels[-4:] == ["Kept", "Lined", "Duplicated", "Replaced"]


@pytest.mark.parametrize(
    "edits",
    [[], [("Units LPS", "Units GPM"), (" R 60", " R 150")], [section("PUMPS", "p R A POWER 2")]],
)
def test_the_search_and_the_referee_see_the_same_network(edits, old, referee, tmp_path):
    problem = old(
        *edits,
        min_pressure=0,
        existing={"pipes": list("1234"), "options": ["keep", "duplicate", "replace"]},
    )
    for x in np.random.default_rng(1).integers(problem.xl, problem.xu + 1, (5, 5)):
        plan = problem.decode(x)
        plan.write_inp(tmp_path / "plan.inp")
        seen = referee.sizing(str(tmp_path / "plan.inp"), 0)
        assert plan.objectives["resilience"] == pytest.approx(-problem.evaluate(x)[0][1], abs=1e-4)
        np.testing.assert_allclose(plan.pressure, pressures(plan), atol=0.02)
        if not len(problem.network.pumps):  # the referee's EPANET makes this one stronger
            assert seen["resilience"] == pytest.approx(plan.objectives["resilience"], abs=1e-4)


def test_choices_rise_in_what_they_carry(old):
    problem = old(pipes=[], existing={"pipes": "1"})
    assert len(problem.choices("1")) == 8
    heads = [problem.decode([k]).pressure["A"].min() for k in range(8)]
    assert heads == sorted(heads)
    assert problem.baselines()["present"].objectives["cost"] == 0


@pytest.mark.parametrize("algorithm", ["auto", "ils+", "ga", "milp-ga"])
def test_every_algorithm_finds_the_least_cost_of_enumeration(algorithm, old):
    problem = old(pipes=[], existing={"pipes": [1, 3, 5]}, objectives="cost", max_velocity=1.2)
    assert (
        wdsmoo.solve(problem, algorithm, evaluations=budget(algorithm)).F[0, 0]
        == least_cost(problem)
        > 0
    )


def test_a_stand_in_beside_a_pipe_is_its_duplicate_and_an_export_can_be_worked_on_again(old):
    problem = old(section("PIPES", "103 C A 900 0.0001 110"))
    assert "103" not in problem.pipes
    assert "103 C A 900 100 140  ;wdsmoo: new duplicate of 3" in works(problem).to_inp()
    again = old().replace(network=Network(works(old()).to_inp()), pipes=[])
    text = again.decode(again.encode({"3": 250}, {"3": "duplicate"})).to_inp()
    assert Simulator(Network(text)).run().flow[["wdsmoo_d_3", "wdsmoo_d2_3"]].all(axis=None)


def test_a_check_valve_gets_no_duplicate_and_a_wide_pipe_no_lining(old, caplog):
    problem = old(("150 70 0 Open ; the main", "300 70 0 CV"))
    assert {action for action, _ in problem.choices("1")} == {"keep", "replace"}
    assert "'duplicate' is no option for pipe '1'" in caplog.text
    assert "'line' is no option for pipe '1'" in caplog.text


def test_costs_differ_by_class(tmp_path):
    text = "DN,Cost per m (minor road),Cost per m (major road)\n100,10,14\n300,30,45\n"
    with pytest.raises(InputError, match=r"could each be the cost.*`classes`"):
        loop(catalogue=save(tmp_path, text))
    problem = loop(catalogue=save(tmp_path, text), classes={"major": [1, 3]})
    for one in problem, problem.replace():
        bill = one.decode([1, 1, 0, 0, 0]).bill_of_materials
        assert bill[["class", "cost"]].to_numpy().tolist() == [
            ["", 10000],
            ["", 21000],
            ["major", 12600],
            ["major", 22500],
        ]


def test_a_group_has_one_size_within_the_ranges_of_all_its_pipes():
    ranges = [{"pipes": "2", "min": 125}, {"pipes": [4, 1], "max": 200}]
    problem = loop(groups=[[4, 2]], size_ranges=ranges, objectives="cost")
    assert problem.pipes == ("1", "2", "3", "5")
    assert (problem.xl.tolist(), problem.xu.tolist()) == ([0, 1, 0, 0], [2, 2, 3, 3])
    plain = loop()
    X = all_designs(plain)
    F, G = plain.evaluate(X[(X[:, 1] == X[:, 3]) & (X[:, 1] > 0) & (X[:, [0, 3]] < 3).all(axis=1)])
    for algorithm, count in ("auto", 20), ("ils+", 40), ("milp-ga", 55):  # of 96 designs
        [plan] = wdsmoo.solve(problem, algorithm, evaluations=count).plans.values()
        assert plan.objectives["cost"] == F[G[:, 0] == 0, 0].min()
        assert plan.diameters["2"] == plan.diameters["4"]


def test_a_group_of_existing_pipes_gets_one_action(old):
    problem = old(("700 150", "700 100"), groups=[[2, 3]])
    plan = problem.decode(problem.encode(actions={"3": "line"}))
    assert plan.table.query("action == 'line'")[["diameter_mm", "cost"]].to_numpy().tolist() == [
        [100, 4200],
        [150, 7200],
    ]


def test_only_optional_pipes_may_be_left_out():
    problem = loop(optional="4", objectives="cost")
    assert (problem.sizes[0], problem.xl.tolist()) == (0, [1, 1, 1, 0, 1])
    assert wdsmoo.solve(problem, evaluations=40).plans["plan-1"].actions["4"] == "not built"


@pytest.mark.parametrize(
    ("pipes", "expected"),
    [
        ("[2-4]", "234"),
        ("tag:old", "53"),
        ("old", "53"),
        ({"tag": "old", "pattern": "[1-4]"}, "3"),
        (["1", "tag:old", 3], "153"),
        ("Road,Pipe ID\n1,4\n2,2\n", "42"),
        ("5\n1\n", "51"),
    ],
)
def test_pipes_by_pattern_tag_or_table(pipes, expected, tmp_path):
    pipes = save(tmp_path, pipes) if "\n" in pipes else pipes
    problem = loop(section("TAGS", "LINK 5 old", "LINK 3 old", "NODE A old"), pipes=pipes)
    assert problem.settings["pipes"] == list(problem.pipes) == list(expected)


def test_exeter_is_read_as_published(shared):
    problem = PipeSizing(
        shared("networks/EXN.inp"),
        shared("networks/EXN_Cost.csv"),
        pipes="dup*",
        optional="dup*",
        classes={"major": shared("networks/EXN_MajorRoad.csv")},
    )
    table = problem.decode(problem.encode({"dup5016": 110, "dup2384": 110})).table.set_index("pipe")
    assert (problem.n_var, (table["class"] == "major").sum()) == (567, 40)
    assert table["class"]["dup2712"] == ""  # beside it, 2752 is listed, but has no duplicate
    assert table["cost"][["dup5016", "dup2384"]].tolist() == [300 * 100, 180 * 85]


LINED = [{"diameter": size, "cost": cost, "line_cost": 5} for size, cost in SIZES]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pipes": "dup*"}, "pipes: no pipe has an ID like 'dup"),
        ({"pipes": "tag:x"}, "no pipe has the tag 'x'"),
        ({"existing": {"options": ["reline"]}}, "'reline': should be 'keep', 'line'"),
        ({"existing": {"options": ["keep", "line"]}}, "the catalogue has no cost of lining"),
        ({"existing": {}, "catalogue": LINED}, "pipe '1': lining it needs lined_roughness"),
        ({"existing": {"new_roughness": 0.1}}, "does not suit"),
        ({"existing": [{"pipes": 1}, {"pipes": [1, 2]}]}, "pipe '1' is in two"),
        ({"groups": [[1, 2]], "pipes": 1}, "pipe '2' is not among those to size"),
        ({"groups": [[1, 2]], "existing": {"pipes": 1}}, "both new and existing"),
        (
            {"size_ranges": {"pipes": 1, "min": 130, "max": 190}},
            "pipe '1': the catalogue offers it nothing",
        ),
        ({"classes": {"major": 1}}, "no costs for 'major'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        loop(**settings)


@pytest.mark.parametrize("text", ["P-b\n", "Pipe\nP-b\n", "Street;Link ID\nHigh Street;P-b\n"])
def test_a_table_of_ids_needs_no_numbers(text, tmp_path):
    assert loop((" 2 A B", " P-b A B"), pipes=save(tmp_path, text)).pipes == ("P-b",)
