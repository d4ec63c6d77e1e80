"""When each pump runs and each valve is open, in a plan and at present."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wdsmoo.common.clock import HOUR
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics.pumps.simulator import PumpRun, prices_at
from wdsmoo.reporting import styling
from wdsmoo.reporting.pumps.timeline import BESIDE, MANY_LANES, PRESENT, clock_axis, label_lanes

if TYPE_CHECKING:
    from wdsmoo.problems.pumps import PumpPlan

_SHADE, _PAID, _SLOW = "#FAEBC8", "#F2C4DD", "#4C9BC9"
_WIDE_ENOUGH = 0.04  # of the horizon, for a speed to be written on a bar
_CARBON: dict[str, Any] = {"color": styling.GREEN, "lw": 0.9, "linestyle": "--", "zorder": 3}
_LOOKS: dict[str, dict[str, Any]] = {
    "on": {"facecolor": styling.BLUE},
    "on, under full speed": {"facecolor": _SLOW},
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

    A thin bar beneath is present operation. Scheduled valves follow the pumps. A dashed line is the
    carbon intensity, if the case has one. A chosen speed is written on its bar.
    """
    ax = styling.axes(ax, 9, max(3.2, schedule_height(plan)))
    day, run, drawn = plan.day, plan.raw, set()
    network, links = day.present, [*day.present.pumps.tolist(), *day.valves.tolist()]
    minutes = np.arange(0, network.duration + 1, 60)
    prices = prices_at(network, np.minimum(minutes, network.duration - 1))
    carbon = day.billing.carbon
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
            if carbon is not None:
                ax.step(
                    minutes / HOUR,
                    _in_lane(np.r_[carbon, carbon[-1]], lane),
                    where="post",
                    **_CARBON,
                )
            label = "on" if link in row_of else "on, by its own controls"
            if lane in day.variable and plan.operation:
                drawn |= _draw_speeds(ax, run, lane, len(links) <= MANY_LANES)
            else:
                bars(label, _run_spans(run, planned[:, lane]), lane - 0.25, 0.36)
        else:
            bars("valve open", _spans(slot_hours, plan.on[row_of[link]]), lane - 0.25, 0.36)
        bars("at present", _run_spans(day.present_run, present[:, lane]), lane + 0.16, 0.18)
        if link in row_of and (off := plan.model.timetable.unavailable[row_of[link]]).any():
            bars("unavailable", _spans(slot_hours, off), lane - 0.45, 0.9)
    label_lanes(ax, [network.link_ids[link] for link in links])
    ax.set_ylabel("Pump or valve" if len(day.valves) else "Pump")
    tariff = f"tariff, {_per_kwh(prices, day.billing.currency)}"
    keys: list[Artist] = [
        Patch(label=label, **look) for label, look in _LOOKS.items() if label in drawn
    ]
    keys.append(Patch(facecolor=_SHADE, edgecolor=styling.ORANGE, label=tariff))
    if prices.min() < 0:
        keys.append(Patch(facecolor=_PAID, label="price below 0"))
    if carbon is not None:
        keys.append(Line2D([], [], label=f"carbon, {_per_kwh(carbon, 'kg')}", **_CARBON))
    ax.legend(handles=keys, **BESIDE)
    return clock_axis(ax, plan.day)


def _draw_speeds(ax: Axes, run: PumpRun, lane: int, with_figures: bool) -> set[str]:
    """A bar for each stretch at one speed. Return the keys that they need."""
    drawn = set()
    for speed in np.unique(run.speed[run.running[:, lane], lane]).tolist():
        label = "on, under full speed" if speed < 1 else "on"
        spans = _run_spans(run, run.speed[:, lane] == speed)
        ax.broken_barh(spans, (lane - 0.25, 0.36), zorder=2.5, ec="white", lw=0.3, **_LOOKS[label])
        drawn.add(label)
        for start, length in spans if with_figures else ():
            if length * HOUR > _WIDE_ENOUGH * run.duration:
                look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": "x-small"}
                ax.text(start + length / 2, lane - 0.07, f"{speed:.2f}", color="white", **look)
    return drawn


def _per_kwh(values: Floats, unit: str) -> str:
    low, high = values.min(), values.max()
    return f"{low:.3g}" + f" to {high:.3g}" * bool(high > low) + f" {unit}".rstrip() + " a kWh"


def _in_lane(values: Floats, lane: int) -> Floats:
    """Heights on a scale that fills the lane, and includes 0."""
    floor = min(values.min(), 0)
    return np.asarray(lane + 0.45 - 0.9 * (values - floor) / (values.max() - floor or 1))


def _draw_tariff(ax: Axes, hours: Floats, price: Floats, lane: int, outlined: bool) -> None:
    changes = np.r_[True, np.diff(price[:-1]) != 0, True]
    *top, zero = _in_lane(np.r_[price[changes], 0], lane)
    ax.fill_between(hours[changes], zero, np.minimum(top, zero), step="post", color=_SHADE, lw=0)
    if price.min() < 0:
        ax.fill_between(hours[changes], zero, np.maximum(top, zero), step="post", color=_PAID, lw=0)
    if outlined:
        ax.step(hours[changes], top, where="post", color=styling.ORANGE, lw=0.9, zorder=3)


def _run_spans(run: PumpRun, on: Bools) -> list[tuple[float, float]]:
    return _spans(run.time / HOUR, on[:-1])


def _spans(bounds: Floats, on: Bools) -> list[tuple[float, float]]:
    """The start and length of each run. `on` has a value for each gap between the `bounds`."""
    edges = np.flatnonzero(np.diff(np.r_[False, on, False]))
    return [(a, b - a) for a, b in bounds[edges].reshape(-1, 2)]
