"""A network small enough to work out by hand, and a response case on it.

R --M-- A --P1-- B --P2-- C --P3-- D (a dead end)
        |                 |
        P4------ E ------P5
"""

from wdsmoo.hydraulics import Network
from wdsmoo.problems import ContaminationResponse

TOWN = """[TITLE]
A loop and a dead end
[JUNCTIONS]
 A 10 0
 B 10 4 ;a comment that exports keep
 C 10 3
 D 5 2
 E 10 1
[RESERVOIRS]
 R 50
[PIPES]
 M  R A 500  400 130 0 Open
 P1 A B 1000 200 130 0 Open
 P2 B C 1000 150 130 0 Open
 P3 C D 1500 100 130 0 Open
 P4 A E 2000 150 130 0 Open
 P5 E C 500  150 130 0 Open
[TIMES]
 Duration 6:00
 Hydraulic Timestep 1:00
 Pattern Timestep 1:00
 Start ClockTime 11 pm
[OPTIONS]
 Units LPS
[COORDINATES]
 R 0 0
 A 1 0
 B 2 0
 C 3 0
 D 4 0
 E 2 -1
[END]
"""
INJECTION = {"node": "A", "start": "0:00", "duration": "0:40", "mass_rate": 6000}


def town(text=TOWN, **changes):
    settings = {
        "departure": "0:50",
        "depot": "R",
        "teams": 2,
        "hydrants": ["B", "D"],
        "closures": ["P2", "P4"],
        "scenarios": [INJECTION],
    }
    return ContaminationResponse(Network(text, "town.inp"), **settings | changes)
