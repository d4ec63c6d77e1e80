"""Which plans of a front differ by enough to be worth listing."""

from collections.abc import Sequence

import numpy as np

from wdsmoo.common.types import Floats, Ints

COST_MARGIN = 0.001
"""Present operation and its copy as timers differ by about this share of the cost."""
SWITCH_MARGIN = 0.05
"""A dearer plan must do without this share of the switches, which is one in up to twenty."""


def distinct(F: Floats, objectives: Sequence[str], present_cost: float) -> Ints:
    """The rows of a front that remain. None gives way across the cost of present operation."""
    rows = np.arange(len(F))
    if "energy_cost" not in objectives:
        return rows
    column = objectives.index("energy_cost")
    cost, best_case = F[:, column], F.copy()
    floor = np.where(cost > present_cost, np.nextafter(present_cost, np.inf), -np.inf)
    best_case[:, column] = np.maximum(cost - COST_MARGIN * np.abs(cost), floor)
    rows = _unmatched(F, best_case, np.argsort(-cost, kind="stable"))
    if "switches" in objectives:
        column, best_case = objectives.index("switches"), F.copy()
        needed = np.ceil(SWITCH_MARGIN * F[:, column] - 1e-9)
        best_case[:, column] -= np.maximum(needed - 1, 0)
        rows = _unmatched(F, best_case, rows[::-1])
    return np.sort(rows)


def _unmatched(F: Floats, best_case: Floats, order: Ints) -> Ints:
    """In that order, each row that is not matched by the best case of one kept before it."""
    kept: list[int] = []
    for k in order.tolist():
        if not (best_case[kept] <= F[k]).all(axis=1).any():
            kept.append(k)
    return np.array(kept, dtype=np.int64)
