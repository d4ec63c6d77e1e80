"""One setting that is to be read, and what tells prices from carbon intensities."""

from dataclasses import dataclass
from typing import NamedTuple

from wdsmoo.problems.pumps.prices.keys import TariffKeys
from wdsmoo.tables.units import CARBON, PRICE, Quantity


class Kind(NamedTuple):
    """`headings` are patterns for a column's folded heading, the surest first.

    The last are words that only hint at it.
    """

    noun: str
    plural: str
    quantity: Quantity
    headings: tuple[str, ...]
    example_units: str


PRICES = Kind(
    "price",
    "prices",
    PRICE,
    (
        r"price|preis|prix|precio|prezzo|prijs|pris(?!e)|\bcena|hinta|\bpreco",
        r"^(?!.*(co2|carbon)).*((/|per|\b(p|ct?)) ?[km]wh|pence|\bcents)",
        r"\brate",
        r"cost",
        r"tarif",
        r"\b(rrp|lb?mp|spot|day.?ahead|value|valor|wert)\b",
    ),
    '"EUR/MWh" or "p/kWh"',
)
INTENSITIES = Kind(
    "carbon intensity",
    "carbon intensities",
    CARBON,
    (
        r"carbon|co2|intensit|emission",
        r"\b(k?g|t|lbs?) ?(/|per) ?[km]wh",
        r"\b(actual|forecast|value)\b",
    ),
    '"g/kWh" or "kg/kWh"',
)


@dataclass(frozen=True)
class Request:
    """`name` is the setting's, such as "tariff" or "pump_tariffs.PU1"."""

    name: str
    keys: TariffKeys
    kind: Kind

    def key(self, part: str) -> str:
        """As a case file and `--set` take it."""
        return f"{self.name}.{part}"
