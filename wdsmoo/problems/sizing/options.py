"""The pipes to size, the choices that each has, and what those mean to the simulator."""

from functools import cached_property
from typing import Any

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.export import export_design, with_duplicates
from wdsmoo.hydraulics.sizing.simulator import NOT_BUILT, Design, SizingSimulator
from wdsmoo.problems.sizing.catalogue import read_catalogue
from wdsmoo.problems.sizing.choices import DUPLICATE, KEEP, LINE, NEW, REPLACE, Choice
from wdsmoo.problems.sizing.scope import Scope
from wdsmoo.problems.sizing.variables import sized_pipes

_MOST_SIZES = 200


class PipeOptions:
    """A variable picks a choice for one pipe, or for all those of a group.

    A "row" is a position among the sized pipes. Without groups, it is also that of the variable.

    Attributes:
        network: the user's, with an unbuilt pipe beside each one that may be duplicated.
        pipes, twins: by row, the link, and that of its duplicate or -1.
        variable, lengths, classes, is_optional: by row.
        leaders, smallest, largest: by variable: its first row, and its bounds.
        stated_catalogue: `catalogue` before "not built" was added for optional pipes.
    """

    def __init__(self, network: Network, catalogue: Any, scope: Scope) -> None:
        simulator = SizingSimulator(network)
        self.stated_catalogue = read_catalogue(
            catalogue, simulator.formula, [*(scope.classes or ())]
        )
        self.catalogue = self.stated_catalogue
        if (count := len(self.catalogue)) > _MOST_SIZES:
            raise InputError(f"catalogue: it has {count:,} sizes, and the most is {_MOST_SIZES}")
        _check_classes(self.catalogue.columns, scope)
        if scope.optional:
            self.catalogue = self.catalogue.with_size_zero()
        sized = sized_pipes(simulator, self.catalogue, scope)
        lacking = [pipe.name for pipe in sized if pipe.may_be_duplicated and not pipe.stand_in]
        self.network, added = with_duplicates(network, lacking) if lacking else (network, [])
        self._added, twins = set(added), dict(zip(lacking, added, strict=True))
        place = {name: k for k, name in enumerate(self.network.link_ids)}
        self.pipes = np.array([place[pipe.name] for pipe in sized])
        self.twins = np.array([place.get(p.stand_in or twins.get(p.name, ""), -1) for p in sized])
        self.lengths = self.network.lengths[self.pipes]
        self.classes = [pipe.pipe_class for pipe in sized]
        self.is_optional = np.array([pipe.is_optional for pipe in sized])
        self.variable = np.array([pipe.variable for pipe in sized])
        self.leaders = np.unique(self.variable, return_index=True)[1]
        self.smallest = np.array([sized[row].low for row in self.leaders])
        self.largest = np.array([sized[row].high for row in self.leaders])
        self.has_existing = not all(pipe.is_new for pipe in sized)
        self._tabulate([pipe.choices for pipe in sized])

    def _tabulate(self, choices: list[list[Choice]]) -> None:
        """Pipes with the same list of choices share a row of each table. The last one pads it."""
        lists = {id(one): one for one in choices}
        self.width = max(map(len, lists.values()))
        padded = np.array([one + one[-1:] * (self.width - len(one)) for one in lists.values()])
        place = {key: k for k, key in enumerate(lists)}
        self._list = np.array([place[id(one)] for one in choices])
        self._table = dict(zip(Choice._fields, np.moveaxis(padded, 2, 0).copy(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "simulator"}

    @cached_property
    def simulator(self) -> SizingSimulator:
        return SizingSimulator(self.network, self.links)

    @property
    def links(self) -> Ints:
        """All that a design may change."""
        return np.concatenate([self.pipes, self.twins[self.twins >= 0]])

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.pipes))

    def lookup(self, field: str, rows: Ints, choices: Ints) -> Floats:
        """One field of `Choice`, for these rows at these choices."""
        return np.asarray(self._table[field][self._list[rows], choices])

    def chosen(self, field: str, x: Ints) -> Floats:
        """That field by row, in a design."""
        return np.asarray(self._table[field][self._list, x[self.variable]])

    def values(self, rows: Ints, choices: Ints) -> Design:
        """The values that the pipes of these rows take at these choices."""
        stored, pipes = self.simulator.stored, self.pipes[rows]
        diameter, roughness = (self.lookup(f, rows, choices) for f in ("diameter", "roughness"))
        built = diameter > 0
        if self.has_existing:
            action = self.lookup("action", rows, choices)
            is_laid = (action == NEW) | (action == REPLACE)
            diameter = np.where(is_laid, diameter, stored.diameter[pipes])
            roughness = np.where(is_laid | (action == LINE), roughness, np.nan)
        return Design(
            np.where(built, diameter, NOT_BUILT),
            np.where(built & (roughness > 0), roughness, stored.roughness[pipes]),
            # Only a pipe that can be left out can also be opened where the file has it closed.
            np.where(self.is_optional[rows], built, stored.is_open[pipes]),
        )

    def twin_values(self, rows: Ints, choices: Ints) -> Design:
        """Likewise for their duplicates, which are closed unless they are chosen."""
        built = self.lookup("action", rows, choices) == DUPLICATE
        own = self.simulator.stored.roughness[self.twins[rows]]
        return Design(
            np.where(built, self.lookup("diameter", rows, choices), NOT_BUILT),
            np.where(built, self.lookup("roughness", rows, choices), own),
            built,
        )

    def design(self, x: Ints) -> Design:
        design, choices = self.simulator.stored.copy(), x[self.variable]
        for values, chosen in zip(design, self.values(self.rows, choices), strict=True):
            values[self.pipes] = chosen
        if self.has_existing:
            rows = np.flatnonzero(self.twins >= 0)
            for values, chosen in zip(design, self.twin_values(rows, choices[rows]), strict=True):
                values[self.twins[rows]] = chosen
        return design

    def summed(self, by_row: Floats) -> Floats:
        """By variable, along the first axis."""
        if len(self.leaders) == len(self.pipes):
            return by_row
        total = np.zeros((len(self.leaders), *by_row.shape[1:]))
        np.add.at(total, self.variable, by_row)
        return total

    def costs(self, x: Ints) -> Floats:
        """Each variable's term of Eq. 1."""
        return self.summed(self.chosen("rate", x) * self.lengths)

    @cached_property
    def cost_table(self) -> Floats:
        """By variable and choice."""
        return self.summed(self._table["rate"][self._list] * self.lengths[:, None])

    @cached_property
    def is_allowed(self) -> Bools:
        """By variable and choice, whether it is within the bounds."""
        choices = np.arange(self.width)
        return np.asarray((choices >= self.smallest[:, None]) & (choices <= self.largest[:, None]))

    @cached_property
    def is_worthwhile(self) -> Bools:
        """The allowed choices, less any for an existing pipe that a cheaper one outdoes."""
        cost = np.where(self.is_allowed, self.cost_table, np.inf)
        is_cheapest = cost <= np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1]
        is_new = self.lookup("action", self.leaders, self.smallest) == NEW
        return np.asarray(self.is_allowed & (is_cheapest | is_new[:, None]))

    def at_least(self, bores: Floats) -> Ints:
        """The design of the least worthwhile choices that are as wide as these mm, by row."""
        wanted = np.zeros(len(self.leaders), dtype=np.int64)
        np.maximum.at(
            wanted, self.variable, (self._table["bore"][self._list] < bores[:, None]).sum(axis=1)
        )
        enough = np.arange(self.width) >= np.minimum(wanted, self.largest)[:, None]
        return np.asarray((enough & self.is_worthwhile).argmax(axis=1))

    def export(self, x: Ints) -> str:
        """The user's text with the design in it, and a comment on each action."""
        simulator, design, ids = self.simulator, self.design(x), self.network.link_ids
        units, stored = simulator.file_units, simulator.stored
        actions, remarks = self.chosen("action", x), {}
        for row in np.flatnonzero(actions > KEEP):
            k, twin = self.pipes[row], self.twins[row]
            was = f"roughness {stored.roughness[k] / units.roughness(simulator.formula):g}"
            if actions[row] == DUPLICATE:
                remarks[ids[k]] = f"duplicated by {ids[twin]}"
                remarks[ids[twin]] = f"new duplicate of {ids[k]}"
            elif actions[row] == LINE:
                remarks[ids[k]] = f"lined; it had {was}"
            else:
                size = stored.diameter[k] / units.diameter
                remarks[ids[k]] = f"replaced; it had diameter {size:g} and {was}"
        unbuilt = self._added - remarks.keys()
        return export_design(self.network, stored, design, simulator.formula, remarks, unbuilt)


def _check_classes(columns: dict[str, Floats], scope: Scope) -> None:
    for name in scope.classes or ():
        if not any(key.endswith(f"cost_{name}") for key in columns):
            raise InputError(
                f"classes: the catalogue has no costs for {name!r}; put that word in the heading "
                f"of a second cost column, or give each row a cost_{name}"
            )
