"""The ``x`` of a regression or a correlation, matched with the samples by time or by position."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, warn
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.metadata import unpacked
from pdzoom.inputs.numbers import as_floats
from pdzoom.inputs.observations import Observed
from pdzoom.inputs.times import Times


def _comparable(times: Times, other: Times) -> Any:
    """Return labels that can be matched with the other's: their periods, if only it has those."""
    periods = isinstance(other.labels, pd.PeriodIndex)
    if periods and isinstance(times.labels, pd.DatetimeIndex):
        return times.dates.tz_localize(None).to_period(other.labels.freqstr)
    return times.labels


def places_by_time(index: pd.Index, times: Times) -> Ints:
    """Return the place of each of these times in the index of x, or -1."""
    of_x = Times.of(index, times.name if index.name is None else index.name)
    own, wanted = _comparable(of_x, times), _comparable(times, of_x)
    if own.equals(wanted):
        return np.arange(len(own))
    if not own.is_unique:
        raise ValueError(
            f"x has the time {quote(own[own.duplicated()][0])} more than once, so it cannot be "
            "aligned. Drop or average the repeats."
        )
    places: Ints = own.get_indexer(wanted)
    if len(wanted) and (places < 0).all():
        raise ValueError(
            f"x has none of the times of {quote(times.name)}, which begin at {quote(wanted[0])}; "
            f"its own are like {listing(own[:1])}. Give both the same timestamps and calendar, as "
            "with resample(), or pass x.values to match them by position."
        )
    if absent := len(wanted[places < 0].unique()):
        warn(
            f"x lacks {absent:,} of the {len(wanted.unique()):,} times of {quote(times.name)}, "
            "which are left out. If that is meant, select the shared period first."
        )
    return places


def finite(values: Array) -> Array:
    """Refuse a regressor that has infinite values."""
    if np.isinf(values).any():
        raise ValueError("x has infinite values. Correct them, or set them to NaN.")
    return values


def require_spread(values: Floats, times: Times) -> None:
    """Refuse a lone regressor that can give nobody a slope."""
    known = values[~np.isnan(values)]
    if len(known) < 3 or known.min() == known.max():
        raise ValueError(f"x needs three values along {quote(times.name)}, not all the same.")


def _rows_of(x: pd.Series | pd.DataFrame, observed: Observed, times: Times) -> Ints:
    """Return the row of x for each observation: that with its label, or else with its time."""
    reader, index = Reader(observed.grouping), observed.grouping.frame.index
    if x.index.equals(index):
        if not index.is_unique:
            reader.require_order("x")
        return observed.source
    if times.labels is None:
        raise TypeError(f"x cannot be aligned by time. {times.fault}")
    by_column = observed.keys is not None and any(observed.keys.key_columns)
    if by_column and not Times.of(x.index, x.index.name).in_time and index.isin(x.index).all():
        if times.dates is None or not x.index.is_unique:
            raise ValueError(
                f"The index of x may hold the frame's row labels or its times, {quote(times.name)}."
                ' Make x a column, or name its index "time" if it holds the times.'
            )
        return np.asarray(x.index.get_indexer(index[observed.source]))
    return places_by_time(x.index, times.take(observed.source))


def _table(x: pd.Series | pd.DataFrame, observed: Observed, times: Times) -> Floats:
    """Return a Series, or the candidates' columns of a frame, at each observation."""
    column: Any = np.zeros((1, 1), np.intp)
    columns = [x]
    if isinstance(x, pd.DataFrame):
        if observed.columns is None:
            raise TypeError("For long data, x must be one column or a Series, not a DataFrame.")
        if len(lacking := observed.columns.difference(x.columns, sort=False)):
            raise KeyError(f"x has no column for the candidates {listing(lacking, 5)}.")
        if not x.columns.is_unique:
            raise ValueError("x has a column name more than once. Rename or drop the duplicates.")
        column = observed.column
        columns = [x[name] for name in observed.columns]

    def locate(rows: Ints) -> str:
        return f"at {listing(x.index[rows], 3)}"

    table = np.full((len(x) + 1, len(columns)), np.nan)
    for place, each in enumerate(columns):
        table[:-1, place] = as_floats(pd.Series(each), "x", locate, True)
    return np.asarray(table[_rows_of(x, observed, times)[:, None], column])


def of_frame(x: Any, observed: Observed, times: Times) -> tuple[Observed, Floats, Hashable]:
    """Return x along the observations' (row, column), with one column if all share it."""
    reader = Reader(observed.grouping)
    if isinstance(x, xr.DataArray) and x.ndim == 1 and x.dims[0] in x.indexes:
        x = unpacked(x, "x").to_series()
    if isinstance(x, pd.Series | pd.DataFrame):
        values = _table(x, observed, times)
    else:
        values = reader.read("x", x, booleans=True).values[observed.source, None]
    if finite(values).shape[1] == 1:
        require_spread(values, times)
    name = None if isinstance(x, pd.DataFrame) else getattr(x, "name", x)
    absent = np.where(np.isnan(values), np.nan, observed.units.values)
    observed = replace(observed, units=replace(observed.units, values=absent))
    return observed, values, name if isinstance(name, str) else "x"
