"""Writes tariffs into a network's text, as the price patterns that every EPANET reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.types import Floats
from wdsmoo.hydraulics.inp.text import InpText, quoted
from wdsmoo.hydraulics.network import Network


@dataclass(frozen=True)
class PriceSeries:
    """A price for each `step` from the start of the simulation."""

    values: Sequence[float]
    step: int


Prices = Sequence[float] | PriceSeries
"""A plain list is for equal parts of each day, from midnight by the clock."""


def set_prices(
    text: InpText,
    network: Network,
    duration: int,
    tariff: Prices | None,
    by_pump: Mapping[str, Prices],
) -> None:
    """`tariff` replaces every price of the file. Without it, other pumps keep the file's."""
    every = [*([] if tariff is None else [tariff]), *by_pump.values()]
    step = math.gcd(network.pattern_step, *(t for one in every for t in _changes(one, network)))
    text.refine_patterns(network.pattern_step, step)
    if tariff is not None:
        name = text.unused_id("tariff")
        text.add_pattern(name, _multipliers(tariff, network, duration, step))
    for line in text.rows("ENERGY"):
        words = [word[:4].upper() for word in line.tokens]
        is_price = words[0] == "PUMP" and words[-2] in ("PRIC", "PATT")
        if is_price and (tariff is not None or line.tokens[1] in by_pump):
            line.comment_out()
    if tariff is not None:
        text.set_option("ENERGY", "Global Price", "1")
        text.set_option("ENERGY", "Global Pattern", name)
    names: dict[bytes, str] = {}
    for pump, prices in by_pump.items():
        values = _multipliers(prices, network, duration, step)
        if values.tobytes() not in names:
            names[values.tobytes()] = text.unused_id("site")
            text.add_pattern(names[values.tobytes()], values)
        start = f" Pump {quoted(pump)}"
        text.append("ENERGY", [f"{start} Price 1", f"{start} Pattern {names[values.tobytes()]}"])


def _changes(prices: Prices, network: Network) -> list[int]:
    """The times at which the price changes, as patterns count them. They know no clock."""
    if isinstance(prices, PriceSeries):
        steps = np.flatnonzero(np.diff(prices.values)) + 1
        return list((steps * prices.step + network.pattern_start).tolist())
    parts = np.flatnonzero(np.array(prices) != np.roll(prices, 1))
    times = parts * (DAY // len(prices)) + network.pattern_start - network.start_clock
    return [DAY, *times.tolist()] if len(times) else []


def _multipliers(prices: Prices, network: Network, duration: int, step: int) -> Floats:
    if not isinstance(prices, PriceSeries):
        times = np.arange(0, DAY, step) - network.pattern_start + network.start_clock
        return np.array(prices, dtype=float)[times % DAY // (DAY // len(prices))]
    periods = np.arange(
        network.pattern_start // step, -(-(network.pattern_start + duration) // step)
    )
    times = np.maximum(periods * step - network.pattern_start, 0)
    return np.roll(np.array(prices.values, dtype=float)[times // prices.step], periods[0])
