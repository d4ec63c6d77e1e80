"""The price of a strict van Zyl evaluation, beside plain EPyT and a bare EPANET solver loop.

    python algorithms/pumps_speed.py

Writes reports/pumps-speed.md. Run it on a quiet machine.
"""

import contextlib
import ctypes
import io
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from _common import machine, shared, table, write_report
from epyt import epanet

from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics import _codes as en
from wdsmoo.problems import PumpScheduling

SCHEDULES, ROUNDS = 20, 3


def plain_epyt(network):
    """What a script on EPyT's documented calls does for one schedule; returns its cost."""
    pumps, tanks = network.getLinkPumpIndex(), network.getNodeTankIndex()
    junctions = network.getNodeJunctionIndex()
    tariff = network.getPattern()[network.getPatternIndex("pumptariff") - 1]
    start, step = network.getTimePatternStart(), network.getTimePatternStep()
    network.openHydraulicAnalysis()
    network.initializeHydraulicAnalysis(10)
    cost, length, seen = 0.0, 1, []
    while length:
        now = network.runHydraulicAnalysis()
        power = np.sum(network.getLinkEnergy(pumps))
        seen.append((np.min(network.getNodePressure(junctions)), network.getNodeTankVolume(tanks)))
        length = network.nextHydraulicAnalysisStep()
        cost += power * tariff[(now + start) // step % len(tariff)] * length / 3600
    network.closeHydraulicAnalysis()
    return cost


def bare_loop(project):
    """Only runH and nextH, with nothing read, called as directly as Python can."""
    run, advance, handle = project._library.EN_runH, project._library.EN_nextH, project._handle
    clock = ctypes.c_long(1)
    pointer = ctypes.byref(clock)
    project.call("initH", en.INITFLOW)
    while True:
        run(handle, pointer)
        advance(handle, pointer)
        if not clock.value:
            return


def timed(function, argument):
    """The answer, and the least CPU time of several rounds."""
    seconds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        answer = function(argument)
        seconds.append(time.process_time() - start)
    return answer, min(seconds)


def main():
    default = PumpScheduling(shared("networks/van_zyl.inp"))
    fine = default.replace(step="0:01", max_extra_steps=86400)
    X = fine.operators()["sampling"].do(fine, SCHEDULES, seed=1).get("X")

    def uncached(problem):
        return lambda x: problem._cache.clear() or problem.evaluate(x)[0][0]

    rows = []
    for x in X:
        text = fine.decode(x).to_inp()
        cost, ours = timed(uncached(fine), x)
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            Path("plan.inp").write_text(text)
            network = epanet(str(Path(folder, "plan.inp")), display_warnings=False)
            network.setReportStatus("no")
            plain_cost, plain = timed(plain_epyt, network)
            network.unload()
        if abs(plain_cost - cost) > 1e-4 * cost:
            raise SystemExit(f"EPyT's cost is {plain_cost}, but ours is {cost}")
        with Network(text)._open() as project:
            project.call("openH")
            bare = timed(bare_loop, project)[1]
        rows.append((plain, bare, ours, timed(uncached(default), x)[1]))
    means = np.mean(rows, axis=0)
    names = [
        "A plain EPyT script",
        "A bare solver loop that reads nothing",
        '`problem.evaluate`, `step="0:01"`',
        "`problem.evaluate`, default: 15 minutes, then one minute if nearly feasible",
    ]
    cells = [
        [name, f"{1000 * mean:.1f}", f"{means[0] / mean:.1f}", f"{mean / means[1]:.2f}"]
        for name, mean in zip(names, means, strict=True)
    ]
    write_report(
        "pumps-speed.md",
        f"""
# The price of a pump evaluation

`python algorithms/pumps_speed.py`. {machine()}

A day of van Zyl's network under the strict rules, as the mean CPU time of {SCHEDULES} random
schedules (the best of {ROUNDS} rounds each, with the cache emptied). The first three rows all take
one-minute steps with no cut-off. The script reads the pumps' power, the pressures and the tanks'
volumes at each step; opening the file is not timed, and its costs agree with ours within 0.01%.

{table(["Work", "ms", "Times faster than EPyT", "Times the bare loop"], cells)}
""",
    )


if __name__ == "__main__":
    main()
