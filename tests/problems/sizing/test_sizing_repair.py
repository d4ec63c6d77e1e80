import numpy as np
import pytest
from pymoo.core.population import Population
from sizing_networks import SIZES, all_designs, loop

import wdsmoo
from wdsmoo.problems.sizing.milp import Neighbourhood


def repaired(problem, X, most=99):
    return (
        problem.operators(milp_repairs=most)["repair"]
        .do(problem, Population.new(X=np.array(X)))
        .get("X")
    )


@pytest.mark.parametrize(
    "settings", [{}, {"max_velocity": 0.7}, {"min_pressure": 38}, {"max_pressure": {"D": 30}}]
)
def test_on_a_tree_the_milp_finds_the_cheapest_nearby_design_of_brute_force(settings):
    # Flows in a tree do not depend on sizes, so the linearisation is exact.
    tree = (" 4 B C 400 150 120 Open\n", ""), ("Duration 3:00", "Duration 0")
    problem, x = loop(*tree, **settings), np.array([1, 1, 1, 1])
    X = all_designs(problem)
    X = X[np.abs(X - x).max(axis=1) <= 1]
    F, G = problem.evaluate(X)
    chosen = Neighbourhood(problem.model, x).cheapest(4)
    assert problem.holds(chosen)
    assert problem.evaluate(chosen)[0][0] == F[G[:, 0] == 0, 0].min()


@pytest.mark.parametrize(
    "build",
    [
        lambda: loop(max_velocity=1.5),
        lambda: loop(("H-W", "D-W"), (" 120", " 0.1")),
        lambda: loop(catalogue=[[0, 0], *SIZES[1:]]),
        lambda: wdsmoo.get_problem("hanoi"),
    ],
)
def test_repairs_hold_and_designs_that_held_are_unchanged(build):
    problem = build()
    X = np.random.default_rng(2).integers(problem.xl, problem.xu + 1, (5, problem.n_var))
    X[0], X[1] = problem.xu, problem.xl
    held = problem.evaluate(X)[1][:, 0] == 0
    Y = repaired(problem, X)
    assert (Y[held] == X[held]).all()
    assert all(problem.decode(y).verify().holds for y in Y)


def test_a_repair_is_cheaper_than_raising_every_pipe():
    problem = wdsmoo.get_problem("hanoi", objectives="cost")
    good = wdsmoo.solve(problem, "ils+", evaluations=500).X[0]
    broken = np.maximum(good - (np.arange(34) % 6 == 3), 0)
    assert not problem.holds(broken)
    y = problem.repair(broken)
    assert np.array_equal(problem.repair(y), y)
    assert problem.holds(y)
    assert problem.evaluate(y)[0] < 0.9 * problem.evaluate(broken + 1)[0]


def test_only_the_nearest_designs_are_repaired_when_there_is_a_limit():
    problem, X = loop(), [[0, 0, 0, 0, 0], [1, 1, 1, 1, 1]]
    Y = repaired(problem, X, most=1)
    assert Y[0].tolist() == X[0]
    assert not problem.holds(X[1])
    assert problem.holds(Y[1])


def test_where_nothing_holds_the_repair_comes_nearer():
    problem = loop(min_pressure=41)
    assert problem.evaluate(repaired(problem, [[0] * 5])[0])[1][0] < 2


def test_the_repairs_simulations_stay_within_the_budget():
    result = wdsmoo.solve("hanoi", "milp-ga", evaluations=45)
    assert result.evaluations == 45
