"""Writes a design into the user's own text."""

import numpy as np

from wdsmoo.hydraulics.inp.text import InpText, Line, number
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.sizing.simulator import NOT_BUILT, Design

_DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(4, 8)


def export_design(network: Network, stored: Design, design: Design, formula: int) -> str:
    """The network's text with every value in which `design` differs from `stored` replaced."""
    text, units = InpText(network.text), network._units
    lines = {line.tokens[0]: line for line in text.rows("PIPES")}
    resized, relined = (
        ~np.isclose(new, old, rtol=1e-11, atol=0)
        for new, old in ((design.diameter, stored.diameter), (design.roughness, stored.roughness))
    )
    switched = design.is_open != stored.is_open
    for k in np.flatnonzero(resized | relined | switched):
        line = lines[network.link_ids[k]]
        diameter = design.diameter[k]
        if resized[k]:
            line.set(_DIAMETER, number(diameter / (1 if diameter == NOT_BUILT else units.diameter)))
        if relined[k]:
            line.set(_ROUGHNESS, number(design.roughness[k] / units.roughness(formula)))
        if switched[k]:
            _set_status(text, line, "Open" if design.is_open[k] else "Closed")
    return str(text)


def _set_status(text: InpText, pipe: Line, status: str) -> None:
    tokens = pipe.tokens
    if len(tokens) == _MINOR_LOSS or tokens[_MINOR_LOSS][0].isalpha():  # the loss is optional
        pipe.set(_MINOR_LOSS, "0")
    pipe.set(_STATUS, status)
    for line in text.rows("STATUS"):
        if line.tokens[:-1] == tokens[:1]:
            line.set(1, status)
    text.overrule_status_ranges(tokens[0], status)
