"""Which rows and columns of a table hold the values that the user wants."""

import json
import re
from collections.abc import Iterable
from dataclasses import replace

from wdsmoo.common.errors import InputError, warn
from wdsmoo.problems.pumps.prices.request import PRICES, Request
from wdsmoo.tables import Column, Table
from wdsmoo.tables.calendars import CALENDAR_HEADING, REST, days_meant
from wdsmoo.tables.cells import Names, fold, words_of
from wdsmoo.tables.currencies import currency_in
from wdsmoo.tables.numbers import is_value
from wdsmoo.tables.rows import sample

PLACE_HEADING = re.compile(
    r"\b(zones?|area|region|country|location|node|site|station|pumps?|meter|mpan|supplier"
    r"|contract|product|plan|scenario|sequence)\b"
)
_VALUE = ("price", "value")  # the names of the one column of a table that is not about time
_NOT_PAID = (  # a pump buys its energy, and a bill has the tax
    r"\b(export|feed.?in|sell\w*|outgoing|einspeis\w*)\b",
    r"\b(exc?l?|excluding|without|ohne|exkl|ht)\b\.? ?(vat|tax|mwst|btw|moms)|\bnetto\b",
)
_MOST_LISTED = 30


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(repr(str(name)) for name in names[:_MOST_LISTED]) + more


def matching(wanted: str, texts: Iterable[str]) -> list[str]:
    """The texts that are what is wanted or, if none is, that hold its words."""
    known = [text for text in dict.fromkeys(texts) if text]
    words = words_of(wanted).strip()
    inside = re.compile(rf"(?<![^\W_]){re.escape(words)}(?![^\W_])")
    return (
        Names(known).meant(wanted)
        or [text for text in known if words_of(text).replace(" ", "") == words.replace(" ", "")]
        or [text for text in known if inside.search(words_of(text))]
    )


def heading_of(table: Table, index: int) -> str:
    return table.headings[index] if index < len(table.headings) else ""


def other_columns(table: Table) -> list[int]:
    """Those that hold something, and are not about time."""
    timed = {column.index for name, column in table.columns.items() if name not in _VALUE}
    return sorted({k for row in sample(table.rows) for k in row.filled} - timed)


def labels(table: Table, index: int) -> list[str]:
    """A column's cells. A day or a place that stands only on the first of its rows is repeated."""
    cells, words = [row.cell(index) for row in table.rows], words_of(heading_of(table, index))
    if cells[0] and "" in cells and (CALENDAR_HEADING.search(words) or PLACE_HEADING.search(words)):
        for k, cell in enumerate(cells):
            is_own = cell or REST.search(fold(table.rows[k].text))
            cells[k] = cell if is_own else cells[k - 1]
    return cells


def where_remedy(table: Table, index: int, request: Request) -> str:
    """What to say of a column that tells rows apart."""
    heading, names = heading_of(table, index), list(dict.fromkeys(labels(table, index)))
    heading = heading or str(index + 1)
    key = heading if re.fullmatch(r"[A-Za-z\d_-]+", heading) else _quoted(heading)
    return (
        f"{heading!r} tells the rows apart; choose from {listed(names)}, as in "
        f"{request.key('where')} = {{ {key} = {_quoted(names[0])} }}"
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def chosen_rows(table: Table, request: Request) -> tuple[Table, Request]:
    """The rows that `where` picks. A `column` that names a zone among the rows picks it too."""
    where, name = dict(request.keys.get("where", {})), request.keys.get("column")
    headings = [heading_of(table, k) or str(k + 1) for k in range(len(table.rows[0].cells))]
    headings += table.headings[len(headings) :]
    if name and not matching(name, headings):
        for k in other_columns(table):
            cells = [row.cell(k) for row in sample(table.rows)]
            if not any(map(is_value, cells)) and matching(name, cells):
                where[headings[k]], keys = name, request.keys.copy()
                del keys["column"]
                request = replace(request, keys=keys)
                break
    for heading, wanted in where.items():
        if len(found := matching(heading, headings)) != 1:
            raise InputError(
                f"{table.sheet.name}: {request.key('where')} names the column {heading!r}; choose "
                f"from {listed(found or headings)}"
            )
        cells = labels(table, headings.index(found[0]))
        kept = matching(wanted, cells)
        if not kept or (len(kept) > 1 and not all(map(days_meant, kept))):
            raise InputError(
                f"{table.sheet.name}: {request.key('where')} asks for {wanted!r} under "
                f"{found[0]!r}; choose from {listed(kept or filter(None, dict.fromkeys(cells)))}"
            )
        kept += [cell for cell in set(cells) if cell.lower() in ("all", "any", "all year")]
        rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell in kept]
        table = replace(table, rows=rows)
    return table, replace(request, keys=request.keys | {"where": where})


def value_columns(table: Table, request: Request, *, by_days: bool) -> list[Column]:
    """The column of values; or several that are each for some days, if it may go `by_days`."""
    usual = next(table.columns[name] for name in _VALUE if name in table.columns)
    if not table.headings:
        return [usual]
    names = _numeric_columns(table, request)
    if wanted := request.keys.get("column"):
        found = [k for k, name in names.items() if name in matching(wanted, names.values())]
        if not found:
            cause = "holds no numbers" if matching(wanted, table.headings) else "is not there"
            raise InputError(
                f"{table.sheet.name}: {request.key('column')} = {wanted!r} {cause}; choose from "
                f"{listed(names.values())}"
            )
        found = _preferred(table, found, request)
    else:
        found = _by_heading(table, _preferred(table, list(names), request), request, by_days)
    if sum(not (by_days and _is_for_days(table, k)) for k in found) > 1:
        raise undecided(table, [names[k] for k in found], request)
    headings = {k: heading_of(table, k) for k in found or [usual.index]}
    return [
        replace(usual, index=k, title=repr(text) if text else f"column {k + 1}", heading=text)
        for k, text in headings.items()
    ]


def _numeric_columns(table: Table, request: Request) -> dict[int, str]:
    """By place: the heading, or else the column's number. Those that `where` names are labels."""
    rows, keys = sample(table.rows), request.keys.get("where", {})
    named = [heading for key in keys for heading in matching(key, table.headings)]
    return {
        k: heading_of(table, k) or str(k + 1)
        for k in other_columns(table)
        if any(is_value(row.cell(k)) for row in rows) and heading_of(table, k) not in named
    }


def _by_heading(table: Table, places: list[int], request: Request, by_days: bool) -> list[int]:
    """Those with the surest heading, and those for some days. Any heading is better than none."""
    words = {k: words_of(heading_of(table, k)) for k in places}
    tiers = ([k for k in places if re.search(p, words[k])] for p in request.kind.headings)
    found = next(filter(None, tiers), [])
    found += [k for k in places if by_days and k not in found and _is_for_days(table, k)]
    rivals = [k for k in places if k not in found and re.search(PRICES.headings[1], words[k])]
    if found and rivals and request.kind is PRICES:
        read, unread = (listed(heading_of(table, k) for k in ks) for ks in (found, rivals))
        warn(
            f"{table.sheet.name}: only {read} is read, and not {unread}; {request.key('column')} "
            "chooses another"
        )
    return found or [k for k in places if words[k]] or places


def undecided(table: Table, headings: list[str], request: Request) -> InputError:
    return InputError(
        f"{table.sheet.name}: {listed(headings)} could each be the {request.kind.noun}; set "
        f"{request.key('column')} to one of them, or to a word that only it has"
    )


def _is_for_days(table: Table, index: int) -> bool:
    """Whether its heading names days. A column of 0 and 1 only flags them."""
    is_flag = {row.cell(index) for row in table.rows} <= {"", "0", "1"}
    heading = heading_of(table, index)
    is_label = re.fullmatch(r"week ?day|wochentag", words_of(heading)) and all(
        row.cell(index).isdigit() for row in table.rows
    )
    return not is_flag and not is_label and days_meant(heading) is not None


def _preferred(table: Table, found: list[int], request: Request) -> list[int]:
    """Those in the currency of `unit`, and of those the ones that a consumer pays."""
    words = {k: words_of(heading_of(table, k)) for k in found}
    if wanted := currency_in(words_of(request.keys.get("unit", ""))):
        named = {k: currency_in(words[k]) for k in found}
        found = [k for k, own in named.items() if not own or own.codes & wanted.codes] or found
    for pattern in _NOT_PAID:
        paid = [k for k in found if not re.search(pattern, words[k])]
        is_price = (re.search(p, words[k]) for k in paid for p in request.kind.headings)
        found = paid if any(is_price) else found
    return found
