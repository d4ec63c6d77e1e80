"""Views of one pump schedule. Time runs from the start of the simulation, labelled by the clock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from wdsmoo.common.clock import DAY, HOUR, to_clock
from wdsmoo.hydraulics.pumps.simulator import prices_at
from wdsmoo.reporting import styling
from wdsmoo.reporting.pumps.duty import draw_duties, duty_height

if TYPE_CHECKING:
    import pandas as pd

    from wdsmoo.problems.pumps import PumpPlan

_BESIDE: dict[str, Any] = {
    "loc": "upper left",
    "bbox_to_anchor": (1.01, 1),
    "fontsize": "small",
    "frameon": False,
}
_SHADE = "#FAEBC8"
_MOST_LISTED = 14  # tanks in one column of the legend


def plot_pump_schedule(plan: PumpPlan, ax: Axes | None = None) -> Axes:
    """A bar for each run of each pump, over that pump's tariff: the taller, the dearer."""
    ax = styling.axes(ax, 9, 3.2)
    run, network = plan.raw, plan.day.present
    minutes = np.arange(0, network.duration + 1, 60)
    prices = prices_at(network, minutes)
    scheduled = np.isin(np.arange(len(network.pumps)), plan.day.columns)
    for row, (price, running) in enumerate(zip(prices.T, run.running.T, strict=True)):
        top = row + 0.45 - 0.9 * price / (price.max() or 1)
        ax.fill_between(minutes / HOUR, row + 0.45, top, step="post", color=_SHADE, lw=0)
        ax.step(minutes / HOUR, top, where="post", color=styling.ORANGE, lw=1.2, zorder=3)
        edges = np.flatnonzero(np.diff(np.r_[False, running[:-1], False]))
        spans = [(a, b - a) for a, b in (run.time[edges] / HOUR).reshape(-1, 2)]
        ax.broken_barh(
            spans, (row - 0.15, 0.3), color=styling.BLUE if scheduled[row] else styling.GREY
        )
    ax.set_yticks(range(len(scheduled)), [styling.plain(name) for name in plan.power.columns])
    ax.set_ylim(len(scheduled) - 0.45, -0.55)
    ax.set_ylabel("Pump")
    cheap, dear = prices.min(), prices.max()
    tariff = f"tariff, {cheap:.3g}" + (f" to {dear:.3g}" if dear > cheap else "") + " a kWh"
    keys = [
        Patch(color=styling.BLUE, label="on"),
        Patch(facecolor=_SHADE, edgecolor=styling.ORANGE, label=tariff),
    ]
    if not scheduled.all():
        keys.insert(1, Patch(color=styling.GREY, label="on, by its own controls"))
    ax.legend(handles=keys, **_BESIDE)
    return _clock_axis(ax, plan)


def plot_tank_levels(plan: PumpPlan, ax: Axes | None = None) -> Axes:
    """Each tank's level between its minimum and its maximum."""
    ax = styling.axes(ax, 9, 3.2)
    run, levels = plan.raw, plan.tank_levels
    span = np.maximum(run.tanks.max_level - run.tanks.min_level, 1e-9)
    for k, name in enumerate(levels.columns):
        share = 100 * (run.level[:, k] - run.tanks.min_level[k]) / span[k]
        label = f"{styling.plain(name)} ({span[k]:.3g} m)"
        ax.plot(run.time / HOUR, share, label=label, linewidth=1.4, **styling.series_style(k))
    if len(span):
        ax.legend(ncols=-(-len(span) // _MOST_LISTED), **_BESIDE)
    else:
        ax.text(0.5, 0.5, "The network has no tanks", ha="center", transform=ax.transAxes)
    ax.set_ylim(0, 103)
    ax.set_ylabel("Tank level (% of range)")
    return _clock_axis(ax, plan)


def plot_lowest_pressure(plan: PumpPlan, ax: Axes | None = None) -> Axes:
    """The lowest pressure at any node that draws water, beside the limit."""
    ax = styling.axes(ax, 9, 3.2)
    lowest, limit = plan.lowest_pressure, _usual_limit(plan)
    pressure = lowest["pressure"].clip(lower=-20)  # a node that is cut off has minus millions
    ax.plot(lowest.index / HOUR, pressure, color=styling.BLUE, linewidth=1, label="lowest anywhere")
    if pressure.notna().any():
        worst = pressure.idxmin()
        label = f"node {styling.plain(lowest['node'][worst])}, {pressure[worst]:.1f} m"
        ax.plot(worst / HOUR, pressure[worst], "v", color=styling.BLACK, label=label, clip_on=False)
    ax.axhline(limit, color=styling.RED, linestyle="--", label=f"limit, {limit:g} m")
    ax.set_ylabel("Pressure (m)")
    ax.legend(**_BESIDE)
    return _clock_axis(ax, plan)


def _usual_limit(plan: PumpPlan) -> float:
    minima = plan.day.stated_limits.pressures.minimum
    values, counts = np.unique(minima[np.isfinite(minima)], return_counts=True)
    return float(values[counts.argmax()]) if len(values) else 0.0


def _clock_axis(ax: Axes, plan: PumpPlan) -> Axes:
    network = plan.day.present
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


def plan_figure(plan: PumpPlan) -> Figure:
    bars = 0.6 + 0.35 * len(plan.day.present.pumps)
    heights = [bars + 4.6, duty_height(plan)]
    figure = styling.new_figure(10, sum(heights))
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    draw_duties(plan, below)
    panels = above.subplots(3, sharex=True, height_ratios=[bars, 2.4, 1.6])
    for draw, ax in zip(
        (plot_pump_schedule, plot_tank_levels, plot_lowest_pressure), panels, strict=True
    ):
        draw(plan, ax).label_outer()
    return figure


def plan_tables(plan: PumpPlan) -> dict[str, pd.DataFrame]:
    titles = {
        "hours": "running (h)",
        "energy": "energy (kWh)",
        "peak_power": "peak (kW)",
        "volume": "pumped (m³)",
        "efficiency": "efficiency (%)",
    }
    return {"Pumps": plan.totals.round(2).rename(columns=titles).reset_index()}
