"""The tank levels at which a file's own controls and rules switch each link."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdsmoo.hydraulics.inp.grammar import is_number, starts
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.network import Network

_BELOW, _ABOVE = ("BELOW", "<", "<="), ("ABOVE", ">", ">=")


class OwnLevels(NamedTuple):
    """Levels are m above the tank's bottom; NaN for one that the file does not state."""

    tank: int  # position in `Network.tanks`
    fills: bool  # whether the link goes on at the lower level, and not at the upper
    lower: float
    upper: float


class _Act(NamedTuple):
    link: str
    tank: str
    is_above: bool
    level: float  # m
    opens: bool


def own_levels(network: Network) -> dict[int, OwnLevels]:
    """By link. Of several tanks the one named most often counts, and of several levels the mean."""
    text, by_link = InpText(network.text), defaultdict(list)
    tanks = {network.node_ids[node]: k for k, node in enumerate(network.tanks)}
    for act in (*_of_controls(text, network), *_of_rules(text, network, tanks)):
        if act.tank in tanks and act.link in network.link_ids:
            by_link[network.link_ids.index(act.link)].append(act)
    found = {}
    for link, every in by_link.items():
        tank = Counter(act.tank for act in every).most_common(1)[0][0]
        acts = [act for act in every if act.tank == tank]
        fills = 2 * sum(act.opens != act.is_above for act in acts) >= len(acts)
        acts = [act for act in acts if (act.opens != act.is_above) == fills]
        sides = ([act.level for act in acts if act.is_above == side] for side in (False, True))
        lower, upper = (float(np.mean(levels)) if levels else np.nan for levels in sides)
        found[link] = OwnLevels(tanks[tank], fills, lower, upper)
    return found


def _opens(word: str) -> bool:
    return float(word) > 0 if is_number(word) else not starts(word, "CLOSED")


def _of_controls(text: InpText, network: Network) -> Iterator[_Act]:
    for words in (line.tokens for line in text.rows("CONTROLS")):
        is_on_a_node = len(words) >= 8 and starts(words[3], "IF") and is_number(words[7])
        if is_on_a_node and not starts(words[-1], "DISABLED"):
            level = float(words[7]) * network._units.length
            yield _Act(words[1], words[5], starts(words[6], "ABOVE"), level, _opens(words[2]))


def _of_rules(text: InpText, network: Network, tanks: dict[str, int]) -> Iterator[_Act]:
    for rule in text.rules():
        rows = [line.tokens for line in rule]
        keywords = [row[0].upper() for row in rows]
        if "THEN" not in keywords or "DISABLED" in keywords:
            continue
        then = keywords.index("THEN")
        actions = rows[then : keywords.index("ELSE") if "ELSE" in keywords else None]
        for _, kind, tank, what, relation, value in (row for row in rows[:then] if len(row) == 6):
            is_of_a_tank = tank in tanks and kind.upper() in ("TANK", "NODE") and is_number(value)
            if not is_of_a_tank or relation.upper() not in _BELOW + _ABOVE:
                continue
            level = float(value) * network._units.length
            if starts(what, "HEAD") or starts(what, "GRADE"):
                level -= network.elevations[network.tanks[tanks[tank]]]
            elif not starts(what, "LEVEL"):
                level = np.nan
            for action in (row for row in actions if len(row) == 6):
                yield _Act(action[2], tank, relation.upper() in _ABOVE, level, _opens(action[5]))
