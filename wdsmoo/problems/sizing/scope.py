"""Which pipes a case works on and how: its settings, checked and turned into lists of IDs."""

from dataclasses import dataclass
from typing import Any

from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.problems.sizing.selection import Selector

STAND_IN = 0.1
"""mm. A pipe that the file gives a smaller diameter is not there yet."""


@dataclass(frozen=True)
class Scope:
    """The settings of the same names, with IDs in place of patterns, tags and tables."""

    pipes: list[str] | None
    existing: list[dict[str, Any]] | None
    optional: list[str] | None
    groups: list[list[str]] | None
    size_ranges: list[dict[str, Any]] | None
    classes: dict[str, list[str]] | None


def read_scope(network: Network, settings: dict[str, Any]) -> Scope:
    selector = Selector(network, "pipe")

    def selected(key: str) -> list[str] | None:
        return None if settings[key] is None else selector.select(settings[key], key)

    def with_ids(key: str, unnamed: list[str]) -> list[dict[str, Any]] | None:
        return [
            part | {"pipes": selector.select(part["pipes"], key) if "pipes" in part else unnamed}
            for part in settings[key] or ()
        ] or None

    pipes, optional = selected("pipes"), selected("optional")
    new = {*(pipes or ()), *(optional or ())}
    is_there = dict(zip(network.link_ids, network.diameters >= STAND_IN, strict=True))
    existing = with_ids("existing", [n for n in selector.ids if is_there[n] and n not in new])
    groups = [selector.select(group, "groups") for group in settings["groups"] or ()]
    classes = {
        name: selector.select(items, f"classes, {name}")
        for name, items in (settings["classes"] or {}).items()
    }
    old = [part["pipes"] for part in existing or ()]
    for key, lists in ("existing", old), ("groups", groups), ("classes", [*classes.values()]):
        _check_apart(key, lists)
    for name in (name for names in old for name in names):
        if not is_there[name]:
            raise InputError(
                f"existing: pipe {name!r} has no real diameter, so it is not built yet; name it "
                "under `pipes` or `optional` instead"
            )
        if name in (optional or ()):
            raise InputError(f"optional: pipe {name!r} is under `existing` too")
    return Scope(
        pipes, existing, optional, groups or None, with_ids("size_ranges", []), classes or None
    )


def _check_apart(key: str, lists: list[list[str]]) -> None:
    seen: set[str] = set()
    for name in (name for names in lists for name in names):
        if name in seen:
            raise InputError(f"{key}: pipe {name!r} is in two of them, but may be in only one")
        seen.add(name)


def stand_ins(network: Network) -> dict[str, str]:
    """By pipe, one beside it that is not there yet, as the public benchmark files have them.

    Of several pipes between the same nodes, the one that it is named after has the first claim.
    """
    ids, is_there = network.link_ids, network.diameters >= STAND_IN
    between: dict[frozenset[int], list[str]] = {}
    for k in network.pipes[is_there[network.pipes]]:
        between.setdefault(frozenset(network.link_ends[k].tolist()), []).append(ids[k])
    found: dict[str, str] = {}
    for k in network.pipes[~is_there[network.pipes]]:
        beside = between.get(frozenset(network.link_ends[k].tolist()), [])
        free = [name for name in beside if name not in found]
        if free:
            found[max(free, key=lambda name: len(name) * (name in ids[k]))] = ids[k]
    return found
