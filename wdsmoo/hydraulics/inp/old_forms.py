"""Rewrites the rows that EPANET 2.2 reads and 2.3 refuses, or reads in another way.

The outcome means the same to EPANET 2.2, EPANET 2.3 and WNTR. A text on which the two EPANETs agree
is left as it is, since a saved study knows its network by the text.
"""

import re
from collections.abc import Iterator
from itertools import count, pairwise

from wdsmoo.hydraulics.inp.faults import Fault
from wdsmoo.hydraulics.inp.grammar import curve_users, is_number, keyword, starts
from wdsmoo.hydraulics.inp.text import ADDED, NODE_SECTIONS, InpText, Line, number

_SMOOTH = "1e-9"  # a Darcy-Weisbach roughness, in mm or thousandths of a foot
_NUDGE = 1e-6  # of an x value
_US_FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
_PUMP_NUMBERS = (
    "in [PUMPS], numbers with no keyword must be a power; a head and a flow; or the shut-off head "
    "and then the head and flow of two points"
)


class OldForms:
    """Rewrites a text in place. A line that it adds has the number of the row that it came from.

    It adds to `faults` the rows that are in an old form and wrong in that form too, and to `notes`
    the rewrites that the user should hear of.
    """

    def __init__(self, text: InpText, faults: list[Fault], notes: list[Fault]) -> None:
        self._text, self.faults, self.notes = text, faults, notes
        self._moves: dict[Line, str] = {}

    def rewrite(self) -> None:
        self._curves()
        self._powers()
        self._smooth_pipes()
        self._spare_words()
        if self._numeric_pumps() | self._multipliers():
            self._rest_of_version_1()
        self._move_rows()

    def _option(self, key: str, default: str) -> str:
        rows = (line.tokens for line in self._text.rows("OPTIONS"))
        values = [row[1] for row in rows if len(row) > 1 and keyword("OPTIONS", row) == key]
        return values[-1] if values else default

    def _numeric_pumps(self) -> bool:
        """EPANET 1 has a pump's power or curve on its own line. True if any pump does."""
        rows = self._text.rows("PUMPS")
        pumps = [line for line in rows if len(line.tokens) > 3 and is_number(line.tokens[3])]
        if not pumps:
            return False
        taken = {line.tokens[0] for line in self._text.rows("CURVES")}
        names = (name for k in count(1) if (name := f"{ADDED}curve{k}") not in taken)
        sources: dict[str, int] = {}
        for line in pumps:
            values = line.tokens[3:]
            if len(values) in (3, 4) or not all(map(is_number, values)):
                self.faults.append(Fault(line, _PUMP_NUMBERS))
            elif len(values) == 1:
                _replace(line, 3, f"POWER {values[0]}")
            elif points := _pump_points(values):
                name = next(names)
                sources |= {f" {name}  {flow}  {head}": line.number for flow, head in points}
                if len(values) > 5:
                    note = f"the maximum flow {values[5]!r} is not used, as in EPANET 2.2"
                    self.notes.append(Fault(line, note))
                _replace(line, 3, f"HEAD {name}")
            else:
                cause = "in [PUMPS], the pump's head must fall as its flow rises from 0"
                self.faults.append(Fault(line, f"{cause}; each head comes before its flow"))
        self._text.append("CURVES", sources)
        for line in self._text.rows("CURVES"):
            line.number = line.number or sources[line.text]
        return True

    def _powers(self) -> None:
        """EPANET 2.2 reads a power up to its unit, and prefers it to a curve. 2.3 does neither."""
        unit = "hp" if starts(self._option("UNITs", "GPM"), *_US_FLOWS) else "kW"
        for line in self._text.rows("PUMPS"):
            tokens = line.tokens
            keys = range(3, len(tokens) - 1, 2)
            powers = [k for k in keys if starts(tokens[k], "POWER")]
            for k in powers:
                if found := re.fullmatch(rf"(?i)([\d.]+){unit}", tokens[k + 1]):
                    line.set(k + 1, found[1])
            if powers and (curves := [k for k in keys if starts(tokens[k], "HEAD")]):
                for k in reversed(curves):
                    line.delete(k, k + 2)
                note = (
                    f"pump {tokens[0]!r} has both POWER and HEAD, and runs at that power, as in "
                    "EPANET 2.2; delete POWER and its value to use the curve"
                )
                self.notes.append(Fault(line, note))

    def _multipliers(self) -> bool:
        """EPANET 1 has the demand multiplier in [DEMANDS]. True if this text does."""
        rows = [line for line in self._text.rows("DEMANDS") if starts(line.tokens[0], "MULT")]
        nodes = {line.tokens[0] for line in self._text.rows(*NODE_SECTIONS)} if rows else set()
        for line in rows:
            name, *values = line.tokens
            if name in nodes:
                note = (
                    f"this is read as a demand at {name!r}, but EPANET 2.2 takes any ID that "
                    "starts with MULT for a multiplier of all demands; rename the node"
                )
                self.notes.append(Fault(line, note))
            elif values and is_number(values[0]):
                line.data = f" Demand Multiplier  {values[0]} "
                self._moves[line] = "OPTIONS"  # in place, as the last multiplier is what counts
        return any(line in self._moves for line in rows)

    def _rest_of_version_1(self) -> None:
        """The other forms of EPANET 1, which both later ones read and WNTR does not."""
        for line in self._text.rows("OPTIONS", "TANKS", "SOURCES", "PIPES"):
            tokens = line.tokens
            match line.section:
                case "OPTIONS" if keyword("OPTIONS", tokens) == "UNITs":
                    if starts(tokens[-1], "SI"):
                        line.set(len(tokens) - 1, "LPS")
                case "OPTIONS" if keyword("OPTIONS", tokens) in ("SEGMents", "VERIfy"):
                    line.comment_out("ignored")
                case "TANKS" if len(tokens) <= 3:
                    self._moves[line] = "RESERVOIRS"
                case "SOURCES" if len(tokens) > 1 and is_number(tokens[1]):
                    line.set(1, f"CONCEN  {tokens[1]}")
                case "PIPES" if len(tokens) == 7 and starts(tokens[6], "OPEN", "CLOSED", "CV"):
                    line.set(6, f"0  {tokens[6]}")
        for line in self._text.rows("TIMES"):
            if keyword("TIMES", line.tokens) == "MINImum":
                line.comment_out("ignored")

    def _move_rows(self) -> None:
        """Put rows under other headings where they stand, so that nothing changes its order."""
        if not self._moves:
            return
        lines, section = [], ""
        for line in self._text.lines:
            wanted = self._moves.get(line, line.section)
            if line.is_heading:
                section = wanted
            elif line.tokens and wanted != section:
                section = wanted
                lines.append(Line(f"[{section}]", section, True, line.number))
            line.section = section
            lines.append(line)
        self._text.lines = lines

    def _smooth_pipes(self) -> None:
        """EPANET 2.3 refuses a roughness of 0, which under Darcy-Weisbach is a smooth pipe."""
        if starts(self._option("HEADLoss", "H-W"), "D-W"):
            for line in self._text.rows("PIPES"):
                if any(is_number(word) and float(word) == 0 for word in line.tokens[5:6]):
                    line.set(5, _SMOOTH)

    def _spare_words(self) -> None:
        """A word too many makes EPANET 2.2 drop values that the author plainly meant."""
        for line in self._text.rows("PIPES", "CONTROLS"):
            tokens = line.tokens
            if line.section == "PIPES" and len(tokens) > 8:
                if is_number(tokens[6]) and float(tokens[6]) == 0 and starts(tokens[7], "OPEN"):
                    continue
                columns, loss = 8, "drop the pipe's minor loss and status"
            elif line.section == "CONTROLS" and len(tokens) > 7:
                if not starts(tokens[4], "TIME", "CLOCKTIME"):
                    continue
                columns, loss = 7, "take the time for 0:00"
            else:
                continue
            note = f"ignored what follows {tokens[columns - 1]!r}, which makes EPANET 2.2 {loss}"
            self.notes.append(Fault(line, note))
            _replace(line, columns - 1, tokens[columns - 1])

    def _curves(self) -> None:
        """Only EPANET 2.3 wants the x values of every curve to rise, even of an unused one."""
        curves: dict[str, list[Line]] = {}
        for line in self._text.rows("CURVES"):
            if len(tokens := line.tokens) > 2 and is_number(tokens[1]) and is_number(tokens[2]):
                curves.setdefault(tokens[0], []).append(line)
        for name, lines in curves.items():
            steps = [b - a for a, b in pairwise(float(line.tokens[1]) for line in lines)]
            if all(step > 0 for step in steps):
                continue
            users = curve_users(self._text).get(name, set())
            if not users:
                note = f"ignored curve {name!r}, as its x values do not rise and nothing uses it"
                self.notes.append(Fault(lines[0], note))
                for line in lines:
                    line.comment_out("ignored")
            elif min(steps) == 0 and "PUMPS" not in users:
                for line in _repeated_points(lines):
                    line.comment_out("ignored")
                _slant_steps([line for line in lines if line.tokens])


def _replace(line: Line, column: int, words: str) -> None:
    """Put `words` for the tokens from `column` on, and keep those in the line's comment."""
    old = " ".join(line.tokens[column:])
    line.delete(column + 1, len(line.tokens))
    line.set(column, words)
    line.text = f"{line.text.rstrip()}  ;replaced by wdsmoo: {old}"


def _pump_points(values: list[str]) -> list[tuple[str, str]]:
    """The flows and heads of the curve that EPANET fits as 2.2 fits these numbers, if any."""
    if len(values) == 2:
        head, flow = values
        return [(flow, head)] * (min(float(head), float(flow)) > 0)
    points = [("0", values[0]), (values[2], values[1]), (values[4], values[3])]
    falls = (float(a[0]) < float(b[0]) and float(a[1]) > float(b[1]) for a, b in pairwise(points))
    return points * all(falls)


def _repeated_points(lines: list[Line]) -> Iterator[Line]:
    points = [(line, [float(word) for word in line.tokens[1:3]]) for line in lines]
    return (line for (_, before), (line, point) in pairwise(points) if point == before)


def _slant_steps(lines: list[Line]) -> None:
    """Move each point that is right above or below the last one a hair to the right."""
    for before, line in pairwise(lines):
        if float(line.tokens[1]) <= (x := float(before.tokens[1])):
            line.set(1, number(x + _NUDGE * max(abs(x), 1)))
