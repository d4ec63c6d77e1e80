"""`rules = "present"`: each limit that present operation breaks, loosened as far as it does."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdsmoo.common.clock import DAY
from wdsmoo.common.types import Bools, Floats, Ints
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.pumps.simulator import PressureLimits, PumpRun
from wdsmoo.problems.appraisal import Allowance
from wdsmoo.problems.pumps import limits as rules
from wdsmoo.problems.pumps.limits import END_TOLERANCE, NO_WATER, OperatingLimits
from wdsmoo.problems.pumps.present import starts
from wdsmoo.problems.pumps.timetable import Timetable, TimetableLimits, spells, switches

# Timers cannot repeat a day to the second, so present operation is matched this loosely.
_PRESSURE_LEEWAY = 0.09  # m
_LEVEL_LEEWAY = 0.01  # m
_AMOUNT_LEEWAY = 1.04
_FLOW_LEEWAY = 0.02
_MOST_COPIED = 24  # switches a day
# EPANET lets a pump of constant power reach any head. No real one doubles its highest working head.
_LEAST_FLOW_SHARE = 0.5


def loosened(
    limits: OperatingLimits, run: PumpRun, network: Network, scheduled: Ints, has_ends: bool
) -> tuple[OperatingLimits, list[Allowance]]:
    """`run` is present operation. The user's end levels, if it `has_ends`, are never loosened."""
    found: list[Allowance] = []
    nodes = [f"node {name}" for name in network.node_ids]
    tanks = [f"tank {network.node_ids[k]}" for k in network.tanks]
    pumps = [f"pump {network.link_ids[k]}" for k in network.pumps]

    def allow(what: str, unit: str, names: Iterable[str], *values: Any, sign: int = 1) -> Floats:
        """Of the stated, present and allowed values, the last where present is above the first."""
        stated, present, allowed = np.broadcast_arrays(*map(np.atleast_1d, values))
        is_broken = sign * present > sign * stated
        rows = zip(names, stated.tolist(), present.tolist(), allowed.tolist(), strict=True)
        found.extend(
            Allowance(what, r[0], unit, *r[1:]) for r, b in zip(rows, is_broken, strict=True) if b
        )
        return np.where(is_broken, allowed, stated)

    def amount(what: str, unit: str, names: list[str], stated: Any, present: Any) -> Floats:
        scale = 60 if unit == "min" else 1
        stated, present = np.divide(stated, scale), np.divide(present, scale)
        return scale * allow(what, unit, names, stated, present, _AMOUNT_LEEWAY * present + stated)

    lowest, highest = run.extremes(len(nodes))
    least, most = limits.pressures
    pressures = PressureLimits(
        allow("lowest pressure", "m", nodes, least, lowest, lowest - _PRESSURE_LEEWAY, sign=-1),
        allow("highest pressure", "m", nodes, most, highest, highest + _PRESSURE_LEEWAY),
    )
    low, high = run.level.min(axis=0, initial=np.inf), run.level.max(axis=0, initial=-np.inf)
    levels = [
        allow("lowest level", "m", tanks, limits.levels[:, 0], low, low - _LEVEL_LEEWAY, sign=-1),
        allow("highest level", "m", tanks, limits.levels[:, 1], high, high + _LEVEL_LEEWAY),
    ]
    low = np.where(run.delivering, run.flow, np.inf).min(axis=0, initial=np.inf)
    high = run.flow.max(axis=0, initial=0)
    flows = [
        allow(
            "least flow", "L/s", pumps, limits.flows[:, 0], low, low * (1 - _FLOW_LEEWAY), sign=-1
        ),
        allow("most flow", "L/s", pumps, limits.flows[:, 1], high, high * (1 + _FLOW_LEEWAY)),
    ]
    has_no_curve = np.array([not len(curve.heads) for curve in run.curves])
    least_flow = np.where(has_no_curve & np.isfinite(low), _LEAST_FLOW_SHARE * low, 0.0)
    heads = rules.lowest_heads(run, np.ones(len(run.time), dtype=bool))
    shares = 100 * rules.RUN_OUT_HEAD, 100 * heads, 100 * rules.head_limits(heads)
    least_head = allow("lowest head", "% of shut-off", pumps, *shares, sign=-1) / 100
    drop, total_drop = _drops(limits, run)
    total_drop = total_drop if np.isnan(limits.end_levels).all() else np.inf
    together = np.nan_to_num(total_drop, posinf=0) * (len(tanks) > 1)
    for names, short in [(tanks, 100 * drop), (["all tanks"], 100 * together)] * has_ends:
        usual = 100 * END_TOLERANCE
        allow("shortfall at the end", "% of the start", names, usual, short, short + usual)
    most_starts = np.where(np.isin(network.pumps, scheduled), np.inf, limits.max_switches)
    whole, never_wet = ["the network"], ~run.dry.any(axis=0)
    backflow, undelivered = run.length @ run.backflow / 1000, run.length @ run.undelivered / 1000
    return replace(
        limits,
        pressures=pressures,
        levels=np.column_stack(levels),
        flows=np.column_stack(flows),
        least_head=least_head,
        least_flow=least_flow,
        unscheduled_switches=allow("switches", "", pumps, most_starts, starts(run), starts(run)),
        end_drop=drop,
        total_drop=total_drop,
        dry=amount("time dry", "min", tanks, 0, rules.dry_seconds(run)),
        invented=amount("supply while empty", "m3", tanks, NO_WATER, run.invented * never_wet),
        idle=amount(
            "time on with no flow",
            "min",
            pumps,
            limits.idle,
            run.length @ limits.misuse_in(run).idle,
        ),
        warned=amount("time with a warning", "min", whole, 0, rules.warned_seconds(run))[0],
        backflow=amount("inflow through emitters", "m3", whole, NO_WATER, backflow)[0],
        undelivered=amount("undelivered demand", "m3", whole, NO_WATER, undelivered)[0],
    ), found


def loosened_timetable(timetable: Timetable, present: Bools, slot: int) -> Timetable:
    """Each row may have as many switches, and runs and rests as short, as it has at present.

    One that chatters is allowed only so many, since no timer should copy that.
    """
    most = _MOST_COPIED * -(-present.shape[1] * slot // DAY)
    rows = []
    for limits, row in zip(timetable.rows, present, strict=True):
        run, rest = (
            min([limits.least(on), *(spell.length for spell in spells(row) if spell.on == on)])
            for on in (True, False)
        )
        count = max(limits.max_switches, min(int(switches(row)), most))
        rows.append(limits if limits.exact else TimetableLimits(len(row), count, False, run, rest))
    return timetable._replace(rows=rows)


def strictest(timetables: Sequence[Timetable]) -> Timetable:
    """The one that a schedule must obey in order to obey them all."""
    rows = [
        same[0]._replace(
            max_switches=min(row.max_switches for row in same),
            min_run=max(row.min_run for row in same),
            min_rest=max(row.min_rest for row in same),
        )
        for same in zip(*(one.rows for one in timetables), strict=True)
    ]
    return timetables[0]._replace(rows=rows)


def _drops(limits: OperatingLimits, run: PumpRun) -> tuple[Floats, float]:
    if not run.finished:
        return limits.end_drop, 0.0
    first, last = run.volume[0].sum(), run.volume[-1].sum()
    is_short = np.isnan(limits.end_levels) & (run.deficit > END_TOLERANCE)
    total = float((first - last) / max(first, 1e-9))
    return np.where(is_short, run.deficit, 0), total if total > END_TOLERANCE else 0.0
