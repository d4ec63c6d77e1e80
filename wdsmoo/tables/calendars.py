"""The days for which a row or a column of a bill holds: weekdays, months and seasons."""

import datetime
import re
from dataclasses import dataclass

from wdsmoo.tables.cells import words_of
from wdsmoo.tables.day_names import MONTHS, RANGE, WEEKDAYS, month_number, named_in

CALENDAR_HEADING = re.compile(
    r"\b(dates?|datum|fecha|seasons?|saison|months?|monate?|mois|mes|years?|week|dow|day ?type"
    r"|wochentage?|valid|effective|applies)\b|^(days?|tage?|jours?|dias?|giorni|dag(en|e|ar)?)$"
)
_GROUPS = {
    r"week[ -]?days?|(work(ing)?|business) ?days?|werktage?s?|werkdag(en)?|hverdage?r?|vardag(ar)?"
    r"|laborables?|ouvr(es?|ables?)|(?<!fin de )semaine|feriali|m-f|wd": range(5),
    r"week[ -]?ends?|wochenenden?|fin(es)? de sema(na|ine)|fine settimana|helg(er)?|^we$": (5, 6),
}
_SEASON = re.compile(
    r"\b(summer|winter|spring|autumn|fall|(high|low|wet|dry) season|sommer|hiver|ete|verano"
    r"|invierno|estate|inverno|zomer|vinter|sommar)\b"
)
_HOLIDAY = re.compile(r"holiday|feiertag|ferie|festiv|feestdag")
_EXCEPTION = re.compile(r"\b(except|excl(uding)?|not|non|ausser|sauf|excepto)\b")
REST = re.compile(
    r"\b(others?|otherwise|remaining|rest of|else|sonst\w*|ubrige\w*|autres?|resto)\b"
)
_EVERY = re.compile(r"(all|any|every|daily|alle?|taglich|tous|todos?|year.round)\b.*|-*")
_DAY_OF_YEAR = (  # each with the groups y, m and d
    r"(?P<y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)(?: 0?0:00(?::00)?)?",
    r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.?(?P<y>\d{4})?",
    r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?\.?[ -]?(?P<m>[a-z]{3,})\.?(?:[ -](?P<y>\d{4}))?",
    r"(?P<m>[a-z]{3,})\.? (?P<d>\d\d?)(?:st|nd|rd|th)?(?:,? (?P<y>\d{4}))?",
    r"(?P<d>\d\d?)/(?P<m>\d\d?)(?:/(?P<y>\d{4}))?",
)
DayOfYear = tuple[int, int, int]
"""A year, which is 0 for every year, a month and a day."""


@dataclass(frozen=True)
class Days:
    """Each part that is empty leaves the days free.

    Attributes:
        weekdays, months: from 0 for Monday and for January.
        span: the first and the last day.
        season: the name of one whose months are not stated.
        holidays: whether it speaks of public holidays, which no table dates.
        is_rest: whether it is for whatever the others leave.
    """

    weekdays: frozenset[int] = frozenset()
    months: frozenset[int] = frozenset()
    span: tuple[DayOfYear, DayOfYear] | None = None
    season: str = ""
    holidays: bool = False
    is_rest: bool = False

    @property
    def conditions(self) -> int:
        return bool(self.weekdays) + bool(self.months or self.span)

    def include(self, date: datetime.date) -> bool:
        if self.span:
            first, last = self.span
            day = (date.year if first[0] else 0, date.month, date.day)
            if not (first <= day <= last if first <= last else not last < day < first):
                return False
        if self.months and date.month - 1 not in self.months:
            return False
        return date.weekday() in self.weekdays if self.weekdays else not self.holidays


def days_meant(label: str, heading: str = "") -> Days | None:
    """None if the label says nothing of days. The `heading` above it may show that it does."""
    text, heading = words_of(label), words_of(heading)
    is_sure = bool(CALENDAR_HEADING.search(heading))
    text, *left_out = _EXCEPTION.split(text, maxsplit=1)
    span = _span(text)
    months = frozenset() if span else _months(text, heading)
    weekdays = _weekdays(text, is_sure, months)
    if left_out and (unwanted := _weekdays(left_out[-1], is_sure, frozenset())):
        weekdays = (weekdays or frozenset(range(7))) - unwanted
    season = _SEASON.search(text)
    days = Days(
        weekdays,
        months,
        span,
        season[0] if season and not (months or span) else "",
        bool(_HOLIDAY.search(text)),
        bool(REST.search(text)),
    )
    return days if days != Days() or (is_sure and _EVERY.fullmatch(text)) else None


def _weekdays(text: str, is_sure: bool, months: frozenset[int]) -> frozenset[int]:
    if months and text == "mar":  # March, not mardi
        return frozenset()
    groups = (days for pattern, days in _GROUPS.items() if re.search(rf"\b({pattern})\b", text))
    # "Werktags (Mo-Sa)" says which days it means; "Weekdays and Saturday" adds one.
    named = named_in(text, WEEKDAYS, is_sure=is_sure)
    return named if len(named) > 4 else named.union(*groups)


def _months(text: str, heading: str) -> frozenset[int]:
    if quarter := re.fullmatch(r"q([1-4])", text):
        return frozenset(3 * int(quarter[1]) - k for k in (1, 2, 3))
    is_numbered = re.search(r"\b(months?|monate?|mois|mes)\b", heading)
    if is_numbered and re.fullmatch(r"(0?[1-9]|1[0-2])(\W+(0?[1-9]|1[0-2]))*", text):
        names = MONTHS.languages[0].split()
        text = re.sub(r"\d+", lambda number: names[int(number[0]) - 1], text)
    return named_in(text, MONTHS, is_sure=False)


def _span(text: str) -> tuple[DayOfYear, DayOfYear] | None:
    """Such as "1 Apr - 30 Sep". With slashes, one of the two must show which number is the day."""
    for form in _DAY_OF_YEAR:
        plain = re.sub(r"\?P<\w>", "?:", form)
        if not (found := re.search(rf"(?<![\d:])({plain}){RANGE}({plain})(?![\d:])", text)):
            continue
        ends = [parts for end in found.groups() if (parts := re.fullmatch(form, end))]
        days = [
            (
                int(p["y"] or 0),
                int(p["m"]) if p["m"].isdigit() else month_number(p["m"]) or 0,
                int(p["d"]),
            )
            for p in ends
        ]
        if "/" in form and all(day <= 12 for _, _, day in days):
            days = [(year, day, month) for year, month, day in days]
            if all(day <= 12 for _, _, day in days):
                return None
        if all(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in days):
            return days[0], days[1]
    return None
