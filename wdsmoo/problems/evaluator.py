"""The cache, the budget and the workers, through which every search reaches a model."""

from __future__ import annotations

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.measures import FunctionError, Outcome
from wdsmoo.problems.model import Model

M = TypeVar("M", bound=Model)
Row = TypeVar("Row")
Answer = TypeVar("Answer")
Task = Callable[[Any, Any], Any]
"""A function of a model and one row, which can be sent to a worker that has the model."""


class StopSearch(Exception):
    """Raised from inside an evaluation when the budget is spent. Algorithms let it pass."""


class Meter(Protocol):
    """Counts what a search spends and keeps what it finds, wherever in the search that is."""

    def allow(self, candidates: int) -> int:
        """How many of these new candidates the budget has room for. May raise `StopSearch`."""

    def count(self) -> None:
        """Charge for one new candidate."""

    def record(self, x: Any, f: Floats, violation: float) -> None:
        """Take note of an evaluated candidate."""

    def map(self, model: Any, task: Task, rows: Sequence[Any]) -> list[Any]:
        """The task's answer for each row; for the first rows only, if the time runs out.

        A `FunctionError` is an answer, so that those before it are not lost.
        """


@dataclass(frozen=True)
class _Method:
    """A method without its model, so that a worker can apply it to its own copy."""

    name: str

    def __call__(self, model: Any, row: Any) -> Any:
        return getattr(model, self.name)(row)


class Evaluator(Generic[M]):
    """Simulates each distinct candidate once. A copy starts with an empty cache and no meter.

    Args:
        model: a `Model`.

    Attributes:
        model: what is simulated.
        evaluations: how many distinct candidates have been.

    Example:
        >>> import wdsmoo
        >>> from wdsmoo.problems import Evaluator
        >>> model = wdsmoo.get_problem("hanoi").model
        >>> evaluator = Evaluator(model)
        >>> outcomes = evaluator.run(model.simulate, [model.low, model.high, model.low])
        >>> len(outcomes), evaluator.evaluations
        (3, 2)
    """

    def __init__(self, model: M) -> None:
        self.model, self.evaluations = model, 0
        self.cache: OrderedDict[bytes, dict[_Method, Any]] = OrderedDict()
        self.meter: Meter | None = None
        self.records = True  # false where the problem changes the outcomes, and records them itself

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"cache": OrderedDict(), "meter": None}

    def affordable(self, candidates: int) -> int:
        """How many of so many new candidates the run's budget still has room for."""
        return self.meter.allow(candidates) if self.meter else candidates

    def check_time(self) -> None:
        """End the search if its time is up. For slow work between evaluations, such as MILPs."""
        self.affordable(0)

    def map(self, function: Callable[[M, Row], Answer], rows: Sequence[Row]) -> list[Answer]:
        """`function(model, row)` for each row, on the workers. It is neither cached nor counted."""
        answers = self._apply(function, rows)
        for answer in answers:
            _raise_if_failed(answer)
        if len(answers) < len(rows):
            raise StopSearch
        return answers

    def outcomes(self, rows: Iterable[Ints]) -> list[Outcome]:
        return self.run(self.model.simulate, rows)

    def run(self, method: Callable[[Ints], Answer], rows: Iterable[Ints]) -> list[Answer]:
        """A method of the model for each vector. Its answers must be small, and must pickle.

        A candidate is counted the first time that any method sees it, and an `Outcome` is offered
        to the run's front. The candidate unused for longest is forgotten first.
        """
        task, cache = _Method(method.__name__), self.cache
        keyed = [(self._key(x), x) for x in rows]
        known: dict[bytes, Answer] = {}
        missing: dict[bytes, Ints] = {}
        for key, x in keyed:
            if key in cache:
                cache.move_to_end(key)
            if task in cache.get(key, ()):
                known[key] = cache[key][task]
            else:
                missing.setdefault(key, x)
        new = [key for key in missing if key not in cache]
        refused = set(new[self.affordable(len(new)) :])
        todo = {key: x for key, x in missing.items() if key not in refused}
        answers = self._apply(task, list(todo.values()))
        for (key, x), answer in zip(todo.items(), answers, strict=False):
            _raise_if_failed(answer)
            self._account(x, answer, is_new=key not in cache)
            known[key] = cache.setdefault(key, {})[task] = answer
        while len(cache) > self.model.cache_size:
            cache.popitem(last=False)
        if len(answers) < len(missing):
            raise StopSearch
        return [known[key] for key, _ in keyed]

    def offer(self, x: Ints, outcome: Outcome) -> None:
        """Take the outcome of a candidate that another of the model's methods has simulated."""
        self.cache.setdefault(self._key(x), {})[_Method("simulate")] = outcome
        self._account(x, outcome, is_new=False)

    def _key(self, x: Ints) -> bytes:
        return hashlib.blake2b(self.model.key(x), digest_size=16).digest()

    def _apply(self, task: Task, rows: Sequence[Any]) -> list[Any]:
        if self.meter:
            return self.meter.map(self.model, task, rows)
        return [task(self.model, row) for row in rows]

    def _account(self, x: Ints, answer: object, is_new: bool) -> None:
        self.evaluations += is_new
        if self.meter and is_new:
            self.meter.count()
        if self.meter and self.records and isinstance(answer, Outcome):
            self.meter.record(x, self.model.measures.minimised(answer.objectives), answer.violation)


def _raise_if_failed(answer: object) -> None:
    if isinstance(answer, FunctionError):
        raise answer
