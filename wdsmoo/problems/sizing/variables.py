"""From a case's scope to its variables: the pipes of each, and the choices that they have."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from wdsmoo.common.errors import InputError, warn
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.simulator import SizingSimulator
from wdsmoo.problems.sizing.catalogue import Catalogue, roughness_fault
from wdsmoo.problems.sizing.choices import (
    ACTIONS,
    DUPLICATE,
    LINE,
    Choice,
    OldPipe,
    new_choices,
    old_choices,
)
from wdsmoo.problems.sizing.scope import Scope, stand_ins

_USUAL_ROUGHNESS = (130.0, 0.1, 0.011)  # of a new pipe, by head-loss formula
_ROUNDING = 0.05  # mm


@dataclass
class SizedPipe:
    """A pipe that the case works on. Its variable runs from `low` to `high` in its `choices`."""

    name: str
    pipe_class: str
    choices: list[Choice]
    low: int
    high: int
    is_new: bool
    is_optional: bool = False  # whether its size says if it is open
    stand_in: str | None = None  # a pipe of the file that is to be its duplicate
    variable: int = -1

    @property
    def may_be_duplicated(self) -> bool:
        return not self.is_new and any(choice.action == DUPLICATE for choice in self.choices)


def sized_pipes(simulator: SizingSimulator, catalogue: Catalogue, scope: Scope) -> list[SizedPipe]:
    """In the order of `pipes`, with any other existing or optional ones after those."""
    network = simulator.network
    place = {name: k for k, name in enumerate(network.link_ids)}
    old = {name: part for part in scope.existing or () for name in part["pipes"]}
    beside = stand_ins(network) if old or scope.classes else {}
    classes = {name: key for key, names in (scope.classes or {}).items() for name in names}
    classes = {beside[name]: key for name, key in classes.items() if name in beside} | classes
    named = {*(scope.pipes or ()), *(scope.optional or ())}
    beside = {
        name: other
        for name, other in beside.items()
        if name in old and other not in named and "duplicate" in _actions(old[name], catalogue)
    }
    names = _names(network, scope, taken=set(beside.values()))
    ranges, found = _ranges(scope, names), []
    optional = set(names if scope.optional is None else scope.optional)
    choices_of_new = cache(partial(new_choices, catalogue))
    choices_of_old = cache(partial(old_choices, catalogue, formula=simulator.formula))
    for name in names:
        k, pipe_class, sizes = place[name], classes.get(name, ""), ranges.get(name, (0, np.inf))
        try:
            if name in old:
                twin = place[beside[name]] if name in beside else None
                pipe = _old_pipe(simulator, catalogue, k, twin, old[name], sizes)
                choices = choices_of_old(pipe_class, pipe)
                low, high, is_optional = 0, len(choices) - 1, False
            else:
                choices, offered = choices_of_new(pipe_class), catalogue.diameter
                is_optional = bool(name in optional and offered[0] == 0 and simulator.closable[k])
                low = int(np.searchsorted(offered, max(sizes[0], 0 if is_optional else 1)))
                high = int(np.searchsorted(offered, sizes[1], "right")) - 1
            if low > high:
                raise InputError("the catalogue offers it nothing within its options and its range")
        except InputError as error:
            raise InputError(f"pipe {name!r}: {error}") from None
        kind = name not in old, is_optional, beside.get(name)
        found.append(SizedPipe(name, pipe_class, choices, low, high, *kind))
    _warn_of_gaps(simulator, catalogue, [(one, old[one.name]) for one in found if not one.is_new])
    _number(found, scope.groups or [])
    return found


def _names(network: Network, scope: Scope, taken: set[str]) -> dict[str, None]:
    """The pipes to work on, in order. Those that are `taken` as duplicates are not among them."""
    listed = scope.pipes
    if listed is None:
        listed = [name for k in network.pipes if (name := network.link_ids[k]) not in taken]
    old = [name for part in scope.existing or () for name in part["pipes"]]
    if names := dict.fromkeys([*listed, *old, *(scope.optional or ())]):
        return names
    raise InputError("pipes: there is no pipe to size")


def _actions(part: dict[str, Any], catalogue: Catalogue) -> tuple[str, ...]:
    """By default all, but lining only if the catalogue has a cost for it."""
    can_line = any(key.startswith("line_cost") for key in catalogue.columns)
    if "line" in part.get("options", ()) and not can_line:
        raise InputError(
            "existing: the catalogue has no cost of lining; give its table a column such as "
            "'Lining cost per m', or its rows a line_cost, or leave 'line' out of the options"
        )
    return tuple(part.get("options", [name for name in ACTIONS[1:] if can_line or name != "line"]))


def _old_pipe(
    simulator: SizingSimulator,
    catalogue: Catalogue,
    k: int,
    twin: int | None,
    part: dict[str, Any],
    sizes: tuple[float, float],
) -> OldPipe:
    stored, formula = simulator.stored, simulator.formula
    for key in part.keys() & {"lined_roughness", "new_roughness"}:
        if fault := roughness_fault(stored.diameter[k], part[key], formula):
            raise InputError(f"{key}: {fault}")
    # A duplicate would let water past a check valve, or past a pipe that a control has closed.
    actions = tuple(
        a for a in _actions(part, catalogue) if a != "duplicate" or simulator.closable[k]
    )
    usual = part.get("lined_roughness", _USUAL_ROUGHNESS[formula])
    if twin is not None and np.isnan(catalogue.roughnesses("duplicate")).all():
        usual = float(stored.roughness[twin])
    own = round(float(stored.diameter[k]), 9), round(float(stored.roughness[k]), 9)
    return OldPipe(
        *own, actions, part.get("lined_roughness", np.nan), part.get("new_roughness", usual), sizes
    )


def _ranges(scope: Scope, sized: dict[str, None]) -> dict[str, tuple[float, float]]:
    """A pipe that is in several ranges must keep them all."""
    ranges: dict[str, tuple[float, float]] = {}
    for part in scope.size_ranges or ():
        if not sized.keys() & part["pipes"]:
            raise InputError(
                f"size_ranges: pipe {part['pipes'][0]!r} is not among those to size"
                if part["pipes"]
                else "size_ranges: one has no pipes"
            )
        for name in part["pipes"]:
            low, high = ranges.get(name, (0.0, np.inf))
            least, most = part.get("min", 0) - _ROUNDING, part.get("max", np.inf) + _ROUNDING
            ranges[name] = max(low, least), min(high, most)
    return ranges


def _warn_of_gaps(
    simulator: SizingSimulator, catalogue: Catalogue, old: list[tuple[SizedPipe, dict[str, Any]]]
) -> None:
    for action, why in (
        (LINE, "the catalogue has no cost of lining a pipe so wide"),
        (DUPLICATE, "it has a check valve or a control, or no size is on offer"),
    ):
        left = [
            pipe.name
            for pipe, part in old
            if ACTIONS[action] in _actions(part, catalogue)
            and all(choice.action != action for choice in pipe.choices)
        ]
        if left:
            more = f" or {len(left) - 1:,} more" * (len(left) > 1)
            warn(f"existing: {ACTIONS[action]!r} is no option for pipe {left[0]!r}{more}: {why}")
    for pipe, part in old:
        laid = {"duplicate", "replace"} & {*_actions(part, catalogue)}
        is_unstated = any(np.isnan(catalogue.roughnesses(action)).all() for action in laid)
        if is_unstated and not pipe.stand_in and "new_roughness" not in part:
            taken = part.get("lined_roughness", _USUAL_ROUGHNESS[simulator.formula])
            warn(
                f"existing: the catalogue has no roughness, so duplicates and replacements get "
                f"{taken:g}; set new_roughness to choose another"
            )
            return


def _number(pipes: list[SizedPipe], groups: list[list[str]]) -> None:
    """Give each pipe its variable, and leave the pipes of a group the choices that they share."""
    by_name = {pipe.name: pipe for pipe in pipes}
    together: dict[str, list[SizedPipe]] = {}
    for group in filter(None, groups):
        for name in group:
            if name not in by_name:
                raise InputError(f"groups: pipe {name!r} is not among those to size")
        members = [by_name[name] for name in group]
        _share_choices(members)
        together |= dict.fromkeys(group, members)
    count = 0
    for pipe in pipes:
        if pipe.variable < 0:
            for member in together.get(pipe.name, [pipe]):
                member.variable = count
            count += 1


def _share_choices(members: list[SizedPipe]) -> None:
    def work(choice: Choice) -> tuple[int, float]:
        return choice.action, choice.diameter if choice.action >= DUPLICATE else 0.0

    if len({pipe.is_new for pipe in members}) > 1:
        raise InputError(
            f"groups: that of pipe {members[0].name!r} has both new and existing pipes"
        )
    low, high = max(pipe.low for pipe in members), min(pipe.high for pipe in members)
    if not members[0].is_new:
        offers = [{work(choice): choice for choice in pipe.choices} for pipe in members]
        shared = [key for key in offers[0] if all(key in offer for offer in offers)]
        shared.sort(key=lambda key: sum(offer[key].bore for offer in offers))
        for pipe, offer in zip(members, offers, strict=True):
            pipe.choices = [offer[key] for key in shared]
        high = len(shared) - 1
    if low > high:
        raise InputError(
            f"groups: the pipes in that of {members[0].name!r} have no choice in common"
        )
    for pipe in members:
        pipe.low, pipe.high = low, high
