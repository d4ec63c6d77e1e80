import moocore
import numpy as np
import pytest
from sizing_networks import SIZES, all_designs, least_cost, loop, section

import wdsmoo
from wdsmoo.hydraulics._sizing_linear import linear_effects, responses
from wdsmoo.problems.sizing._proposal import Aim, _carried, propose

NO_LOOP = " 4 B C 400 150 120 Open\n", ""
ONE_PERIOD = "Duration 3:00", "Duration 0"
CASES = {
    "plain": loop,
    "velocity": lambda **settings: loop(max_velocity=0.9, **settings),
    "not built": lambda **settings: loop(catalogue=[[0, 0], *SIZES[1:]], **settings),
    "darcy": lambda **settings: loop(("H-W", "D-W"), (" 120", " 0.1"), **settings),
    "tank": lambda **settings: loop(
        section("TANKS", " T 45 3 0 6 10 0", "[PIPES]", " 6 T D 300 150 120"),
        pipes=list("12345"),
        **settings,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_auto_finds_the_least_cost_that_enumeration_finds(case):
    problem = CASES[case](objectives="cost")
    assert wdsmoo.solve(problem, evaluations=40).F[0, 0] == least_cost(problem)


def test_auto_nearly_finds_the_front_that_enumeration_finds():
    problem = loop()
    F, G = problem.evaluate(all_designs(problem))
    truth = F[G[:, 0] == 0]
    volume = moocore.Hypervolume(ref=truth.max(axis=0))
    assert volume(wdsmoo.solve(problem, evaluations=200).F) > 0.99 * volume(truth)


def test_on_branches_one_proposal_is_the_optimum():
    problem = loop(NO_LOOP, ONE_PERIOD, ("homes 0.5", "homes 2.0"), objectives="cost")
    x = propose(problem, Aim(problem._largest, reach=9, heat=1, caution=0, strictness=30, seed=1))
    F, G = problem.evaluate(x)
    assert (F[0], G[0]) == (least_cost(problem), 0)


def test_the_kernel_agrees_with_bisection_on_the_effect_of_each_size():
    problem, x = loop(("2.5 Open", "0 Open")), np.array([2, 1, 2, 1, 1])
    simulator, design, period = problem._simulator, problem._design(x), problem._periods(x)[1]
    found = responses(simulator, design, period, problem._pipes)
    carried = _carried(problem, period, found, problem._pipes, x)
    for size in range(len(SIZES)):
        changed = problem._options(problem._pipes, np.full(5, size))
        heads = linear_effects(simulator, design, period, problem._pipes, changed)[0]
        assert found.heads * carried[:, size] == pytest.approx(heads, rel=1e-3, abs=2e-3)


def test_dead_ends_are_not_kicked():
    assert loop()._looped_variables().tolist() == [0, 1, 2, 3]


def test_a_large_network_is_improved_a_part_at_a_time():
    problem = wdsmoo.get_problem("balerma", objectives="cost")
    costs = wdsmoo.solve(problem, evaluations=70).history["cost"]
    assert costs.iloc[-1] < 0.5 * problem.baselines()["uniform"].objectives["cost"]


@pytest.mark.parametrize(
    "settings",
    [
        {"min_pressure": 60},
        {"catalogue": SIZES[-1:]},
        {"pipes": ["1"], "min_pressure": 5},
        {"objectives": "resilience"},
    ],
)
def test_auto_copes_with_degenerate_cases(settings):
    result = wdsmoo.solve(loop(**settings), evaluations=40)
    assert bool(result.nearest_failures) == (settings == {"min_pressure": 60}) == (len(result) == 0)
