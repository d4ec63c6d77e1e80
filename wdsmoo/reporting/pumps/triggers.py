"""A plan's trigger levels, drawn over its tanks' levels."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Floats
from wdsmoo.reporting import styling

if TYPE_CHECKING:
    from wdsmoo.problems.pumps import PumpPlan

_COLOURS = (styling.ORANGE, styling.GREEN, styling.PURPLE, styling.RED, styling.SKY, styling.BLACK)
_LOOKS: dict[str, dict[str, Any]] = {
    "on level": {"linewidth": 1.0},
    "off level": {"linewidth": 1.0, "linestyle": (0, (1, 1.2))},
}


def has_triggers(plan: PumpPlan) -> bool:
    return plan.operation is not None and plan.operation.points is not None


def draw_triggers(plan: PumpPlan, tank: int, place: Callable[[Any], Floats], ax: Axes) -> None:
    """Each link that the tank switches gets a colour, and its name in that colour above the lane.

    `place` turns levels into heights.
    """
    if plan.operation is None or plan.operation.points is None:
        return
    levels = plan.model.controls.levels
    metres, stretches = levels.in_metres(plan.operation.points), levels.periods.stretches()
    hours = np.array([*(one.start for one in stretches), stretches[-1].end]) / HOUR
    periods = [*(one.period for one in stretches), stretches[-1].period]
    label: Any = None
    for count, row in enumerate(np.flatnonzero(levels.grid.tank == tank).tolist()):
        colour, pair = _COLOURS[count % len(_COLOURS)], metres[row, periods].T
        for values, look in zip(
            pair if levels.grid.fills[row] else pair[::-1], _LOOKS.values(), strict=True
        ):
            heights = np.where(np.isfinite(values), place(values), np.nan)
            ax.step(hours, heights, where="post", color=colour, zorder=1.8, **look)
        label = ax.annotate(
            styling.plain(plan.day.link_ids[row]),
            (1, 0) if label else (0, float(place(np.inf))),
            (6, 0) if label else (3, 0.5),
            label or "data",
            "offset points",
            color=colour,
            fontsize="x-small",
            verticalalignment="bottom",
        )


def trigger_keys(plan: PumpPlan) -> list[Line2D]:
    looks = _LOOKS.items() if has_triggers(plan) else ()
    return [Line2D([], [], color=_COLOURS[0], label=label, **look) for label, look in looks]
