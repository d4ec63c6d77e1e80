"""Pressure to spare, so that set points are also safe between the demands that are simulated.

Under `rules = "present"` a node's limit is its lowest pressure under present operation at the same
demand. That depends on which pumps happen to run at a peak, so it jumps about from one factor to
the next: by 4 m on C-Town. A plan that meets three such limits would miss many of the others.
"""

import numpy as np

from wdsmoo.common.types import Floats
from wdsmoo.problems.evaluator import Evaluator
from wdsmoo.problems.pumps.loadings import at_demand
from wdsmoo.problems.pumps.model import PumpModel
from wdsmoo.problems.pumps.trace import FAR, Trace

_SAMPLES = 10  # further demands, at which present operation is simulated
_BEYOND = 0.15  # of the range, at each end
_DEMANDED = 0.5  # of the headroom, in a simulation; the model aims at all of it
_HOPELESS, _TOKEN = 3.0, 0.3  # m: a node that needs more than the first gets only the second
_DEVIATIONS = 1.0  # above the highest sample


def headroom(evaluator: Evaluator[PumpModel]) -> Floats | None:
    """m by simulated demand and row of the pressure limits; None if no limit needs any.

    A line is fitted to each node's lowest pressures, and raised to a little above them all.
    """
    model = evaluator.model
    if not (model.loaded and model.day.allows_present):
        return None
    days = [one.day for one in (model, *model.loaded)]
    own = np.array([day.loading.demand_factor if day.loading else 1.0 for day in days])
    beyond = _BEYOND * np.ptp(own)
    others = np.linspace(max(own.min() - beyond, own.min() / 2), own.max() + beyond, _SAMPLES)
    lowest = [day.present_run.least.min(axis=0) for day in days]
    lowest += evaluator.map(_lowest_at, others.tolist())
    stated = model.day.stated_limits.pressures.rows()[2]
    samples, factors = np.clip(lowest, stated - FAR, stated + FAR), np.r_[own, others]
    slope, height = np.polyfit(factors, samples, 1)
    lines = height + np.outer(factors, slope)
    off = samples - lines
    wanted = np.minimum(lines + off.max(axis=0) + _DEVIATIONS * off.std(axis=0), stated)
    limits = np.array([day.limits.pressures.rows()[2] for day in days])
    spare = np.maximum(wanted[: len(days)] - limits, 0)
    spare = np.where(spare.max(axis=0) > _HOPELESS, np.minimum(spare, _TOKEN), spare)
    return np.asarray(spare) if spare.any() else None


def _lowest_at(model: PumpModel, factor: float) -> Floats:
    return np.asarray(model.day.under(at_demand(factor)).present_run.least.min(axis=0))


def with_headroom(seen: Trace, spare: Floats, hours_a_block: float) -> Trace:
    """As if the limits were higher by so much."""
    runs = zip((seen, *seen.loaded), spare, strict=True)
    own, *others = (
        run._replace(margins=np.where(run.margins < FAR, run.margins - row, FAR).astype(np.float32))
        for run, row in runs
    )
    gaps = (
        -run.margins - (1 - _DEMANDED) * row for run, row in zip((own, *others), spare, strict=True)
    )
    lacking = sum(float(np.maximum(gap[:, spare.any(axis=0)], 0).sum()) for gap in gaps)
    found = seen.violations
    found = found._replace(pressure=max(found.pressure, lacking * hours_a_block))
    return own._replace(violations=found, loaded=tuple(others))
