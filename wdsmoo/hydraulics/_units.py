"""A file's own units, for writing values back into its text."""

from dataclasses import dataclass

FOOT = 0.3048  # m
INCH = 25.4  # mm

# EPANET's flow units in the order of their codes, each with EPANET's own count of it in 1 cfs.
_PER_CFS = {
    "CFS": 1.0,
    "GPM": 448.831,
    "MGD": 0.64632,
    "IMGD": 0.5382,
    "AFD": 1.9837,
    "LPS": 28.317,
    "LPM": 1699.0,
    "MLD": 2.4466,
    "CMH": 101.94,
    "CMD": 2446.6,
    "CMS": 0.028317,
}
_US_UNITS = 5


@dataclass(frozen=True)
class Units:
    """The size in SI of each of a file's units: divide an SI value by it to write it."""

    name: str
    is_us: bool
    flow: float  # L/s
    length: float  # m; also elevation and head
    diameter: float  # mm, of pipes

    @classmethod
    def from_code(cls, code: int) -> "Units":
        name, is_us = list(_PER_CFS)[code], code < _US_UNITS
        flow = _PER_CFS["LPS"] / _PER_CFS[name]
        return cls(name, is_us, flow, FOOT if is_us else 1.0, INCH if is_us else 1.0)
