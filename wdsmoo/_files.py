"""Reading text as people save it, and writing files that are never left half done."""

import codecs
import os
import re
import uuid
from pathlib import Path

from wdsmoo._errors import InputError
from wdsmoo._typing import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: PathLike) -> str:
    """Read UTF-8, UTF-16 or Windows-1252. Lines end in LF or CRLF, and padding is dropped."""
    text = _decode(read_bytes(path)).lstrip("\ufeff").rstrip("\0\x1a")
    return re.sub(r"\r(?!\n)", "\n", re.sub(r"\r+\n", "\r\n", text))


def _decode(data: bytes) -> str:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    head = data[:200].rstrip(b"\0")
    if not encodings and 4 * head.count(0) > len(head):  # UTF-16 without a byte-order mark
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    for encoding in [*encodings, "utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a crash leaves either the old file or the new one."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
