"""EPANET's head-loss formulas for pipes, with flows in L/s, diameters in mm and the rest in m."""

import numpy as np

from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics.sizing.simulator import DARCY_WEISBACH, HAZEN_WILLIAMS, SizingSimulator
from wdsmoo.hydraulics.units import FOOT

# EPANET computes in feet and cubic feet a second, and its rounded constants belong to those.
_CFS = 28.317  # L/s
_FOOT_MM = 1000 * FOOT
_GRAVITY = 32.2  # ft/s2
_VISCOSITY = 1.1e-5  # ft2/s, of water at 20 C


def flow_at(velocity: float, diameter: Floats) -> Floats:
    """The flow that moves at this velocity."""
    return _CFS * velocity / FOOT * np.pi / 4 * (diameter / _FOOT_MM) ** 2


def hazen_williams(length: Floats, diameter: Floats, roughness: Floats) -> Floats:
    """The factor of `flow ** 1.852` in the friction loss (Eq. 4)."""
    return 4.727 * length / (_CFS * roughness) ** 1.852 / (diameter / _FOOT_MM) ** 4.871


def minor_loss(coefficient: Floats, diameter: Floats) -> Floats:
    """The factor of `flow ** 2` in the minor loss."""
    return FOOT * 0.02517 * coefficient / _CFS**2 / (diameter / _FOOT_MM) ** 4


def head_loss(
    simulator: SizingSimulator, pipes: Ints, diameter: Floats, roughness: Floats, flow: Floats
) -> Floats:
    """The signed loss in these pipes. Transitional Darcy-Weisbach flow counts as turbulent."""
    length, size = simulator.network.lengths[pipes], np.maximum(np.abs(flow), 1e-12)
    feet, cfs = diameter / _FOOT_MM, size / _CFS
    speed = cfs / (np.pi / 4 * feet**2)
    if simulator.formula == HAZEN_WILLIAMS:
        friction = hazen_williams(length, diameter, roughness) * size**1.852
    elif simulator.formula == DARCY_WEISBACH:
        reynolds = speed * feet / (_VISCOSITY * simulator.viscosity)
        turbulence = 5.74 / np.maximum(reynolds, 2000) ** 0.9
        swamee_jain = 0.25 / np.log10(roughness / diameter / 3.7 + turbulence) ** 2
        factor = np.maximum(64 / reynolds, swamee_jain)
        friction = factor * length / feet * speed**2 / (2 * _GRAVITY)
    else:
        friction = length * (roughness * speed / 1.49) ** 2 / (feet / 4) ** 1.333
    loss = friction + minor_loss(simulator.minor_losses[pipes], diameter) * size**2
    return np.asarray(np.sign(flow) * loss)
