import pickle

import numpy as np
import pytest
from pump_village import village
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from wdsmoo import InputError
from wdsmoo.algorithms import AntColony
from wdsmoo.algorithms.genetic.simple import SimpleGA


class Target(Problem):
    def __init__(self, goal, low, high):
        super().__init__(n_var=len(goal), xl=low, xu=high, vtype=int)
        self.goal = np.array(goal)

    def _evaluate(self, X, out):
        out["F"] = np.abs(X - self.goal).sum(axis=1)


def parts(problem, ants):
    return ants.get("X").reshape(len(ants), len(problem.pumps), -1)[:, :, :-1]


@pytest.mark.parametrize("exact", [False, True])
def test_ants_fill_the_day_with_parts_in_the_range_of_eq_14(exact):
    problem = village(exact_switches=exact)
    lengths = parts(problem, AntColony(n_ants=300).setup(problem, seed=1).ask())
    assert (lengths.sum(axis=2) == 24).all()
    assert (lengths.min(), lengths.max()) == ((1, 19) if exact else (0, 24))


def test_choices_follow_eq_9_and_the_parts_come_in_random_order():
    problem = village(pumps=["big"], intervals=4, max_switches=1)
    colony = AntColony(n_ants=6000, alpha=2, beta=1).setup(problem, seed=1)
    colony.pheromone[:] = tau = np.array([[3, 1, 2, 1, 1], [1, 1, 3, 1, 2]])
    off = tau[0] ** 2 * np.array([0.001, 0.25, 0.5, 0.75, 1])
    on = tau[1] ** 2 * np.array([1, 0.75, 0.5, 0.25, 0.001])
    expected = (off / off.sum() + (on / on.sum())[::-1]) / 2  # whichever part is drawn first
    seen = np.bincount(parts(problem, colony.ask())[:, 0, 0], minlength=5) / 6000
    assert seen == pytest.approx(expected, abs=0.02)


def test_only_the_iterations_best_deposits_on_each_pumps_own_table():
    problem = village(rules="published")
    colony = AntColony().setup(problem, seed=1)
    expected = np.ones((2 * 6, 25))
    for _ in range(3):
        ants = Evaluator().eval(problem, colony.ask())
        colony.tell(infills=ants)
        best = np.lexsort([ants.get("F")[:, 0], ants.get("CV")[:, 0]])[0]
        expected *= 0.95
        expected[np.arange(12), parts(problem, ants)[best].ravel()] += 1
    assert len(ants) == 10
    assert colony.pheromone == pytest.approx(expected)


def test_max_min_keeps_every_choice_alive():
    problem = Target([3, -2, 0, 5], -5, 5)
    plain, bounded = (
        minimize(problem, AntColony(max_min=flag), ("n_gen", 200), seed=1).algorithm.pheromone
        for flag in (False, True)
    )
    root = 0.05 ** (1 / 4)
    assert bounded.max() <= 20
    assert bounded.min() == pytest.approx(20 * (1 - root) / (4.5 * root))
    assert plain.min() < 1e-3


def test_it_solves_a_plain_integer_problem_and_keeps_the_best_so_far():
    seen = []
    result = minimize(
        Target([3, -2, 0, 5], -5, 5),
        AntColony(),
        ("n_eval", 1500),
        seed=1,
        callback=lambda colony: seen.append(colony.opt[0].F[0]),
    )
    assert result.X.tolist() == [3, -2, 0, 5]
    assert seen == sorted(seen, reverse=True)


@pytest.mark.parametrize(("method", "encoding"), [(AntColony, "triggers"), (SimpleGA, "binary")])
def test_a_pickled_run_goes_on_as_the_original_does(method, encoding):
    original = method().setup(village(rules="published", encoding=encoding), seed=3)
    original.next()
    twin = pickle.loads(pickle.dumps(original))
    for algorithm in (original, twin):
        algorithm.next()
    assert (twin.pop.get("X") == original.pop.get("X")).all()


def test_the_simple_ga_never_loses_its_best():
    seen = []
    result = minimize(
        Target([1, 0] * 15, 0, 1),
        SimpleGA(pop_size=30, mutation_rate=0.03),
        ("n_gen", 40),
        seed=1,
        callback=lambda ga: seen.append(ga.pop.get("F").min()),
    )
    assert seen == sorted(seen, reverse=True)
    assert result.F[0] == 0


def test_bad_input_is_named():
    with pytest.raises(InputError, match="did you mean 'n_ants'"):
        AntColony(ants=5)
    with pytest.raises(InputError, match=r"rho = 1\.5"):
        AntColony(rho=1.5)
    with pytest.raises(InputError, match="integer variables"):
        AntColony().setup(get_problem("zdt1"))
