"""What pipe sizing needs to know of the tanks: their shapes, and where things switch."""

from typing import NamedTuple

import numpy as np

from wdsmoo.common.types import Floats
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.project import Project


class Tanks(NamedTuple):
    """By tank. Levels are metres above its bottom."""

    start: Floats
    lowest: Floats
    highest: Floats
    shapes: list[tuple[Floats, Floats]]  # some levels, and the m³ at each
    triggers: list[Floats]  # the levels at which it is shut, or a simple control acts

    def volumes(self, levels: Floats) -> Floats:
        pairs = zip(levels, self.shapes, strict=True)
        return np.array([np.interp(level, *shape) for level, shape in pairs])

    def levels(self, volumes: Floats) -> Floats:
        pairs = zip(volumes, self.shapes, strict=True)
        return np.array([np.interp(volume, *shape[::-1]) for volume, shape in pairs])

    @property
    def areas(self) -> Floats:
        """m², on average over its range."""
        held = self.volumes(self.highest) - self.volumes(self.lowest)
        return np.maximum(held / np.maximum(self.highest - self.lowest, 1e-9), 1e-3)


def describe_tanks(project: Project, network: Network) -> Tanks:
    codes = en.TANKLEVEL, en.MINLEVEL, en.MAXLEVEL, en.MINVOLUME, en.MAXVOLUME, en.VOLCURVE
    start, low, high, least, most, curve = (project.node_values(c)[network.tanks] for c in codes)
    units, controls = project.units, project.controls()
    shapes, triggers = [], []
    for k, node in enumerate(network.tanks):
        points = project.curve(round(curve[k])) * (units.length, units.volume)
        if not len(points):
            points = np.array([[low[k], least[k]], [high[k], most[k]]])
        shapes.append((points[:, 0], points[:, 1]))
        levels = [row[5] * units.length for row in controls if row[4] == node + 1]
        triggers.append(np.array([low[k], high[k], *levels]))
    return Tanks(start, low, high, shapes, triggers)
