"""A second search, of a problem with other settings, where the first found no plan."""

from dataclasses import replace
from typing import Any

from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.base import WaterProblem
from wdsmoo.studies.result import Result
from wdsmoo.studies.running.run import Job

PATIENCE = 0.5
"""The share of the budget in which the first search must find something feasible."""
_LEAST_SECONDS = 0.001  # a search makes its first evaluation in any case


def check_fallback(problem: Any, fallback: Any) -> None:
    is_alike = isinstance(fallback, WaterProblem) and type(fallback) is type(problem)
    if not is_alike or fallback.objectives != problem.objectives or not _change(problem, fallback):
        raise InputError(
            "fallback should be the problem with other settings and the same objectives, such as "
            'problem.replace(rules="present")'
        )


def remaining_job(job: Job, fallback: Any, first: Result) -> Job:
    warn(f"no plan holds so far, so the search falls back to {_change(job.problem, fallback)}")
    return replace(
        job,
        problem=fallback,
        evaluations=job.evaluations and max(job.evaluations - first.evaluations, 1),
        seconds=job.seconds and max(job.seconds - first.seconds, _LEAST_SECONDS),
    )


def joined(first: Result, second: Result) -> Result:
    """The second result, with what both searches spent."""
    reason = (
        f"With {_change(second.problem, first.problem)}, {first.evaluations:,} evaluations found "
        f"no plan, so the search fell back to {_change(first.problem, second.problem)}."
    )
    history = second._history.copy()
    history[:, :2] += first.evaluations, first.seconds
    return replace(
        second,
        budget=first.budget,
        evaluations=first.evaluations + second.evaluations,
        seconds=first.seconds + second.seconds,
        advice=[reason, *second.advice],
        _history=history,
    )


def _change(old: Any, new: Any) -> str:
    """The settings of `new` that differ, as a case file has them."""
    before = old.settings
    changed = {key: value for key, value in new.settings.items() if value != before.get(key)}
    texts = [f"{key} = {changed[key]!r}".removesuffix(".0") for key in reversed(changed)]
    return " and ".join(texts).replace("'", '"')
