"""A simulated run as tables labelled by ID: what objectives read, and what plans show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


def time_series(values: Any, seconds: Any, columns: Sequence[str]) -> pd.DataFrame:
    """A table of its own, with a row for each time."""
    import pandas as pd

    rows = np.reshape(values, (len(seconds), len(columns)))
    return pd.DataFrame(rows, pd.Index(seconds, name="seconds"), list(columns), copy=True)
