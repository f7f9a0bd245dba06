"""Replicates along one or more dimensions of a DataArray."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.core.numerics.arrays import Ints
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.data.replicates import Replicates, Spread, on_scale
from pdzoom.data.scales import Scale
from pdzoom.inputs.along import Reduced
from pdzoom.inputs.arrays import as_numbers, dim_list, read_field, require_dims


def _spread(values: xr.Variable, scale: Scale) -> tuple[Spread, xr.Variable]:
    """Return the moments of replicates along ``SAMPLE``, and the replicates on their scale."""
    working = xr.apply_ufunc(on_scale, values, kwargs={"scale": scale}, dask="parallelized")
    size, valid = values.notnull().sum(SAMPLE), abs(working) < np.inf
    # What the scale cannot take is counted, and refused once the counts are known.
    working = working.where(valid | values.isnull(), 0.0)
    # Measuring from one of the replicates keeps the spread of a constant at exactly 0.
    offset = working.fillna(-np.inf).max(SAMPLE).where(size > 0)
    shift = (working - offset).sum(SAMPLE) / size.where(size > 0)
    deviations = working - offset - shift
    squares = deviations * deviations
    spread = Spread(
        offset + shift,
        squares.sum(SAMPLE),
        (squares * deviations).sum(SAMPLE),
        size,
        values.sizes[SAMPLE] - size,
        size - valid.sum(SAMPLE),
    )
    return spread, working


def _in_one_dimension(
    array: xr.DataArray, dims: list[Hashable], groups: Groups | None
) -> tuple[xr.DataArray, Hashable]:
    require_dims(dims, array.dims, "replicate_dim")
    if not dims or not all(array.sizes[each] for each in dims):
        raise ValueError("replicate_dim must name a dimension that has replicates.")
    if len(dims) == 1:
        return array, dims[0]
    if groups and not set(dims).isdisjoint(groups.codes.dims):
        raise ValueError("Replicates along several dimensions cannot be grouped. Stack them first.")
    return array.stack({SAMPLE: dims}, create_index=False), SAMPLE


def _estimates(given: Any, cells: xr.DataArray) -> xr.Variable:
    """Return the estimates in the order of the cells."""
    if isinstance(given, pd.Series) and cells.ndim == 1:
        given = xr.DataArray(given.to_numpy(), {cells.dims[0]: given.index}, cells.dims)
    if isinstance(given, xr.DataArray):
        for dim in set(given.dims) & set(given.indexes) & set(cells.indexes):
            ours, theirs = cells.indexes[dim], given.indexes[dim]
            if theirs.is_unique and len(ours) == len(theirs) and ours.isin(theirs).all():
                given = given.isel({dim: theirs.get_indexer(ours)})
    values = read_field("estimate", given, cells)
    if set(values.dims) != set(cells.dims):
        raise ValueError(f"estimate needs a value for each cell, along {cells.dims}.")
    return values.transpose(*cells.dims)


def read_array_replicates(
    array: xr.DataArray,
    replicate_dim: Any,
    dim: Any,
    estimate: Any,
    scale: Scale,
    groups: Groups | None,
) -> Grid:
    """Read replicates, whose spread is each cell's standard error."""
    array = as_numbers(array, "The array of replicates")
    array, along = _in_one_dimension(array, dim_list(replicate_dim), groups)
    values = xr.Variable([SAMPLE if each == along else each for each in array.dims], array.data)

    def reduce(places: Ints | slice) -> tuple[Spread, xr.Variable]:
        return _spread(values.isel({SAMPLE: places}), scale)

    reduced = Reduced.of(array, along, dim, groups, reduce)
    given = None if estimate is None else _estimates(estimate, reduced.cells)
    if given is not None and given.chunks is None and array.chunks is not None:
        given = given.chunk(reduced.cells.chunksizes)
    return reduced.grid(Replicates.of(reduced.found, scale, given), array.name, array.attrs)
