"""What the sizing scripts share: the public benchmarks, and the referee's check of a run."""

import tempfile
from pathlib import Path

import numpy as np
from _common import referee, shared

import wdsmoo
from wdsmoo.hydraulics import Network
from wdsmoo.problems import PipeSizing

# New York's is given to four digits. Modena's is the cheap end of its best-known front.
LEAST_KNOWN = {
    "Two-loop": 419_000,
    "Hanoi": 6_081_151,
    "New York": 38_640_000,
    "Modena": 2_539_438,
    "Balerma": 1_923_426,
}


# By network, its file among the best-known fronts.
FRONTS = {
    "TRN": "TRN",
    "BAK": "BAK",
    "GOY": "GOY",
    "Two-loop": "TLN",
    "New York": "NYT",
    "Hanoi": "HAN",
    "Modena": "MOD",
    "Balerma": "BIN",
    "EXN": "EXN",
}
FIRE = {"flow": 25, "min_pressure": 14, "nodes": "all"}


def benchmark(name, objectives="cost", **more):
    def public(network, catalogue, **keys):
        files = shared(f"networks/{network}.inp"), shared(f"networks/{catalogue}.csv")
        return PipeSizing(*files, objectives=objectives, **keys, **more)

    if name == "Two-loop":
        return public("TLN", "tln-design_problem", min_pressure=30)
    if name == "Modena":
        maxima = shared("networks/MOD_Pressure.csv")
        return public("MOD", "MOD_Cost", max_pressure=maxima, max_velocity=2)
    if name == "BAK":
        return public("BAK", "bak-design_problem", min_pressure=15, pipes=list(range(1, 10)))
    if name == "GOY":
        return public("GOY", "goy-design_problem", min_pressure=15)
    if name == "TRN":
        old = {"pipes": [1, 4, 5], "options": ["keep", "line", "duplicate"], "lined_roughness": 120}
        loadings = shared("networks/trn-design_problem-min_pressure_req.csv")
        keys = {"pipes": [6, 8, 11, 13, 14], "existing": old, "loadings": loadings}
        return public("TRN", "trn-design_problem-unit_costs", **keys)
    if name == "EXN":
        keys = {"pipes": "dup*", "optional": "dup*", "min_pressure": {"default": 20, "1107": 0}}
        classes = {"major": shared("networks/EXN_MajorRoad.csv")}
        return public("EXN", "EXN_Cost", classes=classes, **keys)
    return wdsmoo.get_problem(name.lower().replace(" ", "-"), objectives=objectives, **more)


def pumped(name):
    """For a day, with `town-1000`'s catalogue, which is extended if the file has a wider pipe."""
    is_ctown = name == "C-Town"
    network = Network.read(shared("networks/CTOWN.inp")) if is_ctown else Network.from_epyt(name)
    rows = wdsmoo.get_problem("town-1000").settings["catalogue"]
    size, cost, roughness = rows[-1]
    if (widest := round(network.diameters[network.pipes].max())) > size:
        rows.append([widest, cost * widest / size, roughness])
    keys = {"tanks": "recover", "rules": "present", "duration": "24:00"}
    return PipeSizing(network, rows, objectives="cost", **keys)


def best_known(name):
    """The front as pymoo's `F`."""
    return np.loadtxt(shared(f"fronts/{FRONTS[name]}.csv"), delimiter=",", skiprows=1) * [1, -1]


def spread(costs, known=None):
    """Table cells of the best, median and worst cost, each with its gap to the least known."""
    figures = np.percentile(costs, [0, 50, 100])
    return [f"{cost:,.0f}" + (f" ({cost / known - 1:+z.2%})" if known else "") for cost in figures]


def confirm(*studies):
    """Export every plan, and stop unless the referee finds that it holds and is as reported."""
    judge, count = referee(), 0
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "plan.inp"))
        for result in (result for study in studies for result in study.results.values()):
            for plan, reported in zip(result.plans.values(), result.F, strict=True):
                plan.write_inp(path)
                if fault := _fault(judge, path, result.problem, reported):
                    raise SystemExit(f"the referee rejects a plan of {result}: {fault}")
                count += 1
    return f"The referee confirmed the limits and the objectives of all {count:,} exported plans."


def _fault(judge, path, problem, reported):
    settings = problem.settings
    least, most = settings["min_pressure"], settings["max_pressure"]
    seen = judge.sizing(path, min(least.values()) if isinstance(least, dict) else least)
    if not seen["holds"] or seen["max_velocity"] > (settings["max_velocity"] or np.inf) + 1e-6:
        return seen
    if len(reported) > 1 and abs(seen["resilience"] + reported[1]) > 1e-5:
        return f"its resilience is {seen['resilience']}"
    # Its verdict knows of one minimum and no prices, so the rest is read from its own network.
    net, en = judge.Network(path), judge.en
    sized = [en.getlinkindex(net.ph, name) for name in problem.pipes]
    sizes, prices = np.array(settings["catalogue"])[:, :2].T
    chosen = np.abs(net.link(sized, en.DIAMETER)[:, None] - sizes).argmin(axis=1)
    cost = prices[chosen] @ net.link(sized, en.LENGTH)
    fault = None if abs(cost / reported[0] - 1) < 1e-6 else f"its cost is {cost}"
    en.setoption(net.ph, en.ACCURACY, 1e-5)
    net.start(None)
    en.runH(net.ph)  # the benchmarks with limits by node have one period
    for limits, side in (least, 1), (most, -1):
        for name in limits.keys() - {"default"} if isinstance(limits, dict) else ():
            [pressure] = net.depth([en.getnodeindex(net.ph, name)])
            if side * (pressure - limits[name]) < -1e-3:
                fault = f"node {name} has {pressure} m"
    en.closeH(net.ph)
    en.deleteproject(net.ph)
    return fault
