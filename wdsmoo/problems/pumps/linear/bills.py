"""The scales of a search: what present operation pays, and what its stored water is worth."""

import numpy as np

from wdsmoo.problems.pumps.day import PumpingDay


def usual_bill(day: PumpingDay, objective: str) -> float:
    """What present operation's energy would come to at the mean size of the rates; never 0."""
    run = day.present_run
    energy = run.energy.sum(axis=0) * run.duration / max(run.reached, 1)
    rates = np.abs(day.rates(objective, day.blocks)).mean(axis=0)
    return max(float(energy @ rates), float(rates.mean())) or 1.0


def usual_storage(day: PumpingDay) -> float:
    """The m³ up to which water is worth having at the end: what the tanks begin with, or what
    present operation leaves if that is more. Beyond it, a search would stockpile for one day."""
    run = day.present_run
    return float(run.volume[[0, -1]].sum(axis=1).max()) if run.finished else 0.0


def supplied(day: PumpingDay) -> float:
    """The m³ that present operation's bill pays for."""
    volume = day.present_run.volume
    stored = float(volume[-1].sum() - volume[0].sum()) if day.present_run.finished else 0.0
    return max(day.demanded + stored, 1.0)
