"""Objectives and constraints: named functions of a simulated run, built in or a user's own."""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats

_ROUNDING = 1e-9  # of a bound, by which a value may pass it
_COLUMNS = ("plan", "evaluations", "seconds", "case", "algorithm", "seed")  # of results' tables


class FunctionError(InputError):
    """A user's function raised an error, or returned something other than one number.

    Attributes:
        result: when `solve` raises it, what had been found until then.

    Example:
        >>> import wdsmoo
        >>> from wdsmoo.problems import FunctionError, Objective
        >>> speeds = Objective("speeds", function=lambda run: run.velocity.max())
        >>> try:
        ...     wdsmoo.solve(wdsmoo.get_problem("hanoi", objectives=[speeds]), evaluations=5)
        ... except FunctionError as error:
        ...     print(error.result.error)
        objective 'speeds' returned a Series of shape (34,), but should return one number
    """

    result: Any = None


@dataclass(frozen=True)
class Objective:
    """Something to minimise or maximise. pymoo minimises, so `F` is `sign` times it.

    Args:
        label: how it is shown. For an objective of your own, it is also the name.
        unit: shown after the label, such as "kW".
        maximised: whether more is better.
        whole: whether its values are whole numbers.
        function: takes a simulated run, which has the labelled tables of the use case's plan, and
            returns one number in that unit.

    Example:
        >>> from wdsmoo.problems import Objective
        >>> peak = Objective("peak", "kW", function=lambda run: run.power.sum(axis=1).max())
        >>> peak.axis_label
        'peak (kW)'
    """

    label: str
    unit: str = ""
    maximised: bool = False
    whole: bool = False
    function: Callable[[Any], float] | None = field(default=None, compare=False, repr=False)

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
class Constraint:
    """A limit of your own, without which a plan does not hold.

    Args:
        name: what failures and results call it.
        function: takes a simulated run, which has the labelled tables of the use case's plan, and
            returns one number. A search does best if it grows with the size of the breach.
        at_most, at_least: the bounds, in the function's unit. Give one or both.
        unit: shown after the value, such as "kW".

    Example:
        >>> from wdsmoo.problems import Constraint
        >>> night = lambda run: run.schedule.iloc[:6].to_numpy().sum()
        >>> print(Constraint("night", function=night, at_most=0, unit="h"))
        night at most 0 h
    """

    name: str
    function: Callable[[Any], float] | None = field(default=None, compare=False, repr=False)
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        bounds = [bound for bound in (self.at_least, self.at_most) if bound is not None]
        if not bounds:
            raise InputError(f"constraint {self.name!r} needs at_most, at_least or both")
        if not all(isinstance(bound, Real) and math.isfinite(bound) for bound in bounds):
            raise InputError(f"constraint {self.name!r}: its bounds should be finite numbers")
        if bounds != sorted(bounds):
            raise InputError(f"constraint {self.name!r}: at_least is above at_most")

    def __str__(self) -> str:
        sides = (("at least", self.at_least), ("at most", self.at_most))
        bounds = " and ".join(f"{words} {bound:,g}" for words, bound in sides if bound is not None)
        return f"{self.name} {bounds} {self.unit}".rstrip()

    def excess(self, value: float) -> float:
        """How far a value is beyond a bound, as a share of that bound (or of 1, if it is 0)."""
        for sign, bound in ((1, self.at_most), (-1, self.at_least)):
            if (
                bound is not None
                and (over := sign * (value - bound) / (abs(bound) or 1)) > _ROUNDING
            ):
                return float(min(over, 1e9))
        return 0.0


def _listed(value: object) -> object:
    return [value] if isinstance(value, str | Objective | Constraint) else value


Objectives = Annotated[list[Any], BeforeValidator(_listed)]
"""Names of those that are built in, and a user's own `Objective`s. One alone will do."""
Constraints = Objectives | None


@dataclass(frozen=True)
class Outcome:
    """One evaluation of a candidate.

    Attributes:
        objectives: every objective by name, in natural sign.
        violation: 0 if it is feasible, and otherwise larger the further it is from that.
        constraints: the value of each of the user's constraints, by name.

    Example:
        >>> import wdsmoo
        >>> model = wdsmoo.get_problem("hanoi").model
        >>> model.simulate(model.high).violation
        0.0
    """

    objectives: dict[str, float]
    violation: float
    constraints: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    """The outcome of simulating a plan's export from scratch.

    Attributes:
        failures: one sentence for each thing that fails, with where and when.
        objectives: every objective of the use case as that run measured it, in natural sign.
        notes: what does not fail, but whoever signs the plan should know.
        constraints: the value of each of the user's constraints, by name.
        errors: those of the failures that say why a user's function gave no value.

    Example:
        >>> import wdsmoo
        >>> problem = wdsmoo.get_problem("hanoi", max_velocity=6.6)
        >>> verdict = problem.decode(problem.xu).verify()
        >>> verdict.holds, verdict.failures
        (False, ('pipe 1 runs at 6.83 m/s, 0.23 m/s above the maximum of 6.6 m/s',))
    """

    failures: tuple[str, ...] = ()
    objectives: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    constraints: dict[str, float] = field(default_factory=dict)
    errors: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return "holds" if self.holds else "does not hold: " + "; ".join(self.failures)


class Reading(NamedTuple):
    """The values of one run, and the sum of the constraints' excesses."""

    objectives: dict[str, float]
    constraints: dict[str, float]
    excess: float


class Measures:
    """What a model measures, for a search and for a verdict alike.

    Attributes:
        known: every objective by name. Of those, `chosen` are optimised and `own` are the user's.
        constraints: the user's, by name.
    """

    def __init__(
        self,
        built_in: Mapping[str, Objective],
        objectives: Sequence[str | Objective],
        constraints: Sequence[Constraint] | None,
    ) -> None:
        if not objectives:
            raise InputError(
                f"objectives is empty; choose from {', '.join(built_in) or 'your own'}"
            )
        self.known = dict(built_in)
        self.chosen: dict[str, Objective] = {}
        self.own: dict[str, Objective] = {}
        self.constraints: dict[str, Constraint] = {}
        for item in objectives:
            name = item.label if isinstance(item, Objective) else item
            if isinstance(item, Objective):
                self._check_own("objective", name, item.function)
                self.known[name] = self.own[name] = item
            elif callable(item):
                raise InputError("objectives holds a function; give Objective(name, function=...)")
            elif not isinstance(name, str) or name not in built_in:
                raise unknown("objective", name, built_in)
            elif name in self.chosen:
                raise InputError(f"objective {name!r} is listed twice")
            self.chosen[name] = self.known[name]
        for limit in constraints or ():
            if not isinstance(limit, Constraint):
                raise InputError(
                    f"constraints holds {limit!r:.60}; give Constraint(name, function=..., "
                    "at_most=...), which needs Python"
                )
            self._check_own("constraint", limit.name, limit.function)
            self.constraints[limit.name] = limit

    def _check_own(self, what: str, name: object, function: object) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{what} {name!r:.60}: its name should be a text")
        if name in (*self.known, *self.constraints, *_COLUMNS):
            raise InputError(f"{what} {name!r}: that name is taken; choose another")
        if not callable(function):
            raise InputError(f"{what} {name!r} needs a function of a run, as function=...")

    @property
    def has_own(self) -> bool:
        return bool(self.own or self.constraints)

    def minimised(self, objectives: Mapping[str, float]) -> Floats:
        """A row of pymoo's `F`."""
        return np.array([kind.sign * objectives[name] for name, kind in self.chosen.items()], float)

    def unknowable(self) -> dict[str, float]:
        """The objectives of a candidate that cannot be simulated: the worst that there are."""
        return {name: kind.sign * math.inf for name, kind in self.known.items()}

    def read(self, run: Any, finished: bool = True, errors: list[str] | None = None) -> Reading:
        """A user's functions see only runs that finished.

        One that fails raises `FunctionError`, unless there is a list of `errors` to add it to.
        """

        def value(what: str, name: str, function: Any) -> float:
            try:
                return _number(what, name, function, run)
            except FunctionError as error:
                if errors is None:
                    raise
                errors.append(str(error))
                return math.nan

        objectives = {}
        for name, kind in self.known.items():
            if name not in self.own and kind.function:
                objectives[name] = kind.function(run)
            else:
                worst = kind.sign * math.inf
                objectives[name] = value("objective", name, kind.function) if finished else worst
        limits = self.constraints.values() if finished else ()
        values = {limit.name: value("constraint", limit.name, limit.function) for limit in limits}
        return Reading(objectives, values, sum(one.excess(values[one.name]) for one in limits))

    def outcome(self, run: Any, violation: float, finished: bool = True) -> Outcome:
        """`violation` is the model's own, to which that of the user's constraints is added."""
        reading = self.read(run, finished)
        return Outcome(reading.objectives, violation + reading.excess, reading.constraints)

    def verdict(
        self, run: Any, failures: Iterable[str], notes: Iterable[str] = (), finished: bool = True
    ) -> Verdict:
        errors: list[str] = []
        objectives, values, _ = self.read(run, finished, errors)
        breaches = [
            f"constraint {name!r} is {f'{value:,.6g} {limit.unit}'.rstrip()}, but should be "
            f"{str(limit).removeprefix(name).strip()}"
            for name, value in values.items()
            if (limit := self.constraints[name]).excess(value)
        ]
        every = (*failures, *breaches, *errors)
        return Verdict(every, objectives, tuple(notes), values, tuple(errors))


def _number(what: str, name: str, function: Callable[[Any], Any], run: Any) -> float:
    try:
        value = function(run)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:2]
        place = "".join(f" ({Path(frame.filename).name}, line {frame.lineno})" for frame in frames)
        cause = f"{type(error).__name__}: {error}{place}"
        raise FunctionError(f"{what} {name!r} raised {cause}") from error
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if not isinstance(value, Real):
        shape = f" of shape {value.shape}" if hasattr(value, "shape") else ""
        found = "None" if value is None else f"a {type(value).__name__}{shape}"
        raise FunctionError(f"{what} {name!r} returned {found}, but should return one number")
    if math.isnan(value) or (math.isinf(value) and what == "objective"):
        found = "NaN" if math.isnan(value) else "infinity"
        raise FunctionError(f"{what} {name!r} returned {found}, but should return a finite number")
    return float(value)
