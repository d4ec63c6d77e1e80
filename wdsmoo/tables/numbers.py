"""Numbers as they are typed around the world."""

import re
from typing import NamedTuple

from wdsmoo.tables.cells import Stored, Unsaved, fold
from wdsmoo.tables.units import CURRENCY, without_units

_WRITTEN = re.compile(
    rf"['*]?(?P<early>[+-]?)(?P<before>{CURRENCY}|dn|ø|⌀|)\.?? ?(?P<sign>[+-]?)"
    r"(?P<digits>(?:\d+[ -])?\d\d?/\d\d?|[.,]?\d(?:[\d.,:]|[ '](?=\d{3}(?!\d)))*(?:e[+-]?\d+)?)"
    r"(?:(?<=[.,])-+)?(?P<after>.*?)[ *†‡]*"
)
_DECIMAL = {
    ".": re.compile(
        r"(\d*|[1-9]\d{0,2}(?:([, '])\d{3}(?:\2\d{3})*|(?:,\d\d)+,\d{3}))(\.\d*)?(e[+-]?\d+)?"
    ),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '])\d{3}(?:\2\d{3})*)(,\d*)?(e[+-]?\d+)?"),
}
_DEBIT = re.compile(r"\((\D{0,4}\d+[.,]\d[^()]*)\)|(\d(?:[\d.,]*\d)?) ?-")  # as accounts write it
_FAULT = re.compile(r"#[a-z/0]+[!?]?|-?(?:nan|inf(?:inity)?)|n/?a|null|none|tb[acd]|\?+")


class Written(NamedTuple):
    """A cell that starts with a number, in its parts."""

    sign: int
    digits: str
    unit: str
    is_stored: bool

    def readings(self) -> dict[str, float]:
        """The value under each decimal mark with which the digits make a number."""
        found = {}
        for mark in "." if self.is_stored else ".,":
            if parts := _DECIMAL[mark].fullmatch(self.digits):
                whole = re.sub(r"\D", "", parts[1])
                decimals = (parts[3] or ".")[1:]
                found[mark] = self.sign * float(f"0{whole}.{decimals}{parts[4] or ''}")
        return found


def written(cell: str) -> Written | None:
    text = fold(cell).strip()
    if text[-1:] in ("-", ")") and (debit := _DEBIT.fullmatch(text)):
        text = f"-{debit[1] or debit[2]}"
    parts = _WRITTEN.fullmatch(text)
    if not parts or (parts["early"] and parts["sign"]) or "_" in cell:
        return None
    sign = -1 if "-" in (parts["early"], parts["sign"]) else 1
    unit = f"{parts['before']} {parts['after']}".strip()
    return Written(sign, parts["digits"], unit, isinstance(cell, Stored))


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number or a time, even a faulty one, and not as words."""
    if isinstance(cell, Stored | Unsaved):
        return True
    number = written(cell)
    if number is None or not number.unit:
        return number is not None
    return len(re.findall(r"[^\W\d]{4,}", without_units(number.unit))) < 2


def is_missing(cell: str) -> bool:
    """Whether a cell stands where a number failed, as "n/a" and "#REF!" do."""
    return bool(_FAULT.fullmatch(cell.lower()))
