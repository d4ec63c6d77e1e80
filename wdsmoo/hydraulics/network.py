"""A water network, carried as the text of its .inp file."""

import ctypes
import logging
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from wdsmoo.common.clock import DAY, to_clock
from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats, Ints, PathLike
from wdsmoo.hydraulics import codes as en
from wdsmoo.hydraulics.inp.cautions import cautions
from wdsmoo.hydraulics.inp.encoding import read_inp
from wdsmoo.hydraulics.inp.grammar import SECTIONS
from wdsmoo.hydraulics.inp.reader import mended
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.hydraulics.library import epyt_folder
from wdsmoo.hydraulics.project import EpanetError, Project, explain
from wdsmoo.hydraulics.units import Units


class Network:
    """An EPANET network and what it consists of, in SI whatever the file's units.

    It never changes, and pickles as its text. Arrays follow `node_ids` and `link_ids`.

    Args:
        text: the content of an .inp file, in any of EPANET's units. `read` takes a path instead.
        name: what messages should call it.

    Attributes:
        text: the .inp text. It is the user's, but for lines that EPANET would refuse or misread.
        name: what messages call it.
        node_ids, link_ids: the file's IDs, in EPANET's order.
        junctions, reservoirs, tanks: positions in `node_ids`.
        pipes, pumps, valves: positions in `link_ids`. Pipes include those with a check valve.
        link_ends: each link's start and end, as positions in `node_ids`.
        elevations, lengths: m.
        diameters: mm.
        duration, hydraulic_step, pattern_step, pattern_start, start_clock: seconds.

    Example:
        >>> from wdsmoo.hydraulics import Network
        >>> network = Network.from_epyt("Net1")  # or Network.read("town.inp")
        >>> [network.node_ids[k] for k in network.tanks], network.duration
        (['2'], 86400)
    """

    def __init__(self, text: str, name: str = "network") -> None:
        sound = mended(text, name)
        try:
            self._load(str(sound), name)
        except InputError:  # again, by the lines of the user's own text
            raise explain(sound, text, name) from None

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Read an .inp file of up to 100 MB. The file is never changed."""
        network = cls(read_inp(path), Path(path).name)
        for caution in cautions(InpText(network.text), network._units):
            logging.getLogger("wdsmoo").warning("%s: %s", network.name, caution)
        return network

    @classmethod
    def from_epyt(cls, name: str) -> Self:
        """Load a network that the installed EPyT ships, by its file name, such as "Net3"."""
        files = {path.stem: path for path in sorted((epyt_folder() / "networks").rglob("*.inp"))}
        stem = name.removesuffix(".inp")
        if stem not in files:
            raise unknown("EPyT network", name, files)
        return cls.read(files[stem])

    def __reduce__(self) -> tuple[Any, ...]:
        return trusted_network, (self.text, self.name)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"<Network {self.name}: {len(self.node_ids)} nodes, {len(self.link_ids)} links>"

    @cached_property
    def coordinates(self) -> Floats:
        """Each node's place on the map, in the file's own map units; NaN where it has none."""
        places = np.full((len(self.node_ids), 2), np.nan)
        position = {name: k for k, name in enumerate(self.node_ids)}
        for line in InpText(self.text).rows("COORDINATES"):
            name, *values = line.tokens
            if name in position:
                places[position[name]] = float(values[0]), float(values[1])
        return places

    def with_rows(self, section: str, rows: Iterable[str]) -> "Network":
        """A copy with these lines added to a section, such as "STATUS", in the file's own units.

        As in any .inp file, a later line overrides an earlier one that sets the same thing.
        """
        name, text = section.strip("[]").upper(), InpText(self.text)
        if name not in SECTIONS:
            raise unknown("section", name, SECTIONS)
        text.append(name, [f" {row}" for row in ([rows] if isinstance(rows, str) else rows)])
        return Network(str(text), self.name)

    def time_of_day(self, seconds: int) -> str:
        """What the clock shows so long after the start of the simulation."""
        return to_clock((self.start_clock + seconds) % DAY)

    def _open(self) -> Project:
        return Project(self.text, self.name)

    def _edited(self, text: InpText) -> "Network":
        return trusted_network(str(text), self.name)

    def _load(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        with self._open() as project:
            try:
                project.call("openH")
            except EpanetError:
                raise explain(InpText(text), text, name) from None
            self._describe(project)

    def find_nodes(self, ids: Iterable[str], what: str, among: Ints | None = None) -> Ints:
        """The positions of the named nodes. `what` they are ("hydrant node") words the error."""
        return _find(self.node_ids, ids, what, among, self.name)

    def find_links(self, ids: Iterable[str], what: str, among: Ints | None = None) -> Ints:
        """Likewise for links. One that is not `among` the given positions is refused."""
        return _find(self.link_ids, ids, what, among, self.name)

    def _describe(self, project: Project) -> None:
        nodes, links = range(1, project.n_nodes + 1), range(1, project.n_links + 1)
        self.node_ids = tuple(project.get_id("getnodeid", i) for i in nodes)
        self.link_ids = tuple(project.get_id("getlinkid", k) for k in links)
        node_types = np.array([project.get_int("getnodetype", i) for i in nodes])
        self.junctions, self.reservoirs, self.tanks = (
            np.flatnonzero(node_types == kind) for kind in range(3)
        )
        self._link_types = np.array([project.get_int("getlinktype", k) for k in links])
        self.pipes = np.flatnonzero(self._link_types <= en.PIPE)
        self.pumps = np.flatnonzero(self._link_types == en.PUMP)
        self.valves = np.flatnonzero(self._link_types > en.PUMP)
        ends = [project.get("getlinknodes", [ctypes.c_int] * 2, k) for k in links]
        self.link_ends: Ints = np.array(ends, dtype=np.int64) - 1
        self.elevations = project.node_values(en.ELEVATION)
        self.lengths = project.link_values(en.LENGTH)
        self.diameters = project.link_values(en.DIAMETER)
        self.duration = project.time(en.DURATION)
        self.hydraulic_step = project.time(en.HYDSTEP)
        self.pattern_step = project.time(en.PATTERNSTEP)
        self.pattern_start = project.time(en.PATTERNSTART)
        self.start_clock = project.time(en.STARTTIME)
        self._report_step = project.time(en.REPORTSTEP)
        self._rule_step = project.time(en.RULESTEP)
        self._quality_step = project.time(en.QUALSTEP)
        self._has_rules = project.get_int("getcount", en.RULECOUNT) > 0
        self._units = project.units


def trusted_network(text: str, name: str) -> Network:
    """A network from another's text, or an edit of it, which needs no mending or checks."""
    network = Network.__new__(Network)
    network._load(text, name)
    return network


def stored_network(text: str, name: str) -> Network:
    """The network of a stored result, even if its file would be refused or rewritten."""
    return trusted_network(str(mended(text, name, is_stored=True)), name)


def file_units(network: Network) -> Units:
    return network._units


def rule_step(network: Network) -> int:
    """Seconds between two tests of the rules; 0 if there are none."""
    return network._rule_step * network._has_rules


def as_network(network: Network | PathLike) -> Network:
    return network if isinstance(network, Network) else Network.read(network)


def _find(
    all_ids: tuple[str, ...], wanted: Iterable[str], what: str, among: Ints | None, where: str
) -> Ints:
    position = {all_ids[k]: int(k) for k in (range(len(all_ids)) if among is None else among)}
    found: dict[str, int] = {}
    for name in wanted:
        if name in found:
            raise InputError(f"{what} {name!r} is listed twice")
        if name in all_ids and name not in position:
            raise InputError(f"{where}: {name!r} is another kind of element, not a {what}")
        if name not in position:
            raise unknown(what, name, position, where)
        found[name] = position[name]
    return np.array(list(found.values()), dtype=np.int64)
