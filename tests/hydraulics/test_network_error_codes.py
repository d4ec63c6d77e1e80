"""Each error that a file can draw from EPANET is told with the user's line and its cause."""

import re
from pathlib import Path

import pytest

from wdsmoo import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.inp.faults import faults_in_report, refusal
from wdsmoo.hydraulics.inp.text import InpText

FOLDER = Path(__file__).parents[1] / "faults/networks"
CLOCK = (FOLDER / "clock14pm.inp").read_text()
BASE = CLOCK[: CLOCK.index("[RULES]")]
IF, THEN = "IF TANK T1 LEVEL > 4", "THEN PUMP PU1 STATUS IS CLOSED"
RULE = "[RULES]\nRULE night\n"
CHECK_VALVE = "[PIPES]\nC J2 J3 1 100 100 0 CV\n"
# Lines to add, with a * on the one at fault, and the cause. The key starts with EPANET's number.
ERRORS = {
    "201 pump": ("[PUMPS]\n*B R1 J1 HEAD C1 FOO 1", "syntax error FOO"),
    "201 option": ("[OPTIONS]\n*Quality Trace", r"syntax error in \[OPTIONS\]"),
    "201 rule": (f"{RULE}*IF TANK T1 DEPTH > 4", "syntax error in Rule night .* clauses are like"),
    "202": ("[VALVES]\n*V J2 J3 100 TCV 5 -1", "illegal numeric value -1"),
    "202 rule": (f"{RULE}{IF}\n*THEN PUMP PU1 SETTING IS -1", "numeric value in Rule night"),
    "202 rule time": (f"{RULE}*IF SYSTEM TIME > 3:30 hours", "in rule night, .* only AM or PM"),
    "203": ("[SOURCES]\n*X MASS 5", "undefined node X"),
    "203 leak": ("[LEAKAGE]\n*p1 1 1", "undefined pipe p1 .* did you mean 'P1'"),
    "203 rule": (f"{RULE}*IF TANK X LEVEL > 4", "undefined node in Rule night"),
    "204": ("[STATUS]\n*X OPEN", "undefined link X"),
    "204 rule": (f"{RULE}{IF}\n*THEN PUMP X STATUS IS OPEN", "undefined link in Rule night"),
    "205": ("[DEMANDS]\n*J2 5 x", "undefined time pattern x"),
    "206": ("[ENERGY]\n*Pump PU1 Effic 75", "undefined curve 75"),
    "207": (f"{CHECK_VALVE}[STATUS]\n*C OPEN", "link C .* a check valve takes no"),
    "207 rule": (f"{CHECK_VALVE}{RULE}{IF}\n*THEN PIPE C STATUS IS OPEN", "a CV in Rule night"),
    "208": ("[OPTIONS]\nMinimum Pressure 20\n*Required Pressure 10", "0.1 above the minimum"),
    "209": ("[EMITTERS]\n*J2 -1", "illegal node property value -1"),
    "211": ("[STATUS]\n*P3 -1", "illegal link property value -1"),
    "212": ("[OPTIONS]\n*Quality Trace X", "undefined trace node X"),
    "213": ("[MIXING]\n*T1 X", "invalid option value X"),
    "213 page": ("[REPORT]\n*Page 300", "invalid option value 300"),
    "213 quiet report": ("[REPORT]\nMessages No\nPage 2\n[OPTIONS]\n*Trials 0", "option value 0"),
    "213 control": ("[CONTROLS]\n*LINK PU1 OPEN AT CLOCKTIME 13:00 AM", "takes no AM"),
    "213 time": ("[TIMES]\n*Duration 2 weeks", "'2 weeks' is not a time: its unit must be"),
    "214": ("[PUMPS]\n*B R1 J1 HEAD C1" + " SPEED 1" * 150, "too long"),
    "215": ("[PIPES]\n*P1 J2 J3 1 100 100", "link 'P1' is already on line 12"),
    "216": ("[ENERGY]\n*Pump P1 Price 1", "undefined pump P1"),
    "217": ("[ENERGY]\n*Global Effic 0", "invalid pump energy data 0"),
    "219": ("[VALVES]\n*V T1 J3 100 PRV 4", "tank node T1 .* put a pipe between"),
    "220": (
        "[VALVES]\nV J2 J3 100 PRV 4\nU J1 J2 100 TCV 1\n*W J1 J3 100 PRV 4",
        "another valve .* put a pipe between",
    ),
    "221": (f"{RULE}{IF}\n{THEN}\nPRIORITY 1\n*PRIORITY 2", "mis-placed .* the order is"),
    "222": ("[PIPES]\n*Q J2 J2 1 100 100", "same start and end nodes for link Q"),
    "225": ("[TANKS]\n*T2 5 9 0 6 14", "levels for tank node T2"),
    "226": ("[PUMPS]\n*B R1 J1 SPEED 1", "no head curve or power rating for pump B"),
    "227": ("[CURVES]\nD 1 5\nD 2 6\n[PUMPS]\n*B R1 J1 HEAD D", "invalid head curve for pump B"),
    "230": ("[CURVES]\nC1 40 45\n*C1 38 40", "curve C1 .* above the one before"),
    "231": ("[CURVES]\n*D", "the x value is missing"),
    "232": ("[PATTERNS]\n*night", "the multiplier is missing"),
    "234": ("[JUNCTIONS]\n*A 1", "unconnected node with ID: A"),
    "252": ("[PATTERNS]\n*" + "x" * 32 + " 1", "32 characters"),
    "299": ("*[VALVE]\nV J2 J3 100 TCV 5", "unknown section"),
}


@pytest.mark.parametrize("code", ERRORS)
def test_each_error_names_its_line_and_cause(code):
    lines, cause = ERRORS[code]
    marked = BASE + lines
    number = marked[: marked.index("*")].count("\n") + 1
    row = marked.split("\n")[number - 1][1:]
    with pytest.raises(InputError) as caught:
        Network(marked.replace("*", ""))
    assert re.match(
        f'network, line {number}: .*{cause}.*: "{re.escape(row[:20])}', str(caught.value)
    )


def test_an_illegal_time_in_a_rule():
    cause = "clock14pm.inp, line 41: in rule 1, '14:00 PM' is not a time: an hour of 13 or more"
    with pytest.raises(InputError, match=cause):
        Network.read(FOLDER / "clock14pm.inp")


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("12:59 PM", 46740), ("12:30 am", 1800), ("0:30 AM", 1800), ("90 minutes", 5400)],
)
def test_the_times_next_to_the_illegal_ones_are_read(time, seconds):
    assert Network(f"{BASE}[TIMES]\nStart ClockTime {time}").start_clock == seconds


def test_a_complaint_whose_line_is_not_found_is_still_quoted():
    report = "  Input Error 202: illegal numeric value in following line of Rule 1:\n  IF OTHER\n"
    faults, unlisted = faults_in_report(report, InpText(BASE))
    message = str(refusal(faults, BASE, "a.inp", unlisted))
    assert message == 'a.inp: illegal numeric value in Rule 1 (EPANET error 202): "IF OTHER"'
