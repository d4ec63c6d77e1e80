"""Turns the text that a user has into text that EPANET 2.2 and 2.3 read as it was meant.

A clean file comes through unchanged. In others, odd blanks become spaces, long lines are broken,
old forms are rewritten, and what EPANET would refuse but no result depends on becomes a comment.
Exports are edits of the outcome, so they open wherever it does.
"""

import re
from itertools import groupby

from wdsmoo.common.errors import InputError, warn
from wdsmoo.common.files import plain_text
from wdsmoo.hydraulics.inp.checks import find_faults
from wdsmoo.hydraulics.inp.faults import Fault, excerpt, refusal, remarks
from wdsmoo.hydraulics.inp.grammar import (
    COLUMNS,
    KEYWORDS,
    MAP_SECTIONS,
    SECTIONS,
    is_number,
    keyword,
    misspelt,
    starts,
)
from wdsmoo.hydraulics.inp.old_forms import OldForms
from wdsmoo.hydraulics.inp.tanks import tank_faults, tank_notes
from wdsmoo.hydraulics.inp.text import (
    FREE_TEXT,
    LINK_SECTIONS,
    NODE_SECTIONS,
    TOKEN,
    InpText,
    Line,
    listing,
    quoted,
)

# EPANET reads the rest of a line of over 1,023 bytes as a new line, and drops the 41st word on.
_LONGEST_LINE = 800  # bytes, with room for what an export adds
_MOST_WORDS = 40
_COMMENT_WIDTH = 150  # characters
_CONTROL = re.compile("[\0-\x08\x0e-\x1f\x7f\ud800-\udfff]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")
_ODD_BLANK = re.compile("[\x0b\x0c\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:\s\d{3})+(?:[.,]\d*)?")


def mended(original: str, name: str, is_stored: bool = False) -> InpText:
    """The text, with each line's number in `original`. Raises `InputError` for a faulty one.

    A stored result's text keeps the meaning that its plans were found under: it is only made safe
    to give to EPANET.
    """
    if not isinstance(original, str) or re.fullmatch(r"(?i).*\.inp", original):
        raise InputError(
            f"{excerpt(str(original))}: Network takes a file's text; use Network.read for a path"
        )
    mender = _Mender(plain_text(original))
    text = mender.text
    if any(line.section in ("CONDUITS", "SUBCATCHMENTS") for line in text.lines):
        raise InputError(f"{name}: is a SWMM drainage model, not an EPANET network")
    if not any(line.section in SECTIONS for line in text.lines):
        raise InputError(f"{name}: holds no pipes or pumps; is it an EPANET .inp file?")
    mender.mend(is_stored)
    if faults := mender.faults or find_faults(text):
        raise refusal(faults, original, name)
    if not text.rows(*LINK_SECTIONS):
        raise InputError(f"{name}: holds no pipes or pumps; is it a whole EPANET .inp file?")
    for why, lines in mender.ignored.items():
        more = f" and {len(lines) - 1} more" * (len(lines) > 1)
        warn(f"{name}, line {lines[0]}{more}: ignored {why}")
    for message in remarks(mender.notes, name):
        warn(message)
    return text


class _Mender:
    """Mends a text in place.

    Attributes:
        faults: what cannot be mended.
        ignored: the lines that became comments and that the user should hear of, by reason.
        notes: what else the user should hear of.
    """

    def __init__(self, text: str) -> None:
        self.text = InpText(text)
        self.faults: list[Fault] = []
        self.ignored: dict[str, list[str]] = {}
        self.notes: list[Fault] = []
        self._is_odd = any(odd.search(text) for odd in (_CONTROL, _INVISIBLE, _ODD_BLANK))

    def mend(self, is_stored: bool) -> None:
        if self._is_odd:
            self._characters()
        self._sections()
        self._quotes()
        self._settings()
        self._disabled()
        self._drawing()
        if not is_stored:
            self._meanings()
        self.text.lines = [part for line in self.text.lines for part in self._shortened(line)]

    def _meanings(self) -> None:
        """Deal with the rows that EPANET 2.3 reads otherwise than their author may expect."""
        self.faults += tank_faults(self.text)
        self.notes += tank_notes(self.text)
        OldForms(self.text, self.faults, self.notes).rewrite()

    def _ignore(self, line: Line, why: str = "") -> None:
        if why:
            self.ignored.setdefault(why, []).append(f'{line.number} ("{excerpt(line.text)}")')
        line.comment_out("ignored")

    def _characters(self) -> None:
        """Make odd blanks plain, but keep those inside IDs: that is how EPANET users write them."""
        lines = self.text.lines
        for line in lines:
            is_read = line.section in SECTIONS and line.section not in FREE_TEXT
            if is_read and (found := _CONTROL.search(line.data)):
                cause = f"holds the control character U+{ord(found[0]):04X}"
                self.faults.append(Fault(line, cause))
            line.text = _CONTROL.sub(" ", line.text)
            line.data = _INVISIBLE.sub("", line.data)
        lines = [line for line in lines if line.is_heading or line.section not in FREE_TEXT]
        ids = _ids([(line.section, _words(line)) for line in lines])
        for line in lines:
            if _ODD_BLANK.search(line.data):
                self._blanks(line, ids)
        for line in self.text.lines:
            if line.data.isspace():
                line.data = _ODD_BLANK.sub(" ", line.data)

    def _blanks(self, line: Line, ids: set[str]) -> None:
        joined = [word for word in _words(line) if _ODD_BLANK.search(word) and word not in ids]
        if joined and all(map(_THOUSANDS.fullmatch, joined)) and line.section in COLUMNS:
            cause = f"{excerpt(joined[0])!r} has a non-breaking space: is it one number, or two?"
            self.faults.append(Fault(line, cause))

        def plain(word: re.Match[str]) -> str:
            core = word[0].strip()
            if core.strip('"') in ids:
                return core if core == word[0] else f" {core} "
            return _ODD_BLANK.sub(" ", word[0])

        line.data = TOKEN.sub(plain, line.data)

    def _sections(self) -> None:
        for section, group in groupby(self.text.lines, lambda line: line.section):
            lines = [line for line in group if line.tokens]
            has_rows = not all(line.is_heading for line in lines)
            if section in SECTIONS and (has_rows or section != "LEAKAGE"):
                for heading in (line for line in lines if line.is_heading):
                    self._heading(heading)
            elif has_rows and (meant := misspelt(section, set(SECTIONS) - set(FREE_TEXT))):
                self.faults.append(Fault(lines[0], f"unknown section; did you mean [{meant}]?"))
            else:  # an empty [LEAKAGE], which EPANET 2.3 always writes, is unknown to 2.2
                why = "as EPANET has no such section" if section else "as it is in no section"
                if section == "ROUGHNESS":
                    why = "as EPANET does: it takes each roughness from [PIPES]"
                for line in lines:
                    self._ignore(line, why * (has_rows and line is lines[0]))

    def _heading(self, line: Line) -> None:
        name, _, rest = line.data.partition("]")
        if line.section == "END":
            later = [row for row in self.text.rows("END") if row.tokens[0].upper() != "[END]"]
            if row := next((row for row in later if row.tokens[0][1:-1].upper() in SECTIONS), None):
                self.ignored["as it follows [END]"] = [f'{row.number} ("{excerpt(row.text)}")']
        elif rest.strip() and line.section not in FREE_TEXT:
            self.faults.append(Fault(line, "a section's heading must have the line to itself"))
        if not re.match(r"[ \t]*\[\w+\]([ \t]|$)", line.text):
            line.data = f"[{name.partition('[')[2].strip()}] {rest}"

    def _quotes(self) -> None:
        """Drop quotes that nothing needs: WNTR reads none, nor does EPANET in a pattern's ID."""
        for line in self.text.lines:
            if '"' not in line.data or line.section in FREE_TEXT:
                continue
            words = TOKEN.findall(line.data)
            if any(word[0] == '"' and word.count('"') == 1 for word in words):
                self.faults.append(Fault(line, "a quotation mark is not closed"))
            elif any(word[0] == '"' for word in words):
                pairs = zip(words, line.tokens, strict=True)
                bare = [word if word.startswith('"[') else quoted(token) for word, token in pairs]
                line.data = " " + "  ".join(bare) + " "

    def _settings(self) -> None:
        for line in self.text.rows(*KEYWORDS):
            tokens, known = line.tokens, KEYWORDS[line.section]
            key = keyword(line.section, tokens)
            if key is None:
                self._unknown_setting(line)
            elif key.startswith("HYDRaulics"):  # an export would replay or overwrite that file
                self._ignore(line, "as plans need hydraulics of their own")
            elif key == "FILE":  # an export would overwrite that report, and WNTR refuses it
                self._ignore(line)
            elif key.startswith("BACK") and starts(tokens[-1], "YES"):
                self._ignore(line)  # the default, which EPANET 2.3 writes and 2.2 refuses
            elif len(tokens) == len(key.split()) and (
                key.endswith("PATTern") or known[key] == "file"
            ):
                self._ignore(line)  # some tools write these with nothing after them

    def _unknown_setting(self, line: Line) -> None:
        words = re.split("[ =:,]+", " ".join(line.tokens).upper())
        for key in map(str.upper, KEYWORDS[line.section]):
            if line.section != "REPORT" and misspelt(" ".join(words[: len(key.split())]), [key]):
                hint = f"did you mean {key.title()!r}, then a space and the value?"
                self.faults.append(Fault(line, f"unknown setting; {hint}"))
                return
        self._ignore(line, "as EPANET has no such setting")

    def _disabled(self) -> None:
        """EPANET 2.2 has no DISABLED, and in 2.3.5 a disabled control on a pressure still acts."""
        for line in self.text.rows("CONTROLS"):
            if starts(line.tokens[-1], "DISABLED"):
                self._ignore(line)
        for rule in self.text.rules():
            if any(starts(line.tokens[0], "DISABLED") for line in rule):
                for line in rule:
                    self._ignore(line)

    def _drawing(self) -> None:
        for line in self.text.rows(*MAP_SECTIONS):
            tokens = line.tokens
            if len(tokens) < 3 or not (is_number(tokens[1]) and is_number(tokens[2])):
                self._ignore(line, "as it is no point on the map")
        if tags := self.text.rows("TAGS"):  # EPANET 2.2 does not look at them, but 2.3 does
            defined = {
                (kind, line.tokens[0]): line.number
                for kind, sections in (("NODE", NODE_SECTIONS), ("LINK", LINK_SECTIONS))
                for line in self.text.rows(*sections)
            }
            for line in tags:
                kind, *rest = line.tokens
                place = defined.get((kind[:4].upper(), rest[0])) if len(rest) > 1 else None
                if not place or place > line.number:
                    self._ignore(line)

    def _shortened(self, line: Line) -> list[Line]:
        """The line, or short ones that say the same."""
        if len(line.text) <= 2 * _MOST_WORDS or line.section == "END":
            return [line]
        tokens, comment = line.tokens, line.text.partition(";")[2]
        # Quotes make EPANET read past the end of a line, by up to the line's own length.
        size = len(line.text.encode()) + len(line.data.encode()) * ('"' in line.data)
        is_list = line.section in ("PATTERNS", "REPORT") and len(tokens) > 2
        if size <= _LONGEST_LINE and not (is_list and len(tokens) > _MOST_WORDS):
            return [line]
        if line.is_heading:
            texts = [f"[{line.section}]"]
        elif line.section in (*FREE_TEXT, "TAGS"):
            texts, comment = [], line.text.lstrip(";")
        elif is_list:
            texts = listing(tokens[0], [quoted(token) for token in tokens[1:]])
        else:
            texts = [" " + " ".join(map(quoted, tokens))] * bool(tokens)
        if any(len(str(Line(text, line.section)).encode()) > _LONGEST_LINE for text in texts):
            self.faults.append(Fault(line, "the line is too long for EPANET"))
        comment = comment.strip()
        breaks = range(0, len(comment), _COMMENT_WIDTH)
        texts += [f";{comment[k : k + _COMMENT_WIDTH]}" for k in breaks]
        return [
            Line(text, line.section, line.is_heading and text[0] == "[", line.number)
            for text in texts
        ]


def _words(line: Line) -> list[str]:
    return [word for token in line.tokens if (word := token.strip())]


def _ids(rows: list[tuple[str, list[str]]]) -> set[str]:
    """The words that are whole IDs: defined and also referred to, or a link's between two nodes."""
    defined = {words[0] for _, words in rows if words}
    ids = defined & {word for _, words in rows for word in words[1:]}
    links = (words for section, words in rows if section in LINK_SECTIONS and len(words) > 2)
    return ids | {words[0] for words in links if {words[1], words[2]} <= defined}
