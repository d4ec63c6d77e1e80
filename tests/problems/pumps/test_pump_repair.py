import itertools

import numpy as np
import pytest
from pump_village import OFF, SOUND, village
from pymoo.core.population import Population

from wdsmoo.problems.pumps.repair import TankModel, nearest_schedule
from wdsmoo.problems.pumps.timetable import TimetableLimits


def obeys(row, limits):
    """The limits, checked on the row as text, turned so that it starts with a switch."""
    text = "".join(map(str, row.astype(int)))
    turn = (text + text).find("01") + 1
    spells = [
        (state, len(list(same))) for state, same in itertools.groupby(text[turn:] + text[:turn])
    ]
    count = len(spells) // 2
    long_enough = all(n >= (limits.min_run if s == "1" else limits.min_rest) for s, n in spells)
    within = count == limits.max_switches if limits.exact else count <= limits.max_switches
    return within and (long_enough or count == 0)


def keeps_the_tank(on, model):
    fill = model.start
    for t in range(on.shape[1]):
        fill = np.minimum(1, fill + model.base[t] + on[:, t] @ model.effect[:, t])
        if (fill < model.floor - 1e-7).any():
            return False
    return (fill >= model.target - 1e-7).all()


@pytest.mark.parametrize(
    "limits",
    [TimetableLimits(7, 1), TimetableLimits(7, 2, True), TimetableLimits(7, 2, False, 2, 3)],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_milp_finds_the_nearest_schedule(limits, seed):
    rng = np.random.default_rng(seed)
    half = np.array([0.5])
    base, effect = rng.uniform(-0.3, -0.1, (7, 1)), rng.uniform(0.15, 0.3, (2, 7, 1))
    model = TankModel(half, half / 5, half, base, effect, rng.random((2, 7)))
    rows = [
        row
        for row in np.array(list(itertools.product([False, True], repeat=7)))
        if obeys(row, limits)
    ]
    allowed = [
        on for on in map(np.array, itertools.product(rows, rows)) if keeps_the_tank(on, model)
    ]
    start = rng.random((2, 7)) < 0.3
    found = nearest_schedule(start, limits, model)
    assert any((found == on).all() for on in allowed)
    assert (found != start).sum() == min((on != start).sum() for on in allowed)


@pytest.mark.parametrize("encoding", ["triggers", "binary"])
def test_repair_turns_an_idle_day_into_one_that_holds(encoding):
    problem = village(encoding=encoding, min_run="3:00", min_rest="2:00", max_switches=2)
    assert problem.decode(problem.repair(problem.encode(OFF))).verify().holds
    assert problem.evaluations >= 4  # its probes are counted


def test_repair_leaves_a_feasible_schedule_alone():
    problem = village()
    assert (problem.repair(problem.encode(SOUND)) == problem.encode(SOUND)).all()


def test_the_limits_hold_even_where_the_tanks_cannot():
    problem = village("[DEMANDS]\n green 200\n", encoding="binary", max_switches=1)
    plan = problem.decode(problem.repair(np.arange(48) % 2, rounds=1))
    assert all(obeys(row, problem.model.limits) for row in plan.schedule.T.to_numpy())


@pytest.mark.parametrize("share", [0, 1])
def test_the_operator_calls_the_milp_for_its_share(share):
    problem = village()
    children = Population.new(X=problem.encode(OFF)[None])
    repaired = problem.operators(milp_share=share)["repair"].do(problem, children)
    assert problem.decode(repaired[0].X).schedule.any(axis=None) == bool(share)
