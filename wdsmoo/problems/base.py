"""A model as a pymoo problem."""

import copy
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Generic, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from wdsmoo.problems.evaluator import Evaluator, M
from wdsmoo.problems.measures import Objective
from wdsmoo.problems.plan import Plan, Verdict


class WaterProblem(Problem, ABC, Generic[M]):
    """A pymoo problem over whole numbers whose evaluation simulates a network.

    `F` holds `objectives` in order, a maximised one negated. `G` has one column, the graded
    violation, which is 0 exactly when the candidate is feasible.

    Attributes:
        network: the network as the user gave it.
        objectives: the names of the columns of `F`.
        model, evaluator: what is simulated, and the cache and budget through which it is.
        case_name: what results and their folders are called.
    """

    kind: ClassVar[str]
    """The `problem` key of a case file."""
    path_settings: ClassVar[tuple[str, ...]] = ()
    """Settings that may name a file, which a case file gives relative to itself."""

    def __init__(self, model: M, vtype: type = int) -> None:
        self.model, self.evaluator = model, Evaluator(model)
        self.network, self.objectives = model.network, tuple(model.measures.chosen)
        self.case_name = Path(model.network.name).stem
        bounds = {"xl": model.low, "xu": model.high}
        super().__init__(model.n_var, len(self.objectives), n_ieq_constr=1, vtype=vtype, **bounds)

    def __checked__(self, arguments: dict[str, Any]) -> None:
        self._settings = {name: value for name, value in arguments.items() if name != "network"}

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the constructor's other arguments as plain data, with tables read in."""
        return copy.deepcopy(self._settings)

    @property
    def evaluations(self) -> int:
        """How many distinct candidates this object has simulated."""
        return self.evaluator.evaluations

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        self.evaluator.evaluations = count

    @abstractmethod
    def decode(self, x: ArrayLike) -> Plan:
        """The plan that a decision vector stands for."""

    @abstractmethod
    def baselines(self) -> dict[str, Verdict]:
        """What the plans should be compared with, by name, each simulated from scratch."""

    def replace(self, **settings: Any) -> Self:
        """A new problem like this one but for the given settings, with an empty cache."""
        build: Any = type(self)
        other: Self = build(**{"network": self.network, **self.settings, **settings})
        if "network" not in settings:
            other.case_name = self.case_name
        return other

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        outcomes = self.evaluator.outcomes(map(self.model.whole, X))
        out["F"] = np.array([self.model.measures.minimised(one.objectives) for one in outcomes])
        out["G"] = np.array([[one.violation] for one in outcomes], dtype=float)


def objectives_of(problem: Any) -> dict[str, Objective]:
    """The columns of `F` for any pymoo problem. Those of a plain one are f1, f2 and so on."""
    if isinstance(problem, WaterProblem):
        return dict(problem.model.measures.chosen)
    return {f"f{k + 1}": Objective(f"f{k + 1}") for k in range(problem.n_obj)}
