"""The one way in which a MILP is solved: cvxpy and HiGHS, on one thread, without printing."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from typing import Any

_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")  # none of our models is unbounded
_LIMITS = ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kObjectiveBound", "kObjectiveTarget")
_FEASIBLE = 2  # HiGHS's kSolutionStatusFeasible


def solve_milp(model: Any, seconds: float | None = None, **options: Any) -> bool:
    """Solve a `cvxpy.Problem`; say whether its variables now hold a feasible solution.

    An infeasible model, or a limit that is reached, is an answer. Any other end is logged.

    `options` go to HiGHS. A limit on nodes (`mip_max_nodes`) gives the same answer on every
    machine, whereas one on `seconds` does not once it is reached.
    """
    import cvxpy as cp

    options["threads"] = 1
    if seconds is not None:
        options["time_limit"] = float(seconds)
    # In steps, since `model.solve` does not pass on the status with which HiGHS failed.
    try:
        data, chain, inverse = model.get_problem_data(cp.HIGHS, solver_opts=options)
        with _own_thread_pool():
            result = chain.solve_via_data(model, data, warm_start=False, solver_opts=options)
    except cp.SolverError as error:
        return _failed(str(error))
    status = result["model_status"]
    if status in _INFEASIBLE:
        return False
    if status != "kOptimal" and status not in _LIMITS:
        return _failed(f"its status is {status}")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Solution may be inaccurate")
        model.unpack_results(result, chain, inverse)
    return bool(status == "kOptimal" or result["info"].primal_solution_status == _FEASIBLE)


@contextlib.contextmanager
def _own_thread_pool() -> Iterator[None]:
    """HiGHS keeps the pool of a thread's first solve, and refuses a later one of another size.

    Dropping the pool on both sides keeps our solves and the user's apart. It does not wait for
    the pool's threads, which a forked process does not have.
    """
    from highspy import Highs

    Highs.resetGlobalScheduler(False)
    try:
        yield
    finally:
        Highs.resetGlobalScheduler(False)


def _failed(cause: str) -> bool:
    logging.getLogger("wdsmoo").warning(
        "HiGHS failed on a MILP (%s). The search goes on without its answer, so plans may be worse",
        cause,
    )
    return False
