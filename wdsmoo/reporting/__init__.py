"""Plots for scripts. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from typing import TYPE_CHECKING

from wdsmoo._lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.reporting._comparisons import plot_attainment, plot_boxes, plot_convergence
    from wdsmoo.reporting._front import plot_front
    from wdsmoo.reporting._pump_duty import plot_pump_duty
    from wdsmoo.reporting._pumps import plot_lowest_pressure, plot_pump_schedule, plot_tank_levels
    from wdsmoo.reporting._response import plot_consumption, plot_response_timeline
    from wdsmoo.reporting._response_map import plot_response_map
    from wdsmoo.reporting._significance import plot_critical_difference, plot_dominance
    from wdsmoo.reporting._sizing import plot_design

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
    {
        "plot_attainment": "._comparisons",
        "plot_boxes": "._comparisons",
        "plot_consumption": "._response",
        "plot_convergence": "._comparisons",
        "plot_critical_difference": "._significance",
        "plot_design": "._sizing",
        "plot_dominance": "._significance",
        "plot_front": "._front",
        "plot_lowest_pressure": "._pumps",
        "plot_response_map": "._response_map",
        "plot_pump_duty": "._pump_duty",
        "plot_pump_schedule": "._pumps",
        "plot_tank_levels": "._pumps",
        "plot_response_timeline": "._response",
    },
)
