"""When each pump runs and each valve is open, in a plan and at present."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.pumps.simulator import PumpRun, prices_at
from wdsmoo.reporting import styling
from wdsmoo.reporting.pumps.timeline import BESIDE, MANY_LANES, PRESENT, clock_axis, label_lanes

if TYPE_CHECKING:
    from wdsmoo.problems.pumps import PumpPlan

_SHADE = "#FAEBC8"
_LOOKS: dict[str, dict[str, Any]] = {
    "on": {"facecolor": styling.BLUE},
    "on, by its own controls": {"facecolor": styling.SKY},
    "valve open": {"facecolor": styling.GREEN},
    "at present": {"facecolor": PRESENT},
    "unavailable": {"facecolor": "none", "edgecolor": styling.RED, "hatch": "////", "lw": 0.5},
}


def schedule_height(plan: PumpPlan) -> float:
    """In inches."""
    lanes = len(plan.day.present.pumps) + len(plan.day.valves)
    return max(1.3, 0.4 + lanes * (0.4 if lanes <= MANY_LANES else 0.2))


def plot_pump_schedule(plan: PumpPlan, ax: Axes | None = None) -> Axes:
    """A bar for each run of each pump, over that pump's tariff: the taller, the dearer.

    A thin bar beneath is present operation. Scheduled valves follow the pumps.
    """
    ax = styling.axes(ax, 9, max(3.2, schedule_height(plan)))
    day, run, drawn = plan.day, plan.raw, set()
    network, links = day.present, [*day.present.pumps.tolist(), *day.valves.tolist()]
    minutes = np.arange(0, network.duration + 1, 60)
    prices = prices_at(network, minutes)
    planned = np.c_[run.running, np.zeros((len(run.time), len(day.valves)), dtype=bool)]
    present = np.c_[day.present_run.running, day.present_run.open_valves]
    slot_hours = np.arange(day.slots + 1) * day.slot / HOUR
    row_of = {link: k for k, link in enumerate(day.links.tolist())}

    def bars(label: str, spans: list[tuple[float, float]], top: float, height: float) -> None:
        ax.broken_barh(spans, (top, height), zorder=2.5, **_LOOKS[label])
        drawn.update([label] if spans else [])

    for lane, link in enumerate(links):
        if lane < prices.shape[1]:
            _draw_tariff(ax, minutes / HOUR, prices[:, lane], lane, len(links) <= MANY_LANES)
            label = "on" if link in row_of else "on, by its own controls"
            bars(label, _run_spans(run, planned[:, lane]), lane - 0.25, 0.36)
        else:
            bars("valve open", _spans(slot_hours, plan.on[row_of[link]]), lane - 0.25, 0.36)
        bars("at present", _run_spans(day.present_run, present[:, lane]), lane + 0.16, 0.18)
        if link in row_of and (off := plan.model.timetable.unavailable[row_of[link]]).any():
            bars("unavailable", _spans(slot_hours, off), lane - 0.45, 0.9)
    label_lanes(ax, [network.link_ids[link] for link in links])
    ax.set_ylabel("Pump or valve" if len(day.valves) else "Pump")
    cheap, dear = prices.min(), prices.max()
    tariff = f"tariff, {cheap:.3g}" + (f" to {dear:.3g}" if dear > cheap else "") + " a kWh"
    keys = [Patch(label=label, **look) for label, look in _LOOKS.items() if label in drawn]
    keys.append(Patch(facecolor=_SHADE, edgecolor=styling.ORANGE, label=tariff))
    ax.legend(handles=keys, **BESIDE)
    return clock_axis(ax, network)


def _draw_tariff(ax: Axes, hours: Floats, price: Floats, lane: int, outlined: bool) -> None:
    changes = np.r_[True, np.diff(price[:-1]) != 0, True]
    floor = min(price.min(), 0)
    top = lane + 0.45 - 0.9 * (price[changes] - floor) / (price.max() - floor or 1)
    ax.fill_between(hours[changes], lane + 0.45, top, step="post", color=_SHADE, lw=0)
    if outlined:
        ax.step(hours[changes], top, where="post", color=styling.ORANGE, lw=0.9)


def _run_spans(run: PumpRun, on: Bools) -> list[tuple[float, float]]:
    return _spans(run.time / HOUR, on[:-1])


def _spans(bounds: Floats, on: Bools) -> list[tuple[float, float]]:
    """The start and length of each run. `on` has a value for each gap between the `bounds`."""
    edges = np.flatnonzero(np.diff(np.r_[False, on, False]))
    return [(a, b - a) for a, b in bounds[edges].reshape(-1, 2)]
