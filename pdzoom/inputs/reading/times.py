"""Dimensions of time, and their coordinates as numbers."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks.messages import quote
from pdzoom.core.numerics.typing import Floats

_TIME = re.compile(
    r"t|(?:.*[_ ])?(?:time|date|datetime|year|yr|season|quarter|month|week|day|hour|minute|second"
    r"|step|timestep|timestamp|epoch|period)s?"
)
_DAYS_IN_A_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def has_dates(array: xr.DataArray, dim: Hashable) -> bool:
    """Tell whether a dimension is labelled by dates or durations."""
    kinds = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex | xr.CFTimeIndex
    return isinstance(array.indexes.get(dim), kinds)


def is_time(array: xr.DataArray, dim: Hashable) -> bool:
    """Tell whether a dimension has dates, or a usual name for time."""
    return has_dates(array, dim) or bool(_TIME.fullmatch(str(dim).casefold()))


def read_times(array: xr.DataArray, dim: Hashable) -> Floats:
    """Return a dimension's coordinate less its first value: in years, if it has dates."""
    index = array.get_index(dim)
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not (has_dates(array, dim) or index.dtype.kind in "fiu"):
        raise TypeError(
            f"The coordinate {quote(dim)} must hold dates or numbers, not {index.dtype} values. "
            "Convert it first, as with pd.to_datetime()."
        )
    if pd.isna(index.values).any():
        raise ValueError(f"The coordinate {quote(dim)} has missing values. Drop those samples.")
    if len(index) < 3 or index[0] == index[-1]:
        raise ValueError(f"A trend needs three samples along {quote(dim)}, not all at one time.")
    if not has_dates(array, dim):
        return np.asarray(index.to_numpy() - index.to_numpy()[0], dtype=float)
    calendar = index.calendar if isinstance(index, xr.CFTimeIndex) else "standard"
    days = np.array([(each - index[0]).total_seconds() for each in index]) / 86400
    return np.asarray(days / _DAYS_IN_A_YEAR.get(str(calendar), 365.25))


def samples_a_year(array: xr.DataArray, dim: Hashable) -> float:
    """Return the period of the seasons, or 0 if none can show. Without dates, months are tried."""
    if not has_dates(array, dim):
        return 0.0 if re.search("year|yr", str(dim).casefold()) else 12.0
    first = array.isel({dim: slice(121)})
    index = first.get_index(dim)
    if len(index) < 3 or index[0] == index[-1] or pd.isna(index.values).any():
        return 0.0
    period = (len(index) - 1) / abs(float(read_times(first, dim)[-1]))
    return period if period > 2.5 else 0.0
