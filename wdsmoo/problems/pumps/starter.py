"""A first case of pump scheduling."""

from wdsmoo.common.clock import DAY, to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import has_prices
from wdsmoo.problems.starter_keys import Key
from wdsmoo.problems.survey import lowest_pressure, min_pressure, simulate

_TARIFF = (
    "Prices per kWh for equal parts of the day from midnight, or a table of times and prices, "
    'such as "tariff.csv".'
)


def keys(network: Network) -> list[Key]:
    if not len(network.pumps):
        raise InputError(
            f"{network.name} has no pumps to schedule; choose another problem with --problem"
        )
    lowest = lowest_pressure(network, simulate(network, DAY))
    is_priced = has_prices(network)
    rules = (
        '"strict" keeps only schedules that hold at a one-minute step. "published" has just the '
        "paper's constraints, at the network's own step."
    )
    return [
        Key("objectives", ["energy_cost", "switches"], "From energy_cost, switches and min_idle."),
        Key(
            "pumps",
            [network.link_ids[k] for k in network.pumps],
            "The pumps to schedule. Any other keeps its own controls.",
        ),
        Key(
            "tariff",
            [0.06, 0.12, 0.12, 0.18],
            f"{_TARIFF} The network has {'its own' if is_priced else 'none'}.",
            is_off=is_priced,
            is_placeholder=not is_priced,
        ),
        Key(
            "duration", "24:00", f"The horizon. The network's own is {to_clock(network.duration)}."
        ),
        Key("max_switches", 3, "How often each pump may start."),
        min_pressure(lowest, "under the network's own controls"),
        Key("intervals", 48, "Equal parts of the horizon; hourly by default.", is_off=True),
        Key("min_run", "2:00", "The shortest time that a pump may be on.", is_off=True),
        Key("min_rest", "1:00", "The shortest time that it may be off.", is_off=True),
        Key("demand_charge", 0.5, "Per kW of peak power.", is_off=True),
        Key("rules", "published", rules, is_off=True),
    ]
