"""Changed networks for the bundled pump cases. Each case's file says why."""

from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics._inp import InpText


def _richmond() -> Network:
    network = Network.from_epyt("Richmond_standard")
    text = InpText(network.text)
    (reopening,) = (line for line in text.rows("CONTROLS") if line.tokens[1:3] == ["v1E", "OPEN"])
    reopening.set(7, "2.46")
    return network._edited(text)


NETWORKS = {"richmond": _richmond}
