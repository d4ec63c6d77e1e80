"""The compiled loop that steps EPANET through a pumping day and logs each step."""

from typing import Any

import numpy as np

from wdsmoo.common.kernel import kernel
from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.native import (
    get_link_value,
    get_node_value,
    init_h,
    next_h,
    run_h,
    set_node_value,
)

# Columns of the log. Then come a column per tank for each of `TANK_VALUES`, likewise for pumps,
# and each scheduled valve's status.
TIME, LENGTH, CODE, PRESSURE, NODE, SHORTFALL, BREACH_PRESSURE, BREACH_NODE = range(8)
BACKFLOW, UNDELIVERED, FIXED_COLUMNS = range(8, 11)
TANK_VALUES = (en.TANKVOLUME, en.HEAD, en.DEMAND)
PUMP_VALUES = (en.ENERGY, en.SETTING, en.FLOW, en.HEADLOSS)


@kernel
def read_pressures(project: Any, watch: Any, value: Floats, row: Floats, least: Floats) -> None:
    """`least` keeps each limit's lowest pressure, negated for a maximum, over a block of time."""
    out = value.ctypes.data
    lowest, node, shortfall, worst = np.inf, 0, 0.0, 0.0
    row[BREACH_PRESSURE], row[BREACH_NODE] = 0.0, 1
    for k in range(len(watch.nodes)):
        get_node_value(project, watch.nodes[k], en.HEAD, out)
        pressure = watch.signs[k] * (value[0] - watch.elevations[k])
        is_lowest = watch.draws[k] and pressure < lowest
        if not (is_lowest or pressure < watch.limits[k] or pressure < least[k]):
            continue
        if watch.draws[k]:
            get_node_value(project, watch.nodes[k], en.FULLDEMAND, out)
            if value[0] <= 0:
                continue
        least[k] = min(least[k], pressure)
        short = watch.limits[k] - pressure
        shortfall += min(max(short, 0.0), watch.most_shortfall)
        if short > worst:
            worst, row[BREACH_NODE] = short, watch.nodes[k]
            row[BREACH_PRESSURE] = watch.signs[k] * pressure
        if is_lowest:
            lowest, node = pressure, watch.nodes[k]
    row[PRESSURE], row[NODE], row[SHORTFALL] = lowest, node, shortfall


@kernel
def _unreal_flows(project: Any, watch: Any, value: Floats, row: Floats) -> None:
    out = value.ctypes.data
    row[BACKFLOW] = row[UNDELIVERED] = 0.0
    for node in watch.emitters:
        get_node_value(project, node, en.EMITTERFLOW, out)
        row[BACKFLOW] += max(-value[0], 0.0)
    for node in watch.pressure_driven:
        get_node_value(project, node, en.FULLDEMAND, out)
        wanted = value[0]
        get_node_value(project, node, en.DEMANDFLOW, out)
        if wanted - value[0] > watch.least_missing:
            row[UNDELIVERED] += wanted - value[0]


@kernel
def log_run(
    project: Any, clock: Any, watch: Any, held_levels: Floats, log: Floats, least: Floats
) -> tuple[int, int]:
    """Fill `log` with a row per step until the run or the log ends; return (rows, error code).

    If `held_levels` is not empty, the tanks are put back to those levels before each step.
    Everything is in the file's own units.
    """
    value = np.zeros(1)
    out = value.ctypes.data
    error = init_h(project, en.INITFLOW)
    rows = 0
    while error < en.FIRST_ERROR and rows < len(log):
        for k in range(len(held_levels)):
            set_node_value(project, watch.tanks[k], en.TANKLEVEL, held_levels[k])
        error = run_h(project, clock.ctypes.data)
        if error >= en.FIRST_ERROR:
            break
        row = log[rows]
        rows += 1
        row[TIME], row[CODE] = clock[0], error
        read_pressures(
            project, watch, value, row, least[min(clock[0] // watch.block, len(least) - 1)]
        )
        _unreal_flows(project, watch, value, row)
        column = FIXED_COLUMNS
        for code in TANK_VALUES:
            for tank in watch.tanks:
                get_node_value(project, tank, code, out)
                row[column] = value[0]
                column += 1
        for code in PUMP_VALUES:  # the energy must be read before the next step
            for pump in watch.pumps:
                get_link_value(project, pump, code, out)
                row[column] = value[0]
                column += 1
        for valve in watch.valves:
            get_link_value(project, valve, en.STATUS, out)
            row[column] = value[0]
            column += 1
        error = next_h(project, clock.ctypes.data)
        row[LENGTH] = clock[0]
        if clock[0] == 0:
            break
    return rows, error if error >= en.FIRST_ERROR else 0
