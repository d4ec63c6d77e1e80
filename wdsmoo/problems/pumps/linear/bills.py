"""The scales of a search: what present operation pays, and what its stored water is worth."""

import numpy as np

from wdsmoo.common.types import Floats
from wdsmoo.problems.pumps.day import PumpingDay

_MOST_REFILLED = 0.05  # of the water that is supplied


def usual_bill(day: PumpingDay, objective: str) -> float:
    """What present operation's energy would come to at the mean size of the rates; never 0."""
    run = day.present_run
    energy = run.energy.sum(axis=0) * run.duration / max(run.reached, 1)
    rates = np.abs(day.rates(objective, day.blocks)).mean(axis=0)
    return max(float(energy @ rates), float(rates.mean())) or 1.0


def usual_storage(day: PumpingDay) -> float:
    """The m³ up to which water is worth having at the end.

    That is what present operation leaves, and a little more if it draws the tanks down. Any more
    would be a stockpile, which makes one day dearer and the next ones no cheaper.
    """
    if not day.present_run.finished:
        return 0.0
    first, last = day.present_run.volume[[0, -1]].sum(axis=1).tolist()
    return float(np.clip(first, last, last + _MOST_REFILLED * _supplied(day)))


def water_price(day: PumpingDay, rates: Floats) -> float:
    """What present operation pays for a m³ at these rates, which are by block and pump."""
    run = day.present_run
    if not run.finished:
        return 0.0
    block = np.minimum(run.time * len(rates) // run.duration, len(rates) - 1)
    return max(float(np.vdot(run.energy, rates[block])), 0.0) / _supplied(day)


def _supplied(day: PumpingDay) -> float:
    volume = day.present_run.volume
    return max(day.demanded + float(volume[-1].sum() - volume[0].sum()), 1.0)
