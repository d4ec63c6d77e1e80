"""What the network's own operation says about its pumps."""

import logging
from collections import Counter
from dataclasses import dataclass

import numpy as np

from wdsmoo.common.clock import to_clock
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics.network import Network, rule_step
from wdsmoo.hydraulics.pumps.curves import starting_speeds, stated_speeds
from wdsmoo.hydraulics.pumps.export import at_step, has_emitters, without_backflow
from wdsmoo.hydraulics.pumps.simulator import PumpRun, PumpSimulator
from wdsmoo.problems.pumps.duty import NO_WATER, lowest_heads
from wdsmoo.problems.pumps.timetable import switches

FINE_STEP = 60
"""Seconds: the hydraulic step at which a plan must hold."""


@dataclass(frozen=True)
class PresentDuty:
    """How the pumps work at present.

    Attributes:
        speeds: what "on" means for each scheduled pump.
        lowest_heads: by pump of the network; see `lowest_heads`.
        schedule: whether each scheduled pump delivers for most of each interval.
        notes: a sentence for each scheduled pump that has several speeds at present.
    """

    speeds: list[float]
    lowest_heads: Floats
    schedule: Bools
    notes: list[str]


def run_present(network: Network, min_pressure: float) -> PumpRun:
    return PumpSimulator(at_step(network, FINE_STEP), min_pressure).run([])


def with_real_sources(network: Network) -> tuple[Network, list[str]]:
    """If emitters draw water in at present, the network in which they cannot, and a note of it.

    Any other network is left as it is, since EPANET 2.2 and WNTR refuse the option.
    """
    if not has_emitters(network):
        return network, []
    run = run_present(network, 0.0)
    if (volume := run.length @ run.backflow / 1000) <= NO_WATER:
        return network, []
    note = (
        f"emitters draw in {volume:,.1f} m3 under present operation, which real ones cannot. So "
        'every run and export has "Backflow Allowed No", an option that needs EPANET 2.3'
    )
    logging.getLogger("wdsmoo").warning("%s: %s", network.name, note)
    return without_backflow(network), [note]


def present_duty(network: Network, pumps: Ints, intervals: int, run: PumpRun) -> PresentDuty:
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
    worked = run.at_each_minute(run.delivering)[:, np.searchsorted(network.pumps, pumps)]
    schedule = worked.reshape(intervals, -1, len(pumps)).mean(axis=1).T > 0.5
    return PresentDuty(speeds, lowest_heads(run), schedule, notes)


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
    coarse = PumpSimulator(network, 0.0).run([])
    note = (
        "at a one-minute step EPANET tests the rules every minute, not every "
        f"{to_clock(rule_step(network))}. Present operation then has {starts(fine).sum():,} "
        f"switches and uses {fine.energy.sum():,.1f} kWh; the file's own step gives "
        f"{starts(coarse).sum():,} switches and {coarse.energy.sum():,.1f} kWh"
    )
    logging.getLogger("wdsmoo").warning("%s: %s", network.name, note)
    return [note]
