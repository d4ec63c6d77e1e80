"""What the network's own operation says about its pumps."""

import logging
from collections import Counter
from dataclasses import dataclass

import numpy as np

from wdsmoo.common.clock import to_clock
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.network import Network, rule_step
from wdsmoo.hydraulics.pumps.curves import open_setting, starting_speeds, stated_speeds
from wdsmoo.hydraulics.pumps.export import at_step, has_emitters, without_backflow
from wdsmoo.hydraulics.pumps.simulator import PressureLimits, PumpRun, PumpSimulator
from wdsmoo.problems.pumps.limits import NO_WATER, lowest_heads
from wdsmoo.problems.pumps.timetable import switches

FINE_STEP = 60
"""Seconds: the hydraulic step at which a plan must hold."""
_KEPT_RUNS = 3  # the forecast, and both ends of a range of demand
_last_present: dict[tuple[object, ...], PumpRun] = {}


@dataclass(frozen=True)
class PresentDuty:
    """How the pumps work at present.

    Attributes:
        speeds: what "on" means for each scheduled pump and valve, as the setting of a `Timer`.
        lowest_heads: by pump of the network; see `lowest_heads`.
        schedule: whether each of those delivers, or is open, for most of each slot.
        commands: likewise whether it is on, even with no flow.
        notes: a sentence for each scheduled pump that has several speeds at present.
    """

    speeds: list[float]
    lowest_heads: Floats
    schedule: Bools
    commands: Bools
    notes: list[str]


def run_plainly(network: Network) -> PumpRun:
    """With no limits on pressure."""
    none = np.full(len(network.node_ids), np.inf)
    return PumpSimulator(network, PressureLimits(-none, none)).run([])


def run_present(
    network: Network, pressures: PressureLimits, blocks: int, valves: Ints, max_steps: int | None
) -> PumpRun:
    """The network under its own controls, at one minute.

    The last few runs are kept, since a large one takes seconds and each copy of a problem needs it.
    One in several blocks serves for one in a single block.
    """
    key = network.text, *(limit.tobytes() for limit in pressures), valves.tobytes(), max_steps
    run = _last_present.pop(key, None)
    if run is None or blocks not in (1, len(run.least)):
        fine = at_step(network, FINE_STEP)
        run = PumpSimulator(fine, pressures, max_steps, None, blocks, valves.tolist()).run([])
    _last_present[key] = run
    for old in list(_last_present)[:-_KEPT_RUNS]:
        _last_present.pop(old, None)
    return run


def with_real_sources(network: Network) -> tuple[Network, list[str]]:
    """If emitters draw water in at present, the network in which they cannot, and a note of it.

    Any other network is left as it is, since EPANET 2.2 and WNTR refuse the option.
    """
    if not has_emitters(network):
        return network, []
    run = run_plainly(at_step(network, FINE_STEP))
    if (volume := run.length @ run.backflow / 1000) <= NO_WATER:
        return network, []
    note = (
        f"emitters draw in {volume:,.1f} m3 under present operation, which real ones cannot. So "
        'every run and export has "Backflow Allowed No", an option that needs EPANET 2.3'
    )
    logging.getLogger("wdsmoo").warning("%s: %s", network.name, note)
    return without_backflow(network), [note]


def present_duty(
    network: Network, pumps: Ints, valves: Ints, slots: int, run: PumpRun
) -> PresentDuty:
    """A pump whose speed is set by a pattern, control or rule gets the one that it has longest."""
    speeds, notes, starting = [], [], starting_speeds(network)
    for pump in pumps.tolist():
        if not (stated := stated_speeds(network, pump)):
            speeds.append(float(starting[pump]))
            continue
        seconds: Counter[float] = Counter()
        column = run.speed[:, np.searchsorted(network.pumps, pump)]
        for speed, length in zip(column.tolist(), run.length.tolist(), strict=True):
            seconds[speed] += length * (speed > 0)
        used = +seconds or Counter(stated)
        speeds.append(used.most_common(1)[0][0])
        if len(used) > 1:
            notes.append(
                f"pump {network.link_ids[pump]} has speeds from {min(used):g} to {max(used):g} at "
                f"present, and is scheduled at its most usual one, {speeds[-1]:g}"
            )
    speeds += [open_setting(network, valve) for valve in valves.tolist()]

    def by_slot(states: Bools) -> Bools:
        chosen = np.c_[states[:, np.searchsorted(network.pumps, pumps)], run.open_valves]
        shares = run.at_each_minute(chosen, 30).reshape(slots, -1, chosen.shape[1]).mean(axis=1)
        return np.ascontiguousarray(shares.T > 0.5)

    lowest = lowest_heads(run, run.code == 0)  # the heads of a step with a warning may be unreal
    return PresentDuty(speeds, lowest, by_slot(run.delivering), by_slot(run.running), notes)


def starts(run: PumpRun) -> Ints:
    """By pump of the network, counted around the clock."""
    stepped = run.length > 0
    if not stepped.any():
        return np.zeros(run.running.shape[1], dtype=np.int64)
    return switches(run.running[stepped].T)


def rule_step_notes(network: Network, fine: PumpRun) -> list[str]:
    """EPANET tests rules at least once a step, so a one-minute step may make them act sooner."""
    if rule_step(network) <= FINE_STEP:
        return []
    coarse = run_plainly(network)
    note = (
        "at a one-minute step EPANET tests the rules every minute, not every "
        f"{to_clock(rule_step(network))}. Present operation then has {starts(fine).sum():,} "
        f"switches and uses {fine.energy.sum():,.1f} kWh; the file's own step gives "
        f"{starts(coarse).sum():,} switches and {coarse.energy.sum():,.1f} kWh"
    )
    logging.getLogger("wdsmoo").warning("%s: %s", network.name, note)
    return [note]
