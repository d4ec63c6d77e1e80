"""The units that a heading or a cell may state, each with its size in our own."""

import functools
import re
from dataclasses import dataclass

from wdsmoo.hydraulics.units import FOOT, INCH

Unit = tuple[float | None, ...]
"""A factor for each part of a quantity, such as money and length; None where none is stated."""

CURRENCY = (
    r"(?:us|au?|ca?|nz|hk|r|s)?\$|[£¤¥\u20a0-\u20c0฿元円]|euros?|dollars?|pounds?|currency|kr|zł|kc|rs"
    r"|usd|eur|gbp|chf|cad|aud|nzd|jpy|cny|rmb|inr|brl|mxn|zar|sek|nok|dkk|pln|czk|huf|ron|krw|sgd"
)
_METRE, _FOOT = r"m|met(?:er|re|ro)s?", r"ft|foot|feet"
_MONEY = {
    r"(?:[€$£] ?|euro ?|us )?(?:cents?|cts?|pence|centimes?|¢)|[oø]re|rappen|paise|snt|gr"
    r"|[pc](?= ?(?:/|[€$])| +(?:per\b|kwh))[€$]?|(?<=[(\[])[pc](?=[)\]])": 0.01,
    CURRENCY: 1.0,
}
_LENGTHS = {  # mm
    r"millif(?:ee|oo)t|mft": FOOT,
    r"mm|millimet(?:er|re)s?": 1.0,
    r"μm|microns?": 0.001,
    r"cm|centimet(?:er|re)s?": 10.0,
    _METRE: 1000.0,
    _FOOT: 1000 * FOOT,
    r"inch(?:es)?|ins?(?! ?[a-z(\[\0])|\"|''|zoll|pulg(?:adas)?": INCH,
}
_KPA = 1 / 9.80665  # m of water
_SCALED = rf"thousands?|millions?|\b[km](?:{CURRENCY})|[$€£][km]\b|\b1?000s?\b|%"
_FOUND, _WORD = "\0", r"[^\W\d]"  # the first stands in for a unit that has been recognised


@functools.cache
def whole(pattern: str) -> re.Pattern[str]:
    """Matches whole words only. A sign may touch a word."""
    return re.compile(rf"(?:(?<![a-z])|(?![a-z]))(?:{pattern})(?:(?![a-z\d])|(?<![a-z\d]))")


@dataclass(frozen=True)
class Quantity:
    """What a column measures.

    Attributes:
        parts: for each part, the factor by pattern. Earlier patterns go first.
        expected: the units, for a message.
        neutral: words that may stand among units and change nothing.
        foreign: words that show another quantity.
        telling: units that matter even in a title or a footnote.
    """

    parts: tuple[dict[str, float], ...]
    expected: str
    neutral: str
    foreign: str = "(?!)"
    telling: str = "(?!)"

    def stated(self, text: str, *, alone: bool = False) -> Unit | None:
        """The unit in a folded heading, or in a text that is a unit `alone`.

        It is None for a unit that is not ours, which must never pass for the usual one.
        """
        rest = f"({text})" if alone else text
        if re.search(_SCALED, rest) or whole(self.foreign).search(rest):
            return None
        unit = []
        for factors in self.parts:
            found = set()
            for pattern, factor in factors.items():
                rest, count = whole(pattern).subn(_FOUND, rest)
                found |= {factor} if count else set()
            if len(found) > 1:
                return None
            unit.append(found.pop() if found else None)
        if re.search(rf"\b(?!(19|20)\d\d\b)\d+[ -]?{_FOUND}", rest):  # "per 100 ft"
            return None
        rest = whole(self.neutral + "|units?|optional").sub(_FOUND, rest)
        if alone:
            unknown = rf"[^{_FOUND} ()\[\]/.]"
            rest = re.sub(r"\A\(-+\)\Z|\bper\b|\bin\b", "", rest)
        elif any(unit):
            unknown = r"(/|\bper\b) ?\w"
        else:
            unknown = rf"(/|\bper\b|\bin\b) ?\w|[(\[](?:(?!\bin\b|\bper\b)[^)\]])*{_WORD}"
        return None if re.search(unknown, rest) else tuple(unit)


_TAXES = r"prices?|costs?|net|gross|incl?|excl?|ex|including|excluding|vat|tax"
DIAMETER = Quantity(
    (_LENGTHS,),
    "mm, cm, m, inches or feet",
    r"dn|id|ø|⌀|nominal|inner|internal|inside|size|diameter",
    telling=r"inch(?:es)?|cm|\(in\)",
)
ROUGHNESS = Quantity(
    (_LENGTHS,),
    "mm or millifeet, or none",
    r"c|n|k|ks|h-?w|d-?w|hazen|williams|manning|darcy|weisbach|factor|unitless|dimensionless",
    telling="millifeet",
)
COST = Quantity(
    (
        _MONEY,
        {
            _FOOT + "|lf": 1 / FOOT,
            r"km|kilomet(?:er|re)s?": 0.001,
            r"yds?|yards?": 1 / (3 * FOOT),
            r"mi|miles?": 1 / (5280 * FOOT),
            _METRE + "|lm|ml|lfm": 1.0,
        },
    ),
    "a cost per m, km, ft, yard or mile",
    _TAXES + "|length|linear|lin|running|installed",
    foreign="each|ea|pieces?|pcs|kg|tonnes?",
    telling=_FOOT + "|km|yards?|thousands?|millions?",
)
_PER_ENERGY = {r"kwh|kilowatt[ -]?hours?": 1.0, r"mwh|megawatt[ -]?hours?": 0.001}
PRICE = Quantity(
    (_MONEY, _PER_ENERGY),
    "a price, or pence or cents, per kWh or MWh",
    _TAXES + "|rate",
    foreign="kw|kva|mw|wh|gj",
    telling=r"mwh|pence|cents?|¢|(?:p|ct?) ?/ ?kwh",
)
_GAS = r"(?: ?co2[ -]?(?:eq?|aq)?)?"
CARBON = Quantity(
    (
        {
            rf"(?:kg|kilograms?){_GAS}": 1.0,
            rf"(?:g|grams?){_GAS}": 0.001,
            rf"(?:t|tonnes?){_GAS}": 1000.0,
            rf"(?:lbs?|pounds?){_GAS}": 0.45359237,
        },
        _PER_ENERGY,
    ),
    "g, kg, tonnes or lb of CO2, per kWh or MWh",
    r"co2(?:eq?)?|eq|of",
    foreign="kw|mw|wh|gj|mj",
    telling="mwh|lbs?",
)
PRESSURE = Quantity(
    (
        {
            r"kgf?/cm2": 10.0,
            r"psig?|lbf?/in2": 6.894757 * _KPA,
            r"kpa|kilopascals?|kn/m2": _KPA,
            r"mpa|megapascals?": 1000 * _KPA,
            r"pa|pascals?|n/m2": _KPA / 1000,
            r"mbar|millibars?": _KPA / 10,
            r"bar[sg]?": 100 * _KPA,
            r"atm|atmospheres?": 101.325 * _KPA,
            _FOOT + "|fth2o": FOOT,
            _METRE + r"|m(?:h2o|ws|wc|ca|ce)|m\.c\.a": 1.0,
        },
    ),
    "m, ft, psi, kPa or bar of pressure above the junction",
    r"h2o|wc|of|water|head|pressure|gauge|p?min(?:imum)?|p?max(?:imum)?|required",
    foreign=r"m?aod|m?a\.?s\.?l|total|hydraulic|piezometric|hgl|absolute|psia|bara",
    telling=_FOOT + "|psi|kpa|bar",
)
LEVEL = Quantity(
    ({pattern: size / 1000 for pattern, size in _LENGTHS.items()},),
    "m, cm, mm, ft or inches above the tank's bottom",
    r"levels?|depth|of|water|above|the|tank|bottom|floor|min(?:imum)?|max(?:imum)?",
    foreign=r"m?aod|m?a\.?s\.?l|hgl|elev\w*|head|volume|m3|per ?cent\w*|pct",
    telling=_FOOT + "|cm|inch(?:es)?|per ?cent",
)
SPEED = Quantity(
    ({r"p\.?u\.?|shares?|ratio": 1.0},),
    "a share of the speed of the pump's curve, such as 0.8",
    r"relative|speeds?|min(?:imum)?|max(?:imum)?",
    foreign=r"rpm|hz|per ?cent\w*|pct",
    telling=r"rpm|hz|per ?cent",
)
_PER = r" ?(?:/|per) ?"
_SECOND, _HOUR, _DAY = r"s(?:ec(?:ond)?)?", r"h(?:r|our)?", r"d(?:ay)?"
_CUBIC_METRE, _LITRE, _GALLON = r"(?:m\^?3|cubic met(?:er|re)s)", r"l(?:it(?:er|re)s)?", 3.785411784
FLOW = Quantity(
    (
        {
            rf"{_CUBIC_METRE}{_PER}{_SECOND}|m3 ?s|cms": 1000.0,
            rf"{_CUBIC_METRE}{_PER}{_HOUR}|m3 ?h|cmh": 1 / 3.6,
            rf"{_CUBIC_METRE}{_PER}{_DAY}|m3 ?d|cmd": 1 / 86.4,
            rf"ml{_PER}{_DAY}|ml ?d": 1e6 / 86_400,
            rf"{_LITRE}{_PER}min(?:ute)?|l min|lpm": 1 / 60,
            rf"{_LITRE}{_PER}{_SECOND}|lps|l s": 1.0,
            rf"gal{_PER}min|gpm": _GALLON / 60,
            "mgd": 1e6 * _GALLON / 86_400,
            rf"ft\^?3{_PER}{_SECOND}|cfs": 1000 * FOOT**3,
        },
    ),
    "L/s, L/min, m3/s, m3/h, m3/d, ML/d, or US gpm, mgd or cfs",
    r"flows?|rate|us|min(?:imum)?|max(?:imum)?",
    foreign="imgd|igpm|imp(?:erial)?|uk|afd",
    telling=rf"{_CUBIC_METRE}{_PER}(?:{_SECOND}|{_HOUR}|{_DAY})|cmh|ml/d|mld|l/min|gpm|mgd|cfs",
)
DURATION = Quantity(
    (
        {
            r"h?h:mm(?::ss)?": 60.0,
            r"m?m:ss|min(?:ute)?s?": 1.0,
            r"ms|millisec(?:ond)?s?": 1 / 60_000,
            r"s|sec(?:ond)?s?|sekunden|secondes|segundos": 1 / 60,
            r"h|hrs?|hours?|stunden|heures|horas": 60.0,
            r"d|days?|tagen?|jours|dias": 1440.0,
        },
    ),
    "minutes, seconds, hours or days",
    "time|from|to|travel",
    foreign=rf"km|miles?|{_FOOT}|met(?:er|re)s?|distances?",
    telling="(?:milli)?seconds|secs?|hours|hrs?|(?:fractions?|parts?) of (?:a |the )?day",
)

_ANY = "|".join(
    pattern
    for quantity in (DIAMETER, COST, PRICE, PRESSURE, FLOW, DURATION)
    for factors in quantity.parts
    for pattern in factors
)


def without_units(text: str) -> str:
    return whole(_ANY).sub("", text)
