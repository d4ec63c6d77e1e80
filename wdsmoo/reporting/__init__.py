"""Plots for scripts. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from typing import TYPE_CHECKING

from wdsmoo._lazy import lazy_exports

if TYPE_CHECKING:
    from wdsmoo.reporting._front import plot_front
    from wdsmoo.reporting._pumps import plot_pressure, plot_schedule, plot_tank_levels

_HOMES = {
    "plot_front": "._front",
    "plot_pressure": "._pumps",
    "plot_schedule": "._pumps",
    "plot_tank_levels": "._pumps",
}
__all__ = ["plot_front", "plot_pressure", "plot_schedule", "plot_tank_levels"]
__getattr__ = lazy_exports(__name__, _HOMES)
