"""One pump schedule's picture and tables in a report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wdsmoo.common.clock import HOUR
from wdsmoo.reporting import styling
from wdsmoo.reporting.pumps.duty import draw_duties, duty_height
from wdsmoo.reporting.pumps.schedule import plot_pump_schedule, schedule_height
from wdsmoo.reporting.pumps.tanks import plot_tank_levels, tanks_height
from wdsmoo.reporting.pumps.timeline import BESIDE, MANY_LANES, PRESENT, clock_axis
from wdsmoo.reporting.pumps.triggers import has_triggers

if TYPE_CHECKING:
    from wdsmoo.problems.pumps import PumpPlan, PumpScheduling

_LOWEST_DRAWN = -20  # m; a node that is cut off has minus millions
_PANELS_DRAWN = 240  # pumps and tanks, over all the plans of a report
_FEWEST_DRAWN = 4


def plot_lowest_pressure(plan: PumpPlan, ax: Axes | None = None) -> Axes:
    """The lowest pressure at any node that draws water, beside that at present and the limit."""
    ax = styling.axes(ax, 9, 3.2)
    lowest, present = plan.lowest_pressure, plan.present.lowest_pressure["pressure"]
    pressure = lowest["pressure"].clip(lower=_LOWEST_DRAWN)
    ax.plot(lowest.index / HOUR, pressure, color=styling.BLUE, linewidth=1, label="lowest anywhere")
    present = present.clip(lower=_LOWEST_DRAWN)
    ax.plot(present.index / HOUR, present, color=PRESENT, lw=0.8, zorder=1.5, label="at present")
    if pressure.notna().any():
        worst = pressure.idxmin()
        label = f"node {styling.plain(lowest['node'][worst])}, {pressure[worst]:.1f} m"
        ax.plot(worst / HOUR, pressure[worst], "v", color=styling.BLACK, label=label, clip_on=False)
    limit, minima = _usual_limit(plan), plan.day.limits.pressures.minimum
    others = int(np.count_nonzero(np.isfinite(minima) & (minima != limit)))
    label = f"limit, {limit:g} m" + f";\nanother at {others:,} node{'s' * (others > 1)}" * (
        others > 0
    )
    ax.axhline(limit, color=styling.RED, linestyle="--", label=label)
    ax.set_ylabel("Pressure (m)")
    ax.legend(**BESIDE)
    return clock_axis(ax, plan.day)


def _usual_limit(plan: PumpPlan) -> float:
    minima = plan.day.stated_limits.pressures.minimum
    values, counts = np.unique(minima[np.isfinite(minima)], return_counts=True)
    return float(values[counts.argmax()]) if len(values) else 0.0


def most_drawn(problem: PumpScheduling) -> int:
    """A large network's pictures are tall, and slow to draw."""
    network = problem.network
    return max(_PANELS_DRAWN // (len(network.pumps) + len(network.tanks)), _FEWEST_DRAWN)


def plan_figure(plan: PumpPlan) -> Figure:
    series = [schedule_height(plan), tanks_height(plan), 1.6]
    heights = [sum(series) + 0.6, duty_height(plan)]
    figure = styling.new_figure(10, sum(heights))
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    draw_duties(plan, below)
    panels = above.subplots(3, sharex=True, height_ratios=series)
    plots = plot_pump_schedule, plot_tank_levels, plot_lowest_pressure
    for draw, ax in zip(plots, panels, strict=True):
        draw(plan, ax).label_outer()
        if len(ax.get_yticks()) > MANY_LANES:
            ax.tick_params(labeltop=True, labelbottom=True)
    return figure


def _trigger_tanks(plan: PumpPlan) -> pd.DataFrame:
    """Every pump of the network, and each scheduled valve."""
    network, levels = plan.day.present, plan.model.controls.levels
    tanks = [network.node_ids[network.tanks[k]] for k in levels.grid.tank]
    found = dict(zip(plan.day.link_ids, zip(tanks, levels.sources, strict=True), strict=True))
    rows = [
        (name, *found.get(name, ("none", "it keeps its present operation")))
        for name in (network.link_ids[k] for k in np.r_[network.pumps, plan.day.valves])
    ]
    return pd.DataFrame(rows, columns=["link", "tank", "why"])


def plan_tables(plan: PumpPlan) -> dict[str, pd.DataFrame]:
    titles = {
        "hours": "running (h)",
        "energy": "energy (kWh)",
        "peak_power": "peak (kW)",
        "volume": "pumped (m³)",
        "efficiency": "efficiency (%)",
    }
    pumps, present = plan.totals.rename(columns=titles), plan.present
    is_compared = present.raw.finished
    if is_compared:
        pumps[["switches at present", "cost at present"]] = present.totals[["switches", "cost"]]
    tables = {"Pumps": pumps.round(2).reset_index()}
    if has_triggers(plan):
        tables = {"Set points": plan.table, "Trigger tanks": _trigger_tanks(plan), **tables}
    elif len(plan.speeds.columns):
        tables["Speeds"] = plan.speeds.T.rename_axis("pump").reset_index()
    if len(plan.tank_levels.columns) and len(plan.tank_levels):
        levels = plan.tank_levels
        tanks = {"start": levels.iloc[0], "lowest": levels.min(), "end": levels.iloc[-1]}
        tanks |= {"end at present": present.tank_levels.iloc[-1]} if is_compared else {}
        tables["Tank levels (m)"] = pd.DataFrame(tanks).round(2).rename_axis("tank").reset_index()
    return tables
