"""Reads TOML, and explains the slips that people make in it."""

import re
import tomllib
from typing import Any, Self

from wdsmoo.common.errors import InputError
from wdsmoo.common.files import read_text
from wdsmoo.common.types import PathLike

MOST_MB = 5
BACKSLASH_HINT = "in a Windows path, use / in place of \\, or put the path in 'single quotes'"
_STRING = r'"[^"]*"|\'[^\']*\''
_HINTS = {  # by what a line holds once its strings are emptied and its comment is dropped
    "[\u2018\u2019\u201c-\u201e\u00ab\u00bb]": 'use straight quotes ("), not curly ones',
    r"[^\S \t]|[\u200b-\u200f\ufeff]": "it holds a no-break or invisible space; type it again",
    r"^\s*```": "remove this code fence",
    r"^\s*(;|//)": "a comment starts with #",
    r"^\s*[\w-]+\s*:": "write key = value, not key: value",
    r"\d:\d": 'put a time in quotes, such as "9:00"',
    r"=\s*-?\d+,\d+\s*(,\s*\w+\s*=.*|\}.*)?$|\d,0\d": "write decimals with a point, and no commas",
    r"=\s*$": "the value is missing",
    r"[=\[,]\s*(True|False|TRUE|FALSE)\b": "write true or false in lower case",
    r"=\s*(None|null)\b": "to leave a setting at its default, leave its key out",
    r"[=\[,]\s*-?\.\d": "write a 0 before the point",
    r"[=\[,]\s*0\d": "put an ID with a leading zero in quotes",
    r"=\s*[\d.]+ +[^\W\d]": "write the number alone, in the unit that the manual gives",
    r"=[^\[{]*,": "put a list in [square brackets]",
    r"(=|[\[,])\s*[\w./\\-]*[^\W\d][^=]*$": 'put text in "quotes"',
}


class FloatWithText(float):
    """A decimal number with its `text`, since the ID 1.10 is not the ID 1.1."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = str(text)
        return number


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path, MOST_MB)
    try:
        keys = tomllib.loads(text, parse_float=FloatWithText)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}{_explained(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not valid TOML: a value is too long or too deep") from None
    _check_decimal_commas(path, text)
    return keys


def read_setting(text: str) -> tuple[str, Any]:
    """KEY=VALUE from a command line, where a value that is not TOML is plain text."""
    key, sign, value = (part.strip() for part in text.partition("="))
    if not (key and sign and value):
        raise InputError(f"--set {text}: should be KEY=VALUE, such as min_pressure=20")
    try:
        return key, tomllib.loads(f"value = {value}", parse_float=FloatWithText)["value"]
    except (RecursionError, ValueError):
        if value.startswith("[") and value.endswith("]") and "{" not in value:
            return key, [item.strip() for item in value[1:-1].split(",")]  # a shell eats quotes
        return key, value


def _explained(message: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    cause, _, place = message.rpartition(" (at ")
    stated = re.match(r"line (\d+)", place)
    number = min(int(stated[1]), len(lines)) if stated else len(lines)
    line = lines[number - 1].rstrip("\r")
    code = re.sub(_STRING, "''", line).partition("#")[0][:1000]
    hint = next((hint for slip, hint in _HINTS.items() if re.search(slip, code)), None)
    if "\\" in line and re.search("escape|hex", cause, re.IGNORECASE):
        is_garbled = re.search(r"[^\0-\x7f]\\", line)  # half of a Japanese or Chinese letter
        hint = BACKSLASH_HINT + ("; and save the file as UTF-8" if is_garbled else "")
    elif re.search("overwrite|twice", cause):
        hint = "this key is already set above"
    elif "Unclosed array" in cause and not re.search(r"\d:\d|[,\[]\s*0\d|\d[a-zA-Z]", code):
        hint = "a comma or a ] is missing, here or on the line before"
    elif re.fullmatch(r"\s*\[[A-Z]+\]\s*", lines[0]) and "[JUNCTIONS]" in text.upper():
        hint = "this looks like an EPANET network, whose name should end in .inp"
    return f", line {number}: not valid TOML: {hint or cause.lower()}: {line.strip()[:100]}"


def _check_decimal_commas(path: PathLike, text: str) -> None:
    """[0,12, 0,24] is valid TOML, but for four numbers."""
    for value in re.finditer(r"(?m)(?:^|[{,]) *(?:tariff|catalogue) *= *\[[\d\s.,\[\]]*", text):
        for row in re.findall(r"\[[\d\s,]*\]", value[0]):
            if (pair := re.search(r"\b\d+,\d+", row)) and re.search(r",\s+\d", row):
                line = text.count("\n", 0, value.start() + value[0].index(row)) + 1
                raise InputError(
                    f"{path}, line {line}: {pair[0]} could be one number or two; write decimals "
                    "with a point, and a space after each comma"
                )
