"""A first case of pump scheduling."""

import math
from contextlib import suppress

import numpy as np

from wdsmoo.common.clock import DAY, to_clock
from wdsmoo.common.errors import InputError
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.export import is_check_valve
from wdsmoo.hydraulics.pumps.simulator import has_prices, tanks_of
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.problem import PumpScheduling
from wdsmoo.problems.starter_keys import Key
from wdsmoo.problems.survey import USUAL_PRESSURE, lowest_pressure, min_pressure, simulate

_TARIFF = (
    "Prices per kWh for equal parts of the day from midnight, or a table, such as a bill's or a "
    'download of market prices: "prices.csv", or { file = "prices.csv", column = "SE3" }.'
)
_PRESENT = '"present" lets a plan break a limit where present operation does, and by no more.'
_CONTROL = 'Switch each pump at two levels of its tank, in place of "timers".'
_DEMAND_RANGE = "A plan must also be safe when every demand is multiplied by these."
_STRICT = '"strict" relaxes nothing.'
_MAX_SWITCHES, _SWITCH_STEP = 3, "0:01"


def keys(network: Network) -> list[Key]:
    if not len(network.pumps):
        raise InputError(
            f"{network.name} has no pumps to schedule; choose another problem with --problem"
        )
    is_priced, model = has_prices(network), _present_operation(network)
    return [
        Key(
            "objectives",
            ["energy_cost", "switches"],
            "From energy_cost, switches, min_idle, energy and carbon.",
        ),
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
        Key("max_switches", _MAX_SWITCHES, "How often each pump may start."),
        _min_pressure(network, model),
        _rules(model),
        Key("switch_step", _SWITCH_STEP, "Switch times are multiples of this."),
        *[Key("control", "levels", _CONTROL, is_off=True)] * (len(network.tanks) > 0),
        Key("demand_range", [0.95, 1.05], _DEMAND_RANGE, is_off=True),
        Key("intervals", 48, "Equal parts of the horizon; hourly by default.", is_off=True),
        Key("min_run", "2:00", "The shortest time that a pump may be on.", is_off=True),
        Key("min_rest", "1:00", "The shortest time that it may be off.", is_off=True),
        Key("demand_charge", 0.5, "Per kW of peak power.", is_off=True),
        Key("start_date", "tomorrow", "Or a date. It picks dated and weekday prices.", is_off=True),
        Key("timezone", "Europe/Berlin", "That of the network's clock.", is_off=True),
        Key("carbon", [0.2, 0.3, 0.15, 0.35], "kg per kWh, given as a tariff is.", is_off=True),
        *_by_element(network, model),
    ]


def _present_operation(network: Network) -> PumpModel | None:
    """The case under the strict rules, unless it needs an edit."""
    with suppress(InputError):
        return PumpScheduling(
            network,
            objectives=["switches"],
            duration="24:00",
            max_switches=_MAX_SWITCHES,
            min_pressure=USUAL_PRESSURE,
            switch_step=_SWITCH_STEP,
        ).model
    return None


def _min_pressure(network: Network, model: PumpModel | None) -> Key:
    when = "under the network's own controls"
    lowest = model.day.present_run.pressure.min(initial=math.inf) if model else math.inf
    if math.isinf(lowest):
        return min_pressure(lowest_pressure(network, simulate(network, DAY)), when)
    note = (
        f"Metres, wherever water is drawn. The lowest {when} is {lowest:,.1f} m. It may also be "
        'given by node, with "default" for the others.'
    )
    return Key("min_pressure", USUAL_PRESSURE, note)


def _rules(model: PumpModel | None) -> Key:
    if model is None or not (failures := model.present_failures()):
        return Key("rules", "present", f"{_PRESENT} The default, {_STRICT}", is_off=True)
    more = f" (and {len(failures) - 1} more)" * (len(failures) > 1)
    why = f"Present operation does not meet these limits: {failures[0]}{more}."
    return Key("rules", "present", f"{why} {_PRESENT} {_STRICT}")


def _by_element(network: Network, model: PumpModel | None) -> list[Key]:
    """Examples with the network's own IDs, which are valid together."""
    pump = network.link_ids[network.pumps[0]]
    examples: list[tuple[str, object, str]] = [
        ("max_pressure", 100, "Metres, at every junction; or by node.")
    ]
    if len(network.tanks):
        tank, tanks = network.node_ids[network.tanks[0]], tanks_of(network)
        low, start, high = (
            round(float(levels[0]), 3) for levels in (tanks.min_level, tanks.start, tanks.max_level)
        )
        band = "Operating bands, in metres above the bottom. Each key by element may be a table."
        examples += [
            ("tank_levels", {tank: [low, high]}, band),
            ("start_levels", {tank: start}, "Today's readings."),
            ("end_levels", {tank: start}, "The least at the end; by default, the start."),
        ]
    examples += [
        ("pump_flows", {pump: [10, 100]}, "The least and the most L/s while a pump runs."),
        ("unavailable", {pump: [["8:00", "14:00"]]}, "When a pump or a valve must be off."),
    ]
    curves = zip(network.pumps, model.day.present_run.curves if model else (), strict=False)
    for name in [network.link_ids[k] for k, curve in curves if len(curve.heads)][:1]:
        examples.append(("speeds", {name: [0.8, 1.0]}, "For a pump with a variable-speed drive."))
    for valve in np.r_[network.valves, network.pipes[~is_check_valve(network)[network.pipes]]][:1]:
        examples.append(("valves", [network.link_ids[valve]], "Valves or pipes to switch as well."))
    return [Key(*example, is_off=True) for example in examples]
