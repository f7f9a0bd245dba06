"""Bootstrap replicates, ensemble members and posterior draws, in a DataFrame or a DataArray."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, warn
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.grid import Grid
from pdzoom.data.replicates import Replicates, on_scale
from pdzoom.data.scales import Scale
from pdzoom.data.table import Table
from pdzoom.inputs.along import SampledArray, rows_of
from pdzoom.inputs.arrays import as_numbers, read_field
from pdzoom.inputs.chunks import summarise
from pdzoom.inputs.frames import Reader
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.numbers import aligned, as_floats, from_plain
from pdzoom.inputs.observations import FrameCells, Observed
from pdzoom.samples.summary import Summariser
from pdzoom.samples.units import Units, combine


def _attempted(observed: Observed, candidate: Any) -> Ints:
    """Return how many rows each candidate has, with a replicate in them or not."""
    units = observed.units
    codes = observed.groups + 1
    firsts = observed.source[units.rows.series.first].repeat(units.values.shape[1])[observed.places]
    if candidate is not None:
        naming = Grouping.by(observed.grouping.frame, candidate, "candidate")
        assert naming.codes is not None
        codes = combine(codes, naming.codes)
        lost = (~np.isin(codes, codes[firsts]) & (observed.groups >= 0)).nonzero()[0]
        if len(lost) and len(firsts):
            names = pd.Index(naming.labels(lost)[0][1]).unique()
            warn(f"All replicates of {listing(names, 3)} are missing, so they do not compete.")
    return np.asarray(np.bincount(codes)[codes[firsts]])


def _from_column(name: Hashable, observed: Observed) -> Floats:
    """Return estimates that stand beside each replicate of long data."""
    values = Reader(observed.grouping).read("estimate", name).values[observed.source]
    each = pd.Series(values).groupby(observed.units.rows.series.codes)
    if len(rows := np.flatnonzero(each.nunique() != 1)):
        raise ValueError(
            f"The column {quote(name)} must hold one estimate for each candidate, and does not "
            f"{observed.cells.locate(rows)}."
        )
    return each.first().to_numpy()


def _by_labels(given: Any, cells: FrameCells) -> Floats:
    """Return estimates that are labelled by the keys of the groups and then by the candidates."""
    if isinstance(given, pd.DataFrame):
        given = given.stack(list(range(given.columns.nlevels)), future_stack=True).dropna()
    series = given.to_series() if isinstance(given, xr.DataArray) else pd.Series(given)
    labels = cells.labels
    if series.index.nlevels != labels.shape[1]:
        raise ValueError(
            f"estimate must be labelled by {listing(labels.columns)}, with a level for each, and "
            f"it has {series.index.nlevels}."
        )
    index = labels.set_index(list(labels.columns)).index
    return np.array(as_floats(aligned(series, index, "estimate"), "estimate", cells.locate))


def _estimates(given: Any, observed: Observed) -> Floats:
    cells = observed.cells
    wide = observed.columns is not None
    if isinstance(given, pd.Series | pd.DataFrame | xr.DataArray | Mapping):
        return _by_labels(given, cells)
    if not wide and isinstance(given, Hashable):
        return _from_column(given, observed)
    if wide and not cells.keys and np.shape(given) == (len(cells.groups),):
        return from_plain(given, "estimate")
    raise TypeError(
        "estimate must be a Series or a dict that is labelled like the candidates; for long data, "
        "a column; or for wide data without groups, an array with a value for each column."
    )


def read_replicates(
    grouping: Grouping, value: Any, candidate: Any, replicate: Any, estimate: Any, scale: Scale
) -> Table:
    """Read replicates, whose spread is each candidate's standard error."""
    keys = Grouping.by(grouping.frame, replicate, "replicate")
    observed = Observed.read(grouping, value, candidate, keys, ("from_replicates", "replicate"))
    observed = observed.checked().paired_by(keys, "replicate")
    units = replace(observed.units, values=on_scale(observed.units.values, scale))
    observed = replace(observed, units=units)
    moments = observed.of_cells(Summariser(shape=True)(units).moments)
    replicates = Replicates(moments, _attempted(observed, candidate))
    estimate = None if estimate is None else _estimates(estimate, observed)
    samples = observed.samples() if observed.has_units else None
    quantity = value if isinstance(value, str) else "estimate"
    return observed.cells.table(replicates.evidence(scale, estimate), samples, quantity)


def _of_cells(given: Any, cells: xr.DataArray) -> xr.Variable:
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


def read_array_replicates(source: SampledArray, estimate: Any, scale: Scale) -> Grid:
    """Read replicates, whose spread is each cell's standard error."""
    if not all(source.sizes.values()):
        raise ValueError("replicate_dim must name a dimension that has replicates.")
    values = source.flat(as_numbers(source.array, "The array of replicates").variable)
    values = xr.apply_ufunc(on_scale, values, kwargs={"scale": scale}, dask="parallelized")
    parts = [Units.of(rows_of(values, places)) for places in source.places]
    summariser = Summariser(shape=True)
    replicates = source.joined(
        [
            Replicates(summarise(part, summariser).moments, xr.Variable((), len(part.values)))
            for part in parts
        ]
    )
    cells = source.cells(replicates.moments.mean)
    given = None if estimate is None else _of_cells(estimate, cells).copy()
    if given is not None and given.chunks is None and cells.chunks is not None:
        given = given.chunk(cells.chunksizes)
    grid = source.grid(replicates.evidence(scale, given), parts if source.shared else None)
    return grid if grid.lazy else grid.checked()
