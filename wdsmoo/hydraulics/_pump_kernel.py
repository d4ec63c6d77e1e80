"""The compiled loop that steps EPANET through a pumping day and logs each step."""

from typing import Any

import numpy as np

from wdsmoo._kernel import kernel
from wdsmoo._typing import Floats, Ints
from wdsmoo.hydraulics import _codes as en
from wdsmoo.hydraulics._native import (
    get_link_value,
    get_node_value,
    init_h,
    next_h,
    run_h,
    set_node_value,
)

# Columns of the log. Three per tank follow (volume, head, inflow), then two per pump (kW, setting).
TIME, LENGTH, CODE, PRESSURE, NODE, SHORTFALL, FIXED_COLUMNS = range(7)

# A node that is cut off has a pressure of minus millions, which would drown every other grade.
_MOST_SHORTFALL = 100.0


@kernel
def log_run(
    project: Any,
    clock: Any,
    consumers: Ints,
    elevations: Floats,
    min_pressure: float,
    tanks: Ints,
    pumps: Ints,
    held_levels: Floats,
    log: Floats,
) -> tuple[int, int]:
    """Fill `log` with a row per step until the run or the log ends; return (rows, error code).

    If `held_levels` is not empty, the tanks are put back to those levels before each step.
    """
    value = np.zeros(1)
    out = value.ctypes.data
    error = init_h(project, en.INITFLOW)
    rows = 0
    while error < en.FIRST_ERROR and rows < len(log):
        for k in range(len(held_levels)):
            set_node_value(project, tanks[k], en.TANKLEVEL, held_levels[k])
        error = run_h(project, clock.ctypes.data)
        if error >= en.FIRST_ERROR:
            break
        row = log[rows]
        rows += 1
        row[TIME], row[CODE] = clock[0], error
        lowest, node, shortfall = np.inf, 0, 0.0
        for k in range(len(consumers)):
            get_node_value(project, consumers[k], en.HEAD, out)
            pressure = value[0] - elevations[k]
            if pressure < lowest or pressure < min_pressure:
                get_node_value(project, consumers[k], en.FULLDEMAND, out)
                if value[0] > 0:
                    shortfall += min(max(min_pressure - pressure, 0.0), _MOST_SHORTFALL)
                    if pressure < lowest:
                        lowest, node = pressure, consumers[k]
        row[PRESSURE], row[NODE], row[SHORTFALL] = lowest, node, shortfall
        column = FIXED_COLUMNS
        for code in (en.TANKVOLUME, en.HEAD, en.DEMAND):
            for tank in tanks:
                get_node_value(project, tank, code, out)
                row[column] = value[0]
                column += 1
        for code in (en.ENERGY, en.SETTING):  # the energy must be read before the next step
            for pump in pumps:
                get_link_value(project, pump, code, out)
                row[column] = value[0]
                column += 1
        error = next_h(project, clock.ctypes.data)
        row[LENGTH] = clock[0]
        if clock[0] == 0:
            break
    return rows, error if error >= en.FIRST_ERROR else 0
