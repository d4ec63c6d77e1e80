"""The elements that a setting names: by ID, by pattern, by tag, or in a table."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

from wdsmoo.common.errors import InputError, suggestion, unknown
from wdsmoo.common.files import is_table_file
from wdsmoo.common.types import Ints, PathLike
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.inp.text import InpText
from wdsmoo.problems.table_ids import id_in
from wdsmoo.tables import Column, Field
from wdsmoo.tables.cells import Names
from wdsmoo.tables.layout import fields_found, find_table
from wdsmoo.tables.sheets import read_sheet


class Selector:
    """Finds elements of one kind: `what` is "pipe", "link" or "junction"."""

    def __init__(self, network: Network, what: str) -> None:
        self._network, self._what, self._of_nodes = network, what, what == "junction"
        self._among = {"pipe": network.pipes, "junction": network.junctions}.get(what)
        every = network.node_ids if self._of_nodes else network.link_ids
        self.ids = list(every) if self._among is None else [every[k] for k in self._among]
        self._known = set(every)

    def select(self, items: Sequence[Any], key: str) -> list[str]:
        """The IDs, in the order in which they are named. An ID wins over a tag or a pattern."""
        try:
            self.positions([item for item in items if self._is_id(item)])
            return list(dict.fromkeys(name for item in items for name in self._expanded(item)))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def positions(self, ids: Sequence[str]) -> Ints:
        find = self._network.find_nodes if self._of_nodes else self._network.find_links
        return find(ids, self._what, self._among)

    def _is_id(self, item: object) -> bool:
        return isinstance(item, str) and item in self._known

    def _expanded(self, item: Any) -> list[str]:
        if isinstance(item, dict):
            found = [self._tagged(v) if k == "tag" else self._like(v) for k, v in item.items()]
            common = set(self.ids).intersection(*found)
            return [name for name in self.ids if name in common]
        if self._is_id(item):
            return [item]
        if isinstance(item, Path) or is_table_file(item):
            return self._listed_in(item)
        if item.startswith("tag:") or item in self._tags:
            return self._tagged(item.removeprefix("tag:").strip())
        if item == "all":
            return self.ids
        if any(sign in item for sign in "*?["):
            return self._like(item)
        raise unknown(self._what, item, [*self.ids, *self._tags], self._network.name)

    @cached_property
    def _tags(self) -> dict[str, list[str]]:
        tags: dict[str, list[str]] = {}
        wanted, ids = "NODE" if self._of_nodes else "LINK", set(self.ids)
        for line in InpText(self._network.text).rows("TAGS"):
            kind, *rest = line.tokens
            if kind.upper().startswith(wanted) and len(rest) > 1 and rest[0] in ids:
                tags.setdefault(" ".join(rest[1:]), []).append(rest[0])
        return tags

    def _tagged(self, tag: str) -> list[str]:
        if tag not in self._tags:
            raise InputError(f"no {self._what} has the tag {tag!r}; {suggestion(tag, self._tags)}")
        return self._tags[tag]

    def _like(self, pattern: str) -> list[str]:
        if found := [name for name in self.ids if fnmatchcase(name, pattern)]:
            return found
        raise InputError(
            f"no {self._what} has an ID like {pattern!r}; the first are {', '.join(self.ids[:3])}"
        )

    def _listed_in(self, path: PathLike) -> list[str]:
        names = Names(self.ids)
        word = "node|junction" if self._of_nodes else "pipe|link|main"
        headings = (rf"({word}).*\b(id|name|label)", word, r"\b(id|name|label)")
        fields = [Field(self._what, headings, names=names)]
        sheet = read_sheet(path, lambda one: fields_found(one, fields), one_column=True, holds=bool)
        if all(len(row.filled) == 1 for row in sheet.rows) and sheet.rows[0].text in names:
            rows, column = sheet.rows, Column(sheet, sheet.rows[0].filled[0], "", "", (), None)
        else:
            table = find_table(sheet, fields, [(self._what,)])
            rows, column = table.rows, table.columns[self._what]
        return [id_in(column, row, names, self.ids, self._what) for row in rows]
