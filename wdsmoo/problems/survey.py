"""What a run of the network as it stands says about sensible settings."""

import math

from wdsmoo.hydraulics import Network, Simulation, Simulator
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.network import trusted_network
from wdsmoo.problems.starter_keys import Key

USUAL_PRESSURE = 20  # m


def simulate(network: Network, seconds: int) -> Simulation:
    text = InpText(network.text)
    text.set_time("Duration", seconds)
    return Simulator(trusted_network(str(text), network.name)).run()


def lowest_pressure(network: Network, run: Simulation) -> float:
    """In m, at the junctions that draw water at some time. It is NaN if there is none."""
    served = network.junctions[(run.demand.to_numpy()[:, network.junctions] > 0).any(axis=0)]
    return float(run.pressure.to_numpy()[:, served].min()) if len(served) else math.nan


def min_pressure(lowest: float, when: str) -> Key:
    """The usual limit, or a lower one that the network is known to meet."""
    note = "Metres, wherever water is drawn."
    if math.isnan(lowest):
        return Key("min_pressure", 0, f"{note} A run of the network found none.", False, True)
    note += f" The lowest {when} is {lowest:,.1f} m."
    if lowest < 0:
        note += " That is below any limit, so there may be no plan that holds; check the network."
    limit = max(0, min(USUAL_PRESSURE, math.floor(lowest)))
    return Key("min_pressure", limit, note, is_placeholder=limit < USUAL_PRESSURE)
