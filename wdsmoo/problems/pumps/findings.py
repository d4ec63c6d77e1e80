"""What is wrong with a simulated day, and what else its reader should know, in sentences."""

import numpy as np

from wdsmoo.common.clock import to_clock
from wdsmoo.common.types import Bools, Floats
from wdsmoo.hydraulics import Network
from wdsmoo.hydraulics.library import message
from wdsmoo.hydraulics.pumps.simulator import PumpRun
from wdsmoo.hydraulics.simulation import CUT_OFF
from wdsmoo.problems.pumps import judge
from wdsmoo.problems.pumps.limits import (
    END_TOLERANCE,
    LOW_FLOW,
    RUN_OUT_HEAD,
    OperatingLimits,
    dry_seconds,
    grace,
    warned_seconds,
)


def failures(run: PumpRun, network: Network, limits: OperatingLimits) -> list[str]:
    """Why a run does not hold, under any rules."""
    found, tanks = [], [network.node_ids[k] for k in network.tanks]
    if not run.finished:
        code = run.error or int(run.code[-1])
        cause = message(code) if code else "the solver chatters in steps of seconds, and is cut off"
        found.append(f"the run stops at {_when(run.reached, network)}: {cause}")
    for k in np.flatnonzero(dry_seconds(run) > limits.dry):
        when = _when(run.time[run.dry[:, k].argmax()], network)
        invented = run.invented[k]
        more = f", and EPANET invents {invented:,.0f} m3 of water" if invented >= 1 else ""
        longer = ", for longer than at present" * bool(limits.dry[k])
        found.append(f"tank {tanks[k]} runs dry at {when}{longer}{more}")
    outside = judge.outside_band(run, limits)
    for k in np.flatnonzero(outside.any(axis=0)):
        step = outside[:, k].argmax()
        low, high = np.clip(limits.levels[k], run.tanks.min_level[k], run.tanks.max_level[k])
        found.append(
            f"tank {tanks[k]} is at {run.level[step, k]:.3f} m at "
            f"{_when(run.time[step], network)}, outside its band of {low:.3f} to {high:.3f} m"
        )
    if run.shortfall.any():
        found.append(_pressure_failure(run, network, limits))
    if warned_seconds(run) > limits.warned:
        found += _warnings(run, network, ", for longer than at present" * bool(limits.warned))
    return found + (_end_failures(run, tanks, limits) if run.finished else [])


def _warnings(run: PumpRun, network: Network, remark: str) -> list[str]:
    found, warnings = [], run.warnings
    for code in dict.fromkeys(warning.code for warning in warnings):
        times = [warning.time for warning in warnings if warning.code == code]
        if not run.finished and times == [run.reached]:
            continue  # it is the one that stopped the run
        later = f" and in {len(times) - 1} later steps" if len(times) > 1 else ""
        found.append(f'EPANET warns "{message(code)}" at {_when(times[0], network)}{later}{remark}')
    return found


def _end_failures(run: PumpRun, tanks: list[str], limits: OperatingLimits) -> list[str]:
    short, all_short = judge.end_shortfalls(run, limits, END_TOLERANCE)
    found = [
        f"tank {tanks[k]} ends {run.deficit[k]:.1%} short of its starting volume"
        if np.isnan(least := limits.end_levels[k])
        else f"tank {tanks[k]} ends at {run.level[-1, k]:.3f} m, under its end level of {least:g} m"
        for k in np.flatnonzero(short)
    ]
    if all_short:
        share = 1 - run.volume[-1].sum() / run.volume[0].sum()
        found.append(f"the tanks together end {share:.1%} short of their starting volume")
    return found


def operating_failures(run: PumpRun, network: Network, limits: OperatingLimits) -> list[str]:
    """What else keeps a run from holding: misused pumps and, if strict, water that is not real."""
    found, (off_duty, idle) = [], limits.misuse_in(run)
    extra = judge.extra_switches(run, limits)
    for k, pump in enumerate(network.link_ids[pump] for pump in network.pumps):
        if run.length @ off_duty[:, k] > limits.off_duty[k]:
            span, (least, most) = _span(run, off_duty[:, k], network), limits.flows[k]
            worst, fault = run.head_share[:, k].argmin(), "is off its curve"
            if (churning := limits.churning_in(run)[:, k]).any():
                worst, fault = churning.argmax(), "is throttled while the price is negative"
            elif (slow := limits.is_too_slow(run.speed, run.flow)[:, k]).any():
                worst = slow.argmax()
                fault = f"is near its shut-off head at a speed of {run.speed[worst, k]:g}"
            elif not len(run.curves[k].heads):
                worst, fault = run.head[:, k].argmax(), "has over twice its highest present head"
            found.append(
                f"pump {pump} {fault} {span}, passing {run.flow[worst, k]:,.1f} L/s at a "
                f"head of {run.head[worst, k]:.1f} m"
                if np.isnan(least)
                else f"pump {pump} is outside its flows of {least:g} to {most:g} L/s {span}"
            )
        if run.length @ idle[:, k] > limits.idle[k]:
            found.append(f"pump {pump} is on with no flow {_span(run, idle[:, k], network)}")
        if extra[k]:
            most = limits.unscheduled_switches[k]
            found.append(
                f"pump {pump}, which keeps its own controls, has {most + extra[k]:.0f} switches; "
                f"the limit is {most:.0f}"
            )
    if not limits.is_strict:
        return found
    for flow, allowed, words in (
        (run.backflow, limits.backflow, "of water come in through emitters"),
        (run.undelivered, limits.undelivered, "of demand are not delivered"),
    ):
        if judge.excess_water(run, flow, allowed):
            volume, when = run.length @ flow / 1000, _when(run.time[(flow > 0).argmax()], network)
            found.append(f"{volume:,.1f} m3 {words}, from {when}")
    for k in np.flatnonzero(~run.dry.any(axis=0) & (run.invented > limits.invented)).tolist():
        tank = network.node_ids[network.tanks[k]]
        found.append(f"tank {tank} is empty, yet supplies {run.invented[k]:,.1f} m3")
    return found


def tolerated(run: PumpRun, network: Network, limits: OperatingLimits) -> list[str]:
    """A sentence for each misuse of a minute or more that is within the grace."""
    kinds = zip(("off its curve", "on with no flow"), limits.misuse_in(run), strict=True)
    return [
        f"pump {network.link_ids[pump]} is {words} {_span(run, steps, network)}; "
        f"{grace(run.duration) / 60:.0f} minutes are allowed"
        for words, by_pump in kinds
        for pump, steps in zip(network.pumps, by_pump.T, strict=True)
        if 60 <= run.length @ steps <= grace(run.duration)
    ]


def cautions(run: PumpRun, network: Network) -> list[str]:
    """Duties that EPANET's model of a pump allows, but that its maker may not."""
    found = []
    for k, curve in enumerate(run.curves):
        pump = network.link_ids[network.pumps[k]]
        working = run.delivering[:, k] & (run.length > 0)
        if len(curve.heads):
            usual = float(np.median(curve.heads[:, 0]))
            throttled = working & (run.flow[:, k] < LOW_FLOW * usual * run.speed[:, k])
            if run.length @ throttled > grace(run.duration):
                found.append(
                    f"pump {pump} delivers under {LOW_FLOW:.0%} of the {usual:,.1f} L/s at the "
                    f"middle of its curve {_span(run, throttled, network)}; check its least flow"
                )
        elif working.any() and (heads := run.head[working, k]).min() < RUN_OUT_HEAD * heads.max():
            found.append(
                f"pump {pump} has a constant power, and works at heads from {heads.min():,.1f} to "
                f"{heads.max():,.1f} m, which no one pump covers; give it a curve"
            )
    return found


def excuses(run: PumpRun, network: Network, lowest_heads: Floats, least_head: Floats) -> list[str]:
    """A sentence for each pump that may be off its curve only because it is so at present."""
    is_low = run.length @ (run.head_share < RUN_OUT_HEAD) > grace(run.duration)
    return [
        f"pump {network.link_ids[network.pumps[k]]} works at under {RUN_OUT_HEAD:.0%} of its "
        f"shut-off head. Present operation takes it down to {lowest_heads[k]:.1%}, so a plan may "
        f"go to {least_head[k]:.1%}"
        for k in np.flatnonzero(is_low & np.isfinite(lowest_heads))
    ]


def _span(run: PumpRun, steps: Bools, network: Network) -> str:
    minutes = round(float(run.length @ steps) / 60)
    return f"for {minutes:,} min, first at {_when(run.time[steps.argmax()], network)}"


def _pressure_failure(run: PumpRun, network: Network, limits: OperatingLimits) -> str:
    cut_off = (run.breach_pressure < CUT_OFF) & (run.shortfall > 0)
    least, most = (limit[run.breach_node] for limit in limits.pressures)
    beyond = np.maximum(least - run.breach_pressure, run.breach_pressure - most)
    step = cut_off.argmax() if cut_off.any() else np.where(run.shortfall, beyond, -1).argmax()
    node, when = network.node_ids[run.breach_node[step]], _when(run.time[step], network)
    if cut_off.any():
        return f"node {node} is cut off from every source at {when}"
    pressure = run.breach_pressure[step]
    change, side, limit = (
        ("falls", "under", least) if pressure < least[step] else ("rises", "over", most)
    )
    return (
        f"the pressure at node {node} {change} to {pressure:.2f} m at {when}, {side} the limit of "
        f"{round(limit[step], 2):g} m"
    )


def _when(seconds: int, network: Network) -> str:
    """From the start of the simulation, and by the clock too where that differs."""
    clock = network.time_of_day(seconds - (seconds + network.start_clock) % 60)
    return to_clock(seconds) + (f" (clock time {clock})" if network.start_clock else "")
