"""The edits that turn the user's text into a pumping day, and then into one plan for it."""

import math
from collections.abc import Mapping

import numpy as np

from wdsmoo.common.clock import MINUTE
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.inp.steps import keep_derived_steps
from wdsmoo.hydraulics.inp.text import InpText, Line, number, quoted
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.pumps.level_rules import add_rules
from wdsmoo.hydraulics.pumps.price_patterns import Prices, set_prices
from wdsmoo.hydraulics.pumps.simulator import Orders


def pumping_day(
    network: Network,
    duration: int,
    tariff: Prices | None,
    demand_charge: float | None,
    pump_tariffs: Mapping[str, Prices] | None = None,
) -> Network:
    """The network with the case's duration and prices, still under its own controls."""
    text = InpText(network.text)
    keep_derived_steps(text, network)
    if duration != network.duration:
        text.set_time("Duration", duration)
    if duration % network._report_step:  # EPANET would step past the end
        text.set_time("Report Timestep", math.gcd(duration, network._report_step))
    if tariff is not None or pump_tariffs:
        set_prices(text, network, duration, tariff, pump_tariffs or {})
    if demand_charge is not None:
        text.set_option("ENERGY", "Demand Charge", number(demand_charge))
    return network._edited(text)


def at_step(network: Network, seconds: int) -> Network:
    """The network at another hydraulic step, with its rules checked as often as in an export.

    An export has a one-minute step, which is then the longest rule step that EPANET allows.
    """
    slow_rules = network._has_rules and network._rule_step > MINUTE
    if seconds == network.hydraulic_step and not slow_rules:
        return network
    text = InpText(network.text)
    keep_derived_steps(text, network)
    text.set_time("Hydraulic Timestep", seconds)
    if slow_rules:
        text.set_time("Rule Timestep", MINUTE)
    return network._edited(text)


def with_start_levels(network: Network, levels: Floats) -> Network:
    """`levels` are m by tank, NaN for one that keeps the file's."""
    text = InpText(network.text)
    given = {network.node_ids[k]: level for k, level in zip(network.tanks, levels, strict=True)}
    for line in text.rows("TANKS", "RESERVOIRS"):
        if not np.isnan(level := given.get(line.tokens[0], np.nan)):
            low, high = map(float, line.tokens[3:5])
            line.set(2, number(min(max(level / network._units.length, low), high)))
    return network._edited(text)


def with_energy_remark(network: Network, remark: str) -> Network:
    text = InpText(network.text)
    text.append("ENERGY", [f";wdsmoo: {remark}"])
    return network._edited(text)


def is_check_valve(network: Network) -> Bools:
    return np.asarray(network._link_types < en.PIPE)


def may_overflow(network: Network) -> Bools:
    """By tank."""
    rows = (line.tokens for line in InpText(network.text).rows("TANKS"))
    spilling = {row[0] for row in rows if row[8:] and row[8].upper().startswith("YES")}
    return np.array([network.node_ids[k] in spilling for k in network.tanks], dtype=bool)


def has_emitters(network: Network) -> bool:
    return bool(InpText(network.text).rows("EMITTERS"))


def without_backflow(network: Network) -> Network:
    text = InpText(network.text)
    text.set_option("OPTIONS", "Backflow Allowed", "No")
    return network._edited(text)


def released(network: Network, pumps: Ints) -> Network:
    """The network without the controls, rule actions and speed patterns of these pumps."""
    text, ids = InpText(network.text), {network.link_ids[k] for k in pumps}
    for line in text.rows("CONTROLS"):
        if line.tokens[1] in ids:
            line.comment_out()
    for line in text.rows("PUMPS"):
        words = [word.upper() for word in line.tokens]
        found = [k for k in range(3, len(words) - 1, 2) if words[k].startswith("PATT")]
        if found and line.tokens[0] in ids:
            line.delete(found[0], found[0] + 2)
    for rule in text.rules():
        _release_from_rule(rule, ids, network)
    return network._edited(text)


def with_orders(network: Network, orders: Orders) -> str:
    text, (timers, rules) = InpText(network.text), orders
    pumps = set(network.pumps.tolist())

    def word(link: int, setting: float) -> str:
        is_open = setting == (1.0 if link in pumps else np.inf)
        return "OPEN" if is_open else number(setting) if setting else "CLOSED"

    text.add_timers((network.link_ids[k], word(k, setting), time) for k, setting, time in timers)
    add_rules(text, network, rules)
    return str(text)


def _release_from_rule(rule: list[Line], ids: set[str], network: Network) -> None:
    actions: dict[str, list[Line]] = {"THEN": [], "ELSE": []}
    branch = None
    for line in rule:
        keyword = line.tokens[0].upper()
        branch = branch if keyword == "AND" else actions.get(keyword)
        if branch is not None:
            branch.append(line)
    kept = {key: [a for a in lines if a.tokens[2] not in ids] for key, lines in actions.items()}
    if not any(kept.values()):
        for line in rule:
            line.comment_out()
        return
    if not kept["THEN"]:  # a rule must have a THEN action, so it gets one that does nothing
        idle = actions["THEN"][0]
        pipe = quoted(_always_open_pipe(network, rule[0].tokens[1]))
        idle.text = f"THEN PIPE {pipe} STATUS IS OPEN ;wdsmoo: no effect; was: {idle.text.strip()}"
        kept["THEN"] = [idle]
    for keyword, lines in actions.items():
        for line in lines:
            if line not in kept[keyword]:
                line.comment_out()
        if kept[keyword] and kept[keyword][0] is not lines[0]:
            kept[keyword][0].set(0, keyword)


def _always_open_pipe(network: Network, rule: str) -> str:
    with network._open() as project:
        free = (project.link_values(en.INITSTATUS) > 0) & ~(
            project.link_values(en.LINK_INCONTROL) > 0
        )
    inner = np.isin(network.link_ends, network.junctions).all(axis=1)
    found = np.flatnonzero(free & inner & (network._link_types == en.PIPE))
    if not len(found):
        raise InputError(
            f"{network.name}: rule {rule} has only scheduled pumps after THEN, and other links "
            "after ELSE; split it into two rules"
        )
    return network.link_ids[int(found[0])]
