"""A file's own units, in which EPANET simulates it and exports are written."""

from dataclasses import dataclass

from wdsmoo.hydraulics import codes as en

FOOT = 0.3048  # m
INCH = 25.4  # mm

# In the order of EPANET's codes.
_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
_US_UNITS = 5
# L/s in each. EPANET works in ft³/s, and these follow from its own rounded factors.
_IN_CFS = (1.0, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)
_LITRES_A_SECOND = tuple(28.317 / factor for factor in _IN_CFS)
_PSI_PER_FOOT, _KPA_PER_PSI, _BAR_PER_PSI = 0.4333, 6.895, 0.068948  # as EPANET rounds them

_NODE_FLOWS = (
    *(en.DEMAND, en.FULLDEMAND, en.DEMANDFLOW, en.DEMANDDEFICIT),
    *(en.EMITTERFLOW, en.LEAKAGEFLOW),
)
_NODE_LENGTHS = (en.ELEVATION, en.HEAD, en.TANKLEVEL, en.MINLEVEL, en.MAXLEVEL, en.TANKDIAM)
_NODE_VOLUMES = (en.TANKVOLUME, en.INITVOLUME, en.MINVOLUME, en.MAXVOLUME)


@dataclass(frozen=True)
class Units:
    """The size in SI of each of a file's units: divide an SI value by it to write it."""

    name: str
    is_us: bool
    length: float  # m; also elevation and head
    diameter: float  # mm, of pipes
    flow: float  # L/s

    @classmethod
    def from_code(cls, code: int) -> "Units":
        name, is_us = _FLOW_UNITS[code], code < _US_UNITS
        length, diameter = (FOOT, INCH) if is_us else (1.0, 1.0)
        return cls(name, is_us, length, diameter, _LITRES_A_SECOND[code])

    @property
    def volume(self) -> float:
        """m³."""
        return self.length**3

    def roughness(self, formula: int) -> float:
        """Darcy-Weisbach's is in mm or in thousandths of a foot. The others have no unit."""
        return self.length if formula == en.DW else 1.0

    def of_nodes(self, pressure: float) -> dict[int, float]:
        """The size of each node property's unit, by its code, given that of pressure."""
        return (
            dict.fromkeys(_NODE_FLOWS, self.flow)
            | dict.fromkeys(_NODE_LENGTHS, self.length)
            | dict.fromkeys(_NODE_VOLUMES, self.volume)
            | {en.PRESSURE: pressure}
        )

    def of_links(self, formula: int) -> dict[int, float]:
        """The size of each link property's unit, by its code, under this head-loss formula."""
        return dict.fromkeys((en.LENGTH, en.VELOCITY, en.HEADLOSS), self.length) | {
            en.FLOW: self.flow,
            en.DIAMETER: self.diameter,
            en.ROUGHNESS: self.roughness(formula),
        }


def pressure_unit(code: int, specific_gravity: float) -> float:
    """The m of head in the pressure unit with this code, as EPANET 2.3 reckons it."""
    psi = FOOT / (_PSI_PER_FOOT * specific_gravity)
    return (psi, psi / _KPA_PER_PSI, 1.0, psi / _BAR_PER_PSI, FOOT)[code]
