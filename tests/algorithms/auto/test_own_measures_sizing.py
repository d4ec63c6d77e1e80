"""A user's objectives and constraints in pipe sizing, against enumeration."""

from functools import cache

import moocore
import numpy as np
import pytest
from sizing_networks import all_designs, loop

import wdsmoo
from wdsmoo.algorithms.formulas import fit_formula
from wdsmoo.algorithms.presets import presets
from wdsmoo.problems import Constraint, Objective

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def cost(run):
    return run.options.costs(run.x).sum()


def sizes_in_use(run):
    return len(set(run.diameters.values()))


def fastest(run):
    return run.top_velocity.max()


def spare(run):
    return run.spare_pressure.min()


def taper(run):
    return run.diameters["1"] - run.diameters["5"]


def unevenness(run):
    """No sum of features, and not the largest of some."""
    return np.std(list(run.diameters.values()))


@cache
def designs_that_hold():
    """The functions of each, from a problem without constraints."""
    functions = [cost, sizes_in_use, fastest, spare, taper, unevenness]
    problem = loop(objectives=[Objective(f.__name__ + "_", function=f) for f in functions])
    F, G = problem.evaluate(all_designs(problem))
    return dict(zip(functions, F[G[:, 0] == 0].T, strict=True))


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (sizes_in_use, {"at_most": 2}),
        (fastest, {"at_most": 0.8}),
        (spare, {"at_least": 10}),
        (taper, {"at_least": -50, "at_most": 0}),
        (unevenness, {"at_most": 35}),
    ],
)
def test_auto_finds_the_least_cost_under_a_constraint_that_binds(function, bounds):
    costs, values = designs_that_hold()[cost], designs_that_hold()[function]
    allowed = (values >= bounds.get("at_least", -np.inf)) & (
        values <= bounds.get("at_most", np.inf)
    )
    assert costs[allowed].min() > costs.min()
    problem = loop(objectives="cost", constraints=Constraint("own", function, **bounds))
    budget = 250 if function is unevenness else 70  # with no formula, 70 do for two seeds in three
    assert wdsmoo.solve(problem, evaluations=budget).F[0, 0] == costs[allowed].min()


@pytest.mark.parametrize(
    ("function", "maximised"),
    [(spare, True), (fastest, False), (taper, False), (unevenness, False)],
)
def test_auto_nearly_finds_the_front_with_a_users_objective(function, maximised):
    own = Objective("own", function=function, maximised=maximised)
    F = np.c_[designs_that_hold()[cost], own.sign * designs_that_hold()[function]]
    found = wdsmoo.solve(loop(objectives=["cost", own]), evaluations=150)
    hypervolume = moocore.Hypervolume(ref=F.max(axis=0))
    assert hypervolume(found.F) > 0.98 * hypervolume(F)
    assert any("a formula for 'own'" in note for note in found.notes)


def test_auto_follows_a_users_objective_alone_away_from_the_least_cost():
    own = Objective("own", maximised=True, function=lambda run: -fastest(run))
    found = wdsmoo.solve(loop(objectives=own), evaluations=150)
    assert found.front["own"][0] == pytest.approx(-designs_that_hold()[fastest].min(), rel=1e-3)


@pytest.mark.parametrize("algorithm", presets("pipe-sizing"))
@pytest.mark.parametrize(
    "objectives",
    [
        ["cost", Objective("own", function=lambda run: 0)],
        [Objective("own", maximised=True, function=lambda run: -unevenness(run)), "resilience"],
    ],
    ids=["zero", "negative"],
)
def test_every_algorithm_obeys_a_constraint_that_the_largest_pipes_break(algorithm, objectives):
    (own,) = (one for one in objectives if isinstance(one, Objective))
    limit = Constraint("taper", taper, at_least=100)
    result = wdsmoo.solve(loop(objectives=objectives, constraints=limit), algorithm, evaluations=80)
    assert len(result)
    for plan, row in zip(result.plans.values(), result.front.itertuples(), strict=True):
        assert row.own == pytest.approx(own.function(plan))
        assert row.taper == taper(plan) >= 100


@pytest.mark.parametrize("algorithm", ["auto", "ils+", "ils"])
@pytest.mark.parametrize("function", [taper, lambda run: np.inf, lambda run: 0])
def test_a_constraint_that_nothing_meets_ends_the_run_and_is_named(algorithm, function):
    problem = loop(objectives="cost", constraints=Constraint("never", function, at_most=-500))
    result = wdsmoo.solve(problem, algorithm, evaluations=50)
    assert not len(result)
    assert "constraint 'never'" in result.summary()


@pytest.mark.parametrize(
    ("algorithm", "words"), [("ils+", "takes larger pipes to be safer"), ("milp-ga", "MILP repair")]
)
def test_a_method_that_trusts_larger_pipes_says_so(algorithm, words):
    limited = loop(objectives="cost", constraints=Constraint("taper", taper, at_least=100))
    (note,) = wdsmoo.solve(limited, algorithm, evaluations=20).notes
    assert words in note
    assert "'taper'" in note
    assert not wdsmoo.solve(loop(objectives="cost"), algorithm, evaluations=20).notes


def test_auto_gives_the_same_front_on_two_workers():
    problem = loop(
        objectives=["cost", Objective("spare", maximised=True, function=spare)],
        constraints=Constraint("sizes", sizes_in_use, at_most=2),
    )
    one, two = (wdsmoo.solve(problem, evaluations=70, workers=count) for count in (1, 2))
    assert one.X.tolist() == two.X.tolist() != []


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        (lambda X: 3 * X[:, 1] - X[:, 7] + 5, True),
        (lambda X: X[:, 2:5].max(axis=1), True),
        (lambda X: X[:, 2:5].min(axis=1), True),
        (lambda X: X[:, 0] * X[:, 1], False),
    ],
)
def test_a_formula_is_exact_only_if_it_holds_on_other_runs(function, exact):
    known, others = np.random.default_rng(0).random((2, 40, 10))
    formula = fit_formula(known, function(known))
    assert formula.exact == exact
    assert np.allclose([formula.value(row) for row in others], function(others)) == exact
