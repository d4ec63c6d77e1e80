"""Small networks for the pipe-sizing tests, few enough in designs to try them all."""

from itertools import product

import numpy as np

from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.problems import PipeSizing

SIZES = [[80, 10], [125, 18], [200, 33], [300, 60]]

# One loop and a branch. The homes peak at 1:00 and the works at 3:00.
LOOP = """\
[JUNCTIONS]
 A 10 0
 B 12 9 homes
 C 15 12 works
 D 20 6 homes
[RESERVOIRS]
 R 60
[PIPES]
 1 R A 500 150 120 0 Open ; the main
 2 A B 700 150 120 2.5 Open
 3 A C 900 150 120
 4 B C 400 150 120 Open
 5 C D 600 150 120 0 Open
[PATTERNS]
 homes 0.5 2.0 1.0 0.4
 works 0.3 0.6 1.0 2.2
[TIMES]
 Duration 3:00
[OPTIONS]
 Units LPS
 Headloss H-W
[END]
"""


def loop(*edits, catalogue=SIZES, **settings):
    """The problem on `LOOP` after each (old, new) edit of its text."""
    text = LOOP
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return PipeSizing(Network(text), catalogue, **{"min_pressure": 25, **settings})


def section(name, *lines):
    """An edit that adds a section."""
    return "[TIMES]", "\n".join([f"[{name}]", *lines, "[TIMES]"])


def all_designs(problem):
    bounds = zip(problem.xl.astype(int), problem.xu.astype(int), strict=True)
    return np.array(list(product(*(range(low, high + 1) for low, high in bounds))))


def least_cost(problem):
    F, G = problem.replace().evaluate(all_designs(problem))
    return F[G[:, 0] == 0, 0].min()


def pressures(plan, *edits):
    """Those of a plain simulation of the plan's export, after each (old, new) edit of its text."""
    text = plan.to_inp()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return Simulator(Network(text)).run().pressure


def with_fire(plan, node, flow, hour=1):
    """The pressures in that hour, which is the peak of `LOOP`, with so much more drawn there."""
    own = {"A": "0", "B": "9 homes", "C": "12 works", "D": "6 homes"}[node]
    rows = section(
        "DEMANDS",
        f"{node} {own}",
        f"{node} {flow} fire",
        "[PATTERNS]",
        "fire " + " ".join(str(int(t == hour)) for t in range(4)),
    )
    return pressures(plan, rows).loc[3600 * hour]


def budget(algorithm):
    """For the least cost of a few hundred designs. `auto` is slow to find new ones among so few."""
    return {"auto": 25, "milp-ga": 90}.get(algorithm, 150)
