"""A named change to a network, under which a plan must hold as well."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wdsmoo.hydraulics.inp.text import InpText, number, quoted
from wdsmoo.hydraulics.network import Network, file_units, trusted_network

_MULTIPLIER = "Demand Multiplier"


@dataclass(frozen=True)
class Loading:
    """Conditions other than those of the network's file.

    Attributes:
        demand_factor: multiplies every demand, on top of the file's own multiplier.
        demands: by junction, L/s that it draws throughout in place of its own demands. No pattern
            or factor applies to them.
        closed: pipes, pumps or valves that are out of service, whatever their controls say.
    """

    name: str
    demand_factor: float = 1.0
    demands: Mapping[str, float] = field(default_factory=dict, hash=False)
    closed: tuple[str, ...] = ()

    def applied_to(self, network: Network) -> Network:
        """The network under this loading, as an edit of its text."""
        text = InpText(network.text)
        stated = text.find("OPTIONS", _MULTIPLIER)
        multiplier = self.demand_factor * (float(stated[-1].tokens[2]) if stated else 1.0)
        if self.demand_factor != 1:
            text.set_option("OPTIONS", _MULTIPLIER, number(multiplier))
        if self.demands:
            _set_demands(text, self.demands, file_units(network).flow * multiplier)
        if self.closed:
            _close(text, self.closed)
        return trusted_network(str(text), network.name)


def _set_demands(text: InpText, demands: Mapping[str, float], unit: float) -> None:
    """A junction's first row in [DEMANDS] replaces the demand that it has in [JUNCTIONS]."""
    for line in text.rows("DEMANDS"):
        if line.tokens[0] in demands:
            line.comment_out()
    steady = text.unused_id("steady")  # without a pattern, it would follow the default one
    text.add_pattern(steady, [1.0])
    rows = [f" {quoted(node)}  {number(flow / unit)}  {steady}" for node, flow in demands.items()]
    text.append("DEMANDS", rows)


def _close(text: InpText, links: tuple[str, ...]) -> None:
    for line in text.rows("PIPES", "PUMPS"):
        words = [word.upper() for word in line.tokens]
        if line.tokens[0] not in links:
            continue
        if line.section == "PIPES" and words[-1] == "CV":  # a check valve takes no status
            line.set(len(words) - 1, "Closed")
        for k in range(3, len(words) - 1, 2) if line.section == "PUMPS" else ():
            if words[k].startswith("PATT"):  # which would start it again
                line.delete(k, k + 2)
                break
    for line in text.rows("CONTROLS"):
        if line.tokens[1] in links:
            line.comment_out()
    for rule in text.rules():
        is_action = False
        for line in rule:
            is_action |= line.tokens[0].upper().startswith("THEN")
            if is_action and len(line.tokens) > 5 and line.tokens[2] in links:
                line.set(3, "STATUS")
                line.set(5, "CLOSED")
    text.append("STATUS", [f" {quoted(link)}  Closed" for link in links])
