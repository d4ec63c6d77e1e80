"""Seeded town networks for multi-period pipe sizing.

Sizes, meshedness and demand categories follow Table 2 and Section 4.1 of Martinho, Melo and
Sörensen. These are not the paper's HydroGen instances: the layout, terrain, loads and patterns
are this module's own, so costs cannot be compared with the paper's.
"""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from wdsmoo.common.checks import checked
from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats, Ints
from wdsmoo.hydraulics import Network

_SPACING = 110.0  # m between neighbouring junctions, on average
_RELIEF = 20.0  # m from the lowest junction to the highest
_HEAD_ABOVE_TOWN = 45.0  # m from the highest junction to the reservoirs' water level
_PIPES_PER_RESERVOIR = 145  # about the ratio of Table 2


class _Category(NamedTuple):
    share: float  # of the junctions
    load: float  # median daily mean of a junction, L/s
    night: float  # level of the pattern away from its peaks
    peaks: tuple[tuple[float, float, float], ...]  # hour, width in hours, height


_CATEGORIES = {
    "domestic": _Category(0.72, 0.45, 0.2, ((7.5, 1.5, 1.5), (13, 2.5, 0.7), (19, 2, 1.3))),
    "commercial": _Category(0.13, 0.8, 0.15, ((11, 2.5, 1.3), (16.5, 2.5, 1.3))),
    "public": _Category(0.07, 0.9, 0.25, ((9.5, 2, 1.4), (14.5, 2, 1.1))),
    "industrial": _Category(0.06, 2.5, 0.6, ((9, 3, 0.7), (15, 3, 0.7))),
    "energy": _Category(0.02, 4.0, 0.9, ((8, 2, 0.15), (19, 2.5, 0.3))),
}


@checked
def generate_town(
    pipes: Annotated[int, Field(ge=20, le=100_000)] = 100,
    *,
    meshedness: Annotated[float, Field(ge=0, le=0.3)] = 0.2,
    reservoirs: Annotated[int, Field(ge=1)] | None = None,
    seed: Annotated[int, Field(ge=0)] = 1,
) -> Network:
    """Generate a gravity-fed town with five demand categories and 24 hourly periods.

    Args:
        pipes: The number of pipes, met exactly.
        meshedness: Independent loops over `2 * nodes - 5`. The paper has 0.10 to 0.20.
        reservoirs: By default one for every 145 pipes. All have the same water level.
        seed: The same arguments always give the same town.
    """
    nodes = round((pipes + 1 + 5 * meshedness) / (1 + 2 * meshedness))
    reservoirs = reservoirs or max(1, round(pipes / _PIPES_PER_RESERVOIR))
    if reservoirs > nodes // 8:
        raise InputError(
            f"reservoirs: {reservoirs} is too many for a town of {pipes} pipes; "
            f"the most is {nodes // 8}"
        )
    rng = np.random.default_rng(seed)
    places = _junction_places(nodes - reservoirs, rng)
    streets = _streets(places, pipes - reservoirs, rng)
    inlets = _inlets(places, reservoirs, rng)
    title = f"Generated town: {pipes} pipes, meshedness {meshedness:g}, seed {seed}"
    return Network(_inp_text(title, places, streets, inlets, rng), name=f"town-{pipes}")


def _junction_places(count: int, rng: np.random.Generator) -> Floats:
    """The points of a shaken grid that lie within a lobed outline."""
    reach = int(np.sqrt(count)) + 2
    axis = np.arange(-reach, reach + 1.0)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    grid += rng.uniform(-0.38, 0.38, grid.shape)
    angle = np.arctan2(grid[:, 1], grid[:, 0])
    outline = 1 + sum(0.13 * np.cos(k * angle + rng.uniform(0, 2 * np.pi)) for k in (2, 3, 5))
    inside = np.argsort(np.hypot(*grid.T) / outline)[:count]
    return np.asarray(_SPACING * grid[inside])


def _streets(places: Floats, count: int, rng: np.random.Generator) -> Ints:
    """A spanning tree of the Delaunay triangulation, then its short edges to close loops."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    sides = Delaunay(places).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges = np.unique(np.sort(sides, axis=1), axis=0)
    lengths = np.hypot(*(places[edges[:, 0]] - places[edges[:, 1]]).T)
    edges = edges[np.argsort(lengths * rng.uniform(1, 1.5, len(edges)))]
    ranks = np.arange(1, len(edges) + 1)
    tree = minimum_spanning_tree(coo_array((ranks, tuple(edges.T)), shape=(len(places),) * 2))
    tree_first = np.argsort(~np.isin(ranks, tree.data), kind="stable")
    return np.unique(edges[tree_first[:count]], axis=0).astype(np.int64)


def _inlets(places: Floats, count: int, rng: np.random.Generator) -> list[int]:
    """The junctions that reservoirs feed: each the farthest from those before it."""
    chosen = [int(rng.integers(len(places)))]
    distances = np.full(len(places), np.inf)
    while len(chosen) < count:
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    return chosen


def _elevations(places: Floats, rng: np.random.Generator) -> Floats:
    """Rolling ground: a few plane waves, some kilometres long."""
    waves = rng.normal(0, 2 * np.pi / 3000, (2, 4))
    ground = np.sin(places @ waves + rng.uniform(0, 2 * np.pi, 4)).sum(axis=1)
    return np.asarray(_RELIEF * (ground - ground.min()) / np.ptp(ground))


def _pattern(category: _Category) -> Floats:
    """Hourly multipliers with a mean of one."""
    hours = np.arange(24.0)
    level = np.full(24, category.night)
    for hour, width, height in category.peaks:
        level += height * np.exp(-0.5 * ((hours - hour) / width) ** 2)
    return np.asarray(level / level.mean())


def _categories(count: int, rng: np.random.Generator) -> list[str]:
    """Each junction's category, in the stated shares and with every category present."""
    main, *others = _CATEGORIES
    names = [name for name in others for _ in range(max(1, round(count * _CATEGORIES[name].share)))]
    return [str(name) for name in rng.permutation(names + [main] * (count - len(names)))]


def _inp_text(
    title: str, places: Floats, streets: Ints, inlets: list[int], rng: np.random.Generator
) -> str:
    junctions = [f"J{i + 1}" for i in range(len(places))]
    sources = [f"R{i + 1}" for i in range(len(inlets))]
    ids = junctions + sources
    outwards = places[inlets] / np.linalg.norm(places[inlets], axis=1, keepdims=True)
    xy = np.vstack([places, places[inlets] + 0.5 * _SPACING * outwards])
    ends = [*((len(places) + i, inlet) for i, inlet in enumerate(inlets)), *streets]
    elevations, categories = _elevations(places, rng), _categories(len(places), rng)
    loads = [_CATEGORIES[name].load * rng.lognormal(0, 0.4) for name in categories]
    sections = {
        "TITLE": [title, "Not a HydroGen instance"],
        "JUNCTIONS": [
            f"{id_} {elevations[k]:.2f} {loads[k]:.3f} {categories[k]}"
            for k, id_ in enumerate(junctions)
        ],
        "RESERVOIRS": [f"{id_} {_RELIEF + _HEAD_ABOVE_TOWN:g}" for id_ in sources],
        "PIPES": [
            f"P{k + 1} {ids[a]} {ids[b]} {np.hypot(*(xy[a] - xy[b])):.1f} 1000 130 0 Open"
            for k, (a, b) in enumerate(ends)
        ],
        "PATTERNS": [
            f"{name} " + " ".join(f"{value:.3f}" for value in half_day)
            for name, category in _CATEGORIES.items()
            for half_day in _pattern(category).reshape(2, 12)
        ],
        "TIMES": ["Duration 23:00", "Hydraulic Timestep 1:00", "Pattern Timestep 1:00"],
        "OPTIONS": ["Units LPS", "Headloss H-W"],
        "COORDINATES": [f"{id_} {x:.1f} {y:.1f}" for id_, (x, y) in zip(ids, xy, strict=True)],
    }
    blocks = ("\n ".join([f"[{name}]", *lines]) for name, lines in sections.items())
    return "\n\n".join([*blocks, "[END]\n"])
