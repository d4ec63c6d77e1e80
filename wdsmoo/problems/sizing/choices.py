"""What can be done with one pipe: its sizes if it is new, or else keeping, lining and the rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics.sizing.simulator import DARCY_WEISBACH, HAZEN_WILLIAMS
from wdsmoo.problems.sizing.catalogue import Catalogue

ACTIONS = ("new", "keep", "line", "duplicate", "replace")
NEW, KEEP, LINE, DUPLICATE, REPLACE = range(len(ACTIONS))
UNBUILT = "not built"
_SAME_BORE = 0.03  # the share by which an old pipe may be wider than its row of the catalogue


class Choice(NamedTuple):
    """The diameter and the roughness are those of the pipe that is laid, lined or kept."""

    action: int
    diameter: float  # mm; 0 for a new pipe that is not built
    roughness: float  # NaN leaves a new pipe its own
    rate: float  # cost per metre
    bore: float  # mm, of a single pipe that would carry about as much as all that is then there


@dataclass(frozen=True)
class OldPipe:
    """A pipe in the ground, and what may be done with it. A roughness is NaN if none is stated."""

    diameter: float
    roughness: float
    actions: tuple[str, ...]
    lined_roughness: float
    new_roughness: float
    sizes: tuple[float, float]  # the least and the most mm of a pipe that is laid


def action_name(action: float, diameter: float) -> str:
    return ACTIONS[int(action)] if diameter else UNBUILT


def new_choices(catalogue: Catalogue, pipe_class: str) -> list[Choice]:
    """One for each size, in the catalogue's order."""
    rates = catalogue.costs("", pipe_class)
    if np.isnan(rates).any():
        raise InputError("the catalogue has no cost for a new pipe of its class")
    rows = zip(catalogue.diameter, catalogue.roughnesses(), rates, catalogue.diameter, strict=True)
    return [Choice(NEW, *map(float, row)) for row in rows]


def old_choices(catalogue: Catalogue, pipe_class: str, pipe: OldPipe, formula: int) -> list[Choice]:
    """From the one that carries the least water to the one that carries the most."""

    def bore(diameter: float, roughness: float, beside: float = 0.0) -> float:
        carried = beside + _capacity(diameter, roughness, formula)
        return float(100 * (carried / _capacity(100, pipe.new_roughness, formula)) ** (1 / 2.63))

    own = pipe.diameter, pipe.roughness
    found = [Choice(KEEP, *own, 0.0, bore(*own))] if "keep" in pipe.actions else []
    if "line" in pipe.actions and (lining := _lining(catalogue, pipe_class, pipe)):
        found.append(Choice(LINE, pipe.diameter, *lining, bore(pipe.diameter, lining[0])))
    for action in DUPLICATE, REPLACE:
        beside = _capacity(*own, formula) * (action == DUPLICATE)
        name = ACTIONS[action]
        roughnesses = np.nan_to_num(catalogue.roughnesses(name), nan=pipe.new_roughness)
        rows = np.column_stack([catalogue.diameter, roughnesses, catalogue.costs(name, pipe_class)])
        found += [
            Choice(action, size, roughness, rate, bore(size, roughness, beside))
            for size, roughness, rate in (rows.tolist() if name in pipe.actions else ())
            if size and pipe.sizes[0] <= size <= pipe.sizes[1] and not np.isnan(rate)
        ]
    return sorted(found, key=lambda choice: (choice.bore, choice.rate))


def _lining(catalogue: Catalogue, pipe_class: str, pipe: OldPipe) -> tuple[float, float] | None:
    """The roughness and the cost of the first row that is about as wide as the pipe, or wider."""
    rates = catalogue.costs("line", pipe_class)
    for k in np.flatnonzero(
        ~np.isnan(rates) & (catalogue.diameter * (1 + _SAME_BORE) >= pipe.diameter)
    ):
        roughness = np.nan_to_num(catalogue.roughnesses("line")[k], nan=pipe.lined_roughness)
        if np.isnan(roughness):
            raise InputError(
                "lining it needs lined_roughness, or a column of lined roughness in the catalogue"
            )
        return float(roughness), float(rates[k])
    return None


def _capacity(diameter: float, roughness: float, formula: int) -> float:
    """In proportion to the flow at a given slope."""
    if formula == DARCY_WEISBACH:
        return float(diameter**2.5 * -np.log10(min(roughness / diameter / 3.7 + 1e-4, 0.5)))
    if formula == HAZEN_WILLIAMS:
        return float(roughness * diameter**2.63)
    return float(diameter ** (8 / 3) / roughness)
