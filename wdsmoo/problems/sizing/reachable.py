"""Limits that no design can meet: explained before the search, or excused under `present`.

The evidence is two designs: the largest pipes, and the network as it stands. With pumps and tanks,
the largest are not the best everywhere.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wdsmoo.common.errors import InputError
from wdsmoo.common.types import Floats
from wdsmoo.hydraulics.simulation import CUT_OFF
from wdsmoo.hydraulics.sizing.simulator import Design
from wdsmoo.problems.appraisal import Allowance
from wdsmoo.problems.sizing.conditions import FIRE_FLOW, Condition
from wdsmoo.problems.sizing.fires import FireFlows
from wdsmoo.problems.sizing.graph import unreached
from wdsmoo.problems.sizing.options import PipeOptions
from wdsmoo.problems.sizing.runs import FireRun, SizingRun
from wdsmoo.problems.sizing.tanks import TankLimits

_PRESSURE_LEEWAY, _VELOCITY_LEEWAY, _AMOUNT_LEEWAY = 0.09, 1.02, 1.04  # m, and two factors
_BELOW_LARGEST = 1.0  # m; without it, only the largest pipes could match the largest pipes
_FLOW_SHARE = 0.9  # likewise, of the most that the largest pipes give a fire
_HALVINGS = 14
_MOST_NAMED = 3
_REMEDY = 'or set rules = "present" to excuse what no design can serve'


def check_connected(options: PipeOptions, condition: Condition) -> None:
    """Refuse a loading whose closures cut off a node that has a minimum."""
    cut = np.flatnonzero(_cut_off(options, condition) & ~np.isnan(condition.limits.minimum))
    if len(cut):
        more = f" and {len(cut) - 1:,} more" * (len(cut) > 1)
        raise InputError(
            f"loading {condition.name!r}: its closures cut node {options.network.node_ids[cut[0]]}"
            f"{more} off from every source, whatever the sizes. Give such nodes a demand of 0 in "
            f"the loading, allow a duplicate, {_REMEDY}"
        )


def _cut_off(options: PipeOptions, condition: Condition) -> np.ndarray:
    return unreached(options, condition.closed) & ~unreached(options, condition.closed[:0])


def excuse(options: PipeOptions, condition: Condition) -> list[Allowance]:
    """Loosen each limit that both designs break, as far as the network as it stands does."""
    limits, network, found = condition.limits, options.network, []
    present, largest = (
        condition.run(d) for d in (options.simulator.stored, options.design(options.largest))
    )
    if not (present.periods or largest.periods):
        return []
    present, largest = (
        (present if present.periods else largest),
        (largest if largest.periods else present),
    )
    under = f" under {condition.name!r}" if condition.loading else ""

    def allow(what: str, unit: str, names: list[str], where: np.ndarray, *values: Floats) -> Floats:
        """`values` are the stated, the present and the allowed ones."""
        for k in np.flatnonzero(where):
            found.append(Allowance(what + under, names[k], unit, *(float(v[k]) for v in values)))
        return np.where(where, values[2], values[0])

    nodes = [f"node {name}" for name in network.node_ids]
    pressures = [
        np.array([p.head for p in run.periods]) - network.elevations for run in (present, largest)
    ]
    now, best = (one.min(axis=0) for one in pressures)
    # A file whose sizes are only stand-ins says nothing of what a node should get.
    floor = np.where(now >= 0, now, np.maximum(now, best - _BELOW_LARGEST)) - _PRESSURE_LEEWAY
    floor = np.where(now >= 0, np.maximum(floor, 0), np.where(floor < CUT_OFF, -np.inf, floor))
    is_low = np.maximum(now, best) < limits.minimum
    minimum = allow("lowest pressure", "m", nodes, is_low, limits.minimum, now, floor)
    is_working = bool(
        present.reaches(network.duration) and not ((now < CUT_OFF) & (best > CUT_OFF)).any()
    )
    now, best = (one.max(axis=0) for one in pressures)
    is_high = np.minimum(now, best) > limits.maximum
    limits.set_pressures(
        minimum,
        allow("highest pressure", "m", nodes, is_high, limits.maximum, now, now + _PRESSURE_LEEWAY),
    )
    now, best = (np.max([p.velocity for p in run.periods], axis=0) for run in (present, largest))
    pipes, is_fast = (
        [f"pipe {name}" for name in network.link_ids],
        np.minimum(now, best) > limits.fastest,
    )
    limits.fastest = allow(
        "velocity", "m/s", pipes, is_fast, limits.fastest, now, now * _VELOCITY_LEEWAY
    )
    if limits.tanks:
        found += _excuse_tanks(limits.tanks, present if is_working else largest)
    return found


def _excuse_tanks(limits: TankLimits, run: SizingRun) -> list[Allowance]:
    """A tank's levels do not follow the sizes in any order, so one run alone is the measure."""
    if not run.reaches(limits.network.duration):
        return []
    history, found = limits.history(run.periods), []
    last, dry, invented = history.levels[-1], history.dry_hours, history.invented
    for what, unit, stated, present, allowed, sign in (
        ("level at the end", "m", limits.end, last, limits.short_of(last), -1),
        ("time dry", "h", limits.dry_hours, dry, dry * _AMOUNT_LEEWAY, 1),
        ("supply while empty", "m3", limits.invented, invented, invented * _AMOUNT_LEEWAY, 1),
    ):
        for k in np.flatnonzero(sign * present > sign * stated):
            name = f"tank {limits.network.node_ids[limits.network.tanks[k]]}"
            found.append(
                Allowance(what, name, unit, *(float(v[k]) for v in (stated, present, allowed)))
            )
            stated[k] = allowed[k]
    return found


class FireReach:
    """What the two designs can give each fire."""

    def __init__(self, options: PipeOptions, fires: FireFlows) -> None:
        self._simulator, self._fires = options.simulator, fires
        self._designs = [options.design(options.largest)]
        if not self._simulator.is_steady:
            self._designs.append(self._simulator.stored)

    @cached_property
    def _largest(self) -> FireRun:
        fires, every = self._fires, np.arange(len(self._fires))
        return fires.run(fires.solutions(self._simulator, self._designs[0], every), every)

    def _failing(self) -> list[int]:
        """The fires that both designs fail, from the worst. A warning alone proves nothing."""
        run = self._largest
        failing = [
            f for f in np.argsort(run.margin).tolist() if run.margin[f] < 0 or run.too_fast[f]
        ]
        for design in self._designs[1:]:
            solutions = self._fires.solutions(self._simulator, design, failing)
            failing = [
                f
                for f, found in zip(failing, solutions, strict=True)
                if not self._fires.holds(f, *found)
            ]
        return failing

    def most_flow(self, fire: int, design: Design) -> float:
        """The L/s, up to the fire's own, at which the design keeps the limits."""
        fires, low, high = self._fires, 0.0, float(self._fires.flows[fire])

        def trials() -> Iterator[tuple[int, float]]:
            for _ in range(_HALVINGS):
                yield int(fires.nodes[fire]), (low + high) / 2

        for period, _ in self._simulator.fires(design, fires.time, trials()):
            middle = (low + high) / 2
            low, high = (middle, high) if fires.holds(fire, period, 0) else (low, middle)
        return low

    def check(self) -> None:
        """Refuse a case in which some fire is beyond even the largest pipes."""
        if not (failing := self._failing()):
            return
        fires, parts = self._fires, []
        for fire in failing[:_MOST_NAMED]:
            most = self.most_flow(fire, self._designs[0])
            given = (
                f"they could give at most {np.floor(most * 10) / 10:g} L/s there"
                if most
                else "it fails even with no fire"
            )
            parts.append(
                f"With the largest pipes and {fires.described(fire)}, "
                f"{fires.breach(self._largest, fire)}; {given}."
            )
        count = f"{len(failing):,} of the {len(fires):,} fires" if len(fires) > 1 else "the fire"
        raise InputError(
            f"fire_flow: no design can serve {count}. {' '.join(parts)} Lower the flow or the "
            f"pressure at such nodes, size more pipes, {_REMEDY}"
        )

    def excuse(self) -> list[Allowance]:
        """A node that is short even without a fire need only keep 0 m, and fires are cut down."""
        fires, limits, found = self._fires, self._fires.limits, []
        ids, ground = fires.network.node_ids, fires.network.elevations
        no_fire = [(int(fires.nodes[0]), 0.0)]
        calm = [
            p for d in self._designs for p, _ in self._simulator.fires(d, fires.time, no_fire) if p
        ]
        best = (
            np.max([period.head for period in calm], axis=0) - ground if calm else np.inf + ground
        )
        minimum = limits.minimum.copy()
        for i in np.flatnonzero(best < minimum):
            allowed = min(0.0, float(best[i]) - _BELOW_LARGEST)
            stated = float(minimum[i])
            found.append(
                Allowance(
                    "lowest pressure in a fire",
                    f"node {ids[i]}",
                    "m",
                    stated,
                    float(best[i]),
                    allowed,
                )
            )
            minimum[i] = allowed
        limits.set_pressures(minimum, limits.maximum)
        for fire in self._failing():
            node, stated = f"node {ids[fires.nodes[fire]]}", float(fires.flows[fire])
            most = max(self.most_flow(fire, design) for design in self._designs)
            present = self.most_flow(fire, self._simulator.stored)
            fires.flows[fire] = allowed = float(np.floor(10 * _FLOW_SHARE * most) / 10)
            found.append(Allowance(FIRE_FLOW, node, "L/s", stated, present, allowed))
        fires.keep(np.flatnonzero(fires.flows > 0))
        return found
