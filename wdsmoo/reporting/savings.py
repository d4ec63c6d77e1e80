"""A pump run's saving, margin for demand and allowances, as sentences and tables."""

import math
from collections import Counter
from collections.abc import Sequence

from wdsmoo.problems.appraisal import Allowance, Saving
from wdsmoo.problems.pumps.demand_margin import DemandMargin

_WHOLE = ("the network", "all tanks")


def lead(name: str, saving: Saving, currency: str) -> list[str]:
    """Three sentences: the bill, the stored water with the net saving, and the pumping."""
    cost, present = (_money(x, saving, currency) for x in (saving.cost, saving.present_cost))
    bill = f"{name} costs {cost} against {present} at present"
    if not saving.money and not saving.stored_more:
        return [f"{name} costs {cost}, as present operation does: it saves nothing."]
    change = _change(saving.money, saving.share, saving, currency)
    net = _change(saving.net_money, saving.net_share, saving, currency)
    stored = f"{_figure(abs(saving.stored_more))} m3 {'less' if saving.stored_more < 0 else 'more'}"
    worth = _money(abs(saving.stored_worth), saving, currency)
    return [
        f"{bill}: {change} {'more' if saving.money < 0 else 'less'}.",
        f"It leaves {stored} in the tanks, worth {worth}, so the net "
        f"{'loss' if saving.net_money < 0 else 'saving'} is {net}.",
        f"It uses {_figure(saving.energy)} kWh (at present {_figure(saving.present_energy)}), "
        f"with a peak of {_figure(saving.peak_power)} kW ({_figure(saving.present_peak_power)}) "
        f"and {saving.starts:,} start{'s' * (saving.starts != 1)} ({saving.present_starts:,}).",
    ]


def margin(name: str, found: DemandMargin) -> str:
    """How far demand can rise and fall, and what fails beyond that."""
    sides = (
        ("rise", "more", round(100 * (found.highest - 1)), found.failure_above),
        ("fall", "less", round(100 * (1 - found.lowest)), found.failure_below),
    )
    reach = [
        f"{verb} by {'at least ' * (not failure)}{n}%" if n else f"{verb} by under 1%"
        for verb, _, n, failure in sides
    ]
    causes = [f" With {n + 1}% {word}, {failure}." for _, word, n, failure in sides if failure]
    return f"Demand can {' or '.join(reach)} before {name} fails.{''.join(causes)}"


def percent(share: float) -> str:
    return f"{round(share, 3) + 0.0:.1%}" if math.isfinite(share) else "-"


def allowance_counts(allowances: Sequence[Allowance]) -> str:
    """By limit: the element, or how many there are."""
    parts = []
    for limit in dict.fromkeys(one.limit for one in allowances):
        elements = [one.element for one in allowances if one.limit == limit]
        single = [name for name in elements if name not in _WHOLE]
        kinds = Counter(name.partition(" ")[0] for name in single)
        counted = [f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in kinds.items()]
        named = (single if len(single) == 1 else counted) + [n for n in elements if n in _WHOLE]
        parts.append(f"{limit} ({', '.join(named)})")
    return (
        f"Plans may break {len(allowances):,} limit{'s' * (len(allowances) > 1)} as far as present "
        f"operation does: {'; '.join(parts)}. The report and allowances.csv list each one."
    )


def allowance_rows(allowances: Sequence[Allowance]) -> list[list[str]]:
    def shown(value: float) -> str:
        return f"{value:,.2f}".removesuffix(".00") if math.isfinite(value) else "-"

    rows = [
        [one.limit, one.element, one.unit, *map(shown, (one.stated, one.present, one.allowed))]
        for one in allowances
    ]
    return [["limit", "element", "unit", "stated", "at present", "allowed"], *rows] if rows else []


def _change(amount: float, share: float, saving: Saving, currency: str) -> str:
    relative = f" ({percent(abs(share))})" if math.isfinite(share) else ""
    return _money(abs(amount), saving, currency) + relative


def _money(amount: float, saving: Saving, currency: str) -> str:
    decimals = 0 if abs(saving.present_cost) >= 10_000 else 2
    return f"{amount:,.{decimals}f} {currency}".rstrip()


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}"
