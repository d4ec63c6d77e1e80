"""An algorithm as it is named on the command line."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Preset:
    """`build(problem, evaluations, **parameters)` returns a new pymoo algorithm.

    `evaluations` is the run's budget, or None if it has only a time limit. `settings` are those
    of the problem that the method needs for its search, such as an encoding. The field
    `evaluations` gives the method's default budget for a problem, if not the use case's.
    """

    summary: str
    build: Callable[..., Any]
    settings: dict[str, Any] = field(default_factory=dict)
    evaluations: Callable[[Any], int] | None = None


def constructing(method: Callable[..., Any], **fixed: Any) -> Callable[..., Any]:
    """A `build` that needs neither problem nor budget. The user's parameters replace `fixed`."""
    return lambda problem, evaluations, **parameters: method(**fixed | parameters)
