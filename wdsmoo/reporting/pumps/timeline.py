"""What the views of a pump schedule share: the clock axis, lanes, and the look of the legend."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MultipleLocator

from wdsmoo.common.clock import DAY, HOUR, to_clock
from wdsmoo.hydraulics import Network
from wdsmoo.reporting import styling

BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1.01, 1),
    "fontsize": "small",
    "frameon": False,
}
PRESENT = "#8C8C8C"
MANY_LANES = 14


def clock_axis(ax: Axes, network: Network) -> Axes:
    """Time runs from the start of the simulation, labelled by the clock."""
    hours = network.duration / HOUR

    def clock(hour: float, _: int) -> str:
        day, time = divmod(hour * HOUR + network.start_clock, DAY)
        return to_clock(time) + (f"\nday {day + 1:.0f}" if hours > 24 else "")

    spacing = next((n for n in (1, 2, 3, 6, 12, 24) if hours / n <= 9), 24 * (hours // 200 + 1))
    ax.xaxis.set_major_locator(MultipleLocator(spacing))
    ax.xaxis.set_major_formatter(FuncFormatter(clock))
    ax.set_xlim(0, hours)
    ax.set_xlabel("Time of day (h:mm)")
    ax.grid(axis="x", color=styling.LIGHT_GREY, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def label_lanes(ax: Axes, names: Sequence[str]) -> None:
    """Lane k is from k - 0.5 to k + 0.5, from the top down."""
    size = "x-small" if len(names) > MANY_LANES else None
    ax.set_yticks(range(len(names)), [styling.plain(name) for name in names], fontsize=size)
    ax.set_ylim(len(names) - 0.45, -0.55)
