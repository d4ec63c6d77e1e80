"""Which currency a text names. None is ever converted."""

import functools
import re
from typing import NamedTuple

from wdsmoo.tables.units import CURRENCY, whole


class Currency(NamedTuple):
    """`codes` are the currencies that it could be, and `per_euro` is only its order of size."""

    codes: frozenset[str]
    per_euro: float | None

    @property
    def name(self) -> str:
        """Its code, or the sign that its codes share."""
        first = min(self.codes)
        return first.upper() if len(self.codes) == 1 else _SHARED_SIGNS[first]


_SHARED_SIGNS = {"aud": "$", "cny": "¥", "dkk": "kr"}  # by the first of their codes

_NAMED = (  # a sign that several currencies share comes after each of them
    (r"eur|euros?|€", "eur", 1),
    (r"gbp|pounds?|£|pence|(?<![a-z] )p(?= ?/|$)|p(?= ?/? ?[km]wh)", "gbp", 1),
    (r"usd|us ?\$", "usd", 1),
    (r"cad|ca?\$", "cad", 1.5),
    (r"aud|au?\$", "aud", 1.5),
    (r"nzd|nz\$", "nzd", 2),
    (r"sgd|s\$", "sgd", 1.5),
    (r"hk\$", "hkd", 8),
    (r"brl|r\$", "brl", 6),
    (r"mxn", "mxn", 20),
    (r"chf|rappen", "chf", 1),
    (r"sek", "sek", 10),
    (r"nok", "nok", 10),
    (r"dkk", "dkk", 7),
    (r"pln|zł", "pln", 4),
    (r"czk|kc", "czk", 25),
    (r"huf", "huf", 400),
    (r"ron", "ron", 5),
    (r"zar", "zar", 20),
    (r"inr|₹|rs|paise", "inr", 100),
    (r"krw|₩", "krw", 1500),
    (r"jpy|円", "jpy", 160),
    (r"cny|rmb|元", "cny", 8),
    (r"¥", "jpy cny", 160),
    (r"kr|[oø]re", "sek nok dkk", 10),
    (r"\$|dollars?", "usd cad aud nzd sgd hkd brl mxn", 1),
)


@functools.lru_cache(maxsize=256)
def currency_in(text: str) -> Currency | None:
    """The one that a folded heading or unit names."""
    for pattern, codes, per_euro in _NAMED:
        if whole(pattern).search(text):
            return Currency(frozenset(codes.split()), per_euro)
    sign = whole(CURRENCY).search(re.sub("currency|¤", "", text))
    return Currency(frozenset([sign[0]]), None) if sign else None
