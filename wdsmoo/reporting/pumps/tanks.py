"""Each tank's level, in a plan and at present."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Floats
from wdsmoo.reporting import styling
from wdsmoo.reporting.pumps.timeline import BESIDE, MANY_LANES, PRESENT, clock_axis, label_lanes
from wdsmoo.reporting.pumps.triggers import draw_triggers, has_triggers, trigger_keys

if TYPE_CHECKING:
    from wdsmoo.problems.pumps import PumpPlan

_AT_PRESENT: dict[str, Any] = {"color": PRESENT, "linewidth": 1.0, "linestyle": (0, (3, 1))}
_OUTSIDE: dict[str, Any] = {"color": "#F6D5C4", "linewidth": 0}
_END: dict[str, Any] = {"color": styling.RED, "marker": "<", "linestyle": "", "clip_on": False}
_LANE = "#F3F3F3"


def tanks_height(plan: PumpPlan) -> float:
    """In inches."""
    tanks = len(plan.day.present.tanks)
    return max(2.2, tanks * (0.7 if tanks <= MANY_LANES else 0.4) * (1 + has_triggers(plan)))


def plot_tank_levels(plan: PumpPlan, ax: Axes | None = None) -> Axes:
    """Each tank's level between its minimum and its maximum, beside that at present.

    Several tanks each get a lane. Levels outside a tank's band are shaded. A plan's trigger
    levels are drawn as steps.
    """
    ax = styling.axes(ax, 9, max(3.2, tanks_height(plan)))
    day, run, present = plan.day, plan.raw, plan.day.present_run
    low, span = run.tanks.min_level, np.maximum(run.tanks.max_level - run.tanks.min_level, 1e-9)
    names = [f"{name} ({depth:.3g} m)" for name, depth in zip(plan.tank_levels, span, strict=True)]
    hours, limits = [0, day.present.duration / HOUR], day.stated_limits

    def place(k: int, levels: Any) -> Floats:
        share: Floats = np.clip((np.asarray(levels) - low[k]) / span[k], 0, 1)
        return 100 * share if len(names) == 1 else k + 0.42 - 0.84 * share

    for k, name in enumerate(names):
        empty, least, most, full = place(k, [-np.inf, *limits.levels[k], np.inf])
        if len(names) > 1:
            ax.fill_between(hours, empty, full, color=_LANE, linewidth=0, zorder=0)
        if np.isfinite(limits.levels[k]).any():
            ax.fill_between(hours, empty, least, **_OUTSIDE)
            ax.fill_between(hours, most, full, **_OUTSIDE)
        if not np.isnan(limits.end_levels[k]):
            ax.plot(hours[1], place(k, limits.end_levels[k]), **_END)
        draw_triggers(plan, k, partial(place, k), ax)
        ax.plot(present.time / HOUR, place(k, present.level[:, k]), **_AT_PRESENT)
        style: dict[str, Any] = {"color": styling.BLUE, "label": styling.plain(name), "lw": 1.3}
        ax.plot(run.time / HOUR, place(k, run.level[:, k]), **style)
    if len(names) > 1:
        label_lanes(ax, names)
        ax.set_ylabel("Tank level, empty to full (range)")
    else:
        ax.set(ylim=(0, 110 if has_triggers(plan) else 103), ylabel="Tank level (% of range)")
    if names:
        ax.legend(handles=_keys(plan, names[0] if len(names) == 1 else "plan"), **BESIDE)
    else:
        ax.text(0.5, 0.5, "The network has no tanks", ha="center", transform=ax.transAxes)
    return clock_axis(ax, day)


def _keys(plan: PumpPlan, name: str) -> list[Line2D | Patch]:
    limits = plan.day.stated_limits
    keys: list[Line2D | Patch] = [
        Line2D([], [], color=styling.BLUE, label=styling.plain(name)),
        Line2D([], [], label="at present", **_AT_PRESENT),
        *trigger_keys(plan),
    ]
    if np.isfinite(limits.levels).any():
        keys.append(Patch(label="outside the band", **_OUTSIDE))
    if not np.isnan(limits.end_levels).all():
        keys.append(Line2D([], [], label="least at the end", **_END))
    return keys
