"""Demand charges: what is paid for the peak of power at each meter."""

from typing import NamedTuple

from wdsmoo.common.types import Bools


class Meter(NamedTuple):
    rate: float  # per kW of peak
    pumps: Bools  # by pump of the network
    minutes: Bools  # by minute of the horizon: when the peak counts
