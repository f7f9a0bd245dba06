"""Slopes and correlations along a DataArray's dimension of time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import quote
from pdzoom.core.numerics.arrays import Floats
from pdzoom.data.grid import SAMPLE, Grid
from pdzoom.data.sampled import Sampling
from pdzoom.inputs.along import SampledArray
from pdzoom.inputs.array_samples import read_units, reduced
from pdzoom.inputs.arrays import as_numbers
from pdzoom.inputs.metadata import unpacked
from pdzoom.inputs.regressors import finite, places_by_time, require_spread
from pdzoom.inputs.times import Times, labels_of


def _quantity(array: xr.DataArray) -> Hashable:
    return array.attrs.get("long_name") or array.attrs.get("standard_name") or array.name


def _described(grid: Grid, attrs: dict[str, str]) -> Grid:
    estimate = grid.estimate.copy(deep=False)
    estimate.attrs = attrs
    return replace(grid, estimate=estimate)


def read_trends(source: SampledArray, per: Any, sampling: Sampling) -> Grid:
    """Read series, whose slopes in time compete."""
    array = source.array
    times = source.times
    times.refuse_repeats(source.label_codes)
    length, span = times.span(per)
    grid = reduced(source, read_units(source), times, sampling, times.trend(length))
    name = "trend" if _quantity(array) is None else f"trend in {_quantity(array)}"
    if "units" in array.attrs:
        return _described(grid, {"long_name": name, "units": f"{array.attrs['units']} / {span}"})
    return _described(grid, {"long_name": f"{name} per {span.strip('()')}"})


def _as_series(x: Any, array: xr.DataArray, along: Hashable) -> xr.DataArray:
    """Return the regressor as an array of one dimension, with its own labels if it has any."""
    if isinstance(x, pd.Series):
        if isinstance(x.index, pd.MultiIndex):
            raise ValueError("x must have one value for each time, so its index needs one level.")
        values = x.to_numpy(float, na_value=np.nan) if x.dtype.kind in "fiub" else x.to_numpy()
        return xr.DataArray(values, dims=[along], name=x.name)
    if isinstance(x, str):
        if x not in array.coords:
            raise KeyError(f"There is no coordinate {quote(x)} for x. Pass the series itself.")
        x = array[x]
    if not isinstance(x, xr.DataArray):
        if np.ndim(x) != 1:
            raise TypeError(
                f"x must be one series along {quote(along)}: a DataArray, a Series, an array or "
                "the name of a coordinate."
            )
        x = xr.DataArray(
            np.ma.filled(x.astype(float), np.nan) if np.ma.isMA(x) else x, dims=[along]
        )
    if x.dims != (along,):
        raise ValueError(
            f"x must be one series along {quote(along)}, but has the dimensions {x.dims}. Select "
            "or average over the others, or rename its dimension."
        )
    return unpacked(x, "x")


@dataclass(frozen=True)
class Regressor:
    """A series with a value, or NaN, at each of an array's times."""

    values: Floats
    name: Hashable
    units: str | None

    @classmethod
    def of(cls, x: Any, array: xr.DataArray, along: Hashable, times: Times) -> Regressor:
        """Align ``x`` by its labels if both have some, and otherwise by position."""
        series = _as_series(x, array, along)
        numbers = series if series.dtype.kind in "fb" else as_numbers(series, "x")
        values = np.asarray(numbers.values, dtype=float)
        names = [name for name in (times.name, along) if name in array.coords]
        shared = [name for name in names if isinstance(x, pd.Series) or name in series.coords]
        if shared:
            own = x.index if isinstance(x, pd.Series) else labels_of(series[shared[0]])
            places = places_by_time(own, Times.of(labels_of(array[shared[0]]), shared[0]))
            values = np.append(values, np.nan)[places]
        elif len(values) != array.sizes[along]:
            raise ValueError(
                f"x has {len(values):,} values, and {quote(along)} has {array.sizes[along]:,} "
                "times. Give both a coordinate of time, or the same length."
            )
        require_spread(finite(values), times)
        return cls(values, _quantity(series), series.attrs.get("units"))


def read_regression(source: SampledArray, x: Any, sampling: Sampling) -> Grid:
    """Read series, whose slopes on ``x``, or correlations with it, compete."""
    array = source.array
    regressor = Regressor.of(x, array, source.time_dim, source.times)
    units = replace(read_units(source), regressor=xr.Variable(SAMPLE, regressor.values))
    grid = reduced(source, units, source.times, sampling)
    of = "" if _quantity(array) is None else f" of {_quantity(array)}"
    other = "x" if regressor.name is None else regressor.name
    if sampling.estimand == "correlation":
        return _described(grid, {"long_name": f"correlation{of} with {other}", "units": "1"})
    attrs = {"long_name": f"slope{of} on {other}"}
    unit, per = array.attrs.get("units"), regressor.units
    if unit is not None and per not in (None, "", "1"):
        unit = f"{unit} / {per if str(per).isalpha() else f'({per})'}"
    return _described(grid, attrs if unit is None else attrs | {"units": unit})
