"""The tanks and reservoirs that EPANET takes for something else, without a word.

It goes by a row's columns and not by its section: whatever has no diameter is a reservoir.
"""

from collections.abc import Iterator

from wdsmoo.hydraulics.inp.faults import Fault
from wdsmoo.hydraulics.inp.grammar import curve_users, is_number
from wdsmoo.hydraulics.inp.text import InpText, Line

_DIAMETER, _LEAST_VOLUME, _CURVE = 5, 6, 7
_ENDLESS = "a reservoir, which never fills or empties"


def tank_faults(text: InpText) -> Iterator[Fault]:
    """The rows that cannot have been meant as EPANET reads them."""
    for line in text.rows("TANKS", "RESERVOIRS"):
        if _has_no_diameter(line) and _has_curve(line):
            yield Fault(
                line,
                f"tank {line.tokens[0]!r} has a volume curve and a diameter of 0, so EPANET would "
                f"take it for {_ENDLESS}; give it any diameter above 0, and the curve will set "
                "its volume",
            )


def tank_notes(text: InpText) -> Iterator[Fault]:
    """The rows that may have been meant as EPANET reads them, or may not."""
    rows = text.rows("TANKS", "RESERVOIRS")
    unused = {line.tokens[0] for line in text.rows("CURVES")} - set(curve_users(text))
    for line in rows:
        name, *_ = tokens = line.tokens
        if line.section == "RESERVOIRS":
            if len(tokens) > _DIAMETER and not _has_no_diameter(line):
                note = f"reservoir {name!r} has a tank's columns, so it is a tank, as in EPANET"
                yield Fault(line, f"{note}; for a fixed head, give only its ID and head")
        elif len(tokens) <= 3 or _has_no_diameter(line):
            lack = "no levels or diameter" if len(tokens) <= 3 else "a diameter of 0"
            pattern = f", with the head pattern {tokens[2]!r}" if len(tokens) == 3 else ""
            yield Fault(
                line,
                f"tank {name!r} has {lack}, so it is {_ENDLESS}{pattern}, as in EPANET; if it "
                "stores water, give its levels and a diameter above 0",
            )
        if len(tokens) == _CURVE and tokens[_LEAST_VOLUME] in unused:
            yield Fault(
                line,
                f"{tokens[_LEAST_VOLUME]!r} is read as the minimum volume of tank {name!r}; if it "
                "is the curve of that name, put a minimum volume such as 0 before it",
            )
        elif len(tokens) > _CURVE and tokens[_CURVE] in unused:
            note = f"tank {name!r} has no volume curve, as EPANET skips an ID that starts with *"
            yield Fault(line, f"{note}; rename the curve")


def _has_no_diameter(line: Line) -> bool:
    words = line.tokens[_DIAMETER : _DIAMETER + 1]
    return any(is_number(word) and float(word) == 0 for word in words)


def _has_curve(line: Line) -> bool:
    return any(word[:1] not in ("", "*") for word in line.tokens[_CURVE : _CURVE + 1])
