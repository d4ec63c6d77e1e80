"""One table with a tariff for each pump, side by side or stacked."""

import re

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import PathLike
from wdsmoo.problems.pumps.prices.choice import heading_of, labels, matching, other_columns
from wdsmoo.problems.pumps.prices.keys import Tariff
from wdsmoo.problems.pumps.prices.reader import open_table
from wdsmoo.problems.pumps.prices.request import PRICES, Request
from wdsmoo.tables.cells import Names, words_of


def tariffs_by_pump(path: PathLike, pumps: list[str]) -> dict[str, Tariff]:
    """The keys that pick each pump's prices out of the table."""
    kind = PRICES._replace(headings=(*PRICES.headings, "|".join(_pattern(pump) for pump in pumps)))
    table, _ = open_table(Request("pump_tariffs", {"file": path}, kind))
    names = Names(pumps)
    for k in other_columns(table):
        heading, cells = heading_of(table, k), list(dict.fromkeys(labels(table, k)))
        if "pump" in words_of(heading) and not any(matching(pump, [heading]) for pump in pumps):
            return {
                (names.meant(cell) or [cell])[0]: {"file": path, "where": {heading: cell}}
                for cell in cells
                if cell.lower() not in ("all", "any")
            }
    headed = [pump for pump in pumps if matching(pump, table.headings)]
    if not headed:
        raise InputError(
            f"pump_tariffs: {table.sheet.name} has neither a column headed 'pump' nor one headed "
            f'by a pump\'s ID; name the pumps, as in pump_tariffs = {{ "{pumps[0]}" = "site.csv" }}'
        )
    return {pump: {"file": path, "column": pump} for pump in headed}


def _pattern(pump: str) -> str:
    return rf"(?<!\w){re.escape(words_of(pump))}(?!\w)"
