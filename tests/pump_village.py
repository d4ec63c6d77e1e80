"""A small pumped network of our own, and plain EPANET as a second opinion on it."""

import os
import warnings

import numpy as np
from epanet import toolkit as en

from wdsmoo.hydraulics import Network
from wdsmoo.problems import PumpScheduling

VILLAGE = """\
[TITLE]
Two wells fill the tank of a village
[JUNCTIONS]
 works  5   0
 ridge  20  0
 green  15  12  daily  ;the village itself
 farm   18  4   daily
[RESERVOIRS]
 well1  2
 well2  0
[TANKS]
 hill  50  2.5  0  5  12  0
[PIPES]
 rising  works  ridge  900  250  120
 feed    ridge  hill   200  250  120
 main    hill   green  700  200  120
 lane    green  farm   400  150  120
 spur    ridge  farm   800  100  120
[PUMPS]
 big    well1  works  HEAD large
 small  well2  works  HEAD little
[CURVES]
 large   30  55
 little  14  56
[PATTERNS]
 daily  0.4 0.4 0.4 0.5 0.6 0.9 1.4 1.7 1.5 1.2 1.1 1.1
 daily  1.1 1.0 1.0 1.1 1.3 1.5 1.5 1.3 1.0 0.8 0.7 0.5
 price  1 1 1 1 1 1 2 2 2 2 2 2
 price  2 2 2 2 4 4 4 2 2 2 1 1
[CONTROLS]
 LINK big OPEN IF NODE hill BELOW 2
 LINK big CLOSED IF NODE hill ABOVE 4
[STATUS]
 small  Closed
[ENERGY]
 Global Efficiency  75
 Global Price  0.1
 Global Pattern  price
[TIMES]
 Duration  24:00
 Hydraulic Timestep  1:00
[OPTIONS]
 Units  LPS
[END]
"""
HOURLY_PRICES = [0.1] * 6 + [0.2] * 10 + [0.4] * 3 + [0.2] * 3 + [0.1] * 2
SOUND = {"big": "111111000000111000000011", "small": "000000001111100000011000"}
OFF = {"big": "0" * 24, "small": "0" * 24}


def village(extra="", text=VILLAGE, **settings):
    return PumpScheduling(
        Network(text.replace("[END]", extra + "[END]"), "village.inp"), **settings
    )


def keeping_present(problem):
    """The plan that keeps the network's own controls."""
    return problem.decode(np.r_[problem.xl[:-1], 1])


def write_case(folder, lines=""):
    (folder / "village.inp").write_text(VILLAGE)
    case = folder / "village.toml"
    case.write_text(f'problem = "pump-scheduling"\nnetwork = "village.inp"\n{lines}\n')
    return case


def plain_run(path, links=()):
    """Times, heads and the given links' settings and statuses, in the file's own units."""
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
    indices = [en.getlinkindex(project, link) for link in links]
    en.openH(project)
    en.initH(project, en.INITFLOW)
    times, heads, states = [], [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while True:
            times.append(en.runH(project))
            heads.append([en.getnodevalue(project, i, en.HEAD) for i in nodes])
            codes = (en.SETTING, en.STATUS)
            states.append([[en.getlinkvalue(project, k, code) for k in indices] for code in codes])
            if not en.nextH(project):
                break
    en.deleteproject(project)
    settings, statuses = np.array(states).swapaxes(0, 1)
    return np.array(times), np.array(heads), settings, statuses


def reported_cost(path):
    """The "Total Cost" line of EPANET's own energy report, which is per day."""
    report = path.with_suffix(".rpt")
    project = en.createproject()
    en.open(project, str(path), str(report), str(path.with_suffix(".out")))
    en.setreport(project, "ENERGY YES")
    en.solveH(project)
    en.saveH(project)
    en.report(project)
    en.close(project)
    en.deleteproject(project)
    return float(report.read_text().split("Total Cost:")[1].split()[0])
