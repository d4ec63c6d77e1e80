"""The faults in a network's rows that EPANET would not report, or not survive.

Its parser drops a link with too few columns, makes up a pipe's missing length, reads "nan" as a
number and a typeset minus sign as zero, and crashes on a long word, a time with four parts, or a
source, priority or curve without its value. What passes here is safe to give to it, and it checks
the rest: names, references and ranges.
"""

import re
from collections.abc import Iterator

from wdsmoo.common.clock import DAY, HOUR
from wdsmoo.hydraulics.inp.encoding import LONGEST_ID, settle_encoding
from wdsmoo.hydraulics.inp.faults import Fault, excerpt
from wdsmoo.hydraulics.inp.grammar import COLUMNS, KEYWORDS, is_number, keyword, starts
from wdsmoo.hydraulics.inp.text import LINK_SECTIONS, NODE_SECTIONS, InpText, Line

_LONGEST_WORD = 130  # bytes; EPANET copies a faulty word into a short message, unchecked
_MOST_YEARS = 50  # a time is a C long, which has 32 bits on Windows
_SECONDS_IN = {"SEC": 1, "MIN": 60, "DAY": DAY}
_NAMES = {section: names.split(", ") for section, (_, names) in COLUMNS.items()}
_NUMBERS = {
    section: [(k, name[1:]) for k, name in enumerate(names) if name[0] == "#"]
    for section, names in _NAMES.items()
}
_KINDS = {
    **dict.fromkeys(NODE_SECTIONS, "node"),
    **dict.fromkeys(LINK_SECTIONS, "link"),
    **{"PATTERNS": "pattern", "CURVES": "curve"},
}


class _RowError(Exception):
    """The first thing that is wrong with a row."""


def find_faults(text: InpText) -> list[Fault]:
    faults = []
    labels = {line: rule[0].tokens[1:] for rule in text.rules() for line in rule[1:]}
    for line in text.rows(*COLUMNS, *KEYWORDS, "RULES"):
        try:
            _check_row(line)
        except _RowError as error:
            label = labels.get(line, [])
            place = f"rule {excerpt(label[0])}" if len(label) == 1 else f"[{line.section}]"
            faults.append(Fault(line, f"in {place}, {error}"))
    for first, *_ in text.rules():
        if not starts(first.tokens[0], "RULE") or len(first.tokens) != 2:
            faults.append(Fault(first, "a rule starts with RULE and a name of one word"))
    return faults or [*_faulty_ids(text), *_short_curves(text)]


def _check_row(line: Line) -> None:
    section, tokens = line.section, line.tokens
    key = keyword(section, tokens) if section in KEYWORDS else None
    if key and KEYWORDS[section][key] == "file":
        return
    may_be_long = 4 * len(line.text) > _LONGEST_WORD
    if may_be_long and max(len(word.encode()) for word in tokens) > _LONGEST_WORD:
        raise _RowError("a word is too long to be an ID or a value")
    if key:
        _check_setting(section, key, tokens)
    elif section == "RULES":
        _check_clause(tokens)
    else:
        if section in ("TANKS", "RESERVOIRS"):  # EPANET tells them apart by their columns alone
            section = "TANKS" if len(tokens) > 3 else "RESERVOIRS"
        if len(tokens) < COLUMNS[section][0]:
            raise _RowError(f"the {_NAMES[section][len(tokens)].lstrip('#')} is missing")
        for column, name in _NUMBERS[section]:
            if column < len(tokens):
                _number(tokens, column, name)
        _check_varying_columns(section, tokens)


def _check_varying_columns(section: str, tokens: list[str]) -> None:
    """The columns whose meaning depends on the others."""
    match section:
        case "PIPES" if len(tokens) > 6 and not starts(tokens[6], "OPEN", "CLOSED", "CV"):
            _number(tokens, 6, "minor loss")
        case "PUMPS":
            for column in range(3, len(tokens), 2):
                if starts(tokens[column], "POWER", "SPEE"):
                    _number(tokens, column + 1, tokens[column].lower())
                elif column + 1 == len(tokens):
                    raise _RowError(f"no value follows {excerpt(tokens[column])!r}")
        case "VALVES" if not starts(tokens[4], "GPV"):
            _number(tokens, 5, "setting")
        case "PATTERNS":
            for column in range(1, len(tokens)):
                _number(tokens, column, "multiplier")
        case "STATUS":
            _status(tokens, -1)
        case "SOURCES":
            is_typed = starts(tokens[1], "CONCEN", "MASS", "SETPOINT", "FLOWPACED")
            _number(tokens, 1 + is_typed, "strength")
        case "QUALITY":
            _number(tokens, min(len(tokens) - 1, 2), "quality")
        case "MIXING" if starts(tokens[1], "2COMP") and len(tokens) > 2:
            _number(tokens, 2, "fraction")
        case "CONTROLS":
            _status(tokens, 2)
            if starts(tokens[4], "TIME", "CLOCKTIME"):
                _time(tokens[5:7])
            else:
                _number(tokens, 7, "level")


def _check_setting(section: str, key: str, tokens: list[str]) -> None:
    value, words = KEYWORDS[section][key], len(key.split())
    if len(tokens) == words:
        raise _RowError("the value is missing")
    if value == "number":
        _number(tokens, words, "value")
    elif value == "time":
        first = next((k for k, word in enumerate(tokens) if not word.isalpha()), -1)
        _time(tokens[first:])
    elif section == "REACTIONS" or (key == "PUMP" and starts(tokens[-2], "PRICE")):
        _number(tokens, -1, "value")
    elif key == "PATTern" and len(tokens) > 2:
        raise _RowError("only the ID of the default pattern may follow Pattern")


def _check_clause(tokens: list[str]) -> None:
    words = [word.upper() for word in tokens[:3]]
    if starts(words[0], "PRIO"):
        _number(tokens, 1, "priority")
    elif len(tokens) > 4 and starts(words[1], "SYSTEM") and starts(words[2], "TIME", "CLOCKTIME"):
        _time(tokens[4:])
    elif len(tokens) > 4 and not starts(tokens[-1], "ACTIVE"):
        _status(tokens, -1)


def _status(tokens: list[str], column: int) -> None:
    if not starts(tokens[column], "OPEN", "CLOSED"):
        if tokens[column].isalpha():
            raise _RowError(f"{excerpt(tokens[column])!r} should be OPEN, CLOSED or a number")
        _number(tokens, column, "value")


def _number(tokens: list[str], column: int, name: str) -> None:
    if column >= len(tokens):
        raise _RowError(f"the {name} is missing")
    word = tokens[column]
    if is_number(word):
        return
    if re.fullmatch(r"[+-]?\d*(?:[,.'\s]\d+)+", word):
        advice = "; write a decimal point, and nothing between thousands"
    elif odd := [letter for letter in word if not letter.isascii()]:
        advice = f"; it holds the character U+{ord(odd[0]):04X}"
    else:
        advice = ""
    raise _RowError(f"the {name} {excerpt(word)!r} is not a number{advice}")


def _time(words: list[str]) -> None:
    parts = words[0].split(":")
    is_time = len(parts) <= 3 and all(is_number(part) and float(part) >= 0 for part in parts)
    if not is_time or len(words) > 2 or not all(unit.isalpha() for unit in words[1:]):
        example = '"1:30", "1.5", "90 min" or "1:30 pm"'
        raise _RowError(f"{excerpt(' '.join(words))!r} is not a time, such as {example}")
    if len(words) == 2:
        _time_unit(" ".join(words), parts, words[1])
    unit = _SECONDS_IN.get(words[-1][:3].upper(), HOUR)
    if max(map(float, parts)) * unit > _MOST_YEARS * 365 * DAY:
        raise _RowError(f"the time is over {_MOST_YEARS} years")


def _time_unit(time: str, parts: list[str], unit: str) -> None:
    if starts(unit, "AM", "PM"):
        if sum(float(part) / 60**k for k, part in enumerate(parts)) < 13:
            return
        advice = f"an hour of 13 or more takes no {excerpt(unit)}"
    elif not starts(unit, "HOU", *_SECONDS_IN):
        advice = "its unit must be SEC, MIN, HOURS, DAYS, AM or PM"
    elif len(parts) > 1:
        advice = "only AM or PM may follow a time with a colon"
    else:
        return
    raise _RowError(f"{excerpt(time)!r} is not a time: {advice}")


def _faulty_ids(text: InpText) -> Iterator[Fault]:
    seen: dict[tuple[str, str], Line] = {}
    for line in text.rows(*_KINDS):
        kind, name = _KINDS[line.section], line.tokens[0]
        first, may_repeat = seen.setdefault((kind, name), line), kind in ("pattern", "curve")
        if first is not line:
            if not may_repeat:
                yield Fault(line, f"{kind} {name!r} is already on line {first.number}")
        elif not name.strip():
            yield Fault(line, "the ID is empty")
        elif len(name) > LONGEST_ID:
            yield Fault(line, f"the ID has {len(name)} characters, and EPANET takes {LONGEST_ID}")
        elif name[0] == "[":
            yield Fault(line, "an ID cannot start with a bracket")
        elif may_repeat and line.data.lstrip()[0] == '"':
            yield Fault(line, f"EPANET cannot read a {kind}'s ID that has spaces")
    if not settle_encoding(text, [name for _, name in seen]):
        (_, name), line = max(seen.items(), key=lambda item: len(item[0][1].encode()))
        yield Fault(line, f"the ID has {len(name.encode())} bytes, and EPANET takes {LONGEST_ID}")


def _short_curves(text: InpText) -> Iterator[Fault]:
    """A tank's or a valve's curve must have a slope, which EPANET takes without looking."""
    curves: dict[str, list[float]] = {}
    for line in text.rows("CURVES"):
        curves.setdefault(line.tokens[0], []).append(float(line.tokens[2]))
    for line in text.rows("TANKS", "RESERVOIRS"):
        volumes = len(line.tokens) > 7 and curves.get(line.tokens[7])
        if volumes and volumes[-1] <= volumes[0]:
            yield Fault(line, "the tank's curve needs two or more points, with rising volumes")
    for line in text.rows("VALVES"):
        if starts(line.tokens[4], "GPV") and len(curves.get(line.tokens[5], [])) == 1:
            yield Fault(line, "the valve's curve needs two or more points")
