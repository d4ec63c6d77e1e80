"""Rules that switch a link at a tank's level, as text and as edits of an open project."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wdsmoo.common.clock import DAY, MINUTE, to_clock
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.inp.text import InpText, number, quoted
from wdsmoo.hydraulics.network import Network
from wdsmoo.hydraulics.project import Project

_UNREACHED = 1e6  # a level
_NO_STATUS = -1


class Window(NamedTuple):
    """Seconds: of the clock on every day, or else from the start of the simulation."""

    start: int
    end: int
    is_daily: bool


class LevelRule(NamedTuple):
    """Within the window, and while the tank is beyond the level, the link gets the setting.

    Attributes:
        link, tank: positions in `link_ids` and `node_ids`. With no tank, the level does not matter.
        level: in the file's units. It is infinite for a rule that never acts.
        setting: as that of a `Timer`.
        is_speed: whether the setting is one of several speeds, so that 1 is not just "open".
        while_on: whether it acts only on a pump that is running.
    """

    link: int
    window: Window
    setting: float
    priority: int
    tank: int | None = None
    is_above: bool = False
    level: float = 0.0
    is_speed: bool = False
    while_on: bool = False


def with_blank_rules(network: Network, rules: Sequence[LevelRule]) -> Network:
    """The network with all these rules after its own, for `fill_in` to give them their values."""
    if not rules:
        return network
    text = InpText(network.text)
    _append(text, network, [rule._replace(level=0.0) for rule in rules])
    return network._edited(text)


def fill_in(project: Project, rules: Sequence[LevelRule], last: Sequence[LevelRule]) -> None:
    """Set the levels and speeds of the project's last rules, where they differ from `last`."""
    first = project.get_int("getcount", en.RULECOUNT) - len(rules) + 1
    for k, rule in enumerate(rules):
        if last and rule == last[k]:
            continue
        if rule.tank is not None:
            level = min(max(rule.level, -_UNREACHED), _UNREACHED)
            project.call("setpremisevalue", first + k, 1, float(level))
        if rule.is_speed:
            speed = float(rule.setting)
            project.call("setthenaction", first + k, 1, rule.link + 1, _NO_STATUS, speed)


def add_rules(text: InpText, network: Network, rules: Sequence[LevelRule]) -> None:
    """Add those that can act to an export, with neighbouring windows joined where they agree."""
    joined: dict[LevelRule, list[Window]] = {}
    for rule in rules:
        if math.isfinite(rule.level):
            windows = joined.setdefault(rule._replace(window=Window(0, 0, False)), [])
            is_next = bool(windows) and windows[-1].end == rule.window.start
            windows.append(windows.pop()._replace(end=rule.window.end) if is_next else rule.window)
    kept = [rule._replace(window=one) for rule, windows in joined.items() for one in windows]
    _append(text, network, sorted(kept, key=lambda rule: (rule.link, rule.window)))


def _append(text: InpText, network: Network, rules: Sequence[LevelRule]) -> None:
    if not rules:
        return
    if not network._has_rules:
        text.set_time("Rule Timestep", MINUTE)
    name, lines = text.unused_id("rule"), []
    for count, rule in enumerate(rules, 1):
        first, *others = _conditions(rule, network)
        lines += [f"RULE {name}_{count}", f"IF {first}", *(f"AND {one}" for one in others)]
        lines += [f"THEN {_action(rule, network)}", f"PRIORITY {rule.priority}", ""]
    text.append("RULES", lines)


def _conditions(rule: LevelRule, network: Network) -> Iterator[str]:
    """The level comes first, which is where `fill_in` looks for it."""
    if rule.tank is not None:
        side = "ABOVE" if rule.is_above else "BELOW"
        yield f"TANK {quoted(network.node_ids[rule.tank])} LEVEL {side} {number(rule.level)}"
    start, end, is_daily = rule.window
    clock = "CLOCKTIME" if is_daily else "TIME"  # with no AM or PM, which WNTR misreads at 12
    if start or not (rule.tank is not None or rule.while_on):
        yield f"SYSTEM {clock} >= {to_clock(start)}"
    if end < (DAY if is_daily else network.duration):
        yield f"SYSTEM {clock} < {to_clock(end)}"
    if rule.while_on:
        yield f"PUMP {quoted(network.link_ids[rule.link])} STATUS IS OPEN"


def _action(rule: LevelRule, network: Network) -> str:
    is_pump = rule.link in network.pumps
    kind = "PUMP" if is_pump else "VALVE" if rule.link in network.valves else "PIPE"
    is_open = rule.setting == (1.0 if is_pump else math.inf) and not rule.is_speed
    value = "STATUS IS OPEN" if is_open else f"SETTING IS {number(rule.setting)}"
    name = quoted(network.link_ids[rule.link])
    return f"{kind} {name} {value if rule.setting else 'STATUS IS CLOSED'}"
