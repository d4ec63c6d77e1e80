"""A pump plan's export in plain EPANET: whether water and energy balance, and how its pumps work.

Nothing here comes from wdsmoo. Power is worked out from each pump's flow, head and efficiency.
"""

from dataclasses import dataclass

import numpy as np
from _common import referee
from epanet import toolkit as en

KW_PER_LITRE_METRE = 0.00981


@dataclass
class Audit:
    water_error: float  # what came in, less what was used and stored, over what moved
    kwh: float
    head_share: list[float]  # of the shut-off head, at each step at which a pump with a curve works
    power_heads: list[float]  # m, likewise for the pumps that have a constant power
    least_flow_share: float  # of the flow at the middle of a pump's curve


def operability(path, present_text, hours):
    """The referee's word and its figures. It raises unless the plan is operable, or has only
    pumps off their curves that present operation takes as far."""
    seen = referee().pumps(str(path), 60)
    if seen["operable"]:
        return "operable", seen
    if not seen["holds"] or not all("its curve" in fault for fault in seen["faults"]):
        raise AssertionError(f"the referee finds {seen}")
    (present := path.with_name("present.inp")).write_text(present_text, encoding="utf-8")
    faults = referee().saving(str(path), str(present), hours, min_pressure=0)["faults"]
    if any("its curve" in fault for fault in faults):
        raise AssertionError(f"present operation does not excuse {faults}")
    return "excused: " + ", ".join(fault.rpartition(", ")[2] for fault in seen["faults"]), seen


def curve(net, index):
    points = range(1, en.getcurvelen(net.ph, index) + 1) if index else ()
    return np.array([en.getcurvevalue(net.ph, index, k) for k in points]).reshape(-1, 2)


def efficiency(net, pump, own_flow, speed):
    """EPANET's manual: the curve at the equivalent full-speed flow, lowered for a slow pump."""
    points = curve(net, int(en.getlinkvalue(net.ph, pump, en.PUMP_ECURVE)))
    if not len(points):
        return en.getoption(net.ph, en.GLOBALEFFIC) / 100
    percent = 100 - (100 - np.interp(own_flow / speed, *points.T)) * speed**-0.1
    return np.clip(percent, 1, 100) / 100


def audit(path):
    with referee().opened(str(path)) as (net, _):
        net.start(60)
        gravity = en.getoption(net.ph, en.SP_GRAVITY)
        heads = {k: curve(net, en.getheadcurveindex(net.ph, k)) for k in net.pumps}
        stored = -net.node(net.tanks, en.TANKVOLUME).sum()
        found, gained, moved, seconds = Audit(0.0, 0.0, [], [], np.inf), 0.0, 0.0, 1
        while seconds:
            en.runH(net.ph)
            drawn = net.node(np.r_[net.junctions, net.reservoirs], en.DEMAND)
            kilowatts = 0.0
            values = (net.link(net.pumps, code) for code in (en.FLOW, en.HEADLOSS, en.SETTING))
            for pump, flow, loss, speed in zip(net.pumps, *values, strict=True):
                if flow <= 0.1:
                    continue
                own_flow = en.getlinkvalue(net.ph, pump, en.FLOW)
                useful = KW_PER_LITRE_METRE * gravity * flow * abs(loss)
                kilowatts += useful / efficiency(net, pump, own_flow, speed)
                if len(heads[pump]):
                    found.head_share.append(-loss / net.shut_off_head(pump) / speed**2)
                    share = own_flow / speed / np.median(heads[pump][:, 0])
                    found.least_flow_share = min(found.least_flow_share, share)
                else:
                    found.power_heads.append(-loss)
            seconds = en.nextH(net.ph)
            found.kwh += kilowatts * seconds / 3600
            gained -= drawn.sum() * seconds / 1000
            moved += np.abs(drawn).sum() * seconds / 2000
        stored += net.node(net.tanks, en.TANKVOLUME).sum()
        found.water_error = abs(gained - stored) / max(moved, 1.0)
        return found
