"""What EPANET 2.3 reads in an .inp file: its sections, their columns and their keywords."""

import re
import string
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import pairwise

from wdsmoo.hydraulics.inp.text import InpText

COLUMNS = {
    "JUNCTIONS": (1, "ID, #elevation, #demand"),
    "RESERVOIRS": (2, "ID, #head"),
    "TANKS": (
        6,
        "ID, #elevation, #initial level, #minimum level, #maximum level, #diameter, "
        "#minimum volume",
    ),
    "PIPES": (6, "ID, start node, end node, #length, #diameter, #roughness"),
    "PUMPS": (5, "ID, start node, end node, head curve or power, head curve or power"),
    "VALVES": (6, "ID, start node, end node, #diameter, type, setting, #minor loss"),
    "DEMANDS": (2, "junction, #demand"),
    "EMITTERS": (2, "junction, #coefficient"),
    "LEAKAGE": (3, "pipe, #leak area, #leak expansion"),
    "PATTERNS": (2, "ID, multiplier"),
    "CURVES": (3, "ID, #x value, #y value"),
    "STATUS": (2, "link, status"),
    "SOURCES": (2, "node, strength"),
    "QUALITY": (2, "node, quality"),
    "MIXING": (2, "tank, model"),
    "CONTROLS": (6, "word LINK, link, status, condition, condition, condition"),
}
"""How many columns a row must have, and their names. A # marks a number."""


def _keywords(**by_value: str) -> dict[str, str]:
    return {key: value for value, keys in by_value.items() for key in keys.split(", ")}


KEYWORDS = {
    "OPTIONS": _keywords(
        number="PRESSURE EXPonent, DEMAND MULTiplier, SPECific GRAVity, EMITter EXPonent, "
        "MINImum PRESsure, REQuired PRESsure, TOLERance, DIFFusivity, VISCosity, TRIALs, ACCUracy, "
        "DAMPLIMIT, FLOWCHANGE, HEADERROR, HTOL, QTOL, RQTOL, CHECKFREQ, MAXCHECK, SEGMents",
        word="UNITs, PRESSURE, HEADLoss, QUALity, UNBAlanced, PATTern, DEMAND MODEL, "
        "BACKflow ALLOWed",
        file="HYDRaulics USE, HYDRaulics SAVE, MAP, VERIfy",
    ),
    "TIMES": _keywords(
        time="DURAtion, HYDRaulic, QUALity, RULE, PATTern TIMEstep, PATTern STARt, "
        "REPOrt TIMEstep, REPOrt STARt, STARt, MINImum",
        word="STATistic",
    ),
    "ENERGY": _keywords(
        number="GLOBal PRICE, GLOBal EFFIciency, DEMANd CHARge", word="GLOBal PATTern, PUMP"
    ),
    "REACTIONS": _keywords(word="ORDER, ROUGhness, LIMITing, GLOBal, BULK, WALL, TANK"),
    "REPORT": _keywords(
        word="PAGEsize, STATUS, SUMMary, MESSages, ENERgy, NODEs, LINKs, ELEVATION, DEMAND, HEAD, "
        "PRESSURE, QUALITY, LENGTH, DIAMETER, FLOW, VELOCITY, STATE, SETTING, REACTION, F-FACTOR",
        file="FILE",
    ),
}
"""The settings of each section, and what follows them. EPANET reads only the capitals."""

MAP_SECTIONS = ("COORDINATES", "VERTICES")
SECTIONS = (
    *(*COLUMNS, *KEYWORDS, *MAP_SECTIONS),
    *("RULES", "TAGS", "TITLE", "LABELS", "BACKDROP", "END"),
)

is_number = re.compile(
    r"(?a)[+-]?(?:\d{1,99}(?:\.\d*)?|\.\d+)(?:[eE](?:-\d+|\+?0*\d\d?))?"
).fullmatch
"""EPANET also takes "nan" and "inf", and stops reading a number at any character beyond ASCII."""


def starts(word: str, *stems: str) -> bool:
    return word.upper().startswith(stems)


def keyword(section: str, tokens: list[str]) -> str | None:
    """The key of `KEYWORDS` that a row sets."""
    for key in KEYWORDS[section]:
        stems = [word.rstrip(string.ascii_lowercase) for word in key.split()]
        words = [word for word in tokens[: len(stems)] if word.replace("-", "").isalpha()]
        if len(words) == len(stems) and all(map(starts, words, stems)):
            return key
    return None


def curve_users(text: InpText) -> dict[str, set[str]]:
    """The sections that name each curve that is in use."""
    users: dict[str, set[str]] = {}
    for line in text.rows("TANKS", "RESERVOIRS", "PUMPS", "VALVES", "ENERGY"):
        tokens = line.tokens
        match line.section:
            case "PUMPS":
                names = [b for a, b in pairwise(tokens[3:]) if starts(a, "HEAD")]
            case "VALVES":
                is_general = len(tokens) > 4 and starts(tokens[4], "GPV")
                names = tokens[5:6] if is_general else tokens[7:8]
            case "ENERGY":
                names = tokens[-1:] if len(tokens) > 3 and starts(tokens[-2], "EFFI") else []
            case _:
                names = [name for name in tokens[7:8] if not name.startswith("*")]
        for name in names:
            users.setdefault(name, set()).add(line.section)
    return users


def misspelt(name: str, known: Iterable[str], cutoff: float = 0.8) -> str | None:
    """The known name that is so close to `name` that it was probably meant."""
    return next(iter(get_close_matches(name[:50], known, n=1, cutoff=cutoff)), None)
