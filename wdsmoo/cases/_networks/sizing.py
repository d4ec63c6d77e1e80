"""The networks of the bundled pipe-sizing cases that EPyT does not ship as they are."""

from collections.abc import Callable
from functools import partial

from wdsmoo.cases._networks._towns import generate_town
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._inp import InpText
from wdsmoo.hydraulics._sizing import NOT_BUILT


def new_york() -> Network:
    """The New York tunnels, with an unbuilt duplicate 100 + n beside each tunnel n."""
    text = InpText(Network.from_epyt("nytun").text)
    tunnels = [line.tokens for line in text.rows("PIPES")]
    text.append(
        "PIPES",
        [
            f" {100 + int(name)}  {start}  {end}  {length}  {NOT_BUILT}  {roughness}  0  Closed"
            for name, start, end, length, _, roughness, *_ in tunnels
        ],
    )
    return Network(str(text), "new-york")


NETWORKS: dict[str, Callable[[], Network]] = {
    "new-york": new_york,
    "town-100": partial(generate_town, 100, meshedness=0.2),
    "town-500": partial(generate_town, 500, meshedness=0.15),
    "town-1000": partial(generate_town, 1000, meshedness=0.2),
}
