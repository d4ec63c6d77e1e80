"""A file's own units, for writing values back into its text."""

from dataclasses import dataclass

FOOT = 0.3048  # m
INCH = 25.4  # mm

# In the order of EPANET's codes.
_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")
_US_UNITS = 5


@dataclass(frozen=True)
class Units:
    """The size in SI of each of a file's units: divide an SI value by it to write it."""

    name: str
    is_us: bool
    length: float  # m; also elevation and head
    diameter: float  # mm, of pipes

    @classmethod
    def from_code(cls, code: int) -> "Units":
        name, is_us = _FLOW_UNITS[code], code < _US_UNITS
        return cls(name, is_us, FOOT if is_us else 1.0, INCH if is_us else 1.0)
