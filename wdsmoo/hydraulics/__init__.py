"""The only code that touches EPANET: reading, simulating and exporting, all in SI."""

from wdsmoo.common.lazy import undisturbed

with undisturbed():
    from wdsmoo.hydraulics.network import Network
    from wdsmoo.hydraulics.simulation import Simulation, Simulator, SolverWarning

__all__ = ["Network", "Simulation", "Simulator", "SolverWarning"]
