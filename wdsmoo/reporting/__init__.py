"""Plots for scripts. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from typing import TYPE_CHECKING

from wdsmoo.common.lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.reporting.comparisons import plot_attainment, plot_boxes, plot_convergence
    from wdsmoo.reporting.front import plot_front
    from wdsmoo.reporting.pumps.duty import plot_pump_duty
    from wdsmoo.reporting.pumps.schedule import plot_pump_schedule
    from wdsmoo.reporting.pumps.tanks import plot_tank_levels
    from wdsmoo.reporting.pumps.views import plot_lowest_pressure
    from wdsmoo.reporting.response.map import plot_response_map
    from wdsmoo.reporting.response.views import plot_consumption, plot_response_timeline
    from wdsmoo.reporting.significance import plot_critical_difference, plot_dominance
    from wdsmoo.reporting.sizing.views import plot_design

__all__ = [
    "plot_attainment",
    "plot_boxes",
    "plot_consumption",
    "plot_convergence",
    "plot_critical_difference",
    "plot_design",
    "plot_dominance",
    "plot_front",
    "plot_lowest_pressure",
    "plot_pump_duty",
    "plot_pump_schedule",
    "plot_response_map",
    "plot_response_timeline",
    "plot_tank_levels",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    comparisons="plot_attainment plot_boxes plot_convergence",
    front="plot_front",
    pumps__duty="plot_pump_duty",
    pumps__schedule="plot_pump_schedule",
    pumps__tanks="plot_tank_levels",
    pumps__views="plot_lowest_pressure",
    response__views="plot_consumption plot_response_timeline",
    response__map="plot_response_map",
    significance="plot_critical_difference plot_dominance",
    sizing__views="plot_design",
)
