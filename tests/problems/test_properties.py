"""What all three problems promise, for any vector, through their public interface."""

import functools
import pickle

import numpy as np
import pytest
from hamlet import hamlet
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pymoo.core.population import Population

from wdsmoo.hydraulics import Network

VARIANTS = {
    "pumps": {},
    "pumps-bits": {"encoding": "binary", "min_run": "1:00", "min_rest": "1:30"},
    "pumps-exact": {"exact_switches": True, "objectives": ["energy_cost", "min_idle"]},
    "response": {"max_makespan": 60},
    "response-no-pauses": {"pauses": "none", "objectives": ["worst_volume", "unserved"]},
    "response-one-team": {"pauses": 4, "teams": 1},
    "sizing": {},
    "sizing-optional": {"catalogue": [[0, 0], [100, 14, 100], [150, 24, 140], [200, 33, 130]]},
}


def each(kind=""):
    return pytest.mark.parametrize("variant", [name for name in VARIANTS if name.startswith(kind)])


@functools.cache
def problem_of(variant):
    return hamlet(variant.split("-")[0], **VARIANTS[variant])


def vectors(problem):
    bounds = zip(problem.xl.astype(int).tolist(), problem.xu.astype(int).tolist(), strict=True)
    return st.tuples(*(st.integers(*pair) for pair in bounds)).map(np.array)


def repaired(problem, x, **options):
    repair = problem.operators(**options)["repair"]
    return repair.do(problem, Population.new(X=np.array([x]))).get("X")[0].astype(int)


def candidates(problem):
    """Any vector, or one that the operators might give, which is more often feasible."""
    return vectors(problem) | vectors(problem).map(lambda x: repaired(problem, x))


def feasible(problem, x):
    return problem.evaluate(x)[1][0] == 0


def spells(row):
    """The lengths of the runs and of the rests, around the clock."""
    text = "".join(str(int(on)) for on in row)
    if len(set(text)) == 1:
        return [], []
    start = (text + text).index("01") + 1
    text = text[start:] + text[:start]
    return ([len(spell) for spell in text.split(gap) if spell] for gap in "01")


def can_drive(problem, x):
    """By trying every way of giving the devices to the teams."""
    teams, pauses = problem.settings["teams"], problem.settings["pauses"]
    longest = {"none": 0, "free": np.inf}.get(pauses, pauses)
    times = np.r_[0, x]

    def drives(stops):
        route = np.r_[0, stops[np.argsort(times[stops])]]
        waits = np.diff(times[route]) - problem.travel_times[route[:-1], route[1:]]
        return ((waits >= 0) & (waits <= longest)).all()

    return any(
        all(drives(1 + np.flatnonzero(np.array(owners) == team)) for team in range(teams))
        for owners in np.ndindex(*[teams] * len(x))
    )


@each("pumps")
@settings(max_examples=25)
@given(data=st.data())
def test_a_schedule_survives_encoding(variant, data):
    problem = problem_of(variant)
    schedule = problem.decode(data.draw(vectors(problem))).schedule
    x = problem.encode(schedule)
    assert ((problem.xl <= x) & (x <= problem.xu)).all()
    assert problem.decode(x).schedule.equals(schedule)


@each("response")
@settings(max_examples=15)
@given(data=st.data())
def test_the_orders_give_back_the_times(variant, data):
    problem = problem_of(variant)
    x = problem.repair(data.draw(vectors(problem)))
    orders = problem.decode(x).table.set_index("device")
    arrivals = (orders["pause_min"] + orders["travel_min"]).groupby(orders["team"]).cumsum()
    assert arrivals[[*problem.hydrants, *problem.closures]].tolist() == x.tolist()


@each("sizing")
@settings(max_examples=25)
@given(data=st.data())
def test_a_design_survives_encoding_and_its_export(variant, data):
    problem = problem_of(variant)
    plan = problem.decode(data.draw(vectors(problem)))
    assert np.array_equal(problem.encode(plan.diameters), plan.x)
    assert np.array_equal(problem.replace(network=Network(plan.to_inp())).encode(), plan.x)


@each("pumps")
@settings(max_examples=6)
@given(data=st.data())
def test_a_repaired_schedule_keeps_the_timetables_limits(variant, data):
    problem = problem_of(variant)
    x = data.draw(vectors(problem))
    least_run, least_rest = (2, 3) if problem.settings["min_run"] else (1, 1)
    for mended in (problem.repair(x), repaired(problem, x)):
        for _, row in problem.decode(mended).schedule.items():
            runs, rests = spells(row)
            assert len(runs) == 2 if problem.settings["exact_switches"] else len(runs) <= 2
            assert min(runs, default=12) >= least_run
            assert min(rests, default=12) >= least_rest
        if feasible(problem, mended):
            assert np.array_equal(problem.repair(mended), mended)
            again = problem.decode(repaired(problem, mended))
            assert again.schedule.equals(problem.decode(mended).schedule)


@each("response")
@settings(max_examples=15)
@given(data=st.data())
def test_a_repaired_response_can_be_driven(variant, data):
    problem = problem_of(variant)
    x = data.draw(vectors(problem))
    assert feasible(problem, x) == can_drive(problem, x)
    for mended in (problem.repair(x), repaired(problem, x)):
        assert can_drive(problem, mended)
        assert feasible(problem, mended)
        assert np.array_equal(problem.repair(mended), mended)
        assert np.array_equal(repaired(problem, mended), mended)


@each("sizing")
@settings(max_examples=8)
@given(data=st.data())
def test_a_repaired_design_holds_since_the_largest_does(variant, data):
    problem = problem_of(variant)
    mended = repaired(problem, data.draw(vectors(problem)), milp_repairs=1)
    assert problem.decode(mended).verify().holds
    assert np.array_equal(repaired(problem, mended, milp_repairs=1), mended)


@each()
@settings(max_examples=6)
@given(data=st.data())
def test_the_order_of_evaluation_does_not_matter(variant, data):
    problem = problem_of(variant)
    X = np.array(data.draw(st.lists(candidates(problem), min_size=3, max_size=5)))
    fresh = pickle.loads(pickle.dumps(problem))
    together = np.hstack(problem.evaluate(X))
    for k in data.draw(st.permutations(range(len(X)))):
        np.testing.assert_array_equal(np.hstack(fresh.evaluate(X[k])), together[k])


@each()
@settings(max_examples=10)
@given(data=st.data())
def test_a_feasible_plans_export_holds_and_gives_its_objectives(variant, data):
    problem = problem_of(variant)
    x = data.draw(candidates(problem))
    if not feasible(problem, x):
        sizing = variant.startswith("sizing")
        x = repaired(problem, x, milp_repairs=1) if sizing else problem.repair(x)
    assume(feasible(problem, x))
    plan = problem.decode(x)
    assert plan.verify().holds
    signs = [-1 if name in ("resilience", "min_idle") else 1 for name in problem.objectives]
    exported = np.array([plan.objectives[name] for name in problem.objectives]) * signs
    tolerance = {"rel": 0.02, "abs": 1} if variant.startswith("response") else {"rel": 1e-6}
    assert exported == pytest.approx(problem.evaluate(x)[0], **tolerance)
