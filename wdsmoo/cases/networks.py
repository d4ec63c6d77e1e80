"""The bundled cases' networks that EPyT does not ship as they are. Each case's file says why."""

from collections.abc import Callable
from functools import partial

from wdsmoo.cases.towns import generate_town
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.network import trusted_network
from wdsmoo.hydraulics.sizing.simulator import NOT_BUILT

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
    return trusted_network(str(text), network.name)


def richmond() -> Network:
    network = Network.from_epyt("Richmond_standard")
    text = InpText(network.text)
    (reopening,) = (line for line in text.rows("CONTROLS") if line.tokens[1:3] == ["v1E", "OPEN"])
    reopening.set(7, "2.46")
    return trusted_network(str(text), network.name)


def new_york() -> Network:
    """The New York tunnels, with an unbuilt duplicate 100 + n beside each tunnel n."""
    text = InpText(Network.from_epyt("nytun").text)
    for name, start, end, length, _, roughness, *_ in [line.tokens for line in text.rows("PIPES")]:
        row = f" {100 + int(name)}  {start}  {end}  {length}  {NOT_BUILT}  {roughness}  0  Closed"
        text.append("PIPES", [row])
    return Network(str(text), "new-york")


NETWORKS: dict[str, Callable[[], Network]] = {
    "kl": kl_with_demand_pattern,
    "new-york": new_york,
    "richmond": richmond,
    "town-100": partial(generate_town, 100, meshedness=0.2),
    "town-500": partial(generate_town, 500, meshedness=0.15),
    "town-1000": partial(generate_town, 1000, meshedness=0.2),
}
