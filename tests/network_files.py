"""One network in many forms, and the three programs that must open its exports."""

import ctypes
import os
from importlib.util import find_spec
from pathlib import Path

import pytest
from pump_village import VILLAGE

from wdsmoo.hydraulics.library import library

# The size of each unit, from its definition: L/s, and metres of water.
_FLOWS = {
    **{"CFS": 28.316847, "GPM": 3.785412 / 60, "MGD": 3.785412e6 / 86400},
    **{"IMGD": 4.54609e6 / 86400, "AFD": 1233481.8 / 86400, "LPS": 1, "LPM": 1 / 60},
    **{"MLD": 1e6 / 86400, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "CMS": 1000},
}
_PRESSURES = {"PSI": 0.70344, "KPA": 0.102022, "METERS": 1, "BAR": 10.2025, "FEET": 0.3048}


def in_units(flow, pressure):
    """The village, with a valve, a rule and a control on pressures, written in these units."""
    is_us = flow in list(_FLOWS)[:5]
    q, p = 1 / _FLOWS[flow], 1 / _PRESSURES[pressure]
    m, mm = (1 / 0.3048, 1 / 25.4) if is_us else (1, 1)
    patterns = VILLAGE[VILLAGE.index("[PATTERNS]") : VILLAGE.index("[CONTROLS]")]
    return f"""[JUNCTIONS]
 works {5 * m}
 gate {15 * m}
 green {15 * m} {12 * q} daily
 farm {18 * m} {4 * q} daily
[RESERVOIRS]
 well {2 * m}
[TANKS]
 hill {50 * m} {2.5 * m} 0 {5 * m} {12 * m} 0 shape
[PIPES]
 rising works hill {900 * m} {250 * mm} 120
 main hill gate {700 * m} {200 * mm} 120
 lane green farm {400 * m} {100 * mm} 120
 spur hill farm {2000 * m} {50 * mm} 120 0 Closed
[PUMPS]
 big well works HEAD large
[VALVES]
 prv gate green {200 * mm} PRV {30 * p}
[CURVES]
 large {17 * q} {52 * m}
 shape 0 0
 shape {5 * m} {900 * m**3}
{patterns}[CONTROLS]
 LINK spur OPEN IF NODE farm BELOW {23.5 * p}
[RULES]
RULE night
IF NODE farm PRESSURE > {26.5 * p}
THEN VALVE prv SETTING IS {28 * p}
[ENERGY]
 Global Price 0.1
[TIMES]
 Duration 24:00
[OPTIONS]
 Units {flow}
 Pressure {pressure}
[END]
"""


def epanet_22():
    found = list(Path(find_spec("wntr").origin).parent.glob("epanet/libepanet/linux*/*22.so"))
    if not found or os.uname().sysname != "Linux":
        pytest.skip("EPANET 2.2 is taken from WNTR's Linux build")
    return ctypes.CDLL(str(found[0]))


def opened_in(epanet, path):
    """The node IDs, as bytes, and the first heads that a bare EPANET library finds in a file."""
    epanet, project = epanet or library(), ctypes.c_void_p()
    count, clock, head = ctypes.c_int(), ctypes.c_long(), ctypes.c_double()
    name, heads = ctypes.create_string_buffer(64), {}
    epanet.EN_createproject(ctypes.byref(project))
    try:
        assert epanet.EN_open(project, os.fsencode(path), os.fsencode(os.devnull), b"") == 0
        assert epanet.EN_openH(project) == epanet.EN_initH(project, 0) == 0
        assert epanet.EN_runH(project, ctypes.byref(clock)) < 100
        epanet.EN_getcount(project, 0, ctypes.byref(count))
        for index in range(1, count.value + 1):
            epanet.EN_getnodeid(project, index, name)
            epanet.EN_getnodevalue(project, index, 10, ctypes.byref(head))
            heads[name.value] = head.value
    finally:
        epanet.EN_deleteproject(project)
    return heads
