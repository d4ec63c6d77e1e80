"""Demands other than the forecast, under which a plan must be safe as well."""

from collections.abc import Sequence

from wdsmoo.common.errors import InputError
from wdsmoo.problems.loading import Loading

_MOST = 3.0


def at_demand(factor: float) -> Loading:
    return Loading(f"{100 * factor:.6g}% of the forecast demand", factor)


def demand_loadings(factors: Sequence[float] | None) -> list[Loading]:
    """One for each end of `demand_range` that is not the forecast itself."""
    if factors is None:
        return []
    low, high = factors
    cause = ""
    if low > high:
        cause = "give the lower factor first"
    elif not 0 < low <= 1 <= high <= _MOST:
        cause = (
            "should be two factors on the forecast, the first above 0 and up to 1, and the second "
            f"from 1 to {_MOST:g}, such as [0.95, 1.05]"
        )
    if cause:
        raise InputError(f"demand_range = [{low:g}, {high:g}]: {cause}")
    return [at_demand(factor) for factor in factors if factor != 1]
