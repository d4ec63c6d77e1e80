import re

import numpy as np
import pytest
from sizing_networks import SIZES, all_designs, budget, least_cost, loop, section, with_fire

import wdsmoo
from wdsmoo import InputError
from wdsmoo.cases import generate_town
from wdsmoo.problems import PipeSizing
from wdsmoo.reporting.sizing.views import plan_figure

FIRE = {"flow": 30, "min_pressure": 20}
SERVED = list("BCD")
TANK = section("TANKS", "T 45 3 0 6 9 0", "[PIPES]", "6 T D 300 80 120")
SWITCH = section(
    "PIPES", "6 A D 300 150 120 0 Closed", "[CONTROLS]", "LINK 6 OPEN IF NODE B BELOW 38"
)
VARIANTS = {
    "plain": [],
    "default pattern": [("Units LPS", "Units LPS\n Pattern works")],
    "tank": [TANK],
    "pressure control": [SWITCH],
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_fire_is_that_of_a_plain_simulation_with_more_demand_at_the_peak(variant):
    flows = {"A": 20, "B": 45, "C": 5, "D": 25}
    plan = loop(*VARIANTS[variant], pipes=list("12345"), fire_flow=FIRE | {"flow": flows}).decode(
        [2, 1, 2, 1, 1]
    )
    assert plan.fires["node"].tolist() == list(flows)
    for fire in plan.fires.itertuples():
        seen = with_fire(plan, fire.node, flows[fire.node])
        limited = seen[sorted({*SERVED, fire.node})]
        assert fire.pressure_m == pytest.approx(seen[fire.node], abs=2e-3)
        assert fire.margin_m == pytest.approx(limited.min() - 20, abs=2e-3)
        assert fire.tightest_node == limited.idxmin()


def test_a_fire_is_in_litres_a_second_whatever_the_files_units_and_multiplier():
    scaled = ("Units LPS", "Units CMH\n Demand Multiplier 3.6")
    plain, other = (loop(*edits, fire_flow=FIRE).decode([2] * 5).fires for edits in ([], [scaled]))
    np.testing.assert_allclose(other["margin_m"], plain["margin_m"], atol=2e-3)


@pytest.mark.parametrize(
    ("keys", "flows"),
    [
        ({"flow": 5, "nodes": "all"}, {"B": 5, "C": 5, "D": 5}),
        ({"flow": 5, "nodes": ["A", "D"]}, {"A": 5, "D": 5}),
        ({"flow": {"default": 5, "C": 9, "D": 0}}, {"B": 5, "C": 9}),
        ({"flow": {"default": 5, "C": 9, "D": 7}, "nodes": "[BC]"}, {"B": 5, "C": 9}),
        (5, {"B": 5, "C": 5, "D": 5}),
    ],
)
def test_the_nodes_and_their_flows(keys, flows):
    fires = loop(fire_flow=keys).decode([3] * 5).fires
    assert dict(zip(fires["node"], fires["flow_l_s"], strict=True)) == flows


def test_a_failure_names_the_fire_and_the_velocity_limit_is_the_fires_own():
    x = [3, 3, 3, 3, 2]
    assert loop(fire_flow=FIRE | {"min_pressure": 0}, max_velocity=1.3).holds(x)
    [failure] = loop(fire_flow=FIRE | {"min_pressure": 33}).decode(x).verify().failures
    assert re.match(r"with a fire flow of 30 L/s at node D at 1:00, node D has -?[\d.]+ m", failure)
    limited = loop(fire_flow=FIRE | {"min_pressure": 0, "max_velocity": 1.3})
    assert not limited.holds(x)
    assert "pipe 5 runs at 1.34 m/s" in str(limited.decode(x).verify())


def test_an_impossible_fire_is_explained_with_the_most_that_the_largest_pipes_give():
    with pytest.raises(
        InputError, match=r"no design can serve 1 of the 2 fires.* at node D"
    ) as error:
        loop(fire_flow=FIRE | {"flow": {"B": 10, "D": 400}})
    most = float(re.search(r"at most ([\d.]+) L/s", str(error.value))[1])
    largest = loop().decode([3] * 5)
    assert with_fire(largest, "D", most)["D"] >= 20 > with_fire(largest, "D", most + 0.2)["D"]


def test_present_rules_cut_an_impossible_fire_down_and_list_it():
    problem = loop(
        fire_flow=FIRE | {"flow": {"B": 10, "D": 400}}, rules="present", objectives="cost"
    )
    result = wdsmoo.solve(problem, evaluations=10)
    [allowance], [plan] = result.allowances, result.plans.values()
    assert allowance[:4] == ("fire flow", "node D", "L/s", 400)
    assert (
        with_fire(plan, "D", allowance.allowed)["D"]
        >= 20
        > with_fire(plan, "D", allowance.allowed * 1.2)["D"]
    )


@pytest.mark.parametrize("algorithm", ["auto", "ils+", "ga", "milp-ga"])
def test_every_algorithm_finds_the_least_cost_of_enumeration(algorithm):
    problem = loop(fire_flow=FIRE, objectives="cost", catalogue=SIZES[1:])
    assert least_cost(problem) > least_cost(problem.replace(fire_flow=None))
    assert wdsmoo.solve(problem, algorithm, evaluations=budget(algorithm)).F[0, 0] == least_cost(
        problem
    )


def test_values_do_not_depend_on_what_was_evaluated_before():
    problem = loop(TANK, pipes=list("12345"), fire_flow=FIRE)
    X = all_designs(problem)[::50]
    backwards = np.hstack(problem.replace().evaluate(X[::-1]))[::-1]
    np.testing.assert_array_equal(np.hstack(problem.evaluate(X)), backwards)


@pytest.fixture(scope="module")
def town():
    problem = PipeSizing(generate_town(120), SIZES, objectives="cost", fire_flow={"flow": 25})
    return problem, wdsmoo.solve(problem, evaluations=70).plans["plan-1"]


def test_a_design_that_fails_is_spared_some_fires_but_none_passes_without_them_all(town):
    problem, best = town
    rng, spared, verdicts = np.random.default_rng(1), 0, []
    roomy = np.minimum(best.x + 1, 3)
    for x in [best.x, *(np.where(rng.random(120) < 0.02, 0, roomy) for _ in range(14))]:
        verdicts.append(problem.decode(x).verify().holds)
        assert (
            (problem.evaluate(x)[1][0] == 0) == verdicts[-1] == problem.model.quick_check.holds(x)
        )
        unsolved = np.isnan(problem.model.run(x).fires.margin).sum()
        assert not (unsolved and verdicts[-1])
        spared += unsolved
    assert spared
    assert 1 < sum(verdicts) < len(verdicts)


def test_the_fire_that_decides_a_pipe_fails_with_a_smaller_one(town):
    problem, plan = town
    decided = [
        (k, name) for k, name in enumerate(plan.decided_by.values()) if name.startswith("fire")
    ]
    assert len(decided) > 30
    for k, name in decided[::6]:
        fires = problem.decode(plan.x - np.eye(120, dtype=int)[k]).fires.set_index("node")
        assert fires["margin_m"][name.removeprefix("fire at ")] < 0


def test_the_map_shows_each_fires_margin(town):
    _, plan = town
    np.testing.assert_allclose(
        plan_figure(plan).axes[1].collections[-1].get_array(), plan.fires["margin_m"]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_pressure": 14}, "flow is missing"),
        ({"flow": 5, "node": "all"}, "did you mean 'nodes'"),
        ({"flow": 5, "nodes": ["R"]}, "fire_flow: nodes: .*'R' is another kind"),
        ({"flow": {"B": 5}, "nodes": ["C"]}, "it has none for node 'C'"),
        ({"flow": 5, "min_pressure": 45}, "fails even with no fire"),
    ],
)
def test_bad_fire_flows_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        loop(fire_flow=keys)
