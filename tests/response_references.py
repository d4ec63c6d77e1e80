"""Slow, plain ways to schedule the teams: enumeration, and the papers' big-M model."""

import itertools

import numpy as np

PAPER_TRAVEL = np.array(
    [[0, 1, 1, 1, 1], [1, 0, 1, 3, 1], [1, 1, 0, 4, 7], [1, 3, 4, 0, 3], [1, 1, 7, 3, 0]]
)
"""The worked example of Gavanelli et al. (2012), section 2.3, with its lost column restored."""


def drivable_schedules(travel, teams, max_pause, horizon):
    """Every drivable vector of times, by trying each order, split and pause."""
    n, found = len(travel) - 1, set()

    def extend(times, place, clock, teams_left):
        todo = [device for device in range(n) if times[device] is None]
        if not todo:
            found.add(tuple(times))
        for device in todo:
            ready = clock + travel[place][device + 1]
            for minute in range(ready, min(ready + max_pause, horizon) + 1):
                extend(
                    [*times[:device], minute, *times[device + 1 :]], device + 1, minute, teams_left
                )
        if todo and place and teams_left > 1:
            extend(times, 0, 0, teams_left - 1)

    extend([None] * n, 0, 0, teams)
    return np.array(sorted(found)).reshape(-1, n)


def big_m_repair(travel, teams, max_pause, horizon, times, seconds=60.0):
    """Eqs. 4 to 11 of Gavanelli et al., but that a team may stay at the depot.

    Returns the L1 distance of the best schedule found, and whether it was proved the least.
    """
    import cvxpy as cp

    from wdsmoo.problems.milp import solve_milp

    n, big = len(times), horizon + 2 * int(travel.max())
    follows = cp.Variable((n + 1, n + 1), boolean=True)
    t = cp.Variable(n, bounds=[0, horizon])
    first, legs = follows[0, 1:], travel[1:, 1:]
    i, j = np.array(list(itertools.permutations(range(n), 2))).T
    slack = big * (1 - follows[i + 1, j + 1])
    rules = [
        cp.diag(follows) == 0,
        cp.sum(first) <= teams,
        cp.sum(follows[1:], axis=1) == 1,
        cp.sum(follows[:, 1:], axis=0) == 1,
        t >= travel[0, 1:] - big * (1 - first),
        t[j] >= t[i] + legs[i, j] - slack,
    ]
    if (travel[0, 1:, None] + legs >= travel[0, 1:]).all():  # Eq. 4 assumes that no detour pays
        rules.append(t >= travel[0, 1:])
    if max_pause < horizon:
        rules.append(t <= travel[0, 1:] + max_pause + big * (1 - first))
        rules.append(t[j] <= t[i] + legs[i, j] + max_pause + slack)
    model = cp.Problem(cp.Minimize(cp.norm1(t - times)), rules)
    if not solve_milp(model, seconds, mip_rel_gap=0.0, mip_abs_gap=0.5):
        return np.inf, False
    return round(model.value), model.status == cp.OPTIMAL
