"""What other builds of EPANET, and WNTR, make of a pump plan's export."""

import ctypes
import os
import warnings

from epanet import toolkit as en
from network_files import epanet_22
from pump_village import HOURLY_PRICES

from wdsmoo.hydraulics.library import library


def stepped_cost(epanet, path, prices):
    """The cost that a bare EPANET library gives a file, at these prices by hour from its start."""
    project, count = ctypes.c_void_p(), ctypes.c_int()
    time, step, value, cost = ctypes.c_long(), ctypes.c_long(1), ctypes.c_double(), 0.0
    epanet.EN_createproject(ctypes.byref(project))
    assert epanet.EN_open(project, os.fsencode(path), os.fsencode(os.devnull), b"") == 0
    epanet.EN_getcount(project, en.LINKCOUNT, ctypes.byref(count))
    links, pumps = range(1, count.value + 1), []
    for link in links:
        epanet.EN_getlinktype(project, link, ctypes.byref(count))
        pumps += [link] * (count.value == en.PUMP)
    epanet.EN_openH(project)
    epanet.EN_initH(project, 0)
    while step.value:
        assert epanet.EN_runH(project, ctypes.byref(time)) < 100
        power = 0.0
        for link in pumps:
            epanet.EN_getlinkvalue(project, link, en.ENERGY, ctypes.byref(value))
            power += value.value
        epanet.EN_nextH(project, ctypes.byref(step))
        cost += power * step.value / 3600 * prices[time.value // 3600 % len(prices)]
    epanet.EN_close(project)
    epanet.EN_deleteproject(project)
    return cost


def costs_elsewhere(plan, folder, prices=HOURLY_PRICES):
    """Of its export in EPANET 2.3 and 2.2, and in 2.2 after WNTR has read and rewritten it."""
    import wntr

    plan.write_inp(path := folder / "plan.inp")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = wntr.network.WaterNetworkModel(str(path))
        units = model.options.hydraulic.inpfile_units
        wntr.network.write_inpfile(model, str(folder / "wntr.inp"), units)
    older = [stepped_cost(epanet_22(), one, prices) for one in (path, folder / "wntr.inp")]
    return [stepped_cost(library(), path, prices), *older]
