"""The two sequence encodings of Gavanelli et al. (2012), sections 2.1 and 2.2.

Both keep their genes as columns, a device above what belongs to it. Devices and teams count from 0.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wdsmoo.common.types import Ints
from wdsmoo.problems.response.routing.routes import Minutes, Routes, Routing


def ordered_crossover(father: Ints, mother: Ints, cut: int) -> Ints:
    """The father's first columns, then the mother's for the other devices, in her order (Eq. 2)."""
    head = father[:, :cut]
    return np.hstack([head, mother[:, ~np.isin(mother[0], head[0])]])


def swap_columns(columns: Ints, rng: np.random.Generator) -> Ints:
    pair, swapped = rng.permutation(columns.shape[1])[:2], columns.copy()
    swapped[:, pair] = columns[:, pair[::-1]]
    return swapped


@dataclass(frozen=True, eq=False)
class TwoChromosome:
    """Devices in order, above the team that visits each (Eq. 1)."""

    columns: Ints

    @classmethod
    def of(cls, routes: Routes) -> Self:
        genes = [(device, team) for team, route in enumerate(routes) for device in route]
        return cls(np.array(genes).T)

    @property
    def routes(self) -> Routes:
        devices, teams = self.columns
        return [devices[teams == team].tolist() for team in np.unique(teams)]

    def times(self, routing: Routing) -> Minutes:
        return routing.times(self.routes)

    def canonical(self) -> Self:
        """The same routes, with the teams named in the order of their lowest devices."""
        return self.of(sorted(self.routes, key=min))

    def shuffled(self, rng: np.random.Generator) -> Self:
        """The same routes, interleaved at random."""
        teams = rng.permutation(self.columns[1])
        columns = np.empty_like(self.columns)
        by_team = np.argsort(self.columns[1], kind="stable")
        columns[:, np.argsort(teams, kind="stable")] = self.columns[:, by_team]
        return replace(self, columns=columns)

    def cross(self, mate: Self, rng: np.random.Generator) -> list[Self]:
        pair = [parent.canonical().shuffled(rng).columns for parent in (self, mate)]
        cut = int(rng.integers(1, self.columns.shape[1] + 1))
        return [replace(self, columns=ordered_crossover(a, b, cut)) for a, b in (pair, pair[::-1])]


@dataclass(frozen=True, eq=False)
class TwoPart:
    """Devices in order, above the pause before each; and how many each team takes (Eq. 3)."""

    columns: Ints
    parts: Ints

    @classmethod
    def of(cls, routes: Routes, teams: int, pauses: Minutes) -> Self:
        devices = np.concatenate(routes)
        parts = [len(route) for route in routes] + [0] * (teams - len(routes))
        return cls(np.array([devices, pauses[devices]]), np.array(parts))

    @property
    def routes(self) -> Routes:
        return [part.tolist() for part in np.split(self.columns[0], np.cumsum(self.parts)[:-1])]

    def times(self, routing: Routing) -> Minutes:
        devices, pauses = self.columns
        return routing.times(self.routes, pauses[np.argsort(devices)])

    def cross(self, mate: Self, rng: np.random.Generator) -> list[Self]:
        """Ordered crossover of the columns, and a random rotation of one parent's parts."""
        cut = int(rng.integers(1, self.columns.shape[1] + 1))
        return [
            type(self)(
                ordered_crossover(a.columns, b.columns, cut),
                np.roll(a.parts, rng.integers(len(a.parts))),
            )
            for a, b in ((self, mate), (mate, self))
        ]
