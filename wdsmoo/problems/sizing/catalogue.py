"""The pipe types on offer, from a table or from rows in a case file."""

import re
from dataclasses import dataclass

import numpy as np

from wdsmoo.common.errors import InputError, unknown
from wdsmoo.common.types import Floats, PathLike
from wdsmoo.hydraulics.sizing.simulator import CHEZY_MANNING, DARCY_WEISBACH, HAZEN_WILLIAMS
from wdsmoo.tables import Field, read_table
from wdsmoo.tables.cells import words_of
from wdsmoo.tables.units import COST, DIAMETER, ROUGHNESS

_FIELDS = ("diameter", "cost", "roughness")
_LEAST_DIAMETER = 5.0  # mm; a smaller one is in some other unit
_COLUMNS = (
    Field("cost", (r"cost|price|kosten|preis|prix|cout|precio|prezzo|prijs", r"\brate"), COST),
    Field(
        "roughness", (r"rough|hazen|manning|rauh|rugos|^c\b|^h-?w\b",), ROUGHNESS, required=False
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
    """Types by rising diameter (mm; 0 is "not built"), with cost per metre.

    A roughness of NaN leaves each pipe its own.
    """

    diameter: Floats
    cost: Floats
    roughness: Floats

    def __len__(self) -> int:
        return len(self.diameter)

    def rows(self) -> list[list[float]]:
        """As a case file would list them."""
        table = np.column_stack([self.diameter, self.cost, self.roughness])
        return [row[~np.isnan(row)].tolist() for row in table]


def read_catalogue(
    source: list[list[float] | dict[str, float]] | PathLike, formula: int
) -> Catalogue:
    """Check the rows of a file or a list against a head-loss formula, and sort them by diameter."""
    if isinstance(source, list):
        name = "catalogue"
        rows = {f"row {k}": _listed_row(row, k) for k, row in enumerate(source, start=1)}
    else:
        name, rows = _file_rows(source)
    seen: dict[float, str] = {}
    for place, (diameter, cost, roughness) in rows.items():
        fault = _fault(diameter, cost, roughness, seen) or _misfit(diameter, roughness, formula)
        if fault:
            raise InputError(f"{name}, {place}: {fault}")
        seen[diameter] = place
    if not any(seen):
        raise InputError(f"{name}: holds no size that can be built")
    return Catalogue(*np.array(sorted(rows.values())).T.copy())


def _fault(diameter: float, cost: float, roughness: float, seen: dict[float, str]) -> str | None:
    if diameter in seen:
        return f"the diameter {diameter:g} mm repeats that of {seen[diameter]}"
    if diameter < 0:
        return f"the diameter {diameter:g} mm is negative"
    if 0 < diameter < _LEAST_DIAMETER:
        return f"the diameter {diameter:g} mm is too small for a pipe; is it in another unit?"
    if cost < 0:
        return f"the cost {cost:g} per metre is negative"
    if diameter and roughness <= 0:
        return f"the roughness {roughness:g} should be greater than 0"
    return None


def _misfit(diameter: float, roughness: float, formula: int) -> str | None:
    """EPANET takes any positive roughness, even one that was meant for another formula."""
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


def _listed_row(row: list[float] | dict[str, float], number: int) -> list[float]:
    place = f"catalogue, row {number}"
    if isinstance(row, dict):
        for key in row:
            if key not in _FIELDS:
                raise unknown("key", key, _FIELDS, place)
        if {"diameter", "cost"} <= row.keys():
            return [row.get(key, np.nan) for key in _FIELDS]
    elif len(row) in (2, 3):
        return [*row, np.nan][:3]
    raise InputError(f"{place}: {row} should be a diameter, a cost and, if wanted, a roughness")


def _file_rows(path: PathLike) -> tuple[str, dict[str, list[float]]]:
    table = read_table(path, _COLUMNS, (_FIELDS[:2], _FIELDS))
    diameters = table.columns["diameter"].numbers(table.rows, DIAMETER)
    cost = table.columns["cost"]
    costs = cost.numbers(table.rows, COST)
    stated = words_of(f"{cost.heading} {table.rows[0].cell(cost.index)}")
    per_length = re.search(r"/|\bper\b", stated)
    if (length := table.other_heading("length")) and not per_length and cost.unit_column is None:
        raise InputError(
            f"{table.sheet.name}: beside {length!r}, {cost.title} could be that of a whole pipe; "
            "give a cost per m or ft, and say so in its heading"
        )
    roughness = {}
    if column := table.columns.get("roughness"):
        given = [row for row in table.rows if row.cell(column.index).strip("-")]
        values = column.numbers(given, ROUGHNESS)
        roughness = {row.line: value for row, value in zip(given, values, strict=True)}
    return table.sheet.name, {
        table.sheet.place(row): [round(size, 9), round(price, 9), roughness.get(row.line, np.nan)]
        for row, size, price in zip(table.rows, diameters, costs, strict=True)
    }
