"""The water that a network's consumers ask for."""

from collections import defaultdict

import numpy as np

from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.network import Network


def demanded_volume(network: Network) -> float:
    """m³ over the duration, from the demands and their patterns. Nothing is simulated."""
    periods = (np.arange(0, network.duration, 60) + network.pattern_start) // network.pattern_step
    with network._open() as project:
        usual = int(project.get_float("getoption", en.DEMANDPATTERN))
        by_pattern: dict[int, float] = defaultdict(float)
        for node in (network.junctions + 1).tolist():
            for k in range(1, project.get_int("getnumdemands", node) + 1):
                pattern = project.get_int("getdemandpattern", node, k) or usual
                by_pattern[pattern] += project.get_float("getbasedemand", node, k)
        flow = 0.0
        for pattern, base in by_pattern.items():
            factors = project.pattern(pattern) if pattern else np.ones(1)
            flow += base * float(factors[periods % len(factors)].mean())
        flow *= project.get_float("getoption", en.DEMANDMULT) * project.units.flow
    return flow * network.duration / 1000
