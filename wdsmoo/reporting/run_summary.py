"""A run in a few lines of text."""

from typing import Any
from unicodedata import east_asian_width

import numpy as np

from wdsmoo.common import pareto
from wdsmoo.common.errors import InputError
from wdsmoo.common.text import visible
from wdsmoo.common.version import VERSION
from wdsmoo.problems.measures import Objective

_MOST_ROWS = 12
_PLAIN = Objective("")  # to format any number
_MOST_REMARKS = 12  # of one kind
_ENDINGS = {
    "converged": "The search ended before its budget did: it had nothing new to try.",
    "interrupted": "The search was interrupted; these are the best plans found until then.",
}


def headline(result: Any) -> str:
    checks = f"; {result.checks:,} checked from scratch" if result.checks else ""
    rejected = f", of which {result.rejected:,} did not hold" if result.rejected else ""
    return (
        f"{result.algorithm}, seed {result.seed}: {result.evaluations:,} evaluations in "
        f"{result.seconds:,.1f} s{checks}{rejected}."
    )


def remarks(result: Any) -> list[str]:
    """Whatever a reader needs to know that the table of the front does not say."""
    lines = [_ENDINGS[result.stopped]] if result.stopped in _ENDINGS else []
    if result.error:
        lines.append(f"The search stopped early, as {result.error}.")
    if not len(result):
        lines.append("No plan that holds was found.")
        lines += [f"The nearest one: {failure}." for failure in result.nearest_failures]
        lines.append("A larger budget or looser limits may help.")
    for name, failures in result.baseline_failures.items():
        if failures:
            lines.append(f"{name} does not hold: {'; '.join(failures)}.")
    return lines + _first([f"Note: {note}." for note in result.notes]) + _first(corrections(result))


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_REMARKS
    return lines[:_MOST_REMARKS] + [f"There are {more} more; see each plan's page."] * (more > 0)


def changed(result: Any) -> dict[str, Any] | None:
    """`result.changed` if it is known or another version saved it; None if it cannot be known."""
    is_in_doubt = "changed" in vars(result) or result.versions.get("wdsmoo") != VERSION
    try:
        return result.changed if is_in_doubt else {}
    except InputError:
        return None


def corrections(result: Any) -> list[str]:
    """Today's verdict on whatever is no longer what was saved."""
    found = changed(result)
    if found is None:
        return ["The verdicts are the saved ones: this release cannot simulate the case again."]
    lines = []
    for name, verdict in found.items():
        figures = ", ".join(
            f"{kind.axis_label} {kind.format(verdict.objectives.get(key, np.nan))}"
            for key, kind in result.objectives.items()
        )
        lines.append(f"{name} is shown as it was saved. Today it has {figures}, and {verdict}.")
    return lines


def front_rows(result: Any, which: Any) -> list[list[str]]:
    """Name, formatted objectives and verdict: of the plans at `which`, then of the baselines."""
    knee, front = pareto.knee(result.F), result.front
    today = changed(result) or {}

    def row(name: str, values: Any, verdict: str) -> list[str]:
        shown = [kind.format(values.get(key, np.nan)) for key, kind in result.objectives.items()]
        shown += [_PLAIN.format(values.get(key, np.nan)) for key in result.constraints]
        if name in today:
            verdict = "yes, changed" if today[name].holds else "not today"
        return [name, *shown, verdict]

    rows = [
        row(front["plan"][k], front.iloc[k], "yes (knee)" if k == knee else "yes") for k in which
    ]
    return rows + [
        row(name, values, "no" if result.baseline_failures[name] else "yes")
        for name, values in result.baselines.items()
    ]


def front_header(result: Any) -> list[str]:
    limits = map(str, result.constraints.values())
    last = "holds" if result.checks or result.baselines else "feasible"
    return ["plan", *(kind.axis_label for kind in result.objectives.values()), *limits, last]


def sample(result: Any, count: int) -> Any:
    """Up to `count` positions along the front, with its ends and its knee."""
    knee = pareto.knee(result.F)
    return pareto.spread(result.F, count, None if knee is None else np.array([knee]))


def aligned(rows: list[list[str]]) -> list[str]:
    """A table as lines of text: the first column to the left, the others to the right."""
    cells = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(k: int, cell: str) -> str:
        gap = " " * (widths[k] - _width(cell))
        return gap + cell if k else cell + gap

    return ["  ".join(padded(k, cell) for k, cell in enumerate(row)) for row in cells]


def _width(text: str) -> int:
    """On a terminal, where a Chinese or Japanese character takes two columns."""
    return len(text) + sum(east_asian_width(character) in "WF" for character in text)


def summarise(result: Any) -> str:
    shown = sample(result, _MOST_ROWS)
    rows = [front_header(result), *front_rows(result, shown)]
    table = aligned(rows)
    if len(shown) < len(result):
        table.append(f"({len(shown)} of {len(result)} plans)")
    parts = [
        [f"{result.case}, {headline(result)}"],
        table if len(rows) > 1 else [],
        remarks(result),
    ]
    return "\n\n".join("\n".join(map(visible, part)) for part in parts if part)
