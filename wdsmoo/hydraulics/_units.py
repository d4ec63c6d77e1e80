"""A file's own units, for writing values back into its text."""

from dataclasses import dataclass

FOOT = 0.3048  # m
INCH = 25.4  # mm

# In the order of EPANET's codes.
_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
_US_UNITS = 5
# L/s in each. EPANET works in ft³/s, and these follow from its own rounded factors.
_IN_CFS = (1.0, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)
_LITRES_A_SECOND = tuple(28.317 / factor for factor in _IN_CFS)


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
