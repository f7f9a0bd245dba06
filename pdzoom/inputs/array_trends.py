"""Slopes and correlations along a DataArray's dimension of time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import xarray as xr

from pdzoom.data.grid import Grid
from pdzoom.data.sampled import Sampling
from pdzoom.inputs import regressors
from pdzoom.inputs.along import SampledArray
from pdzoom.inputs.array_samples import read_units, reduced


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


def read_regression(source: SampledArray, x: Any, sampling: Sampling) -> Grid:
    """Read series, whose slopes on ``x``, or correlations with it, compete."""
    array = source.array
    field = regressors.as_field(x, source)
    units = regressors.of_array(x, field, source, read_units(source))
    grid = reduced(source, units, source.times, sampling)
    of = "" if _quantity(array) is None else f" of {_quantity(array)}"
    other = "x" if _quantity(field) is None else _quantity(field)
    if sampling.estimand == "correlation":
        return _described(grid, {"long_name": f"correlation{of} with {other}", "units": "1"})
    attrs = {"long_name": f"slope{of} on {other}"}
    unit, per = array.attrs.get("units"), field.attrs.get("units")
    if unit is not None and per not in (None, "", "1"):
        unit = f"{unit} / {per if str(per).isalpha() else f'({per})'}"
    return _described(grid, attrs if unit is None else attrs | {"units": unit})
