"""Between a decision vector and the diameters and actions that it stands for."""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats, Ints
from wdsmoo.problems.sizing.choices import ACTIONS, KEEP, NEW, REPLACE, UNBUILT, action_name
from wdsmoo.problems.sizing.options import PipeOptions

_SAME_SIZE = 0.05  # mm


def choices_of(options: PipeOptions, pipe: str) -> list[tuple[str, float]]:
    [row] = _rows(options, [pipe])
    every = np.arange(options.largest[options.variable[row]] + 1)
    actions, sizes = (options.lookup(name, row, every).tolist() for name in ("action", "diameter"))
    return [(action_name(action, mm), mm) for action, mm in zip(actions, sizes, strict=True)]


def encode(
    options: PipeOptions, diameters: Mapping[str, float], actions: Mapping[str, str]
) -> Ints:
    """Where some pipes of a group are named, the others follow them."""
    action, size = _wanted(options, diameters, actions)
    rows, every = options.rows[:, None], np.arange(options.width)
    gaps = np.abs(size[:, None] - options.lookup("diameter", rows, every))
    gaps[options.lookup("action", rows, every) != action[:, None]] = np.inf
    gaps[~options.is_allowed[options.variable]] = np.inf
    named = np.zeros(len(size))
    named[_rows(options, diameters)] = named[_rows(options, actions)] = 1
    x = np.full(len(options.leaders), -1)
    for row in np.flatnonzero((named > 0) | (options.summed(named) == 0)[options.variable]):
        choice, variable = gaps[row].argmin(), options.variable[row]
        pipe = f"pipe {options.network.link_ids[options.pipes[row]]!r}"
        if not gaps[row, choice] <= _SAME_SIZE:
            fault = f"with {ACTIONS[action[row]]!r} is not among its choices"
            if action[row] == NEW:
                fault = "is not a size in the catalogue, or not in its range"
            raise InputError(f"{pipe}: {size[row]:g} mm {fault}")
        if x[variable] not in (-1, choice):
            raise InputError(f"{pipe}: it differs from another pipe of its group")
        x[variable] = choice
    return x


def _wanted(
    options: PipeOptions, diameters: Mapping[str, float], actions: Mapping[str, str]
) -> tuple[Ints, Floats]:
    """Each sized pipe's action and diameter: as given, or else as in the file."""
    for name, value in diameters.items():
        if not isinstance(value, Real):
            raise InputError(f"pipe {str(name)!r}: the diameter {value!r} should be a number of mm")
    stored = options.simulator.stored
    is_left_out = options.is_optional & ~stored.is_open[options.pipes]
    own = np.where(is_left_out, 0, stored.diameter[options.pipes])
    size = own.copy()
    size[_rows(options, diameters)] = list(diameters.values())
    action = np.where(np.abs(size - own) <= _SAME_SIZE, KEEP, REPLACE)
    action[options.chosen("action", options.smallest) == NEW] = NEW
    for row, (pipe, name) in zip(_rows(options, actions), actions.items(), strict=True):
        if name == UNBUILT:
            action[row], size[row] = NEW, 0
        elif name in ACTIONS:
            action[row] = ACTIONS.index(name)
        else:
            raise unknown("action", name, ACTIONS, f"pipe {str(pipe)!r}")
    return action, size


def _rows(options: PipeOptions, pipes: Iterable[str]) -> Ints:
    order = np.argsort(options.pipes)
    links = options.network.find_links(map(str, pipes), "sized pipe", options.pipes)
    return np.asarray(order[np.searchsorted(options.pipes, links, sorter=order)])
