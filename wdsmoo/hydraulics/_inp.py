"""An editor for .inp text that leaves every line it is not asked to change exactly as it was.

EPANET's own writer rounds to four decimals, drops comments, and writes files that EPANET 2.2
cannot read, so exports are made by editing the user's text. Values here are in the file's units.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from wdsmoo._clock import HOUR, to_clock

ADDED = "wdsmoo_"
"""The start of every ID that an export adds."""

_TOKEN = re.compile(r'"[^"]*"|[^ \t\r]+')
_EXACT_IN_BINARY = HOUR // 4
_VALUES_PER_LINE = 6


@dataclass(eq=False)
class Line:
    """One line of the file, without its line end."""

    text: str
    section: str
    is_heading: bool = False

    def _matches(self) -> list[re.Match[str]]:
        return list(_TOKEN.finditer(self.text.partition(";")[0]))

    @property
    def tokens(self) -> list[str]:
        return [match[0].strip('"') for match in self._matches()]

    def set(self, column: int, value: str) -> None:
        """Replace one token, or add one after the last."""
        found = self._matches()
        if column == len(found):
            end = found[-1].end()
            self.text = f"{self.text[:end]}  {value}{self.text[end:]}"
        else:
            self.text = (
                self.text[: found[column].start()] + value + self.text[found[column].end() :]
            )

    def delete(self, start: int, stop: int) -> None:
        """Remove the tokens from `start` up to `stop`; at least the first one must stay."""
        found = self._matches()
        self.text = self.text[: found[start - 1].end()] + self.text[found[stop - 1].end() :]

    def comment_out(self) -> None:
        self.text = f";replaced by wdsmoo: {self.text.strip()}"


class InpText:
    """The lines of an .inp file by section. Name a section in capitals, without brackets."""

    def __init__(self, text: str) -> None:
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._lines: list[Line] = []
        section = ""
        for raw in re.split(r"\r?\n", text):
            heading = section != "END" and re.match(r"\s*\[(\w+)\]", raw)
            section = heading[1].upper() if heading else section
            self._lines.append(Line(raw, section, bool(heading)))

    def __str__(self) -> str:
        return self._newline.join(line.text for line in self._lines)

    def rows(self, section: str) -> list[Line]:
        """The lines of a section that hold data, from every place where the section appears."""
        lines = (line for line in self._lines if line.section == section and not line.is_heading)
        return [line for line in lines if line.tokens]

    def append(self, section: str, texts: Iterable[str]) -> None:
        """Add lines at the end of a section, and the section itself if the file has none."""
        added = [Line(text, section) for text in texts]
        if not added:
            return
        used = [
            k for k, old in enumerate(self._lines) if old.section == section and old.text.strip()
        ]
        if used:
            place = used[-1] + 1
        else:
            ends = (k for k, old in enumerate(self._lines) if old.section == "END")
            place = next(ends, len(self._lines))
            added = [Line(f"[{section}]", section, is_heading=True), *added, Line("", section)]
        self._lines[place:place] = added

    def find(self, section: str, key: str) -> list[Line]:
        """The lines that set `key`, such as "Pattern Start". EPANET reads only a word's start."""
        stems = [word[:4] for word in key.upper().split()]
        return [
            line
            for line in self.rows(section)
            if [word[:4].upper() for word in line.tokens[: len(stems)]] == stems
        ]

    def set_option(self, section: str, key: str, value: str) -> None:
        """Set a keyword of [OPTIONS], [TIMES] or [ENERGY], in place if the file has it."""
        lines, words = self.find(section, key), len(key.split())
        for line in lines:
            if len(line.tokens) > words + 1:  # a unit, as in "Duration 2 days"
                line.delete(words + 1, len(line.tokens))
            line.set(words, value)
        if not lines:
            self.append(section, [f" {key}  {value}"])

    def set_time(self, key: str, seconds: int) -> None:
        self.set_option("TIMES", key, to_clock(seconds))

    def add_pattern(self, name: str, values: Iterable[float]) -> None:
        self.append("PATTERNS", _pattern_lines(name, [number(value) for value in values]))

    def refine_patterns(self, old_step: int, new_step: int) -> None:
        """Shorten the pattern step, repeating multipliers so that each pattern keeps its shape."""
        if new_step == old_step:
            return
        for line in self.rows("PATTERNS"):
            name, *values = line.tokens
            repeated = [value for value in values for _ in range(old_step // new_step)]
            line.text, *rest = _pattern_lines(name, repeated) or [line.text]
            place = self._lines.index(line) + 1
            self._lines[place:place] = [Line(text, "PATTERNS") for text in rest]
        self.set_time("Pattern Timestep", new_step)

    def add_timers(self, timers: Iterable[tuple[str, str, int]]) -> None:
        """Add a control for each (link ID, status or setting, seconds from the start)."""
        self.append("CONTROLS", [_timer(*timer) for timer in timers])

    def unused_id(self, stem: str) -> str:
        """`wdsmoo_<stem>`, numbered if the file, perhaps an earlier export, already has it."""
        text, name, count = str(self), ADDED + stem, 1
        while name in text:
            count += 1
            name = f"{ADDED}{stem}{count}"
        return name


def number(value: float) -> str:
    """A value with every digit that matters and no rounding noise."""
    return f"{value:.12g}"


def quoted(element_id: str) -> str:
    return f'"{element_id}"' if " " in element_id else element_id


def _pattern_lines(name: str, values: list[str]) -> list[str]:
    starts = range(0, len(values), _VALUES_PER_LINE)
    return [f" {quoted(name)}  " + "  ".join(values[k : k + _VALUES_PER_LINE]) for k in starts]


def _timer(link: str, setting: str, seconds: int) -> str:
    # EPANET truncates hours * 3600, so a third of all "h:mm" times would load a second early.
    exact = seconds % _EXACT_IN_BINARY == 0
    time = to_clock(seconds) if exact else f"{(seconds + 0.5) / HOUR:.6f}  ;{to_clock(seconds)}"
    return f" LINK {quoted(link)} {setting} AT TIME {time}"
