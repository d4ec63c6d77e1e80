"""The bytes of an .inp file.

EPANET knows no encodings: an ID is up to 31 bytes, which its Windows program shows in the machine's
code page. So IDs that came in a code page go back in it. The text itself says which, in a comment,
and so carries that through edits, pickles and stored results. A user may write the same comment.
"""

import codecs
import re
import string
from pathlib import Path

from wdsmoo.common.errors import InputError, warn
from wdsmoo.common.files import decode_text, read_bytes
from wdsmoo.common.types import PathLike
from wdsmoo.hydraulics.inp.text import ADDED, FREE_TEXT, InpText, Line

MOST_MEGABYTES = 100
LONGEST_ID = 31  # bytes

_DECLARATION = re.compile(r"(?aim)^[ \t]*;[ \t]*encoding:[ \t]*([\w-]{1,30})[ \t]*(?=\r?$)")
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 936, 932, 949)]
_PROJECT_MARK = b"<EPANET2>"


def read_inp(path: PathLike) -> str:
    """A file's text, which declares its code page if an export has to keep it."""
    data = read_bytes(path, MOST_MEGABYTES)
    if _PROJECT_MARK in data[:32] or (Path(path).suffix.lower() == ".net" and b"\0" in data[:200]):
        raise InputError(
            f"{path}: is an EPANET project, not an .inp file; open it in EPANET and choose "
            "File > Export > Network"
        )
    declared = None if data.isascii() else _declared(data.replace(b"\r", b"\n").decode("latin-1"))
    text, encoding = decode_text(data, path, declared)
    if encoding.startswith("utf"):
        return _declaring(text, None)
    if encoding == declared:
        return text
    if word := _first_accented(InpText(text)):
        warn(
            f"{Path(path).name}: is not Unicode, and is read as {encoding}. If {word!r} looks "
            'wrong, add a line that names the file\'s code page, such as ";encoding: cp1250"'
        )
    return _declaring(text, encoding if word else None)


def encode_inp(text: str) -> bytes:
    """The bytes of an export. Only a comment can hold a character that its code page lacks."""
    return text.encode(_declared(text) or "utf-8", errors="replace")


def settle_encoding(text: InpText, ids: list[str]) -> bool:
    """Declare a code page if the IDs are too long in UTF-8. False if they fit in no encoding."""
    accented = [name for name in ids if not name.isascii()]
    if not accented:
        return True
    present = _declared(str(text)) or "utf-8"
    for encoding in (present, "utf-8", *_CODE_PAGES):
        try:
            if any(len(name.encode(encoding)) > LONGEST_ID for name in accented):
                continue
        except UnicodeError:
            continue
        if encoding != present:
            for line in text.lines:
                line.text = _declaring(line.text, None)
            text.lines += [Line(f";encoding: {encoding}", "END"), Line("", "END")]
        return True
    return False


def with_short_ids(text: str) -> tuple[str, dict[str, str]]:
    """The text with an alias for each ID that is too long in UTF-8, and the aliases by ID."""
    aliases: dict[str, str] = {}
    if text.isascii():
        return text, aliases
    edited = InpText(text)
    for line in edited.lines:
        if line.section in FREE_TEXT or line.data.isascii():
            continue
        for column, word in enumerate(line.tokens):
            if len(word) <= LONGEST_ID < len(word.encode()):
                line.set(column, aliases.setdefault(word, f"{ADDED}~{len(aliases)}~"))
    return str(edited), aliases


def _first_accented(text: InpText) -> str | None:
    """The first word outside the title and the comments that is not ASCII."""
    lines = (line for line in text.lines if line.section not in ("", "TITLE", "END"))
    words = (word for line in lines if not line.data.isascii() for word in line.data.split())
    return next((word for word in words if not word.isascii()), None)


def _declared(text: str) -> str | None:
    """The first encoding that a comment names and in which EPANET could read its keywords."""
    for name in _DECLARATION.findall(text):
        try:
            if string.printable.encode(name) == string.printable.encode():
                return codecs.lookup(name).name
        except (LookupError, UnicodeError):
            continue
    return None


def _declaring(text: str, encoding: str | None) -> str:
    """The text with no declaration but that of `encoding`. No line changes its number."""
    if _declared(text) not in (None, "utf-8") or encoding:
        text = _DECLARATION.sub("", text)
    if not encoding:
        return text
    newline = "\r\n" if "\r\n" in text else "\n"
    return text + newline * (not text.endswith("\n")) + f";encoding: {encoding}{newline}"
