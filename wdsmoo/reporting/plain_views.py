"""Views of a plan of a user's own use case, of which we know only the simulation."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wdsmoo.common.clock import HOUR
from wdsmoo.problems.plan import Plan
from wdsmoo.reporting import styling

_LOWEST_SHOWN = -20  # m; a node that is cut off has minus millions


def plan_figure(plan: Plan) -> Figure:
    run, network = plan.raw, plan.model.network
    figure = styling.new_figure(8, 3.6)
    ax = styling.axes(figure.subplots())
    pressure = run.pressure.iloc[:, network.junctions].clip(lower=_LOWEST_SHOWN)
    for k, name in enumerate(("max", "median", "min")):
        label = {"max": "highest", "min": "lowest"}.get(name, name)
        style: dict[str, Any] = styling.series_style(k) | {
            "marker": "o" if len(pressure) == 1 else ""
        }
        ax.plot(np.array(pressure.index) / HOUR, pressure.agg(name, axis=1), label=label, **style)
    ax.set(xlabel="Time from the start (h)", ylabel="Pressure at junctions (m)")
    ax.legend(fontsize="small")
    return figure


def plan_tables(plan: Plan) -> dict[str, Any]:
    return {"Plan": plan.table}
