"""A first case of pipe sizing."""

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics import Network, Simulator
from wdsmoo.hydraulics.inp.text import InpText, number
from wdsmoo.hydraulics.network import file_units, trusted_network
from wdsmoo.hydraulics.units import INCH
from wdsmoo.problems.starter_keys import Key
from wdsmoo.problems.survey import USUAL_PRESSURE, lowest_pressure, min_pressure

_METRIC = (50, 80, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200)
_INCHES = (2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 48)
_REAL = (10, 10_000)  # mm; beyond these, a diameter is a stand-in
_FEW, _MANY = 4, 16  # sizes


def keys(network: Network) -> list[Key]:
    if not len(network.pipes):
        raise InputError(f"{network.name} has no pipes to size")
    sizes, whence = _sizes(network)
    lowest = lowest_pressure(network, Simulator(network).run())
    when = "with the network's own diameters"
    if not lowest >= USUAL_PRESSURE:
        best = lowest_pressure(network, Simulator(_uniform(network, sizes[-1])).run())
        if best >= USUAL_PRESSURE or not lowest >= 0:
            lowest, when = best, "with the largest size throughout"
    objectives = "From cost and resilience."
    if len(network.pumps):
        objectives += " Resilience leaves out the power of pumps, and this network has some."
    return [
        Key("objectives", ["cost"] if len(network.pumps) else ["cost", "resilience"], objectives),
        Key(
            "catalogue",
            [[size, round(20 + 0.008 * size**1.5, 2)] for size in sizes],
            "Rows of diameter (mm), cost per metre and, if wanted, roughness; or a table, such as "
            f'"sizes.csv". The sizes are {whence}, and the costs are made up.',
            is_placeholder=True,
        ),
        min_pressure(lowest, when),
        Key("max_pressure", 100, "Metres. Either limit may also be a table by node.", is_off=True),
        Key("max_velocity", 2, "m/s, in every pipe.", is_off=True),
        Key(
            "pipes",
            [network.link_ids[k] for k in network.pipes[:3]],
            "The pipes to size; all by default. The others stay as they are.",
            is_off=True,
        ),
    ]


def _sizes(network: Network) -> tuple[list[float], str]:
    own = np.unique(network.diameters[network.pipes].round(2))
    own = own[(own >= _REAL[0]) & (own <= _REAL[1])]
    if _FEW <= len(own) <= _MANY:
        return own.tolist(), "those in the network"
    usual = [round(n * INCH, 1) for n in _INCHES] if file_units(network).is_us else list(_METRIC)
    kept = own.tolist() if len(own) < _FEW else own[own > usual[-1]][-1:].tolist()
    usual = [size for size in usual if not any(abs(size - other) < 5 for other in kept)]
    return sorted(usual + kept), "a usual series"


def _uniform(network: Network, diameter: float) -> Network:
    text = InpText(network.text)
    for line in text.rows("PIPES"):
        line.set(4, number(diameter / file_units(network).diameter))
    return trusted_network(str(text), network.name)
