"""Warnings about a valid network that may not mean what its author thinks."""

from collections.abc import Iterator

from wdsmoo.hydraulics._inp import InpText
from wdsmoo.hydraulics._inp_grammar import keyword, starts
from wdsmoo.hydraulics._units import Units


def cautions(text: InpText, units: Units) -> Iterator[str]:
    """What is valid in a mended text, but may not mean what its author thinks."""
    options = [(keyword("OPTIONS", line.tokens), line.tokens) for line in text.rows("OPTIONS")]
    if not any(key == "UNITs" for key, _ in options):
        yield "[OPTIONS] gives no Units, so it is read in GPM, feet and inches, as EPANET does"
    usual = ("PSI",) if units.is_us else ("METERS", "KPA")
    for key, tokens in options:
        if key == "PRESSURE" and not starts(tokens[1], *usual):
            yield f"pressures are read in {tokens[1]}, which EPANET 2.2 ignores with {units.name}"
    pumps = [line.tokens for line in text.rows("PUMPS")]
    if not units.is_us and any(starts(word, "POWER") for pump in pumps for word in pump[3::2]):
        yield (
            "pumps' POWER is read in kW, as in EPANET 2.2. EPANET 2.3.5 makes such pumps 34% too "
            "strong in metric files, so check exports in 2.2"
        )
