"""The price of a pump evaluation, beside a bare EPANET solver loop and a plain EPyT script.

It takes about two minutes on a quiet machine, and writes reports/pumps-speed.md.
"""

import contextlib
import ctypes
import io
import tempfile
import time
import warnings
from pathlib import Path

import _pump_runs as runs
import numpy as np
from _common import table, verdict
from _experiment import Experiment

from wdsmoo.hydraulics.codes import INITFLOW
from wdsmoo.hydraulics.library import epyt_library, library

SCHEDULES = {"van Zyl": 20, "richmond-skeleton": 6, "richmond": 3}
ROUNDS, TARGET = 3, 1.5


def timed(function):
    """The answer, and the least CPU time of several rounds."""
    seconds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        answer = function()
        seconds.append(time.process_time() - start)
    return answer, min(seconds)


def bare_loop(build, path):
    """The time of runH and nextH alone, with nothing read, called as directly as Python can."""
    handle, clock = ctypes.c_void_p(), ctypes.c_long()
    run, advance, pointer = build.EN_runH, build.EN_nextH, ctypes.byref(clock)

    def day():
        build.EN_initH(handle, INITFLOW)
        clock.value = 1
        while clock.value:
            run(handle, pointer)
            advance(handle, pointer)

    build.EN_createproject(ctypes.byref(handle))
    error = build.EN_open(handle, bytes(path), bytes(path.with_suffix(".rpt")), b"")
    if error or build.EN_setstatusreport(handle, 0) or build.EN_openH(handle):
        raise SystemExit(f"EPANET cannot open {path}")
    seconds = timed(day)[1]
    build.EN_close(handle)
    build.EN_deleteproject(handle)
    return seconds


def plain_epyt(path):
    """The kWh and the time of a script on EPyT's documented calls."""
    from epyt import epanet

    def day():
        network.openHydraulicAnalysis()
        network.initializeHydraulicAnalysis(INITFLOW)
        energy, length = 0.0, 1
        while length:
            network.runHydraulicAnalysis()
            power = np.sum(network.getLinkEnergy(pumps))
            network.getNodePressure(junctions), network.getNodeTankVolume(tanks)
            length = network.nextHydraulicAnalysisStep()
            energy += power * length / 3600
        network.closeHydraulicAnalysis()
        return energy

    with (
        contextlib.chdir(path.parent),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        network = epanet(str(path), display_warnings=False)
        network.setReportStatus("no")
        pumps, tanks = network.getLinkPumpIndex(), network.getNodeTankIndex()
        junctions = network.getNodeJunctionIndex()
        answer = timed(day)
        network.unload()
    return answer


def evaluation(problem, x):
    return timed(lambda: problem.evaluator.cache.clear() or problem.evaluate(x))[1]


def row(name, default, count):
    fine, times = default.replace(step="0:01", max_extra_steps=86_400), []
    for x in fine.operators()["sampling"].do(fine, count, seed=1).get("X"):
        plan = fine.decode(x)
        with tempfile.TemporaryDirectory() as folder:
            plan.write_inp(path := Path(folder, "plan.inp"))
            bare, slow = (bare_loop(build, path) for build in (library(), epyt_library()))
            energy, plain = plain_epyt(path)
        if not np.isclose(energy, plan.totals["energy"].sum(), rtol=1e-4):
            raise SystemExit(f"on {name}, EPyT's {energy} kWh are not ours")
        times.append((bare, evaluation(fine, x), evaluation(default, x), slow, plain))
    bare, *others = np.sum(times, axis=0)
    ratios = [f"{seconds / bare:.2f}" for seconds in others]
    met = verdict(others[0] <= TARGET * bare)
    return [name, count, f"{1000 * bare / count:.1f}", f"{ratios[0]} ({met})", *ratios[1:]]


def main():
    experiment = Experiment(__doc__)
    rows = [
        row(name, runs.case(experiment, name)[name], count)
        for name, count in experiment.scale(SCHEDULES, {"net3-pumps": 1}).items()
    ]
    header = ["Network", "Schedules", "Bare loop, ms", "`evaluate` at one minute"]
    header += ["`evaluate`, default", "Bare loop on EPyT's build", "Plain EPyT script"]
    experiment.write(
        "pumps-speed.md",
        "The price of a pump evaluation",
        f"""
CPU time for a day under random schedules (the best of {ROUNDS} rounds each, with the cache
emptied), as a multiple of a bare solver loop that reads nothing. The target for an evaluation at
the same step and on the same build of EPANET is at most {TARGET}.

{table(header, rows)}

All but the default take one-minute steps with no cut-off. The default takes 15 minutes, and then
one minute if the schedule is nearly feasible, which few random ones are. The EPyT script reads
power, pressures and volumes at each step, and its energy agrees with ours within 0.01%. Opening a
file is not timed.

{runs.RICHMOND_CHANGE}
""",
    )


if __name__ == "__main__":
    main()
