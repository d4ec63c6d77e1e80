"""A named change to a network, under which a plan must hold as well."""

from dataclasses import dataclass

from wdsmoo.hydraulics.inp.text import InpText, number
from wdsmoo.hydraulics.network import Network, trusted_network

_MULTIPLIER = "Demand Multiplier"


@dataclass(frozen=True)
class Loading:
    """Conditions other than those of the network's file.

    `demand_factor` multiplies every demand, on top of the file's own multiplier.
    """

    name: str
    demand_factor: float = 1.0

    def applied_to(self, network: Network) -> Network:
        """The network under this loading, as an edit of its text."""
        text = InpText(network.text)
        if self.demand_factor != 1:
            stated = text.find("OPTIONS", _MULTIPLIER)
            own = float(stated[-1].tokens[2]) if stated else 1.0
            text.set_option("OPTIONS", _MULTIPLIER, number(own * self.demand_factor))
        return trusted_network(str(text), network.name)
