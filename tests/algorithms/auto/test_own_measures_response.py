"""A user's objectives and constraints in contamination response, against enumeration."""

from functools import cache

import moocore
import numpy as np
import pytest
from response_references import drivable_schedules
from response_town import town

import wdsmoo
from wdsmoo.algorithms.presets import presets
from wdsmoo.algorithms.response.own_measures import standardised
from wdsmoo.problems import Constraint, Objective

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def volume(run):
    return run.volumes.mean()


def driving(run):
    travel = run.teams.scheduler.routing.travel
    stops = [np.r_[0, np.add(route, 1)] for route in run.routes]
    return sum(travel[route[:-1], route[1:]].sum() for route in stops)


def lead(run):
    """Minutes by which the first hydrant opens before the first pipe closes; may be negative."""
    return run.x[2] - run.x[0]


def last_closure(run):
    return run.x[2:].max()


def hydrants_apart(run):
    return abs(run.x[0] - run.x[1])


@cache
def every_schedule():
    """The functions of each drivable schedule, from a problem that knows none of them."""
    problem = town(pauses=1)
    X = drivable_schedules(problem.travel_times.tolist(), 2, 1, 99)
    functions = [volume, driving, lead, last_closure, hydrants_apart]
    objectives = [Objective(function.__name__ + "_", function=function) for function in functions]
    return dict(
        zip(functions, problem.replace(objectives=objectives).evaluate(X)[0].T, strict=True)
    )


@pytest.mark.parametrize("function", [driving, lead, last_closure, hydrants_apart])
def test_auto_finds_the_least_volume_under_a_constraint_that_binds(function):
    volumes, values = every_schedule()[volume], every_schedule()[function]
    free = values[volumes <= 1.001 * volumes.min()]
    if (values < free.min()).any():
        bounds = {"at_most": float(np.median(values[values < free.min()]))}
        allowed = values <= bounds["at_most"]
    else:
        bounds = {"at_least": float(np.median(values[values > free.max()]))}
        allowed = values >= bounds["at_least"]
    limit = Constraint("own", function, **bounds)
    problem = town(pauses=1, objectives="volume", constraints=limit)
    (plan,) = wdsmoo.solve(problem, evaluations=len(values) // 8).plans.values()
    assert not limit.excess(function(plan))
    assert volume(plan) == pytest.approx(volumes[allowed].min(), rel=1e-3)


@pytest.mark.parametrize(
    ("function", "maximised"),
    [(driving, False), (lead, False), (lead, True), (last_closure, False)],
)
def test_auto_nearly_finds_the_front_with_a_users_objective(function, maximised):
    own = Objective("own", function=function, maximised=maximised)
    F = np.c_[every_schedule()[volume], own.sign * every_schedule()[function]]
    found = wdsmoo.solve(town(pauses=1, objectives=["volume", own]), evaluations=len(F) // 8)
    hypervolume = moocore.Hypervolume(ref=F.max(axis=0))
    assert hypervolume(found.F) > 0.98 * hypervolume(F)
    assert any("a guess at 'own'" in note for note in found.notes)


@pytest.mark.parametrize(("scale", "shift"), [(1, -1e6), (-1, 0), (-1, 1e6), (1e-9, 0)])
def test_auto_steers_by_an_objective_of_any_sign_and_size(scale, shift):
    own = Objective("own", maximised=scale < 0, function=lambda run: scale * volume(run) + shift)
    volumes = every_schedule()[volume]
    found = wdsmoo.solve(town(pauses=1, objectives=own), evaluations=len(volumes) // 8)
    assert volume(found.plans["plan-1"]) == pytest.approx(volumes.min(), rel=1e-3)


@pytest.mark.parametrize("algorithm", presets("contamination-response"))
@pytest.mark.parametrize(
    "own",
    [
        Objective("own", maximised=True, function=lead),
        Objective("own", function=lambda run: 0),
    ],
    ids=["maximised", "zero"],
)
def test_every_algorithm_obeys(algorithm, own):
    limit = Constraint("apart", hydrants_apart, at_least=5)
    problem = town(pauses=1, objectives=[own, "makespan"], constraints=limit)
    result = wdsmoo.solve(problem, algorithm, evaluations=60 if algorithm != "aco" else 600)
    assert len(result)
    for plan, row in zip(result.plans.values(), result.front.itertuples(), strict=True):
        assert row.own == own.function(plan)
        assert row.apart == hydrants_apart(plan) >= 5


@pytest.mark.parametrize("objective", ["volume", "makespan"])
@pytest.mark.parametrize("function", [lead, lambda run: np.inf, lambda run: 0])
def test_auto_names_a_constraint_that_nothing_meets(objective, function):
    limit = Constraint("never", function, at_most=-500)
    result = wdsmoo.solve(town(objectives=objective, constraints=limit), evaluations=40)
    assert not len(result)
    assert "constraint 'never'" in result.summary()


def test_auto_keeps_both_a_users_constraint_and_the_cap_on_unserved_demand():
    free = town(closures=["P3", "P4"], objectives="volume", max_makespan=200)
    cap = free.baselines()["t-min"].objectives["unserved"] * 0.8
    limit = Constraint("lead", lead, at_least=60, at_most=90)
    problem = free.replace(max_unserved=cap, constraints=limit)
    (plan,) = wdsmoo.solve(problem, evaluations=80).plans.values()
    assert plan.objectives["unserved"] <= cap
    assert 60 <= lead(plan) <= 90


@pytest.mark.parametrize("values", [[0, 1, 50], [-50, -1, 0], [-3, 0, 8], [-9, -2, 5, np.inf]])
def test_standardising_keeps_the_order(values):
    measure = standardised(np.array(values, dtype=float))
    assert (np.diff(measure[:3]) > 0).all()
    assert measure[-1] == measure.max()
    assert (measure.mean(), measure.std()) == pytest.approx((0, 1))
