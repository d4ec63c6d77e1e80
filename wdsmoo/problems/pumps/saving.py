"""What a simulated schedule saves against present operation."""

from typing import NamedTuple

import numpy as np

from wdsmoo.problems.appraisal import Saving
from wdsmoo.problems.pumps.day import PumpingDay
from wdsmoo.problems.pumps.labelled import LabelledSchedule, energy_cost
from wdsmoo.problems.pumps.present import starts


class Usage(NamedTuple):
    """The totals of a run that finished."""

    cost: float
    energy: float  # kWh
    peak_power: float  # kW
    starts: int
    stored: float  # m³ at the end


def usage(schedule: LabelledSchedule) -> Usage | None:
    run = schedule.raw
    if not run.finished:
        return None
    peak = run.power[run.length > 0].sum(axis=1).max()
    totals = float(run.energy.sum()), float(peak), int(starts(run).sum())
    return Usage(energy_cost(schedule), *totals, float(run.volume[-1].sum()))


def saving(day: PumpingDay, plan: Usage | None) -> Saving | None:
    """None unless both runs finish.

    A charge on the peak is no part of the worth of water, which is never below 0.
    """
    run = day.present_run
    present = usage(LabelledSchedule(day, None, None, run))
    if plan is None or present is None:
        return None
    supplied = max(day.demanded + present.stored - float(run.volume[0].sum()), 1.0)
    stored_more = plan.stored - present.stored
    return Saving(
        cost=plan.cost,
        present_cost=present.cost,
        energy=plan.energy,
        present_energy=present.energy,
        peak_power=plan.peak_power,
        present_peak_power=present.peak_power,
        starts=plan.starts,
        present_starts=present.starts,
        stored_more=stored_more,
        stored_worth=stored_more * max(float(np.vdot(run.energy, run.price)), 0.0) / supplied,
    )
