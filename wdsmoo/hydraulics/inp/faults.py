"""Errors that name a line of the user's file, quote it and give the cause."""

import re
from itertools import pairwise
from typing import NamedTuple

from wdsmoo.common.errors import InputError
from wdsmoo.common.files import plain_text
from wdsmoo.hydraulics.inp.grammar import misspelt
from wdsmoo.hydraulics.inp.text import LINK_SECTIONS, NODE_SECTIONS, InpText, Line

_MOST_FAULTS = 3
_LONGEST_QUOTE = 120
# A message in EPANET's report and, if it ends in a colon, the line that it is about.
_COMPLAINT = re.compile(r"(?m)^ *(?:Input )?Error (\d+): (?:Error \d+: )?(.*?)(?::\n(.*))?$")
_SUMMARIES = (110, 200, 233)
# Where to look for the ID that an error of this number is about.
_DEFINED_IN = {
    **dict.fromkeys((203, 212, 225, 234), NODE_SECTIONS),
    **dict.fromkeys((204, 216), LINK_SECTIONS),
    **dict.fromkeys((205, 232), ("PATTERNS",)),
    **dict.fromkeys((206, 230, 231), ("CURVES",)),
    **dict.fromkeys((226, 227), ("PUMPS",)),
}
_ADVICE = {
    207: "a check valve takes no status or control, and a GPV takes only OPEN or CLOSED",
    208: "the required pressure must be at least 0.1 above the minimum",
    219: "put a pipe between a PRV, PSV or FCV and a tank or reservoir",
    220: "put a pipe between the two valves",
    221: "the order is RULE, IF, AND or OR, THEN, AND, ELSE, AND, PRIORITY",
    225: "the initial level must be from the minimum to the maximum, and those on its volume curve",
    227: "its head must fall as its flow rises",
    230: "each x value must be above the one before",
}
_CLAUSES = 'clauses are like "IF TANK 1 LEVEL ABOVE 4" and "THEN PUMP 9 STATUS IS CLOSED"'


class Fault(NamedTuple):
    line: Line
    cause: str


def refusal(faults: list[Fault], original: str, name: str, unlisted: int = 0) -> InputError:
    """The error for the first few faults, quoted from the text that the lines are numbered by."""
    lines = plain_text(original).split("\n")
    faults = sorted(faults, key=lambda fault: fault.line.number)
    parts = [
        f'{name}, line {line.number}: {cause}: "{excerpt(lines[line.number - 1])}"'
        if line.number
        else f'{name}: {cause}: "{excerpt(line.text)}"'
        for line, cause in faults[:_MOST_FAULTS]
    ]
    if more := len(faults) + unlisted - len(parts):
        parts.append(f"and {more} more error{'s' * (more > 1)}")
    return InputError("\n".join(parts))


def remarks(notes: list[Fault], name: str) -> list[str]:
    """A warning for each of the first few notes of a kind. They differ only in what they quote."""
    kinds: dict[str, list[Fault]] = {}
    for note in sorted(notes, key=lambda note: note.line.number):
        kinds.setdefault(re.sub(r"'[^']*'", "", note.cause), []).append(note)
    messages = []
    for alike in kinds.values():
        messages += [f"{name}, line {line.number}: {cause}" for line, cause in alike[:_MOST_FAULTS]]
        if (more := len(alike) - _MOST_FAULTS) > 0:
            messages[-1] += f" (and {more} more like it)"
    return messages


def excerpt(text: str) -> str:
    """The start of a line or a word, fit to print."""
    text = " ".join(text.split())
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:_LONGEST_QUOTE])
    return shown + "..." * (len(text) > _LONGEST_QUOTE)


def faults_in_report(report: str, text: InpText) -> tuple[list[Fault], int]:
    """The first lines that EPANET's report complains of, and how many more complaints it has."""
    complaints = [found for found in _COMPLAINT.findall(report) if int(found[0]) not in _SUMMARIES]
    faults: list[Fault] = []
    for digits, message, echo in complaints[:_MOST_FAULTS]:
        code, cause = int(digits), " ".join(message.split())
        if code == 203 and "[LEAKAGE]" in cause:  # EPANET gives the number for a node
            cause, sections = cause.replace("node", "pipe", 1), _DEFINED_IN[204]
        else:
            sections = _DEFINED_IN.get(code, ())
        defined = {row.tokens[0]: row for row in reversed(text.rows(*sections))}
        if echo:
            line = _echoed(echo, cause, text, [fault.line for fault in faults])
            advice = (line and _about_missing(line, cause, defined)) or _ADVICE.get(code)
            if code == 201 and line and line.section == "RULES":
                advice = _CLAUSES
        else:  # the message ends with an ID
            ids = [name for name in defined if message.endswith(f" {name}")]
            line, advice = defined.get(max(ids, key=len, default="")), _ADVICE.get(code)
            if code == 230 and line:
                line = _first_out_of_order(line, text)
        if line or echo:
            cause = f"{cause.replace('following line of ', '')} (EPANET error {code})"
            faults.append(Fault(line or Line(echo, ""), f"{cause}; {advice}" if advice else cause))
    return faults, len(complaints) - len(faults)


def _first_out_of_order(first: Line, text: InpText) -> Line:
    points = [line for line in text.rows("CURVES") if line.tokens[0] == first.tokens[0]]
    return next((b for a, b in pairwise(points) if float(b.tokens[1]) <= float(a.tokens[1])), first)


def _echoed(echo: str, cause: str, text: InpText, taken: list[Line]) -> Line | None:
    """The line that a message echoes. Of equal ones, that in the rule or section that it names."""
    words = " ".join(Line(echo, "").tokens).split()
    rows = (row for row in text.lines if row not in taken)
    equal = [row for row in rows if " ".join(row.tokens).split() == words]
    if label := re.search(r"line of Rule (.*)", cause):
        rules = [rule for rule in text.rules() if rule[0].tokens[-1].startswith(label[1])]
        named = [line for line in equal if any(line in rule for rule in rules)]
    else:
        named = [line for line in equal if f"[{line.section}]" in cause]
    return next(iter(named or equal), None)


def _about_missing(line: Line, cause: str, defined: dict[str, Line]) -> str | None:
    """What may have been meant by an ID that EPANET does not know."""
    tokens = line.tokens
    named = [word for word in tokens if f" {word} in [" in cause]
    wanted = tokens[2:3] if line.section == "RULES" else named[-1:]
    if not wanted or not defined:
        return None
    if later := defined.get(wanted[0]):
        hint = f"it is on line {later.number}, and [{later.section}] must come first"
        return hint if later.number > line.number else None
    by_lower = {name.lower(): name for name in defined}
    meant = misspelt(wanted[0].lower(), by_lower, cutoff=0.7)
    return meant and f"did you mean {by_lower[meant]!r}?"
