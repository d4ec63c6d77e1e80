"""Where on its curve each pump of a plan works."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from wdsmoo.common.errors import unknown
from wdsmoo.hydraulics.pumps.curves import PumpCurve
from wdsmoo.reporting import styling

if TYPE_CHECKING:
    from wdsmoo.problems.pumps import PumpPlan

_COLUMNS = 4
_MOST_CURVES = 16  # with more pumps, each gets a bar instead
_STYLES: dict[str, dict[str, Any]] = {
    "pump curve": {"color": styling.GREY, "linewidth": 1.2},
    "operating points": {"color": styling.BLUE, "marker": "o", "markersize": 3.5, "linestyle": ""},
    "off the curve, or no flow": {"color": styling.RED, "marker": "x", "linestyle": ""},
    "least head": {"color": styling.RED, "linestyle": "--", "linewidth": 0.8},
    "efficiency (right)": {"color": styling.GREEN, "linestyle": ":", "linewidth": 1.4},
}


def plot_pump_duty(plan: PumpPlan, ax: Axes | None = None, pump: str | None = None) -> Axes:
    """One pump's operating points on its curve, with its efficiency. By default, the first."""
    ids = list(plan.power.columns)
    if pump is not None and pump not in ids:
        raise unknown("pump", pump, ids)
    ax = styling.axes(ax, 6, 3.8)
    _draw(plan, 0 if pump is None else ids.index(pump), ax)
    ax.set(xlabel="Flow (L/s)", ylabel="Head (m)")
    ax.legend(handles=_keys(), fontsize="small", frameon=False, loc="lower left")
    return ax


def duty_height(plan: PumpPlan) -> float:
    """The inches that `draw_duties` needs."""
    count = len(plan.day.present.pumps)
    return 3.2 if count > _MOST_CURVES else 0.6 + 2.0 * -(-count // _COLUMNS)


def draw_duties(plan: PumpPlan, figure: FigureBase) -> None:
    count = len(plan.day.present.pumps)
    if count > _MOST_CURVES:
        _draw_head_ranges(plan, styling.axes(figure.add_subplot()))
        return
    rows = -(-count // _COLUMNS)
    for k in range(count):
        ax = styling.axes(figure.add_subplot(rows, min(max(count, 2), _COLUMNS), k + 1))
        _draw(plan, k, ax)
        ax.set_xlabel("Flow (L/s)" if k >= count - _COLUMNS else "")
        ax.set_ylabel("" if k % _COLUMNS else "Head (m)")
    look: dict[str, Any] = {"ncols": len(_STYLES), "fontsize": "small", "frameon": False}
    figure.legend(handles=_keys(), loc="outside lower center", **look)


def _draw_head_ranges(plan: PumpPlan, ax: Axes) -> None:
    run, names = plan.raw, [styling.plain(name) for name in plan.power.columns]
    working, places = np.isfinite(run.head_share), np.arange(len(names))
    used = working.any(axis=0)
    low = 100 * run.head_share.min(axis=0, initial=np.inf)[used]
    high = 100 * run.head_share.max(axis=0, initial=-np.inf, where=working)[used]
    label = "range while it delivers (none for a pump of constant power)"
    ax.bar(places[used], np.maximum(high - low, 1), 0.6, low, color=styling.BLUE, label=label)
    least = 100 * plan.day.limits.least_head
    ax.step(places, least, where="mid", label="least head", **_STYLES["least head"])
    ax.set_xticks(places, names, rotation=90, fontsize="x-small")
    ax.set(xlim=(-1, len(names)), ylabel="Head (% of shut-off)")
    ax.set_ylim(min(0, low.min(initial=0)), 105)
    ax.legend(ncols=2, fontsize="small", frameon=False, loc="lower left", bbox_to_anchor=(0, 1))


def _keys() -> list[Line2D]:
    return [Line2D([], [], label=label, **style) for label, style in _STYLES.items()]


def _draw(plan: PumpPlan, k: int, ax: Axes) -> None:
    run, least = plan.raw, plan.day.limits.least_head[k]
    curve, on = run.curves[k], run.running[:, k] & (run.length > 0)
    speeds = np.unique(run.speed[on, k]).tolist() or [1.0]
    for speed in speeds if len(curve.heads) else ():
        ax.plot(*(curve.as_simulated() * [speed, speed**2]).T, **_STYLES["pump curve"])
        ax.axhline(least * curve.shut_off_head * speed**2, **_STYLES["least head"])
    is_wrong = (run.head_share[:, k] < least) | ~run.delivering[:, k]
    for label, steps in (("operating points", ~is_wrong), ("off the curve, or no flow", is_wrong)):
        points = np.unique(np.c_[run.flow[:, k], run.head[:, k]][on & steps].round(2), axis=0)
        if len(points):
            ax.plot(*points.T, clip_on=False, zorder=3, **_STYLES[label])
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=min(0, run.head[on, k].min(initial=0)))
    _draw_efficiency(curve, speeds[-1], ax)
    name = styling.plain(plan.day.present.link_ids[plan.day.present.pumps[k]])
    words = _efficiency_words(run.efficiency[on, k]) if on.any() else "never on"
    kind = "" if len(curve.heads) else ", constant power"
    ax.set_title(f"{name}{kind}\n{words}", fontsize="small", loc="left")
    ax.tick_params(labelsize="small")


def _draw_efficiency(curve: PumpCurve, speed: float, ax: Axes) -> None:
    if len(curve.efficiencies) > 1:
        right = ax.twinx()
        right.plot(*(curve.efficiencies * [speed, 1]).T, **_STYLES["efficiency (right)"])
        right.set_ylim(0, 100)
        right.set_yticks([0, 50, 100], ["0%", "50%", "100%"])
        right.tick_params(colors=styling.GREEN, labelsize="small")
        right.spines["top"].set_visible(False)


def _efficiency_words(values: Any) -> str:
    if np.isnan(values).all():
        return "does no work"
    low, high = round(np.nanmin(values)), round(np.nanmax(values))
    return f"{low}% efficient" if low == high else f"{low} to {high}% efficient"
