"""Raw observations in a DataArray, with their design, reduced to each cell's estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, warn
from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.grid import SAMPLE, Grid, group_codes
from pdzoom.data.sampled import Sampling
from pdzoom.inputs.along import SampledArray, rows_of
from pdzoom.inputs.arrays import as_numbers, read_field, require_same_coordinates
from pdzoom.inputs.chunks import as_table, as_units, summarise, unchunked
from pdzoom.inputs.column_names import lookup
from pdzoom.inputs.numbers import as_series
from pdzoom.inputs.periods import Cycle, records_of
from pdzoom.inputs.sampling import (
    StudyDesign,
    along,
    beside_time,
    check_numbers,
    has_levels,
    indicators,
    require_clusters_in_strata,
    warn_if_draws,
    with_covariates,
)
from pdzoom.inputs.times import Timeline, Times
from pdzoom.samples.covariates import Adjusted
from pdzoom.samples.time import Design
from pdzoom.samples.units import Partition, Units


def read_units(source: SampledArray) -> Units:
    """Return the array's samples as plain units, which are floats."""
    array = source.array
    array = array.astype("float32") if array.dtype.kind == "b" else array
    array = array if array.dtype.kind == "f" else as_numbers(array, "The array of samples")
    return Units.of(source.flat(array.variable))


def _at_positions(positions: Ints, rows: Ints) -> str:
    return f"at the samples in the positions {listing(np.unique(positions[rows]), 3)}"


def _named(array: xr.DataArray, keyword: str, given: Any) -> Any:
    """Return the coordinate or the dimension that an argument names, or else the argument."""
    if not isinstance(given, str):
        return given
    known = given in array.dims or given.partition(".")[0] in array.coords
    return array[given if known else lookup(given, tuple(array.coords), keyword)]


def _one_key(source: SampledArray, keyword: str, given: Any) -> pd.Index:
    """Return the label of each sample."""
    array = source.array
    given = _named(array, keyword, given)
    if isinstance(given, xr.DataArray) and not (given.dims and set(given.dims) <= set(source.axes)):
        raise ValueError(
            f"{keyword} must lie along {listing(source.axes)} alone, and has the dimensions "
            f"{listing(given.dims)}. If each candidate has {keyword.removesuffix('a')}"
            f"{'a' if keyword == 'strata' else 's'} of its own, use a long frame."
        )
    dim = given.dims[0] if isinstance(given, xr.DataArray) else next(iter(source.axes))
    index = array.get_index(dim)
    if isinstance(given, xr.DataArray) and (given.ndim > 1 or given.get_index(dim).equals(index)):
        require_same_coordinates(keyword, given.reset_coords(drop=True), array)
        variable, name = xr.Variable(given.dims, given.to_numpy()), given.name
        labels: pd.Index = pd.Index(source.flat(variable).values, name=name)
        return labels
    if len(source.axes) > 1 and not isinstance(given, xr.DataArray):
        raise TypeError(f"With several sample dimensions, {keyword} must be a name or a DataArray.")
    given = as_series(given, index, keyword)
    if not isinstance(given, pd.Series) and np.shape(given) != (len(index),):
        raise ValueError(
            f"{keyword} must be a coordinate, or have a label for each of the {len(index)} samples."
        )
    labels = pd.Index(given.reindex(index) if isinstance(given, pd.Series) else given)
    return labels.take(source.position(dim))


def read_labels(source: SampledArray, keyword: str, given: Any) -> pd.Index:
    """Return each sample's cluster or stratum, given one key or a list of them."""
    names = {*source.array.coords, *source.array.dims}
    several = isinstance(given, list) and all(
        isinstance(each, xr.DataArray) or (isinstance(each, str) and each.split(".")[0] in names)
        for each in given
    )
    keys = [_one_key(source, keyword, each) for each in (given if several and given else [given])]
    if (absent := np.any([each.isna() for each in keys], axis=0)).any():
        dim = next(iter(source.axes))
        places = source.array.get_index(dim)[np.unique(source.position(dim)[absent])]
        raise ValueError(
            f"The {'cluster' if keyword == 'cluster' else 'stratum'} is missing at "
            f"{dim}={listing(places, 3)}. Fill it in or drop those samples."
        )
    return keys[0] if len(keys) == 1 else pd.MultiIndex.from_arrays(keys)


def _where_needed(numbers: Array, values: Array, position: Ints, keyword: str) -> Floats:
    numbers, values, position = np.broadcast_arrays(numbers, values, position)
    present = ~np.isnan(values)
    check_numbers(keyword, numbers[present], partial(_at_positions, position[present]))
    return np.where(present, numbers, 1.0)


def _checked(keyword: str, numbers: xr.Variable, values: xr.Variable) -> xr.Variable:
    """Check numbers wherever they stand beside a sample; lazily, if that takes lazy ones."""
    if not numbers.chunks and np.isfinite(numbers.data).all() and numbers.data.min(initial=0) >= 0:
        return numbers
    checked: xr.Variable = xr.apply_ufunc(
        partial(_where_needed, keyword=keyword),
        numbers,
        values,
        xr.Variable(SAMPLE, np.arange(len(values))),
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True},
        output_dtypes=[float],
    )
    return checked.transpose(*values.dims)


def _numbers(source: SampledArray, keyword: str, given: Any, values: xr.Variable) -> Any:
    """Read a number for each sample, which may differ between the cells."""
    if given is None:
        return None
    array = source.array
    given = _named(array, keyword, given)
    if isinstance(given, xr.DataArray | np.ndarray | pd.Series) and given.dtype.kind == "b":
        given = given.astype(float)
    if isinstance(given, pd.Series | np.ndarray | list) and np.ndim(given) == 1:
        array = array.isel(dict.fromkeys(source.cell_dims, 0), drop=True)
    return _checked(keyword, source.flat(read_field(keyword, given, array)), values)


def _covariate(source: SampledArray, given: Any, values: xr.Variable) -> list[xr.Variable]:
    """Return a covariate's values, or the indicators of its levels."""
    given = _named(source.array, "covariates", given)
    if not (isinstance(given, xr.DataArray) and has_levels(given.to_numpy().ravel())):
        return [_numbers(source, "covariates", given, values)]
    levels = indicators(given.to_numpy().ravel(), given.name)
    each = (given.copy(data=level.reshape(given.shape)) for level in levels)
    return [_numbers(source, "covariates", level, values) for level in each]


def _adjusted(source: SampledArray, units: Units, design: StudyDesign) -> tuple[Units, Adjusted]:
    """Adjust the samples for the covariates, in memory."""
    units = units.map(xr.Variable.compute)
    values = units.values
    covariates = [
        x for each in design.listed_covariates() for x in _covariate(source, each, values)
    ]
    kept, series = source.series

    def table(variable: xr.Variable) -> Floats:
        return as_table(variable.set_dims(values.dims).values, values.shape).astype(float)

    sizes = {} if source.labels is None else {source.labels.name: len(source.labels)}
    sizes |= dict(zip(values.dims[1:], values.shape[1:], strict=True))
    apart = {dim: size for dim, size in sizes.items() if dim not in source.competing}
    groups = group_codes(apart, source.cell_groups).set_dims(sizes).values.ravel()
    changed, errors = with_covariates(
        units.map(table).at(kept, series),
        [table(each)[kept] for each in covariates],
        np.unique(groups, return_inverse=True)[1],
    )
    whole = table(values)
    whole[kept] = changed.values
    errors = errors.map(lambda each: xr.Variable(list(sizes), each.reshape(*sizes.values())))
    return replace(units, values=values.copy(data=whole.reshape(values.shape))), errors


def _in_blocks(units: Units, block: int) -> Units:
    """Average the numerators, and the denominators, of so many consecutive samples."""
    length = len(units.values)
    if length < 2 * block:
        raise ValueError(f"block={block} leaves fewer than two blocks of the {length} samples.")
    if length % block:
        warn(
            f"block={block} does not divide the {length} samples, so the last {length % block} "
            "are left out. Choose a block that does, or trim the samples yourself."
        )

    def means(variable: xr.Variable) -> xr.Variable:
        runs = xr.DataArray(variable.astype(float)).coarsen({SAMPLE: block}, boundary="trim")
        averaged: xr.Variable = runs.mean().variable.transpose(*units.values.dims)
        return averaged

    if units.plain:
        return Units.of(means(units.values))
    weights = xr.Variable((), 1.0) if units.weights is None else units.weights
    numerator = units.values * weights
    denominator = weights if units.denominator is None else weights * units.denominator
    present = numerator.notnull()
    blocks = Units.of(means(numerator).where(means(weights.where(present)) > 0))
    return replace(blocks, denominator=means(denominator.where(present)))


def _of_label(
    units: Units, places: Ints, times: Times, sampling: Sampling, x: Floats | None, block: int
) -> tuple[Units, Design | None]:
    """Return the units at these places; and if they are fitted in time, in its order."""
    if units.regressor is not None and units.regressor.size == len(units.values):
        places = places[units.regressor.notnull().values.ravel()[places]]
        if not len(places):
            raise ValueError("x has no value in one of the groups. Leave out that group's times.")
    cluster = None if units.rows.cluster is None else pd.factorize(units.rows.cluster[places])[0]
    design = None
    if len(places) and (sampling.fits or (block > 1 and times.in_time)):
        first = places if cluster is None else places[Partition.of(cluster).first]
        matters = sampling.autocorrelated or (block > 1 and times.in_time)
        order, timeline = Timeline.of(times.take(first), np.zeros_like(first), matters)
        if cluster is None:
            places = places[order]
        else:
            cluster = np.argsort(order)[cluster]
        if sampling.fits and len(first) >= block:
            timeline = timeline.take(np.arange(0, len(first) - block + 1, block))
            design = timeline.design(sampling.season, None if x is None else x[places])
    rows = replace(units.rows.at(places, Partition.whole(len(places))), cluster=cluster)
    part = replace(units.map(partial(rows_of, places=places)), rows=rows)
    return _in_blocks(part, block) if block > 1 else part, design


def reduced(
    source: SampledArray,
    units: Units,
    times: Times,
    sampling: Sampling,
    x: Floats | None = None,
    block: int = 1,
    adjusted: Adjusted | None = None,
) -> Grid:
    """Reduce each cell's units to their slope on the times ``x`` or their regressor, or a mean."""
    sampling = replace(along(sampling, times), has_units=source.shared)
    if sampling.joint and source.labels is not None and not source.shared:
        key = source.labels.name
        raise ValueError(
            f"joint=True needs samples that the candidates share, and each {key} has its own. "
            f"Reshape the array to (year, {key}, …) first."
        )
    split = [_of_label(units, places, times, sampling, x, block) for places in source.places]
    parts = [part for part, _ in split]
    designs = [design for _, design in split if design is not None]
    summarisers = [sampling.summariser(neighbours=len(source.axes) == 1)] * len(parts)
    if designs:
        whole = Design.joined(designs)
        starts = Segments(np.array([len(design.x) for design in designs])).starts
        summarisers = [sampling.summariser(whole, start[None]) for start in starts]
    summary = source.joined(list(map(summarise, parts, summarisers)))
    evidence = sampling.evidence(replace(summary, adjusted=adjusted))
    return source.grid(evidence, parts if sampling.paired or sampling.reads != "pairs" else None)


def _in_several_dimensions(
    source: SampledArray, units: Units, sampling: Sampling, block: int
) -> tuple[Units, Sampling]:
    """Make the samples of one time a cluster, and keep an eye on the other dimensions."""
    dims = source.time_dims if units.rows.cluster is None else []
    dims = dims if sampling.fits or sampling.equal_var else []
    if len(dims) == len(source.axes) and source.times.labels.is_unique:
        return units, sampling
    if block > 1:
        raise ValueError(
            "block= needs one dimension of consecutive samples. Average over the others first, or "
            "label the blocks and pass them as cluster=."
        )
    if units.rows.cluster is not None:
        return units, sampling
    if not dims and sampling.insists:
        raise ValueError(
            f"serial= and season= need to know which of {listing(source.axes)} is time. Give it a "
            'coordinate of dates, or rename it to "time".'
        )
    others = [dim for dim in source.axes if dim not in dims]
    rows = replace(units.rows, crossed=tuple(map(source.position, others)))
    sampling = replace(sampling, crossed=tuple(map(str, others)))
    if dims:
        along(sampling, source.times)
        moments = source.times.moments
        rows = replace(rows, cluster=source.position(dims[0]) if (moments < 0).any() else moments)
        sampling = replace(sampling, design=("cluster", *sampling.design))
    return replace(units, rows=rows), sampling


def _removed(*arrays: Array, layout: Units, kept: Ints, cycle: Cycle) -> Floats:
    """Take a cycle out of some samples, which lie along the last axis."""
    units = as_units(arrays, layout)
    values = np.full(units.values.shape, np.nan)
    values[kept] = cycle.removed(units.at(kept))
    return values.T.reshape(arrays[0].shape)


def _without_cycle(
    source: SampledArray, units: Units, times: Times, sampling: Sampling
) -> tuple[Units, Sampling]:
    """Take out the seasonal cycle now, if the labels that compete are periods that share it."""
    if source.labels is None or source.shared or sampling.season is None:
        return units, sampling
    kept, series = source.series
    names, times = [(source.labels.name, source.labels)], times.take(kept)
    if (records := records_of(names, np.zeros(series.count, np.intp), series, times)) is None:
        return units, sampling
    cycle = Cycle.of(series, records, times.seasons(sampling.season))
    variables = [unchunked(each, SAMPLE) for each in units.arrays()]
    values = xr.apply_ufunc(
        partial(_removed, layout=units.map(lambda _: np.empty(0)), kept=kept, cycle=cycle),
        *variables,
        input_core_dims=[[SAMPLE]] * len(variables),
        output_core_dims=[[SAMPLE]],
        dask="parallelized",
        dask_gufunc_kwargs={"allow_rechunk": True},
        output_dtypes=[float],
    )
    units = replace(units, values=values.transpose(*units.values.dims))
    return units, replace(sampling, season=None)


def read_means(source: SampledArray, sampling: Sampling, design: StudyDesign) -> Grid:
    """Read observations, whose means compete."""
    warn_if_draws([*source.axes, *(times.name for times in source.axes.values())])
    units = read_units(source)
    if design.stated and not math.prod(source.sizes.values()):
        raise ValueError(f"{listing(source.axes)} is empty, so {design.stated[0]}= has no samples.")
    rows = units.rows
    if design.strata is not None:
        stratum, names = read_labels(source, "strata", design.strata).factorize()
        rows = replace(rows, stratum=stratum, macro=sampling.macro)
        sampling = replace(sampling, strata=list(names))
    if design.cluster is None:
        # Without an adjustment it does not matter which of several dimensions are time.
        times = source.times if sampling.fits or len(source.axes) == 1 else Times("", False, None)
    else:
        labels = read_labels(source, "cluster", design.cluster)
        times = Times.of(labels, "cluster" if labels.name is None else labels.name)
        rows = replace(rows, cluster=pd.factorize(labels)[0])
    if rows.cluster is not None and rows.stratum is not None:
        for places in source.places:
            codes = rows.cluster[places], rows.stratum[places]
            require_clusters_in_strata(*codes, partial(_at_positions, places))
    if times.in_time and times.beside and (len(source.axes) == 1 or rows.cluster is not None):
        rows, sampling, timed = beside_time(rows, source.label_codes, times, sampling, design.block)
        times = times if timed else Times(times.name, False, None)
    weights = _numbers(source, "weights", design.weights, units.values)
    denominator = _numbers(source, "denominator", design.denominator, units.values)
    units = Units(units.values, rows, weights, denominator)
    if len(source.axes) > 1:
        units, sampling = _in_several_dimensions(source, units, sampling, design.block)
    adjusted = None
    if design.covariates is not None:
        along(sampling, times)
        units, adjusted = _adjusted(source, units, design)
    units, sampling = _without_cycle(source, units, times, sampling)
    return reduced(source, units, times, sampling, None, design.block, adjusted)
