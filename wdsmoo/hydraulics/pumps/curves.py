"""What a file says of each pump: its head curve, its efficiency and its speeds."""

import math
from dataclasses import dataclass

import numpy as np

from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.inp.grammar import is_number, starts
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.project import Project

_DRAWN_POINTS = 60


@dataclass(frozen=True)
class PumpCurve:
    """A pump at full speed. Each array has rows of a flow in L/s and the value at that flow.

    Attributes:
        heads: m, as the file gives them. Empty for a pump that has a power and no curve.
        efficiencies: per cent. A pump without a curve of its own has one row, the global value.
    """

    heads: Floats
    efficiencies: Floats

    @property
    def shut_off_head(self) -> float:
        """The highest head on the curve; 0 if there is none."""
        if not len(self.heads):
            return 0.0
        return float(self.heads[0, 1]) * (4 / 3 if len(self.heads) == 1 else 1)

    def as_simulated(self) -> Floats:
        """The line that EPANET draws through the points: a power law through one or three."""
        points = self.heads
        if len(points) == 1:
            points = np.array([[0, self.shut_off_head], points[0], [2 * points[0, 0], 0]])
        if len(points) != 3 or points[0, 0]:
            return points
        flows, drops = points[1:, 0], points[0, 1] - points[1:, 1]
        exponent = np.log(drops[1] / drops[0]) / np.log(flows[1] / flows[0])
        shares = np.linspace(0, 1, _DRAWN_POINTS)
        largest = flows[0] * (points[0, 1] / drops[0]) ** (1 / exponent)
        return np.column_stack([shares * largest, points[0, 1] * (1 - shares**exponent)])


def pump_curves(project: Project, network: Network) -> list[PumpCurve]:
    def points(pump: int, code: int, unit: float) -> Floats:
        curve = int(project.get_float("getlinkvalue", pump + 1, code))
        return project.curve(curve) * [project.units.flow, unit]

    usual = np.array([[0.0, project.get_float("getoption", en.GLOBALEFFIC)]])
    curves = []
    for pump in network.pumps.tolist():
        own = points(pump, en.PUMP_ECURVE, 1.0)
        heads = points(pump, en.PUMP_HCURVE, project.units.length)
        curves.append(PumpCurve(heads, own if len(own) else usual))
    return curves


def stated_speeds(network: Network, pump: int) -> list[float]:
    """The speeds above 0 in a pump's pattern or, if it has none, in its controls and rules."""
    with network._open() as project:
        pattern = int(project.get_float("getlinkvalue", pump + 1, en.LINKPATTERN))
        if pattern:
            return [speed for speed in project.pattern(pattern).tolist() if speed > 0]
    return _stated_settings(InpText(network.text), network.link_ids[pump])


def starting_speeds(network: Network) -> Floats:
    """By link: the speed at which the file starts a pump, or 1 if it starts closed."""
    with network._open() as project:
        speeds = project.link_values(en.INITSETTING)
    return np.where(speeds > 0, speeds, 1.0)


def open_setting(network: Network, link: int) -> float:
    """What it means to open a pipe or a valve, as a `Timer`'s setting.

    A valve goes back to work at the setting that its controls or else its own row give it, unless
    the file only ever opens it fully.
    """
    text, name = InpText(network.text), network.link_ids[link]
    if stated := _stated_settings(text, name):
        return max(stated, key=stated.count)
    rows = [line.tokens for line in text.rows("VALVES") if line.tokens[0] == name]
    statuses = [line.tokens[-1] for line in text.rows("STATUS") if line.tokens[0] == name]
    if (
        not rows
        or starts(rows[0][4], "GPV")
        or any(starts(word, "OPEN") for word in statuses + _actions(text, name))
    ):
        return math.inf
    return float(next((word for word in statuses[::-1] if is_number(word)), rows[0][5])) or math.inf


def _stated_settings(text: InpText, name: str) -> list[float]:
    return [float(word) for word in _actions(text, name) if is_number(word) and float(word) > 0]


def _actions(text: InpText, name: str) -> list[str]:
    """Each status or setting that a control or a rule gives to a link."""
    words = [line.tokens[2] for line in text.rows("CONTROLS") if line.tokens[1] == name]
    for rule in text.rules():
        keywords = [line.tokens[0].upper() for line in rule]
        actions = rule[keywords.index("THEN") :] if "THEN" in keywords else []
        words += [line.tokens[-1] for line in actions if line.tokens[2:3] == [name]]
    return words
