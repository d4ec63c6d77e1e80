"""Path relinking: the paper's example, both neighbourhoods, and a plain pymoo problem."""

import numpy as np
import pytest
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from response_references import drivable_schedules
from response_town import town

from wdsmoo import InputError
from wdsmoo.algorithms import PathRelinking
from wdsmoo.algorithms.relinking.search import reference_set
from wdsmoo.problems.response.relinking import RouteWaypoint, first_waypoint
from wdsmoo.problems.response.routing.routes import DEPOT, Routing
from wdsmoo.problems.response.routing.scheduler import Scheduler

ROUTING = Routing.of(np.ones((9, 9)), 3, 0)


class Bowl(Problem):
    """The squared distance from (0, 1, ..., 7)."""

    def __init__(self):
        super().__init__(n_var=8, n_obj=1, xl=-10, xu=10, vtype=int)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = ((X - np.arange(8)) ** 2).sum(axis=1)


def test_table_1_of_the_paper():
    point = RouteWaypoint(ROUTING, [[6, 1, 5], [4, 7, 2], [3]], [[6], [4, 1, 7], [3, 5, 2]])
    table = [
        ([(1, 7), (3, 5), (4, 1), (5, 2)], (5, 2), [[6, 1, 5, 2], [4, 7], [3]]),
        ([(1, 7), (3, 5), (4, 1)], (3, 5), [[6, 1], [4, 7], [3, 5, 2]]),
        ([(1, 7), (4, 1)], (1, 7), [[6, 1, 7], [4], [3, 5, 2]]),
        ([(4, 1)], (4, 1), [[6], [4, 1, 7], [3, 5, 2]]),
    ]
    for moves, move, routes in table:
        assert point.moves == moves
        point = point.neighbours()[moves.index(move)]
        assert point.routes == routes
    assert point.fixed == {(5, 2), (3, 5), (1, 7), (4, 1)}
    assert point.neighbours() == []


def test_moves_that_add_or_empty_a_route_are_left_out():
    point = RouteWaypoint(ROUTING, [[0], [1, 2, 3]], [[2], [1, 0, 3]])
    assert point.moves == [(DEPOT, 2), (0, 3), (1, 0)]
    assert [step.routes for step in point.neighbours()] == [[[0, 3], [1, 2]]]


@pytest.mark.parametrize("solver", ["auto", "milp"])
def test_each_step_on_times_fixes_one_more_and_stays_nearest_the_start(solver):
    rng = np.random.default_rng(1)
    routing = Routing.of(rng.integers(1, 4, (6, 6)), 2, 0)
    schedules, steps = drivable_schedules(routing.travel.tolist(), 2, 0, 99), 0
    for start, guide in schedules[rng.integers(len(schedules), size=(3, 2))]:
        point = first_waypoint(Scheduler(routing, solver), "times", start, guide)
        while neighbours := point.neighbours():
            for device, step in zip(np.flatnonzero(point.x != guide), neighbours, strict=True):
                fixed = (point.x == guide) | (np.arange(5) == device)
                allowed = schedules[(schedules == guide)[:, fixed].all(axis=1)]
                assert step.x.tolist() in allowed.tolist()
                assert abs(step.x - start).sum() == abs(allowed - start).sum(axis=1).min()
            point, steps = neighbours[0], steps + 1
        assert (point.x == guide).all()
    assert steps > 3


def test_the_reference_set_is_filtered_by_quality_and_both_distances():
    def solution(x, f, g=0.0):
        return Individual(X=np.array(x), F=np.array([f]), G=np.array([g]))

    guide = solution([0, 0, 0, 0], 100)
    candidates = [
        guide,
        solution([3, 3, 3, 0], 110),
        solution([3, 3, 3, 0], 110),  # twice
        solution([5, 5, 5, 5], 111),  # too poor
        solution([9, 9, 0, 0], 101),  # too few times differ
        solution([2, 2, 2, 2], 101),  # too near, though 8 away in the L1 norm
        solution([4, 4, 4, 4], 102, g=1.0),  # infeasible
        solution([0, 4, 4, 4], 105),
    ]
    chosen = reference_set(candidates, guide, quality=0.1, hamming=2, euclidean=4)
    assert [one.F[0] for one in chosen] == [105, 110]


def test_relinking_given_solutions_combines_their_good_halves_and_stops():
    halves = [[0, 1, 2, 3, 5, 6, 7, 8], [1, 2, 3, 5, 4, 5, 6, 7]]
    result = minimize(Bowl(), PathRelinking(solutions=halves, quality=1), seed=1)
    assert result.X.tolist() == list(range(8))
    assert result.algorithm.evaluator.n_eval == 2 + 8 * 9 // 2


def test_it_runs_its_own_gas_on_a_plain_integer_problem_and_then_improves_on_them():
    history = []

    def note(search):
        history.append((search.off[0].get("start") is not None, search.opt[0].F[0]))

    search = PathRelinking(starts=2, ga_share=0.4, quality=5)
    result = minimize(Bowl(), search, ("n_eval", 600), seed=1, callback=note)
    first_relinked = [by_ga for by_ga, _ in history].index(False)
    assert first_relinked > 3
    assert result.F[0] < history[first_relinked - 1][1]


@pytest.mark.parametrize("neighbourhood", ["routes", "times", "both"])
def test_every_point_on_a_path_can_be_driven(neighbourhood):
    problem, relinked = town(hydrants=["B", "C", "D", "E"], objectives=["volume"]), []

    def note(search):
        relinked.extend(one.G[0] for one in search.off if one.get("start") is None)

    search = PathRelinking(neighbourhood, starts=2, pop_size=6, ga_share=0.3, quality=1)
    minimize(problem, search, ("n_eval", 80), seed=1, callback=note)
    assert len(relinked) > 20
    assert not any(relinked)


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="integer variables"):
        PathRelinking().setup(get_problem("sphere"))
    with pytest.raises(InputError, match="rows of 8 numbers"):
        PathRelinking(solutions=[[1, 2]]).setup(Bowl())
