"""Keeps the time steps that EPANET derives from others, when an export changes those others.

Unless a file sets them, the rule and quality steps are a tenth of the hydraulic step, which is
itself no longer than the pattern and report steps. Neither can be longer than the hydraulic step.
"""

from wdsmoo.hydraulics.inp.grammar import keyword, starts
from wdsmoo.hydraulics.inp.text import InpText, Line
from wdsmoo.hydraulics.network import Network


def keep_derived_steps(text: InpText, network: Network) -> None:
    """Write into an edit of the network's text the steps that it uses but does not state."""
    if network._has_rules:
        text.set_time("Rule Timestep", network._rule_step)
    times = {keyword("TIMES", line.tokens): line for line in text.rows("TIMES")}
    tracked = text.find("OPTIONS", "Quality")
    has_quality = bool(tracked) and not starts(tracked[-1].tokens[1], "NONE")
    if has_quality and ("QUALity" not in times or _is_zero(times["QUALity"])):
        text.set_time("Quality Timestep", network._quality_step)
    if "REPOrt TIMEstep" in times and _is_zero(times["REPOrt TIMEstep"]):  # the pattern step
        text.set_time("Report Timestep", network._report_step)


def _is_zero(line: Line) -> bool:
    return not any(digit in line.data for digit in "123456789")
