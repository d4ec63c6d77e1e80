"""Warnings about a valid network that may not mean what its author thinks."""

from collections.abc import Iterator

from wdsmoo.hydraulics.inp.grammar import keyword, starts
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.units import Units


def cautions(text: InpText, units: Units) -> Iterator[str]:
    """What is valid in a mended text, but may not mean what its author thinks."""
    options = {keyword("OPTIONS", line.tokens): line.tokens for line in text.rows("OPTIONS")}
    if "UNITs" not in options:
        yield "[OPTIONS] gives no Units, so it is read in GPM, feet and inches, as EPANET does"
    usual = "PSI" if units.is_us else "METERS"
    pressure = options["PRESSURE"][1] if "PRESSURE" in options else usual
    gravity = float(options["SPECific GRAVity"][2]) if "SPECific GRAVity" in options else 1.0
    yield from _pressure_cautions(text, units, pressure, gravity)
    pumps = [line.tokens for line in text.rows("PUMPS")]
    if not units.is_us and any(starts(word, "POWER") for pump in pumps for word in pump[3::2]):
        yield (
            "pumps' POWER is read in kW, as in EPANET 2.2. EPANET 2.3.5 makes such pumps 34% too "
            "strong in metric files, so check exports in 2.2"
        )


def _pressure_cautions(text: InpText, units: Units, pressure: str, gravity: float) -> Iterator[str]:
    """Where EPANET 2.2 takes the file's pressures otherwise than 2.3, which simulates it here."""
    if starts(pressure, "BAR", "FEET"):
        yield f"pressures are read in {pressure}, which EPANET 2.2 refuses"
    elif starts(pressure, "PSI") != units.is_us:
        yield f"pressures are read in {pressure}, which EPANET 2.2 ignores with {units.name}"
    elif starts(pressure, "KPA"):
        if any(float(line.tokens[1]) for line in text.rows("EMITTERS")):
            yield (
                "emitter coefficients are read per metre of head, as in EPANET 2.3. EPANET 2.2 "
                "reads them per kPa, so its emitters pass more water and its pressures are lower"
            )
    elif not units.is_us and gravity != 1:
        yield (
            "pressures in metres are read as heads, as in EPANET 2.3. EPANET 2.2 scales them by "
            f"the Specific Gravity of {gravity:g}, so its valves, emitters, pressure controls and "
            "pressure-driven demands act differently"
        )
