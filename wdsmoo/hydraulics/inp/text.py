"""An editor for .inp text that leaves every line it is not asked to change exactly as it was.

EPANET's own writer rounds to four decimals, drops comments, and writes files that EPANET 2.2
cannot read, so exports are made by editing the user's text. Values here are in the file's units.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from wdsmoo.common.clock import HOUR, to_clock

ADDED = "wdsmoo_"
"""The start of every ID that an export adds."""

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
FREE_TEXT = ("", "TITLE", "LABELS", "BACKDROP", "END")
"""The sections in which EPANET looks for no values."""

TOKEN = re.compile(r'"[^"]*"?|[^ \t]+')
_HEADING = re.compile(r"[\s\0-\x1f\x7f\ud800-\udfff\ufeff\u200b\u2060]*\[([^\];]*)")
_EXACT_IN_BINARY = HOUR // 4
_VALUES_PER_LINE = 6


@dataclass(eq=False, slots=True)
class Line:
    """One line of the file, without its line end. `number` counts from 1; an added line has 0."""

    text: str
    section: str
    is_heading: bool = False
    number: int = 0

    @property
    def data(self) -> str:
        """The text before any comment."""
        return self.text.partition(";")[0]

    @data.setter
    def data(self, data: str) -> None:
        self.text = data + self.text[len(self.data) :]

    def _matches(self) -> list[re.Match[str]]:
        return list(TOKEN.finditer(self.data))

    @property
    def tokens(self) -> list[str]:
        data = self.data
        if '"' not in data and data.isascii():
            return data.split()
        return [word.strip('"') if word[0] == '"' else word for word in TOKEN.findall(data)]

    def set(self, column: int, value: str) -> None:
        """Replace one token, or add one after the last."""
        found = self._matches()
        if column == len(found):
            end = found[-1].end()
            self.text = f"{self.text[:end]}  {value}{self.text[end:]}"
        else:
            start, end = found[column].span()
            self.text = self.text[:start] + value + self.text[end:]

    def delete(self, start: int, stop: int) -> None:
        """Remove the tokens from `start` up to `stop`; at least the first one must stay."""
        found = self._matches()
        self.text = self.text[: found[start - 1].end()] + self.text[found[stop - 1].end() :]

    def comment_out(self, why: str = "replaced") -> None:
        self.text, self.is_heading = f";{why} by wdsmoo: {self.text.strip()}", False

    def __str__(self) -> str:
        """The text, with blanks after any quoted values.

        EPANET loses count of a line's length at each pair of quotes. It then stops short, or reads
        on into the comment and into what earlier lines left in its buffer.
        """
        if '"' not in self.text or self.section in FREE_TEXT:
            return self.text
        data, _, comment = self.text.partition(";")
        quotes = [word for word in TOKEN.findall(data) if word[0] == '"']
        if not quotes:
            return self.text
        before, after = " " * len(quotes), " " * sum(map(len, quotes))
        return f"{data.rstrip(' ')}{before};{after}{comment.lstrip(' ')}"


class InpText:
    """The lines of an .inp file by section. Name a section in capitals, without brackets."""

    def __init__(self, text: str) -> None:
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self.lines: list[Line] = []
        section = ""
        for count, raw in enumerate(text.replace("\r\n", "\n").split("\n"), 1):
            heading = "[" in raw and section != "END" and _HEADING.match(raw)
            section = heading[1].strip().upper() if heading else section
            self.lines.append(Line(raw, section, bool(heading), count))

    def __str__(self) -> str:
        return self._newline.join(map(str, self.lines))

    def rows(self, *sections: str) -> list[Line]:
        """The lines of these sections that hold data, from every place where they appear."""
        lines = (line for line in self.lines if line.section in sections and not line.is_heading)
        return [line for line in lines if line.data.strip(" \t")]

    def rules(self) -> list[list[Line]]:
        """The lines of each rule."""
        rules: list[list[Line]] = []
        for line in self.rows("RULES"):
            if not rules or line.tokens[0].upper().startswith("RULE"):
                rules.append([])
            rules[-1].append(line)
        return rules

    def append(self, section: str, texts: Iterable[str]) -> None:
        """Add lines at the end of a section, or under a new heading if it has none in reach.

        EPANET must read a node before its links, and both before whatever else names them.
        """
        added = [Line(text, section) for text in texts]
        if not added:
            return
        first, last = 0, min(self._places("END"), default=len(self.lines))
        if section in NODE_SECTIONS:
            last = min(self._places(*LINK_SECTIONS), default=last)
        elif section not in ("PATTERNS", "CURVES", "TIMES", "OPTIONS", "ENERGY"):
            named = NODE_SECTIONS + (() if section in LINK_SECTIONS else LINK_SECTIONS)
            first = self.lines.index(rows[-1]) if (rows := self.rows(*named)) else 0
        if used := [k for k in self._places(section) if first <= k < last]:
            last = used[-1] + 1
        else:
            added = [Line(f"[{section}]", section, is_heading=True), *added, Line("", section)]
        self.lines[last:last] = added

    def _places(self, *sections: str) -> list[int]:
        lines = enumerate(self.lines)
        return [k for k, line in lines if line.section in sections and line.text.strip()]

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
        self.append("PATTERNS", listing(name, [number(value) for value in values]))

    def refine_patterns(self, old_step: int, new_step: int) -> None:
        """Shorten the pattern step, repeating multipliers so that each pattern keeps its shape."""
        if new_step == old_step:
            return
        rows, lines = set(self.rows("PATTERNS")), self.lines
        self.lines = []
        for line in lines:
            if line in rows:
                name, *values = line.tokens
                repeated = [value for value in values for _ in range(old_step // new_step)]
                self.lines += [Line(text, "PATTERNS") for text in listing(name, repeated)]
            else:
                self.lines.append(line)
        self.set_time("Pattern Timestep", new_step)

    def add_timers(self, timers: Iterable[tuple[str, str, int]]) -> None:
        """Add a control for each (link ID, status or setting, seconds from the start)."""
        self.append("CONTROLS", [_timer(*timer) for timer in timers])

    def overrule_status_ranges(self, link: str, status: str) -> None:
        """Keep a link's status from any row of [STATUS] that gives a first and a last link.

        Such a range is of numbers if both IDs start with one, and otherwise of text, so it can
        take in links that an export adds. The last row that covers a link wins.
        """
        if any(len(line.tokens) > 2 for line in self.rows("STATUS")):
            self.append("STATUS", [f" {quoted(link)}  {status}"])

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
    needs_quotes = not element_id or " " in element_id or "\t" in element_id
    return f'"{element_id}"' if needs_quotes else element_id


def listing(name: str, values: list[str]) -> list[str]:
    """Short lines that each start with `name`, as those of a pattern do."""
    starts = range(0, len(values), _VALUES_PER_LINE)
    return [f" {quoted(name)}  " + "  ".join(values[k : k + _VALUES_PER_LINE]) for k in starts]


def _timer(link: str, setting: str, seconds: int) -> str:
    # EPANET truncates hours * 3600, so a third of all "h:mm" times would load a second early.
    exact = seconds % _EXACT_IN_BINARY == 0
    time = to_clock(seconds) if exact else f"{(seconds + 0.5) / HOUR:.6f}  ;{to_clock(seconds)}"
    return f" LINK {quoted(link)} {setting} AT TIME {time}"
