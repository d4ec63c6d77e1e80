"""The names of weekdays and months in several languages, alone, in lists and in ranges."""

import functools
import re
from typing import NamedTuple

RANGE = r" ?(?:-|\b(?:to|till?|until|through|thru|bis|t/m|tot|au?|al)\b) ?"
_JOINING = r"\b(?:and|und|et|y|e|en|og|och|prices?|rates?|tariff?|preis|prix|only)\b"


class Names(NamedTuple):
    """A folded text of names for each language, and the fewest letters that may stand for one."""

    languages: tuple[str, ...]
    shortest: int


WEEKDAYS = Names(
    (
        "monday tuesday wednesday thursday friday saturday sunday",
        "montag dienstag mittwoch donnerstag freitag samstag sonntag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miercoles jueves viernes sabado domingo",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "mandag tirsdag onsdag torsdag fredag lørdag søndag",
        "mandag tisdag onsdag torsdag fredag lordag sondag",
    ),
    2,
)
MONTHS = Names(
    (
        "january february march april may june july august september october november december",
        "januar februar marz april mai juni juli august september oktober november dezember",
        "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre "
        "dicembre",
        "januari februari maart april mei juni juli augustus september oktober november december",
        "januari februari marts april maj juni juli augusti september oktober november december",
    ),
    3,
)


@functools.cache
def _spellings(language: str, shortest: int) -> dict[str, int]:
    """Each name and each of its beginnings, with its position from 0."""
    names = enumerate(language.split())
    return {name[:n]: k for k, name in names for n in range(shortest, len(name) + 1)}


def month_number(word: str) -> int | None:
    found = (_spellings(language, MONTHS.shortest).get(word) for language in MONTHS.languages)
    return next((k + 1 for k in found if k is not None), None)


def named_in(text: str, names: Names, *, is_sure: bool) -> frozenset[int]:
    """The positions, from 0, that a folded text names.

    A short form counts only in a range or with no other words, since FR and SA are also places.
    Unless the text `is_sure` to be about days, it takes more than one of two letters.
    """
    best: tuple[int, set[int]] = (0, set())
    for language in names.languages:
        known, whole = _spellings(language, names.shortest), language.split()
        found, letters, rest = set(), 0, text
        for pair in re.finditer(rf"\b(\w+)\.?(?={RANGE}(\w+))", text):
            if pair[1] in known and pair[2] in known:
                first, last = known[pair[1]], known[pair[2]]
                found |= {(first + k) % len(whole) for k in range((last - first) % len(whole) + 1)}
                letters += len(pair[1] + pair[2])
        rest = re.sub(rf"{_JOINING}|{RANGE}|\([^)]*wh\)|\[[^]]*wh]", " ", text)
        words = [w[:-1] if w[:-1] in whole else w for w in re.findall(r"[^\W\d]+", rest)]
        are_all = all(word in known for word in words) and (is_sure or len("".join(words)) > 2)
        words = [word for word in words if are_all or (word in whole and word != "may")]
        letters += len("".join(words))
        if letters > best[0]:
            best = letters, found | {known[word] for word in words}
    return frozenset(best[1])
