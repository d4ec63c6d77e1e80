"""A first case of pipe sizing."""

from dataclasses import replace

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.inp.text import InpText, number
from wdsmoo.hydraulics.network import file_units, trusted_network
from wdsmoo.hydraulics.units import INCH
from wdsmoo.problems.starter_keys import Key
from wdsmoo.problems.survey import USUAL_PRESSURE, lowest_pressure, min_pressure, simulate

_METRIC = (50, 80, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1200)
_INCHES = (2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 30, 36, 48)
_REAL = (10, 10_000)  # mm; beyond these, a diameter is a stand-in
_FEW, _MANY = 4, 16  # sizes


def keys(network: Network) -> list[Key]:
    if not len(network.pipes):
        raise InputError(f"{network.name} has no pipes to size")
    sizes, whence = _sizes(network)
    seconds = network.duration or DAY * bool(len(network.tanks))
    lowest = lowest_pressure(network, simulate(network, seconds))
    when = "with the network's own diameters"
    if not lowest >= USUAL_PRESSURE:
        best = lowest_pressure(network, simulate(_uniform(network, sizes[-1]), seconds))
        if best >= USUAL_PRESSURE or not lowest >= 0:
            lowest, when = best, "with the largest size throughout"
    first = [network.link_ids[k] for k in network.pipes[:3]]
    objectives = ["cost"] if len(network.tanks) else ["cost", "resilience"]
    return [
        Key("objectives", objectives, "From cost and resilience."),
        Key(
            "catalogue",
            [[size, round(20 + 0.008 * size**1.5, 2)] for size in sizes],
            "Rows of diameter (mm), cost per metre and, if wanted, roughness; or a table, such as "
            f'"sizes.csv". The sizes are {whence}, and the costs are made up.',
            is_placeholder=True,
        ),
        _min_pressure(network, lowest, when),
        Key("max_pressure", 100, "Metres. Either limit may also be a table by node.", is_off=True),
        Key("max_velocity", 2, "m/s, in every pipe, in normal operation.", is_off=True),
        *_tank_keys(network),
        Key(
            "fire_flow",
            {"flow": 25, "min_pressure": 14, "nodes": "all"},
            "L/s at one node at a time, on top of the peak demand, and the metres to keep then.",
            is_off=True,
        ),
        Key(
            "loadings",
            [{"name": "main out", "closed": first[-1:], "demand_factor": 0.8, "min_pressure": 10}],
            'Other conditions in which a design must hold; or a table, such as "loadings.csv".',
            is_off=True,
        ),
        Key(
            "pipes",
            first,
            'The pipes to size; all by default. A pattern such as "new*" or "tag:main" will do. '
            "The others stay as they are.",
            is_off=True,
        ),
        Key(
            "existing",
            {"pipes": first[:1], "options": ["keep", "duplicate", "replace"]},
            'Pipes in the ground, and what may be done with them. "line" needs a cost of lining in '
            "the catalogue.",
            is_off=True,
        ),
        Key("groups", [first[1:]], "The pipes of a group get one size.", is_off=True),
    ]


def _min_pressure(network: Network, lowest: float, when: str) -> Key:
    """With tanks, the case excuses the nodes that cannot have the usual limit, so that stays."""
    key = min_pressure(lowest, when)
    return replace(key, value=USUAL_PRESSURE, is_placeholder=False) if len(network.tanks) else key


def _tank_keys(network: Network) -> list[Key]:
    if not len(network.tanks):
        return []
    day = "" if network.duration else " The network has no duration, so a day is simulated."
    return [
        Key(
            "tanks", "recover", f"No tank may run dry, and each must end as full as it began.{day}"
        ),
        Key(
            "rules",
            "present",
            "A tank that does not recover at present may fall as far, and a node that no design "
            'can serve keeps what it has. The result lists them. "strict" excuses nothing.',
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
