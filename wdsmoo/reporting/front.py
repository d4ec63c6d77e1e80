"""The trade-off plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wdsmoo.common import pareto
from wdsmoo.common.types import Floats
from wdsmoo.problems.measures import Objective
from wdsmoo.reporting import styling
from wdsmoo.reporting.runs import grouped, pooled, shared_objectives

_CROWDED = 40  # points
_MOST_STRETCH = 8  # times the fronts' own range
_BASELINE_MARKERS = ("X", "P", "*", "d")


def plot_front(
    runs: Any,
    ax: Axes | None = None,
    *,
    case: str | None = None,
    baselines: bool = True,
    knee: bool = True,
) -> Axes:
    """Draw fronts in natural sign and units, with the baselines and the knee.

    `runs` is a result of ours or of pymoo's, an array like pymoo's `F`, a list of those, a
    dictionary of them by label, or a study's result with the `case` to show. Runs that share a
    label are pooled into one front. A single front shows a third objective as colour.
    """
    groups = grouped(runs, case)
    objectives = shared_objectives(groups)
    fronts = {label: pooled(group) for label, group in groups.items()}
    known = {
        name: np.array([values[key] for key in objectives])
        for group in groups.values()
        for run in group
        for name, values in run.baselines.items()
        if baselines and np.isfinite([values.get(key, np.nan) for key in objectives]).all()
    }
    ax = styling.axes(ax)
    limits = dict.fromkeys(
        one for group in groups.values() for run in group for one in run.constraints
    )
    if limits:
        ax.set_title(styling.plain(f"with {'; '.join(limits)}"), loc="right", fontsize="small")
    if len(objectives) == 1:
        _single_objective(ax, fronts, known, next(iter(objectives.values())))
        return ax
    kinds = list(objectives.values())
    signs = np.array([kind.sign for kind in kinds])
    for index, (label, F) in enumerate(fronts.items()):
        third = kinds[2] if len(kinds) > 2 and len(fronts) == 1 else None
        _draw_front(ax, F * signs, label, index, third)
    _draw_baselines(ax, known, np.vstack(list(fronts.values())) * signs, kinds)
    together = pareto.pooled(list(fronts.values()), len(kinds))
    if knee and (bend := pareto.knee(together)) is not None:
        ring: dict[str, Any] = {
            "markerfacecolor": "none",
            "markeredgecolor": styling.BLACK,
            "markersize": 14,
        }
        ax.plot(*(together[bend] * signs)[:2], "o", label="knee", **ring)
    label_axes(ax, kinds)
    ax.legend(fontsize="small")
    return ax


def _draw_front(ax: Axes, points: Floats, label: str, index: int, third: Objective | None) -> None:
    name = styling.plain(label) + ("" if len(points) else " (nothing feasible)")
    size = 12 if len(points) > _CROWDED else 36
    marker = styling.MARKERS[index % len(styling.MARKERS)]
    x, y = points[:, 0], points[:, 1]
    if third and len(points):
        dots = ax.scatter(x, y, size, points[:, 2], cmap="cividis", label=name, zorder=3)
        ax.figure.colorbar(dots, ax=ax, label=third.axis_label)
        return
    colour = styling.series_style(index)["color"]
    ax.scatter(x, y, size, color=colour, marker=marker, label=name, zorder=3, alpha=0.85, lw=0)
    if points.shape[1] == 2:
        ax.step(x, y, where="post", color=colour, linewidth=0.8, alpha=0.5)


def _draw_baselines(
    ax: Axes, baselines: dict[str, Floats], points: Floats, kinds: list[Objective]
) -> None:
    """One so far off that it would squeeze the fronts into a corner is only named in the legend."""
    for index, (name, point) in enumerate(baselines.items()):
        place, label = point[:2], styling.plain(name)
        span = np.ptp(points[:, :2], axis=0) if len(points) else np.zeros(2)
        stretched = np.ptp(np.vstack([points[:, :2], place]), axis=0)
        if ((span > 0) & (stretched > _MOST_STRETCH * span)).any():
            values = "; ".join(kind.format(v) for kind, v in zip(kinds, place, strict=False))
            place, label = np.full(2, np.nan), f"{label}: off the plot, at {values}"
        marker = _BASELINE_MARKERS[index % len(_BASELINE_MARKERS)]
        ax.plot(*place, marker, color=styling.BLACK, markersize=8, label=label)


def _single_objective(
    ax: Axes, fronts: dict[str, Floats], baselines: dict[str, Floats], objective: Objective
) -> None:
    found = [objective.sign * F[0, 0] if len(F) else np.nan for F in fronts.values()]
    values = [*found, *(point[0] for point in baselines.values())]
    colours = [styling.BLUE] * len(fronts) + [styling.GREY] * len(baselines)
    bars = ax.barh(range(len(values)), np.nan_to_num(values), height=0.5, color=colours)
    words = [objective.format(v) if np.isfinite(v) else "nothing feasible" for v in values]
    ax.bar_label(bars, words, padding=4)
    ax.set_yticks(range(len(values)), [styling.plain(name) for name in [*fronts, *baselines]])
    ax.set_ylim(len(values) - 0.25, -0.75)
    ax.margins(x=0.15)
    ax.set_xlabel(objective.axis_label)


def label_axes(ax: Axes, objectives: list[Objective]) -> None:
    for axis, objective in zip((ax.xaxis, ax.yaxis), objectives, strict=False):
        axis.set_label_text(objective.axis_label)
        if objective.whole:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(color=styling.LIGHT_GREY, linewidth=0.5)
    ax.set_axisbelow(True)
