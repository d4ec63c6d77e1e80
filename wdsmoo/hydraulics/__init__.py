"""The only code that touches EPANET: reading, simulating and exporting, all in SI."""

from wdsmoo._lazy import undisturbed

with undisturbed():
    from wdsmoo.hydraulics._network import Network
    from wdsmoo.hydraulics._simulation import Simulation, Simulator, SolverWarning

__all__ = ["Network", "Simulation", "Simulator", "SolverWarning"]
