"""What the three use cases share: objectives by name, the cache, and the evaluation count."""

import copy
import hashlib
from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from wdsmoo._errors import InputError, unknown
from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.problems._budget import Meter, StopSearch
from wdsmoo.problems._plan import Plan, Verdict


@dataclass(frozen=True)
class Objective:
    """How an objective is shown, and its sense. pymoo minimises, so `F` is `sign` times it."""

    label: str
    unit: str = ""
    maximised: bool = False
    whole: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.maximised else 1

    @property
    def axis_label(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def format(self, value: float) -> str:
        """A value for reading: whole, or to at least five significant digits."""
        if not np.isfinite(value):
            return "-"
        return f"{value:,.0f}" if self.whole or abs(value) >= 10_000 else f"{value:,.5g}"


@dataclass(frozen=True)
class Outcome:
    """One evaluation: every objective in natural sign, and a violation that is 0 if feasible."""

    objectives: dict[str, float]
    violation: float


class WaterProblem(Problem, ABC):
    """A pymoo problem over whole numbers whose evaluation simulates a network.

    `F` holds `objectives` in order, a maximised one negated. `G` has one column, the graded
    violation, which is 0 exactly when the candidate is feasible.

    Attributes:
        network: the network as the user gave it.
        objectives: the names of the columns of `F`.
        evaluations: how many distinct candidates this object has simulated.
    """

    kind: ClassVar[str]
    """The `problem` key of a case file."""
    _OBJECTIVES: ClassVar[dict[str, Objective]]
    _PATH_SETTINGS: ClassVar[tuple[str, ...]] = ()
    """Settings that may name a file, which a case file gives relative to itself."""
    _TRANSIENT: ClassVar[tuple[str, ...]] = ()
    """Cached properties, such as open simulators, that a copy makes again for itself."""
    _cache_size = 40_000
    """Candidates remembered. The one unused for longest is forgotten first."""

    def __init__(
        self,
        network: Network,
        objectives: list[str],
        xl: ArrayLike,
        xu: ArrayLike,
        vtype: type = int,
    ) -> None:
        if not objectives:
            raise InputError(f"objectives is empty; choose from {', '.join(self._OBJECTIVES)}")
        for name in objectives:
            if name not in self._OBJECTIVES:
                raise unknown("objective", name, self._OBJECTIVES)
            if objectives.count(name) > 1:
                raise InputError(f"objective {name!r} is listed twice")
        low, high = np.broadcast_arrays(xl, xu)
        super().__init__(len(low), len(objectives), n_ieq_constr=1, xl=low, xu=high, vtype=vtype)
        self.network = network
        self.objectives = tuple(objectives)
        self.evaluations = 0
        self._case_name = Path(network.name).stem
        self._cache: OrderedDict[bytes, dict[str, Any]] = OrderedDict()
        self._meter: Meter | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the constructor's other arguments as plain data, with tables read in."""
        return copy.deepcopy(self._settings)

    @abstractmethod
    def decode(self, x: ArrayLike) -> Plan:
        """The plan that a decision vector stands for."""

    @abstractmethod
    def operators(self) -> dict[str, Any]:
        """`sampling`, `crossover`, `mutation` and `repair` for pymoo's genetic algorithms."""

    @abstractmethod
    def repair(self, x: ArrayLike) -> Ints:
        """A vector near `x` that is feasible, as far as the use case's MILP can tell."""

    @abstractmethod
    def baselines(self) -> dict[str, Verdict]:
        """What the plans should be compared with, by name, each simulated from scratch."""

    def replace(self, **settings: Any) -> Self:
        """A new problem like this one but for the given settings, with an empty cache."""
        build: Any = type(self)
        other: Self = build(**{"network": self.network, **self.settings, **settings})
        if "network" not in settings:
            other._case_name = self._case_name
        return other

    @abstractmethod
    def _simulate(self, x: Ints) -> Outcome:
        """Evaluate one candidate. The result depends on `x` alone."""

    def _identity(self, x: Ints) -> bytes:
        """Equal for all vectors that mean the same plan."""
        return x.tobytes()

    def _remember(self, arguments: dict[str, Any]) -> None:
        self._settings = {name: value for name, value in arguments.items() if name != "network"}

    def _whole(self, x: ArrayLike) -> Ints:
        """One vector as integers within the bounds. pymoo's operators may hand over floats."""
        values = np.asarray(x, dtype=float)
        if values.shape != (self.n_var,):
            raise InputError(f"x has shape {values.shape}, but a solution is {self.n_var} numbers")
        if not np.isfinite(values).all():
            raise InputError("x holds a value that is not a finite number")
        whole: Ints = np.clip(np.rint(values), self.xl, self.xu).astype(np.int64)
        return whole

    def _minimised(self, objectives: dict[str, float]) -> Floats:
        values = [self._OBJECTIVES[name].sign * objectives[name] for name in self.objectives]
        return np.array(values, dtype=float)

    def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        outcomes: list[Outcome] = self._run("_simulate", [self._whole(x) for x in X])
        out["F"] = np.array([self._minimised(outcome.objectives) for outcome in outcomes])
        out["G"] = np.array([[outcome.violation] for outcome in outcomes], dtype=float)

    def _affordable(self, candidates: int) -> int:
        """How many of so many new candidates the run's budget still has room for."""
        return self._meter.allow(candidates) if self._meter else candidates

    def _mind_the_time(self) -> None:
        """End the search if its time is up. For slow work between evaluations, such as MILPs."""
        self._affordable(0)

    def _map(self, function: Callable[[Any, Any], Any], rows: list[Any]) -> list[Any]:
        """`function(self, row)` for each row, on the run's workers if it has any.

        It is for a search's own heavy work, which simulates no new candidate and is not counted.
        """
        if not self._meter:
            return [function(self, row) for row in rows]
        values = self._meter.map(self, "_apply", [(function, row) for row in rows])
        if len(values) < len(rows):
            raise StopSearch
        return values

    def _apply(self, call: tuple[Callable[[Any, Any], Any], Any]) -> Any:
        return call[0](self, call[1])

    def _run(self, task: str, rows: Iterable[Ints]) -> list[Any]:
        """The result of the method named `task` for each row, through cache, budget and workers.

        All simulation during a search passes through here. A candidate is counted the first
        time that any task sees it. Results must be small and must pickle; those that are an
        `Outcome` are offered to the run's archive.
        """
        keyed = [(hashlib.blake2b(self._identity(x), digest_size=16).digest(), x) for x in rows]
        results: dict[bytes, Any] = {}
        missing: dict[bytes, Ints] = {}
        for key, x in keyed:
            if key in self._cache:
                self._cache.move_to_end(key)
            if task in self._cache.get(key, ()):
                results[key] = self._cache[key][task]
            else:
                missing.setdefault(key, x)
        new = [key for key in missing if key not in self._cache]
        refused = set(new[self._affordable(len(new)) :])
        todo = {key: x for key, x in missing.items() if key not in refused}
        if self._meter:
            values = self._meter.map(self, task, list(todo.values()))
        else:
            values = [getattr(self, task)(x) for x in todo.values()]
        for (key, x), value in zip(todo.items(), values, strict=False):
            if key not in self._cache:
                self.evaluations += 1
                if self._meter:
                    self._meter.count()
            results[key] = self._cache.setdefault(key, {})[task] = value
            if self._meter and isinstance(value, Outcome):
                self._meter.record(x, self._minimised(value.objectives), value.violation)
        while len(self._cache) > self._cache_size:
            self._cache.popitem(last=False)
        if len(values) < len(missing):
            raise StopSearch
        return [results[key] for key, _ in keyed]

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts with an empty cache and opens its own simulators."""
        state = {key: value for key, value in vars(self).items() if key not in self._TRANSIENT}
        return state | {"_cache": OrderedDict(), "_meter": None}


def objectives_of(problem: Any) -> dict[str, Objective]:
    """The columns of `F` for any pymoo problem. Those of a plain one are f1, f2 and so on."""
    if isinstance(problem, WaterProblem):
        return {name: problem._OBJECTIVES[name] for name in problem.objectives}
    return {f"f{k + 1}": Objective(f"f{k + 1}") for k in range(problem.n_obj)}
