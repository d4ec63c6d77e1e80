"""Parts a time stamp into its date, its clock time and its time zone."""

import re
from typing import NamedTuple

DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
# Without seconds before it, -05:00 is the end of a range.
_STAMP = re.compile(
    rf"(?P<date>{DATE})[ t](?P<clock>.*?)"
    r"(?P<zone>z|\+\d\d:?\d\d|(?<=\d:\d\d:\d\d)-\d\d:?\d\d)?"
)
_SECOND_STAMP = re.compile(rf" ?(?:-|\bto\b) ?(?={DATE}[ t])")


class Stamp(NamedTuple):
    date: str
    clock: str
    zone: str


def split_stamp(text: str) -> Stamp:
    """The parts of a folded cell. A range of two stamps has the date and zone of the first."""
    first, *rest = (_STAMP.fullmatch(part) for part in _SECOND_STAMP.split(text, maxsplit=1))
    if not first or not all(rest):
        return Stamp("", text, "")
    clock = "-".join(part["clock"] for part in (first, *rest) if part)
    return Stamp(first["date"], clock, first["zone"] or "")
