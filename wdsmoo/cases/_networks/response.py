"""The changed network of the bundled response cases."""

from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._inp import InpText

# An assumed residential day, hour by hour from midnight. The file's demands are those of a peak
# day, 1.9 times the average; no multiplier exceeds 1, so pressures stay at or above the file's.
_DAY = (
    *(0.25, 0.20, 0.20, 0.20, 0.25, 0.45, 0.75, 1.00, 0.95, 0.80, 0.70, 0.65),
    *(0.70, 0.65, 0.60, 0.60, 0.65, 0.75, 0.90, 0.90, 0.75, 0.60, 0.45, 0.30),
)


def kl_with_demand_pattern() -> Network:
    """EPyT's KL network, given the default demand pattern that it names but lacks."""
    network = Network.from_epyt("KL")
    text = InpText(network.text)
    text.add_pattern("1", _DAY)
    return network._edited(text)


NETWORKS = {"kl": kl_with_demand_pattern}
