"""Pictures of a rank test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from wdsmoo.common.lazy import load
from wdsmoo.reporting import styling


def _comparison(source: Any, case: str | None) -> Any:
    return source.compare(case) if hasattr(source, "compare") else source


def _untested(ax: Axes, note: str) -> Axes:
    ax.text(0.5, 0.5, note, ha="center", va="center", wrap=True, transform=ax.transAxes)
    ax.set_axis_off()
    return ax


def plot_dominance(source: Any, ax: Axes | None = None, *, case: str | None = None) -> Axes:
    """An arrow from each algorithm to those that it beats significantly.

    `source` is a `Comparison`, or a study's result with a `case` (by default, all together).
    An arrow that follows from two others is left out.
    """
    comparison, ax = _comparison(source, case), styling.axes(ax)
    if comparison.test is None:
        return _untested(ax, comparison.note)
    edges, names = set(comparison.dominance), list(comparison.ranks.index)
    depth = dict.fromkeys(names, 0)
    for _ in names:
        for better, worse in edges:
            depth[worse] = max(depth[worse], depth[better] + 1)
    boxes = {}
    for level in set(depth.values()):
        column = [name for name in names if depth[name] == level]
        for place, name in enumerate(column):
            boxes[name] = ax.text(
                level,
                (place + 0.5) / len(column),
                f"{styling.plain(name)}\nmean rank {comparison.ranks[name]:.2f}",
                ha="center",
                va="center",
                fontsize="small",
                bbox={"boxstyle": "round", "facecolor": "white", "edgecolor": styling.BLUE},
            )
    for better, worse in comparison.dominance:
        if not any((better, via) in edges and (via, worse) in edges for via in names):
            ends: dict[str, Any] = {"xy": (0, 0.5), "xycoords": boxes[worse], "xytext": (1, 0.5)}
            arrow = {"arrowstyle": "-|>", "color": styling.BLACK, "shrinkA": 4, "shrinkB": 4}
            ax.annotate("", **ends, textcoords=boxes[better], arrowprops=arrow)
    meaning = "An arrow points to an algorithm that is worse" if edges else "No pair differs"
    ax.set_title(f"{meaning} at p < {comparison.threshold:.2g}", fontsize="medium")
    ax.set(xlim=(-0.5, max(depth.values()) + 0.5), ylim=(1, 0))
    ax.set_axis_off()
    return ax


def plot_critical_difference(
    source: Any, ax: Axes | None = None, *, case: str | None = None
) -> Axes:
    """Mean ranks, with a bar joining algorithms that do not differ significantly.

    `source` is as in `plot_dominance`.
    """
    import pandas as pd

    comparison, ax = _comparison(source, case), styling.axes(ax, 7, 2.6)
    if comparison.test is None:
        return _untested(ax, comparison.note)
    ranks = comparison.ranks.rename(styling.plain)
    p_values = pd.DataFrame(1.0, ranks.index, ranks.index)
    for pair in comparison.dominance:
        a, b = map(styling.plain, pair)
        p_values.loc[a, b] = p_values.loc[b, a] = 0.0
    load("scikit_posthocs").critical_difference_diagram(
        ranks,
        p_values,
        ax=ax,
        color_palette=dict.fromkeys(ranks.index, styling.BLACK),
        label_fmt_left="{label} ({rank:.2f}) ",
        label_fmt_right=" ({rank:.2f}) {label}",
        label_props={"fontsize": "small"},
        crossbar_props={"color": styling.BLUE, "linewidth": 4},
    )
    ax.spines["top"].set_visible(True)
    ax.set_xticks(range(1, len(ranks) + 1))
    gap = comparison.critical_difference
    more = f"; critical difference {gap:.2f}" if np.isfinite(gap) else ""
    ax.set_title(f"Mean rank (1 is best){more}", fontsize="medium")
    return ax
