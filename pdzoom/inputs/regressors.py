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
from pdzoom.data.grid import SAMPLE
from pdzoom.inputs.along import SampledArray
from pdzoom.inputs.arrays import as_numbers, require_same_coordinates
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.metadata import as_array, unpacked
from pdzoom.inputs.numbers import as_floats
from pdzoom.inputs.observations import Observed
from pdzoom.inputs.times import Times, labels_of, times_along
from pdzoom.samples.units import Units


def _comparable(times: Times, other: Times) -> Any:
    """Return labels that can be matched with the other's: their periods, if only it has those."""
    periods = isinstance(other.labels, pd.PeriodIndex)
    if periods and isinstance(times.labels, pd.DatetimeIndex):
        return times.dates.tz_localize(None).to_period(other.labels.freqstr)
    return times.labels


def _places(index: pd.Index, times: Times) -> Ints:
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
    elif 2 * _step(of_x) < _step(times):
        warn(
            f"x has far more times than {quote(times.name)}, and only those that match exactly are "
            "used. Average x over the same periods first, as with resample(); or if that is meant, "
            "select those times of x."
        )
    return places


def _step(times: Times) -> float:
    """Return the usual step between times, or NaN."""
    steps = pd.Series(np.diff(np.unique(() if times.values is None else times.values)), dtype=float)
    return float(steps.median()) if steps.notna().any() else np.nan


def _finite(values: Array) -> Array:
    """Refuse a regressor that has infinite values."""
    if np.isinf(values).any():
        raise ValueError("x has infinite values. Correct them, or set them to NaN.")
    return values


def _require_spread(values: Floats, times: Times) -> None:
    """Refuse a regressor that can give nobody a slope."""
    known = values[~np.isnan(values)]
    if len(known) < 3 or known.min() == known.max():
        raise ValueError(f"x needs three values along {quote(times.name)}, not all the same.")


def _floats(x: pd.Series) -> Floats:
    return as_floats(x, "x", lambda rows: f"at {listing(x.index[rows], 3)}", True)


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
    return _places(x.index, times.take(observed.source))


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

    table = np.full((len(x) + 1, len(columns)), np.nan)
    for place, each in enumerate(columns):
        table[:-1, place] = _floats(pd.Series(each))
    return np.asarray(table[_rows_of(x, observed, times)[:, None], column])


def of_frame(x: Any, observed: Observed, times: Times) -> Observed:
    """Return the observations with their regressor, and absent where that is."""
    if isinstance(x, xr.DataArray) and x.ndim in (1, 2) and x.dims[0] in x.indexes:
        x = unpacked(x, "x").to_pandas()
    names = list(observed.keys.key_columns) if observed.keys else []
    if isinstance(x, pd.DataFrame) and names and x.columns.isin(names).sum() == len(names):
        x = x.set_index(names)
    if isinstance(x, pd.Series | pd.DataFrame):
        regressor = _table(x, observed, times)
    else:
        regressor = Reader(observed.grouping).read("x", x, True).values[observed.source, None]
    _require_spread(_finite(regressor), times)
    values = np.where(np.isnan(regressor), np.nan, observed.units.values)
    return replace(observed, units=replace(observed.units, values=values, regressor=regressor))


def as_field(x: Any, source: SampledArray) -> xr.DataArray:
    """Return x as a DataArray. A Series lies along ``SAMPLE``, and its index is not kept."""
    array, dims = source.array, list(source.axes)
    if isinstance(x, pd.Series):
        return xr.DataArray(_floats(x), dims=[SAMPLE], name=x.name)
    if isinstance(x, str):
        if x not in array.coords:
            raise KeyError(f"There is no coordinate {quote(x)} for x. Pass the series itself.")
        x = array[x]
    if not isinstance(x := as_array(x), xr.DataArray):
        series = np.ndim(x) == len(dims) == 1
        if isinstance(x, pd.DataFrame) or not (series or np.shape(x) == array.shape):
            raise TypeError(
                f"x must be a DataArray, a Series, the name of a coordinate, or an array along "
                f"{listing(dims)} or with the shape {array.shape}."
            )
        x = np.ma.filled(x.astype(float), np.nan) if np.ma.isMA(x) else x
        x = xr.DataArray(x, dims=dims if series else array.dims)
    if not set(dims) <= set(x.dims) <= set(array.dims):
        raise ValueError(
            f"x must lie along {listing(dims)}, and along no dimension that the array lacks, but "
            f"has the dimensions {x.dims}. Rename its dimension of time; select or average over "
            "the others, or broadcast the array against x."
        )
    x = unpacked(x, "x")
    return x if x.dtype.kind == "f" else as_numbers(x.astype(float) if x.dtype == bool else x, "x")


def _at(variable: xr.Variable, dim: Hashable, places: Ints) -> xr.Variable:
    """Return the values at some places along a dimension, and NaN where those are -1."""
    if np.array_equal(places, np.arange(variable.sizes[dim])):
        return variable
    taken: xr.Variable = variable[{dim: places.clip(0)}].where(xr.Variable((dim,), places >= 0))
    return taken


def _times_of(field: xr.DataArray, source: SampledArray) -> Ints:
    """Return the place of each of the array's times in a field, or -1."""
    array, time = source.array, source.time_dim
    for name in (source.times.name, time):
        if name in array.coords and name in field.coords:
            return _places(labels_of(field[name]), Times.of(labels_of(array[name]), name))
    _, own = times_along(field, time, "x")
    if own.dates is not None and source.times.dates is not None:
        return _places(own.labels, source.times)
    if field.sizes[time] != array.sizes[time]:
        raise ValueError(
            f"x has {field.sizes[time]:,} values, and {quote(time)} has {array.sizes[time]:,} "
            "times. Give both a coordinate of time, or the same length."
        )
    return np.arange(array.sizes[time])


def _matched(field: xr.DataArray, source: SampledArray) -> xr.Variable:
    """Return a field at the array's times and cells, by its labels if both have some."""
    array, time = source.array, source.time_dim if len(source.axes) == 1 else None
    for dim in {*field.indexes} & {*array.indexes} & {*field.dims} - {time}:
        own, wanted = field.indexes[dim], array.indexes[dim]
        if own.is_unique and not own.equals(wanted) and wanted.isin(own).all():
            field = field.isel({dim: own.get_indexer(wanted)})
    if time is None:
        require_same_coordinates("x", field, array)
        return field.variable
    variable = _at(field.variable.to_base_variable(), time, _times_of(field, source))
    require_same_coordinates("x", field.isel({time: slice(1)}).sum([time]), array)
    return variable


def of_array(x: Any, field: xr.DataArray, source: SampledArray, units: Units) -> Units:
    """Return the units with their regressor, given ``as_field`` too. One series is loaded."""
    times, dim = source.times, source.time_dim
    if not isinstance(x, pd.Series):
        regressor = source.flat(_matched(field, source))
    elif times.dates is not None or dim in source.array.coords or times.name != dim:
        regressor = _at(field.variable, SAMPLE, _places(x.index, times))
    else:
        regressor = source.flat(_matched(field.rename({SAMPLE: dim}), source))
    if regressor.ndim == 1:
        regressor = regressor.astype(float).compute()
        _require_spread(_finite(regressor.values), times)
        return replace(units, regressor=regressor)
    regressor = xr.apply_ufunc(
        _finite, regressor, dask="parallelized", output_dtypes=[regressor.dtype]
    )
    if regressor.chunks or regressor.isnull().any():
        units = replace(units, values=units.values.where(regressor.notnull()))
    return replace(units, regressor=regressor)
