"""The keys of a case file as TOML text, each under its comment."""

import json
import re
import textwrap
from dataclasses import dataclass

_WIDTH = 96


@dataclass(frozen=True)
class Key:
    """A key that `is_off` is commented out. A placeholder is a value that we had to make up."""

    name: str
    value: object
    note: str = ""
    is_off: bool = False
    is_placeholder: bool = False

    def __str__(self) -> str:
        lines = [f"{self.name} = {_toml(self.value)}"]
        if isinstance(self.value, list) and len(lines[0]) > _WIDTH:
            lines = [f"{self.name} = [", *_packed([f"{_toml(item)}," for item in self.value]), "]"]
        note = comment(f"PLACEHOLDER. {self.note}" if self.is_placeholder else self.note)
        return note + "".join(f"{'# ' if self.is_off else ''}{line}\n" for line in lines)


def comment(text: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, _WIDTH))


def _packed(items: list[str]) -> list[str]:
    """A line for each row or table, and as many plain values as fit on one."""
    lines: list[str] = []
    for item in items:
        if not lines or item[0] in "[{" or len(lines[-1]) + len(item) >= _WIDTH:
            lines.append("   ")
        lines[-1] += f" {item}"
    return lines


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
