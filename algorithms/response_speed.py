"""Time the response's schedule repairs and its evaluations against their plain counterparts.

    python algorithms/response_speed.py

It writes reports/response-speed.md, in under three minutes of one core.
"""

import sys
import time

import numpy as np
from _common import ROOT, machine, table, write_report

import wdsmoo
from wdsmoo.hydraulics import _codes as en
from wdsmoo.hydraulics._project import Project
from wdsmoo.problems.response._routing import Routing
from wdsmoo.problems.response._scheduler import Scheduler

sys.path.append(str(ROOT / "tests"))
from response_references import big_m_repair

PAUSES = {"none": 0, "up to 5 min": 5, "free": None}
CHILDREN = 7
BIG_M_SECONDS = 4.0


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def children(routing, count):
    """Uniform crossovers of random routes that cannot be driven, with their parents."""
    rng = np.random.default_rng(1)
    while count:
        parents = [routing.times(routing.random_routes(rng)) for _ in range(2)]
        child = np.where(rng.random(routing.devices) < 0.5, *parents)
        if routing.violation(child):
            count -= 1
            yield parents, child


def repairs(travel, name, pause):
    routing = Routing.of(travel, 3, pause)
    default, milp = Scheduler(routing), Scheduler(routing, "milp")
    model, seconds, proved = (travel, 3, routing.max_pause, routing.horizon), [], 0
    for k, (parents, child) in enumerate(children(routing, CHILDREN)):
        if k == 0:  # load the compiled kernels and cvxpy
            default.repair(child), milp.repair(child)
        (quick, a), (tight, b) = timed(default.repair, child), timed(milp.repair, child)
        (distance, is_optimal), c = timed(big_m_repair, *model, child, BIG_M_SECONDS)
        least = abs(quick - child).sum()
        if (
            abs(tight - child).sum() != least
            or distance < least
            or (is_optimal and distance > least)
        ):
            raise SystemExit(f"the solvers disagree on {child}")
        proved += is_optimal
        seconds.append((a, b, c, timed(default.milpx, *parents, np.random.default_rng(k))[1]))
    a, b, c, d = np.median(seconds, axis=0)
    over = "over " if 2 * proved < CHILDREN else ""
    times = [f"{1000 * a:.1f} ms", f"{1000 * b:.0f} ms", f"{over}{c:.2f} s"]
    ratios = [f"{over}{c / a:.0f}", f"{over}{c / b:.0f}"]
    return [name, *times, f"{proved} of {CHILDREN}", *ratios, f"{1000 * d:.1f} ms"]


def large_repairs(travel, name, pause):
    scheduler = Scheduler(Routing.of(travel, 6, pause))
    runs = [timed(scheduler.repair, child) for _, child in children(scheduler.routing, 3)]
    drivable = sum(not scheduler.routing.violation(times) for times, _ in runs)
    seconds = [seconds for _, seconds in runs]
    return [name, f"{np.median(seconds):.2f} s", f"{max(seconds):.2f} s", f"{drivable} of 3"]


def plain_loop(project, incident):
    """EPANET's hydraulics and quality in one-minute steps, read with its bulk getters."""
    for call in (("openH",), ("openQ",), ("initH", en.INITFLOW), ("initQ", en.NOSAVE)):
        project.call(*call)
    litres, seconds = 0.0, 1
    while seconds:
        now = project.step("runH")[0]
        project.step("runQ")
        rate = 0.0
        if now >= incident.departure:
            unsafe = project.node_values(en.QUALITY) >= incident.threshold
            rate = project.node_values(en.DEMANDFLOW)[unsafe].clip(0).sum()
        seconds = project.step("nextH")[0]
        project.step("nextQ")
        litres += rate * seconds
    return litres


def evaluations(case, count):
    problem = wdsmoo.get_problem(case)
    incident, routing = problem._incident, problem._scheduler.routing
    rng, rows = np.random.default_rng(1), []
    problem.evaluate(problem.fastest())
    for _ in range(count):
        x = routing.times(routing.random_routes(rng))
        (F, _), ours = timed(problem.evaluate, x)
        exports = (incident.to_inp(x.tolist(), injection) for injection in problem._injections)
        litres, seconds = np.array([timed(plain_loop, Project(t), incident) for t in exports]).T
        rows.append((ours, seconds.sum(), abs(F[0] / litres.mean() - 1)))
    ours, plain, _ = np.median(rows, axis=0)
    gap = max(row[2] for row in rows)
    return [
        f"`{case}`",
        count,
        f"{1000 * ours:.0f} ms",
        f"{plain:.2f} s",
        f"{plain / ours:.1f}",
        f"{gap:.3%}",
    ]


def main():
    problem = wdsmoo.get_problem("kl-response-1")
    small = [repairs(problem.travel_times, *setting) for setting in PAUSES.items()]
    network, rng = problem.network, np.random.default_rng(1)
    scattered = problem.replace(
        hydrants=[network.node_ids[k] for k in rng.choice(network.junctions, 16, replace=False)],
        closures=[network.link_ids[k] for k in rng.choice(network.pipes, 14, replace=False)],
    )
    large = [large_repairs(scattered.travel_times, *setting) for setting in PAUSES.items()]
    simulated = [evaluations("kl-response-1", 7), evaluations("kl-response", 1)]
    header = ["Pauses", "Default", "MILP", "Big-M", "Big-M proved", "Big-M / default"]
    write_report(
        "response-speed.md",
        f"""
# Contamination response: speed

`python algorithms/response_speed.py`, in processor time on one core. {machine()}

## Repair at 13 devices and 3 teams

Medians over {CHILDREN} uniform crossovers of random routes that cannot be driven, on the travel
times of `kl-response`. The default is the dynamic programme. Big-M is the papers' model, stopped
after {BIG_M_SECONDS:.0f} s on the clock. The default and the MILP gave the same distance every
time, and so did big-M wherever it proved its answer.

{table([*header, "Big-M / MILP", "MILPX, default"], small)}

## Repair at 30 devices and 6 teams

The MILP with its default limit of 10 s, on 16 hydrants and 14 pipes drawn at random from KL.

{table(["Pauses", "Median", "Longest", "Drivable"], large)}

## One evaluation

Medians over random schedules. The plain loop steps EPANET's hydraulics and quality minute by
minute, once for each scenario; opening its files is not timed.

{table(["Case", "Schedules", "wdsmoo", "Plain loop", "Ratio", "Largest gap in volume"], simulated)}
""",
    )


if __name__ == "__main__":
    main()
