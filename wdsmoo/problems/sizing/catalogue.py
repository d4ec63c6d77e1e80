"""The pipe types on offer, from a table or from rows in a case file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats, PathLike
from wdsmoo.hydraulics.sizing.simulator import CHEZY_MANNING, DARCY_WEISBACH, HAZEN_WILLIAMS
from wdsmoo.tables import Field, Table, read_table
from wdsmoo.tables.cells import words_of
from wdsmoo.tables.units import COST, DIAMETER, ROUGHNESS

_FIELDS = ("diameter", "cost", "roughness")
_LEAST_DIAMETER = 5.0  # mm; a smaller one is in some other unit
_ACTIONS = {  # the words by which a heading names each
    "line": r"(?<![a-z])((re-?)?lin(ed?|ing)\b|clean|rehab)",
    "duplicate": r"dupl|parallel|twin",
    "replace": r"replac|renew",
}
_COLUMNS = (
    Field(
        "cost",
        (r"cost|price|kosten|preis|prix|cout|precio|prezzo|prijs", r"\brate"),
        COST,
        may_repeat=True,
    ),
    Field(
        "roughness",
        (r"rough|hazen|manning|rauh|rugos|^c\b|^h-?w\b",),
        ROUGHNESS,
        required=False,
        may_repeat=True,
    ),
    Field(
        "diameter",
        (
            r"(inner|internal|inside|innen).*(dia|durch)|diam.*(inner|intern|inside)|^id ?[(\[]",
            r"diam|\bdia\b|durchmesser",
            r"size|bore|\bdn\b|^[dø⌀]( |\(|\[|$)",
        ),
        DIAMETER,
    ),
)


@dataclass(frozen=True)
class Catalogue:
    """Types by rising diameter (mm; 0 is "not built").

    `columns` are named as the keys of a row in a case file: `cost` per metre, `roughness`, and
    those of an action or a class of pipe, such as `line_cost` and `cost_major`. A gap is NaN.
    """

    diameter: Floats
    columns: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.diameter)

    def costs(self, action: str = "", pipe_class: str = "") -> Floats:
        """Per metre; NaN where there is none. New pipes have the same unless a column says not."""
        keys = [_key("cost", action, pipe_class), _key("cost", action)]
        return self._first(keys + [_key("cost", "", pipe_class), "cost"] * (action != "line"))

    def roughnesses(self, action: str = "") -> Floats:
        return self._first([_key("roughness", action)] + ["roughness"] * (action != "line"))

    def _first(self, keys: list[str]) -> Floats:
        return next(
            (self.columns[key] for key in keys if key in self.columns), self.diameter * np.nan
        )

    def with_size_zero(self) -> "Catalogue":
        if self.diameter[0] == 0:
            return self
        columns = {
            key: np.r_[0 if key.startswith("cost") else np.nan, values]
            for key, values in self.columns.items()
        }
        return Catalogue(np.r_[0, self.diameter], columns)

    def rows(self) -> list[list[float]] | list[dict[str, float]]:
        """As a case file would list them."""
        if self.columns.keys() <= {*_FIELDS}:
            table = np.column_stack([self.diameter, self.costs(), self.roughnesses()])
            return [row[~np.isnan(row)].tolist() for row in table]
        columns = {"diameter": self.diameter} | self.columns
        return [
            {key: float(values[k]) for key, values in columns.items() if not np.isnan(values[k])}
            for k in range(len(self))
        ]


def _key(what: str, action: str = "", pipe_class: str = "") -> str:
    return "_".join(filter(None, (action, what, pipe_class)))


def read_catalogue(
    source: list[list[float] | dict[str, float]] | PathLike,
    formula: int,
    classes: Sequence[str] = (),
) -> Catalogue:
    """Check the rows of a file or a list against a head-loss formula, and sort them by diameter."""
    if isinstance(source, list):
        name = "catalogue"
        rows = {f"row {k}": _listed_row(row, k, classes) for k, row in enumerate(source, start=1)}
    else:
        name, rows = _file_rows(source, classes)
    keys = list(dict.fromkeys(key for row in rows.values() for key in row if key != "diameter"))
    seen: dict[float, str] = {}
    for place, row in rows.items():
        if fault := _fault(row, keys, seen, formula):
            raise InputError(f"{name}, {place}: {fault}")
        seen[row["diameter"]] = place
    if not any(seen):
        raise InputError(f"{name}: holds no size that can be built")
    ordered = sorted(rows.values(), key=lambda row: row["diameter"])
    columns = {key: np.array([row.get(key, np.nan) for row in ordered], float) for key in keys}
    return Catalogue(np.array([row["diameter"] for row in ordered], float), columns)


def _fault(
    row: dict[str, float], keys: list[str], seen: dict[float, str], formula: int
) -> str | None:
    diameter = row["diameter"]
    if diameter in seen:
        return f"the diameter {diameter:g} mm repeats that of {seen[diameter]}"
    if diameter < 0:
        return f"the diameter {diameter:g} mm is negative"
    if 0 < diameter < _LEAST_DIAMETER:
        return f"the diameter {diameter:g} mm is too small for a pipe; is it in another unit?"
    for key in keys:
        value = row.get(key, np.nan)
        if key.startswith("cost") and key not in row:
            return f"its {key} is missing"
        if "cost" in key and value < 0:
            return f"the cost {value:g} per metre is negative"
        if "cost" not in key and (fault := roughness_fault(diameter, value, formula)):
            return fault
    return None


def roughness_fault(diameter: float, roughness: float, formula: int) -> str | None:
    """EPANET takes any positive roughness, even one that was meant for another formula."""
    if diameter and roughness <= 0:
        return f"the roughness {roughness:g} should be greater than 0"
    unfit, expected = {
        HAZEN_WILLIAMS: (roughness < 10, "Hazen-Williams formula, which takes a C such as 130"),
        DARCY_WEISBACH: (
            roughness > diameter / 5,
            "Darcy-Weisbach formula, which takes a height such as 0.1 mm",
        ),
        CHEZY_MANNING: (roughness >= 1, "Chezy-Manning formula, which takes an n such as 0.011"),
    }[formula]
    if diameter and unfit:
        return f"the roughness {roughness:g} does not suit the network's {expected}"
    return None


def _listed_row(
    row: list[float] | dict[str, float], number: int, classes: Sequence[str]
) -> dict[str, float]:
    place = f"catalogue, row {number}"
    if isinstance(row, dict):
        actions = ("", *_ACTIONS)
        costs = [_key("cost", action, name) for name in ("", *classes) for action in actions]
        known = ["diameter", *costs, *(_key("roughness", action) for action in actions)]
        for key in row:
            if key not in known:
                raise unknown("key", key, known, place)
        if "diameter" in row and row.keys() & costs:
            return row
    elif len(row) in (2, 3):
        return dict(zip(_FIELDS, row, strict=False))
    raise InputError(f"{place}: {row} should be a diameter, a cost and, if wanted, a roughness")


def _file_rows(path: PathLike, classes: Sequence[str]) -> tuple[str, dict[str, dict[str, float]]]:
    table = read_table(path, _COLUMNS, (_FIELDS[:2], _FIELDS))
    places = {key: k for field in _COLUMNS[:2] for key, k in _places(table, field, classes).items()}
    diameters = table.columns["diameter"].numbers(table.rows, DIAMETER)
    pairs = zip(table.rows, diameters, strict=True)
    found = {table.sheet.place(row): {"diameter": round(size, 9)} for row, size in pairs}
    for key, k in places.items():
        column = table.columns["cost" if "cost" in key else "roughness"]
        if k != column.index:
            column = replace(
                column, index=k, title=repr(table.headings[k]), heading=table.headings[k]
            )
        given = [row for row in table.rows if key.startswith("cost") or row.cell(k).strip("-")]
        values = column.numbers(given, COST if "cost" in key else ROUGHNESS)
        for row, value in zip(given, values, strict=True):
            found[table.sheet.place(row)][key] = round(value, 9) if "cost" in key else value
    cost = table.columns["cost"]
    stated = words_of(f"{cost.heading} {table.rows[0].cell(cost.index)}")
    per_length = re.search(r"/|\bper\b", stated)
    if (length := table.other_heading("length")) and not per_length and cost.unit_column is None:
        raise InputError(
            f"{table.sheet.name}: beside {length!r}, {cost.title} could be that of a whole pipe; "
            "give a cost per m or ft, and say so in its heading"
        )
    return table.sheet.name, found


def _places(table: Table, field: Field, classes: Sequence[str]) -> dict[str, int]:
    """The columns of costs, or of roughnesses, by what their headings say they are for."""
    columns = table.repeats.get(field.name, [])
    if len(columns) < 2:
        return {field.name: columns[0]} if columns else {}
    places: dict[str, int] = {}
    for k in columns:
        words = words_of(table.headings[k])
        action = next((name for name, word in _ACTIONS.items() if re.search(word, words)), "")
        named = [name for name in classes if re.search(rf"\b{re.escape(words_of(name))}\b", words)]
        key = _key(field.name, action, max(named, key=len, default="") * (field.name == "cost"))
        if places.setdefault(key, k) != k:
            hint = ", or name one's pipes under `classes`" * (field.name == "cost")
            raise InputError(
                f"{table.sheet.name}: {table.headings[places[key]]!r} and {table.headings[k]!r} "
                f"could each be the {field.name}; keep only one{hint}"
            )
    return places
