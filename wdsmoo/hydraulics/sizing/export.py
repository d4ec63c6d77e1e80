"""Writes a design into the user's own text."""

from collections.abc import Mapping

import numpy as np

from wdsmoo.hydraulics.inp.text import InpText, Line, number, quoted
from wdsmoo.hydraulics.network import Network, trusted_network
from wdsmoo.hydraulics.sizing.simulator import NOT_BUILT, Design

_DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = range(4, 8)
_LONGEST_ID = 31


def with_duplicates(network: Network, originals: list[str]) -> tuple[Network, list[str]]:
    """The network with an unbuilt pipe beside each of these, and the IDs that those are given."""
    text = InpText(network.text)
    lines = {line.tokens[0]: line.tokens for line in text.rows("PIPES")}
    stem = text.unused_id("d")
    names, rows = [], []
    for count, original in enumerate(originals, start=1):
        name = f"{stem}_{original}"
        is_plain = name.isascii() and name == quoted(name) and len(name) <= _LONGEST_ID
        names.append(name if is_plain else f"{stem}-{count}")
        _, start, end, length, _, roughness, *_ = map(quoted, lines[original])
        rows.append(f" {names[-1]}  {start}  {end}  {length}  {NOT_BUILT}  {roughness}  0  Closed")
    text.append("PIPES", rows)
    for name in names if any(len(row.tokens) > 2 for row in text.rows("STATUS")) else ():
        text.overrule_status_ranges(name, "Closed")
    return trusted_network(str(text), network.name), names


def export_design(
    network: Network,
    stored: Design,
    design: Design,
    formula: int,
    remarks: Mapping[str, str],
    left_out: set[str],
) -> str:
    """The network's text with every value in which `design` differs from `stored` replaced.

    `remarks` are comments to add, by pipe. The pipes that are `left_out` lose their lines.
    """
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
    for name, remark in remarks.items():
        lines[name].text = f"{lines[name].text.rstrip().removesuffix(';')}  ;wdsmoo: {remark}"
    if left_out:
        gone = {line for line in text.rows("PIPES", "STATUS") if line.tokens[0] in left_out}
        text.lines = [line for line in text.lines if line not in gone]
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
