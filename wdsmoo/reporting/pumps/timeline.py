"""What the views of a pump schedule share: the clock axis, lanes, and the look of the legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from wdsmoo.common.clock import DAY, HOUR, to_clock
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.prices.horizon import date_of
from wdsmoo.reporting import styling

BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1.01, 1),
    "fontsize": "small",
    "frameon": False,
}
PRESENT = "#8C8C8C"
MANY_LANES = 14


def clock_axis(ax: Axes, day: PumpingDay) -> Axes:
    """Time runs from the start of the simulation, labelled by the clock."""
    hours, horizon = day.present.duration / HOUR, day.billing.horizon

    def clock(hour: float, _: int) -> str:
        first, shown = horizon.shown(horizon.start + np.array([0, round(hour * HOUR)])).tolist()
        date = (
            f"{date_of(shown):%d %b}" if horizon.date else f"day {shown // DAY - first // DAY + 1}"
        )
        return to_clock(shown % DAY) + (f"\n{date}" if hours > 24 else "")

    spacing = next((n for n in (1, 2, 3, 6, 12, 24) if hours / n <= 9), 24 * (hours // 200 + 1))
    ax.xaxis.set_major_locator(MultipleLocator(spacing))
    ax.xaxis.set_major_formatter(FuncFormatter(clock))
    ax.set_xlim(0, hours)
    ax.set_xlabel("Time of day (h:mm)" + (f", from {horizon.date}" if horizon.date else ""))
    ax.grid(axis="x", color=styling.LIGHT_GREY, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def label_lanes(ax: Axes, names: Sequence[str]) -> None:
    """Lane k is from k - 0.5 to k + 0.5, from the top down."""
    size = "x-small" if len(names) > MANY_LANES else None
    ax.set_yticks(range(len(names)), [styling.plain(name) for name in names], fontsize=size)
    ax.set_ylim(len(names) - 0.45, -0.55)
