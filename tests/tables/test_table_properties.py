import csv
import io
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_files import PLACES, catalogue, pressures, save, tariff, travel_times

from wdsmoo import InputError

READERS = (catalogue, pressures, tariff, travel_times)
WORDS = [
    *("diameter", "cost ($/ft)", "roughness", "node", "min", "pressure", "time", "to", "price"),
    *("unit", "depot", "total", "R", "J1", "12", "0", "1", "-1", "0.5", "1,200", "1.200", "1e400"),
    *("7:00", "24:00", "0-7", "1/2", '4"', "9 min", "-", "n/a", "# x", '"', "(in)", "٣", ""),
    "9" * 400,
]
CELLS = st.sampled_from(WORDS) | st.text(max_size=4)
AMOUNTS = st.integers(1, 999_999).map(lambda cents: cents / 100)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


def read_with_each(path):
    for read in READERS:
        with suppress(InputError):
            found = read(path)
            values = list(found.values()) if isinstance(found, dict) else found
            assert all(map(math.isfinite, np.hstack(values)))


@settings(max_examples=200)
@given(st.lists(st.lists(CELLS, max_size=4), max_size=5), st.sampled_from(",;\t"))
def test_any_text_gives_numbers_or_our_error(folder, rows, separator):
    read_with_each(save(folder, "\n".join(map(separator.join, rows))))


@settings(max_examples=25)
@given(st.integers(0, 4500), st.binary(min_size=1, max_size=8))
def test_a_damaged_workbook_gives_numbers_or_our_error(folder, place, noise):
    book = save(folder, [["size", "cost"], [100, 5]])
    data = book.read_bytes()
    book.write_bytes(data[:place] + noise + data[place + len(noise) :])
    read_with_each(book)


@st.composite
def tables(draw):
    """A reader, a table for it, and what the table means."""
    read, amounts = draw(st.sampled_from(READERS)), draw(st.lists(AMOUNTS, min_size=4, max_size=4))
    a, b, c, d = amounts
    if read is catalogue:
        rows = [[100.0, a], [250.0, b], [1200.0, c]]
        return read, [["Diameter (mm)", "Cost (€/m)"], *rows], rows
    if read is pressures:
        rows = [["J1", a], ["12", b], ["Café", c]]
        return read, [["Node", "Pressure (m)"], *rows], dict(rows)
    if read is tariff:
        return read, [["Time", "Price"], ["0:00", a], ["6:00", b], ["18:00", c]], [a, b, b, c]
    legs = [[0.0, a, b], [0.0, 0.0, c], [0.0, d, 0.0]]
    return (
        read,
        [["Minutes", *PLACES], *([p, *row] for p, row in zip(PLACES, legs, strict=True))],
        legs,
    )


@settings(max_examples=150)
@given(tables(), st.integers(0, 3), st.integers(0, 3), CELLS)
def test_a_table_with_one_odd_cell_gives_numbers_or_our_error(folder, table, i, j, cell):
    rows = [list(map(str, row)) for row in table[1]]
    rows[i][j : j + 1] = [cell]
    read_with_each(save(folder, "\n".join(map(",".join, rows))))


@settings(max_examples=150)
@given(tables(), st.data())
def test_a_table_reads_back_the_same_in_any_dialect(folder, table, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    read, (header, *rows), meaning = table
    marks = str.maketrans(
        dict(zip(",.", pick(("", "."), ("", ","), ",.", ".,", " ,", "'."), strict=True))
    )
    case, separator = pick(str, str.upper, str.lower), pick(",", ";", "\t", "xlsx")
    is_text = separator != "xlsx" or pick(False, True)
    grid = [[*map(case, header), "Remark"]] + [
        [f"{c:,.2f}".translate(marks) if is_text and isinstance(c, float) else c for c in row]
        + [pick("", "see 3; or, ask")]
        for row in data.draw(st.permutations(rows))
    ]
    order, margin = data.draw(st.permutations(range(len(grid[0])))), pick([], [""], ["", ""])
    grid = [margin + [row[k] for k in order] for row in grid]
    grid.insert(pick(0, 1, 2), [])
    grid = pick([], [["Our table, May 2024"], []], [["Year", "2024"]]) + grid
    grid += pick([], [[], ["* as of last year"]])
    if separator != "xlsx":
        text = io.StringIO()
        style = {"quoting": pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), "delimiter": separator}
        csv.writer(text, lineterminator=pick("\n", "\r\n"), **style).writerows(grid)
        grid = pick("", "\ufeff", f"sep={separator}\n") + text.getvalue()
    assert read(save(folder, grid)) == meaning
