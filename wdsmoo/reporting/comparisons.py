"""Plots of many runs of one case: attainment, convergence and spread."""

import math
from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from matplotlib.axes import Axes

from wdsmoo.common import pareto
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats
from wdsmoo.reporting import styling
from wdsmoo.reporting.front import label_axes
from wdsmoo.reporting.runs import RunView, grouped, pooled, shared_objectives

_SAMPLES = 120  # along the axis of evaluations


class _Score:
    """A front's objective if it has only one, else its hypervolume; NaN or 0 if it is empty."""

    def __init__(self, groups: dict[str, list[RunView]]) -> None:
        self._first, *others = shared_objectives(groups).values()
        self._several = bool(others)
        reference = pooled([run for group in groups.values() for run in group])
        self._scale = pareto.Scale.of(reference) if len(reference) else None
        self.label = "Hypervolume (scaled, no unit)" if others else self._first.axis_label
        self.sign = -1 if others else self._first.sign

    def __call__(self, F: Floats) -> float:
        if self._several:
            return self._scale.hypervolume(F) if self._scale else 0.0
        return self._first.sign * float(F.min()) if len(F) else math.nan


def plot_attainment(
    runs: Any,
    ax: Axes | None = None,
    *,
    case: str | None = None,
    percentiles: Sequence[float] = (50,),
) -> Axes:
    """What given shares of each algorithm's runs attained, in a band from its best to its worst.

    `runs` is as in `plot_front`. A run that found nothing feasible counts, and attains nothing.
    """
    groups = grouped(runs, case)
    kinds = list(shared_objectives(groups).values())
    if len(kinds) != 2:
        raise InputError(f"attainment surfaces need two objectives, not {len(kinds)}")
    if not all(0 <= share <= 100 for share in percentiles):
        raise InputError(f"percentiles = {percentiles!r}: each should be from 0 to 100")
    ax, signs = styling.axes(ax), np.array([kind.sign for kind in kinds])
    every = np.vstack([run.F for group in groups.values() for run in group])
    edge = every.max(axis=0) + 0.08 * pareto.Scale.of(every).span if len(every) else np.zeros(2)
    for index, (label, group) in enumerate(groups.items()):
        style = styling.series_style(index)
        for share in percentiles:
            line = _stairs(attainment(group, max(1, math.ceil(share / 100 * len(group)))), edge)
            name = f"{styling.plain(label)}, {share:g}% of {len(group)} runs"
            name += "" if len(line) else " (not attained)"
            ax.plot(*(line * signs).T, label=name, linewidth=2 if share == 50 else 1, **style)
        best, worst = (_stairs(attainment(group, count), edge) for count in (1, len(group)))
        if len(best):
            band = np.vstack([best, worst[::-1] if len(worst) else edge]) * signs
            ax.fill(*band.T, color=style["color"], alpha=0.15, linewidth=0)
    label_axes(ax, kinds)
    ax.legend(fontsize="small", title="shaded: best to worst run", title_fontsize="small")
    return ax


def attainment(runs: list[RunView], count: int) -> Floats:
    """The corners of the region that at least `count` of the runs dominate."""
    fronts = [run.F for run in runs if len(run.F)]
    if count > len(fronts):
        return np.empty((0, 2))
    sets = np.repeat(np.arange(len(fronts)), [len(F) for F in fronts])
    share = 100 * (count - 0.5) / len(fronts)  # moocore rounds it up to a number of runs
    corners: Floats = moocore.eaf(np.vstack(fronts), sets, percentiles=[share])[:, :2]
    return corners[np.argsort(corners[:, 0])]


def _stairs(corners: Floats, edge: Floats) -> Floats:
    if not len(corners):
        return corners
    x, y = np.repeat(corners, 2, axis=0).T
    return np.column_stack([np.r_[x, edge[0]], np.r_[edge[1], y]])


def plot_convergence(runs: Any, ax: Axes | None = None, *, case: str | None = None) -> Axes:
    """The median score against evaluations, in a band between the quartiles.

    The score is the objective if there is one, and else the hypervolume of all found so far.
    `runs` is as in `plot_front`; a pymoo result needs `save_history=True`.
    """
    groups = grouped(runs, case)
    if any(run.history is None for group in groups.values() for run in group):
        raise InputError("a run has no history; with pymoo's minimize, pass save_history=True")
    ax, score = styling.axes(ax), _Score(groups)
    for index, (label, group) in enumerate(groups.items()):
        counts = np.linspace(1, max(1, *(run.evaluations for run in group)), _SAMPLES)
        histories = [run.history for run in group if run.history is not None]
        scores = np.array([[score(h[h[:, 0] <= n, 1:]) for n in counts] for h in histories])
        losses = np.nan_to_num(score.sign * scores, nan=np.inf)
        quartiles = np.percentile(losses, [25, 75], axis=0, method="nearest")
        low, high, median = (
            np.where(np.isfinite(line), score.sign * line, np.nan)
            for line in (*quartiles, np.median(losses, axis=0))
        )
        style = styling.series_style(index)
        ax.plot(counts, median, label=styling.plain(label), **style)
        ax.fill_between(counts, low, high, color=style["color"], alpha=0.15, linewidth=0)
    ax.set(xlabel="Evaluations", ylabel=score.label, xlim=(0, None))
    ax.grid(color=styling.LIGHT_GREY, linewidth=0.5)
    ax.legend(fontsize="small", title="median and quartiles", title_fontsize="small")
    return ax


def plot_boxes(runs: Any, ax: Axes | None = None, *, case: str | None = None) -> Axes:
    """Each algorithm's final scores as a box, with a dot per run. `runs` is as in `plot_front`."""
    groups = grouped(runs, case)
    ax, score, labels = styling.axes(ax), _Score(groups), []
    for row, (label, group) in enumerate(groups.items()):
        scores = np.array([score(run.F) for run in group])
        scores = scores[~np.isnan(scores)]
        empty = sum(not len(run.F) for run in group)
        note = f"\n({empty} of {len(group)} found nothing)" if empty else ""
        labels.append(styling.plain(label) + note)
        if len(scores):
            box: dict[str, Any] = {"orientation": "horizontal", "widths": 0.5, "whis": (0, 100)}
            median = {"color": styling.BLACK, "linewidth": 2}
            ax.boxplot([scores], positions=[row], medianprops=median, **box)
            jitter = np.linspace(-0.15, 0.15, len(scores) + 2)[1:-1]
            colour = styling.series_style(row)["color"]
            ax.plot(scores, row + jitter, "o", color=colour, alpha=0.7, ms=4)
    ax.set_yticks(range(len(labels)), labels)
    ax.set(xlabel=score.label, ylabel="Algorithm", ylim=(len(labels) - 0.5, -0.5))
    ax.grid(axis="x", color=styling.LIGHT_GREY, linewidth=0.5)
    return ax
