"""Views of a pipe-sizing plan."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wdsmoo.common.types import Floats
from wdsmoo.problems.sizing import SizingPlan
from wdsmoo.reporting import styling
from wdsmoo.reporting.network_map import draw_network

_TIGHTEST = 5
_PIPE, _FIXED = "#444444", "#BBBBBB"


def plot_design(plan: SizingPlan, ax: Axes | None = None) -> Axes:
    """A map with pipes as wide as their size, and nodes coloured by their least spare pressure."""
    ax = styling.axes(ax, 8, 5.5)
    network, chosen = plan.problem.network, plan.diameters
    size = np.array([chosen.get(name, np.nan) for name in network.link_ids])
    crowding = float(np.clip(12 / np.sqrt(len(size)), 0.55, 1))

    def width(diameter: Floats) -> Floats:
        return np.asarray(crowding * (0.5 + 6 * diameter / max(*chosen.values(), 1)))

    places = draw_network(
        ax,
        network,
        widths=np.where(np.isnan(size), 1.2 * crowding, width(size)),
        colours=[_FIXED if np.isnan(diameter) else _PIPE for diameter in size],
        dashes=[":" if diameter == 0 else "-" for diameter in size],
    )
    _draw_nodes(ax, plan, places, 42 * crowding**3)
    keys = ax.get_legend_handles_labels()[0]
    for diameter in np.unique(list(chosen.values()))[::-1]:
        label, dashes = (f"{diameter:g} mm", "-") if diameter else ("Not built", ":")
        line = Line2D([], [], lw=float(width(diameter)), color=_PIPE, ls=dashes, label=label)
        line.set_solid_capstyle("butt")
        keys.append(line)
    if np.isnan(size).any():
        keys.append(Line2D([], [], lw=1.2 * crowding, color=_FIXED, label="Not sized"))
    ax.legend(handles=keys, loc="center right", bbox_to_anchor=(0, 0.5), frameon=False, fontsize=8)
    return ax


def _draw_nodes(ax: Axes, plan: SizingPlan, places: Floats, area: float) -> None:
    spare = plan.spare_pressure.reindex(plan.problem.network.node_ids).to_numpy()
    met, short = spare >= -1e-6, spare < -1e-6
    if met.any():
        x, y = places[met].T
        dots = ax.scatter(x, y, s=area, c=spare[met], cmap="viridis", vmin=0, zorder=2)
        ax.figure.colorbar(dots, ax=ax, shrink=0.7, label="Spare pressure, worst period (m)")
    if short.any():
        x, y = places[short].T
        ax.scatter(x, y, s=2 * area, marker="X", color=styling.RED, label="Too low", zorder=3)


def plan_figure(plan: SizingPlan) -> Figure:
    figure = styling.new_figure(8, 5.5)
    plot_design(plan, figure.subplots())
    return figure


def plan_tables(plan: SizingPlan) -> dict[str, pd.DataFrame]:
    bill = plan.bill_of_materials.astype(object)
    bill.columns = ["Diameter (mm)", "Pipes", "Length (m)", "Cost per m", "Cost"]
    totals = bill.sum()
    bill.loc[len(bill)] = ["Total", totals["Pipes"], totals["Length (m)"], None, totals["Cost"]]
    spare = plan.spare_pressure.nsmallest(_TIGHTEST)
    tightest = spare.round(3).rename_axis("Node").reset_index(name="Spare (m)")
    least = plan.least_pressure[[plan.problem.network.node_ids.index(n) for n in spare.index]]
    tightest.insert(1, "Least pressure (m)", least.round(3))
    tables = {"Bill of materials": bill, "Nodes with the least spare pressure": tightest}
    if len(plan.problem.network.tanks):
        tables["Tank levels, which sizing does not limit"] = _tank_levels(plan)
    return tables


def _tank_levels(plan: SizingPlan) -> pd.DataFrame:
    levels = plan.pressure.iloc[:, plan.problem.network.tanks].round(2)
    table = levels.iloc[0].rename_axis("Tank").reset_index(name="Start (m)")
    table["Lowest (m)"], table["End (m)"] = levels.min().to_numpy(), levels.iloc[-1].to_numpy()
    return table
