"""The one way in which a MILP is solved: cvxpy and HiGHS, on one thread, in silence."""

import warnings
from typing import Any


def solve_milp(model: Any, seconds: float | None = None, **options: Any) -> bool:
    """Solve a `cvxpy.Problem`; say whether its variables now hold a feasible solution.

    `options` go to HiGHS. A limit on nodes (`mip_max_nodes`) gives the same answer on every
    machine, whereas one on `seconds` does not once it is reached.
    """
    import cvxpy as cp

    if seconds is not None:
        options["time_limit"] = float(seconds)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Solution may be inaccurate")
        try:
            model.solve(solver=cp.HIGHS, warm_start=False, threads=1, **options)
        except cp.SolverError:
            return False
    if model.status == cp.USER_LIMIT:
        feasible = 2  # HiGHS's kSolutionStatusFeasible
        return bool(model.solver_stats.extra_stats.primal_solution_status == feasible)
    return model.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
