"""Our MILPs beside the user's own, and what is said when HiGHS fails."""

import itertools
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from highspy import Highs

from wdsmoo.problems import PipeSizing
from wdsmoo.problems.milp import solve_milp

NETWORK = Path(__file__).parents[1] / "faults" / "highs-threads" / "net.inp"
COSTS = {100: 10, 150: 20, 200: 40, 250: 80}


def least_whole_number(above, below=9):
    n = cp.Variable(integer=True)
    return cp.Problem(cp.Minimize(n), [n >= above, n <= below])


def test_our_solves_and_the_users_do_not_break_each_other(caplog):
    def loss(sizes):
        pipes = zip((0.056, 0.016, 0.006, 0.002), sizes, strict=True)
        return sum(10.667 * 1000 * (q / 130) ** 1.852 / (d / 1000) ** 4.871 for q, d in pipes)

    designs = [sizes for sizes in itertools.product(COSTS, repeat=4) if loss(sizes) <= 30]
    by_hand = min(1000 * sum(map(COSTS.get, sizes)) for sizes in designs)
    Highs.resetGlobalScheduler(True)
    assert least_whole_number(0.5).solve(solver=cp.HIGHS, threads=2) == 1
    problem = PipeSizing(NETWORK, [list(row) for row in COSTS.items()], objectives="cost")
    assert problem.decode(problem.repair([0, 0, 0, 0])).objectives["cost"] == by_hand == 90_000
    assert least_whole_number(0.5).solve(solver=cp.HIGHS, threads=3) == 1
    assert "HiGHS" not in caplog.text


def test_infeasible_and_out_of_time_are_answers(caplog):
    assert not solve_milp(least_whole_number(0.2, 0.8))
    weights = np.random.default_rng(0).integers(1, 1000, (4, 40))
    x = cp.Variable(40, boolean=True)
    split = cp.Problem(cp.Minimize(cp.sum(x)), [weights @ x == weights.sum(axis=1) // 2])
    assert not solve_milp(split, 1e-6)
    assert split.status == cp.USER_LIMIT
    assert not caplog.records


@pytest.mark.parametrize(("factor", "cost"), [(1e30, 1), (1, -1)], ids=["too large", "unbounded"])
def test_a_failure_is_logged_with_its_status(factor, cost, caplog):
    x = cp.Variable(2, nonneg=True)
    model = cp.Problem(cp.Minimize(cost * cp.sum(x)), [factor * x[0] + x[1] >= 1])
    assert not solve_milp(model)
    assert "HiGHS failed on a MILP (its status is k" in caplog.text
