"""Puts a meter on a pymoo problem that is not ours, or that has an evaluation of its own."""

import copy
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import LoopedElementwiseEvaluation

from wdsmoo.problems.base import WaterProblem
from wdsmoo.problems.evaluator import Meter, StopSearch

_PIECES = 8  # of each batch; fixed, so that rounding cannot depend on the number of workers


class MeteredDo:
    """Takes the place of the problem's `do`, through which every evaluation passes.

    There is no cache, since the problem may be noisy: each evaluation is counted.
    """

    def __init__(self, problem: Any, meter: Meter) -> None:
        self._problem, self._meter = problem, meter

    def __call__(self, X: Any, names: list[str], *args: Any, **kwargs: Any) -> dict[str, Any]:
        allowed = X[: self._meter.allow(len(X))]
        size = max(1, -(-len(X) // _PIECES))
        wanted = list(dict.fromkeys([*names, "F", "G", "H"]))
        pieces = [
            (allowed[k : k + size], wanted, args, kwargs) for k in range(0, len(allowed), size)
        ]
        outs = self._meter.map(self._problem, _evaluate_piece, pieces)
        for (rows, *_), out in zip(pieces, outs, strict=False):
            G, H = (out.get(name, np.empty((len(rows), 0))) for name in "GH")
            for x, f, g, h in zip(rows, out["F"], G, H, strict=True):
                violation = float(Individual(G=g, H=h).CV[0]) if len(g) + len(h) else 0.0
                self._meter.count()
                self._meter.record(x, np.array(f, dtype=float), violation)
        if len(outs) < len(pieces) or len(allowed) < len(X):
            raise StopSearch
        return {name: np.concatenate([out[name] for out in outs]) for name in outs[0]}


def has_own_evaluation(problem: Any) -> bool:
    """Whether a subclass of one of our problems changes what pymoo is told."""
    return isinstance(problem, WaterProblem) and (
        "_evaluate" in vars(problem)
        or any(
            getattr(type(problem), name) is not getattr(WaterProblem, name)
            for name in ("_evaluate", "do", "evaluate")
        )
    )


class RecordedEvaluate:
    """Takes the place of such a problem's `evaluate`, and offers its answers to the front."""

    def __init__(self, problem: WaterProblem[Any], meter: Meter) -> None:
        self._problem, self._meter = problem, meter

    def __call__(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        problem, rows = self._problem, np.atleast_2d(X)
        out = type(problem).evaluate(problem, X, *args, **kwargs)
        if isinstance(out, dict) and {"F", "G"} <= out.keys():  # as pymoo's algorithms ask
            F, G, H = (np.reshape(out.get(name, ()), (len(rows), -1)) for name in "FGH")
            for x, f, g, h in zip(rows, F, G, H, strict=True):
                violation = float(Individual(G=g, H=h).CV[0])
                self._meter.record(problem.model.whole(x), np.array(f, dtype=float), violation)
        return out


def private_copy(problem: Any) -> Any:
    """A copy that evaluates in a plain loop: a user's own pool of processes does not travel."""
    twin = copy.deepcopy(problem)
    twin.elementwise_runner = LoopedElementwiseEvaluation()
    for name in problem.exclude_from_serialization or ():
        if name != "elementwise_runner":
            setattr(twin, name, getattr(problem, name))
    return twin


def _evaluate_piece(problem: Any, piece: tuple[Any, ...]) -> Any:
    """The problem's own evaluation, past the meter."""
    X, names, args, kwargs = piece
    return type(problem).do(problem, X, names, *args, **kwargs)
