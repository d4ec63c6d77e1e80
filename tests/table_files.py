"""Writes tables, and reads each of the four kinds to plain data."""

import functools

from openpyxl import Workbook

from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.sizing.simulator import HAZEN_WILLIAMS
from wdsmoo.problems.pressures import read_pressures
from wdsmoo.problems.pumps.prices.horizon import Horizon
from wdsmoo.problems.pumps.prices.reader import read_rates
from wdsmoo.problems.pumps.prices.request import PRICES
from wdsmoo.problems.response.routing.matrix import read_matrix
from wdsmoo.problems.sizing.catalogue import read_catalogue

JUNCTIONS = ["J1", "J2", "12", "007", "1.1", "1.10", "Café", "Total"]
PLACES = ["R", "J1", "12"]


@functools.cache
def network():
    nodes = "".join(f"{name} 0 1\n" for name in JUNCTIONS)
    pipes = "".join(f"P{k} R {name} 100 100 130\n" for k, name in enumerate(JUNCTIONS))
    return Network(f"[JUNCTIONS]\n{nodes}[RESERVOIRS]\nR 50\n[PIPES]\n{pipes}")


def catalogue(path):
    return read_catalogue(path, HAZEN_WILLIAMS).rows()


def pressures(path, key="min_pressure"):
    return read_pressures(path, key, network())


def travel_times(path, ids=PLACES):
    return read_matrix(path, ids)


def tariff(path):
    """For a day from midnight."""
    return read_rates("tariff", path, PRICES, Horizon(0, 86400)).rates.values


def save(folder, content):
    """A text as CSV; rows, or rows by sheet, as xlsx. A cell may be a value with its format."""
    if isinstance(content, str):
        (folder / "t.csv").write_text(content, encoding="utf-8", newline="")
        return folder / "t.csv"
    book = Workbook()
    book.remove(book.active)
    for title, rows in (content if isinstance(content, dict) else {"Data": content}).items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
        for i, row in enumerate(rows, start=1):
            for j, cell in enumerate(row, start=1):
                value, style = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(i, j, value)
                written.number_format = style or written.number_format
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"
