"""Raw replicates along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import scalars
from pdzoom.checks.messages import quote, warn
from pdzoom.core.numerics.typing import Ints
from pdzoom.data.evidence import Evidence
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.data.moments import Moments, Series, TimePattern
from pdzoom.inputs.array_estimates import as_numbers, competing_dims, dim_list, require_dims
from pdzoom.inputs.reading.metadata import unpacked
from pdzoom.inputs.reading.moments import Summary
from pdzoom.inputs.reading.sampling import Sampling
from pdzoom.inputs.reading.times import has_dates, is_time, samples_a_year
from pdzoom.inputs.reading.totals import refuse_totals_along

#: Makes evidence of some samples, given their places among all and whether the cells share them.
Reduce = Callable[[xr.Variable, Ints, bool], Evidence]


def _block_means(samples: xr.Variable, block: int) -> xr.Variable:
    length = samples.sizes[SAMPLE]
    if length < 2 * block:
        raise ValueError(f"block={block} leaves fewer than two blocks of the {length} samples.")
    if length % block:
        warn(
            f"block={block} does not divide the {length} samples, so the last {length % block} "
            "are left out. Choose a block that does, or trim the samples yourself."
        )
    runs = xr.DataArray(samples.astype(float)).coarsen({SAMPLE: block}, boundary="trim")
    means: xr.Variable = runs.mean().variable
    return means


def summarise(samples: xr.Variable, summary: Summary) -> dict[str, xr.Variable]:
    """Return each cell's sums. The samples have their own dimension first."""
    # The reduction works along a second axis, which a lone series lacks.
    lone = samples.ndim == 1
    rows = summary.of(samples.data[:, None] if lone else samples.data)
    return {
        name: xr.Variable(samples.dims[1:], rows[row, 0] if lone else rows[row])
        for row, name in enumerate(summary.names)
    }


def about_line(sums: dict[str, xr.Variable], period: float) -> tuple[xr.Variable, Moments]:
    """Return the least-squares slopes, and the moments of the residuals about them."""

    def ratio(top: xr.Variable, bottom: xr.Variable) -> xr.Variable:
        positive: xr.Variable = bottom.where(bottom > 0)
        return top / positive

    with np.errstate(all="ignore"):
        slope = ratio(sums["products"], sums["leverage"])
        squares = sums["squares"] - slope * sums["products"]
        # What is left of a perfect line is rounding.
        squares = squares.where(squares > 1e-14 * sums["squares"], 0)
        steps = sums["steps"] - slope * (2 * sums["cross"] - slope * sums["strides"])
        first = 1 - 0.5 * ratio(steps * (sums["size"] - 2), sums["pairs"] * squares)
        explained = 1 - ratio(squares, sums["squares"])
    turn = xr.Variable((), np.cos(2 * np.pi / (period or 2)))
    second, seasonal = ratio(sums["leaps"], sums["leapt"]), ratio(sums["wave"], sums["size"])
    pattern = TimePattern(explained, first, second, seasonal, turn)
    return slope, Moments(
        sums["size"], squares, series=Series(sums["pairs"], steps), pattern=pattern
    )


def _means(samples: xr.Variable, sampling: Sampling, has_units: bool, period: float) -> Evidence:
    autocorrelated = sampling.adjustments.serial is not None
    times = np.arange(float(len(samples))) if autocorrelated else None
    sums = summarise(samples, Summary(sampling.reads_shape, times, sampling.bounds, period))
    mean, size, others = sums["mean"], sums["size"], sums.get("others")
    if others is not None:
        # A count over the size is exact, so that equal rates tie.
        mean = mean.where(others > 0, (mean * size).round() / size.where(size > 0))
    series, pattern = Series(sums["pairs"], sums["steps"]), None
    if autocorrelated:
        pattern = about_line(sums, period)[1].pattern
    moments = Moments(size, sums["squares"], sums.get("cubes"), others, series, pattern)
    return sampling.evidence(mean, moments, has_units)


def _split_by_label(
    samples: xr.Variable, codes: xr.Variable, labels: pd.Index
) -> tuple[list[Ints], pd.Index]:
    if codes.ndim > 1 or labels.nlevels > 1:
        raise ValueError("from_samples can split the samples by only one key, of one dimension.")
    if labels.name in samples.dims:
        raise ValueError(f"The key {quote(labels.name)} has the name of a dimension; rename it.")
    present = np.unique(codes.values[codes.values >= 0])
    return [np.flatnonzero(codes.values == code) for code in present], labels[present]


def _stack(
    parts: list[xr.Variable], reduced: list[Evidence], dim: Hashable
) -> tuple[xr.Variable, Evidence]:
    """Join the samples and the evidence of each label along a new dimension."""
    longest = max(map(len, parts))
    padded = [part.pad({SAMPLE: (0, longest - len(part))}) for part in parts]
    fields = zip(*(each.arrays() for each in reduced), strict=True)
    evidence = reduced[0].holding(xr.Variable.concat(field, dim) for field in fields)
    return xr.Variable.concat(padded, dim), evidence


def read_grid_samples(
    array: xr.DataArray,
    sample_dim: Hashable,
    dim: Any,
    sampling: Sampling,
    reduce: Reduce,
    groups: Groups | None,
    block: int | None = None,
) -> Grid:
    """Reduce the samples along one dimension to each cell's estimate and its error."""
    if dim is not None and sample_dim in dim_list(dim):
        raise ValueError(f"{quote(sample_dim)} holds the samples, so it cannot also be in dim.")
    array = unpacked(array, "The array of samples")
    array = array.astype("float32") if array.dtype.kind == "b" else array
    array = array if array.dtype.kind == "f" else as_numbers(array, "The array of samples")
    dims = tuple(name for name in array.dims if name != sample_dim)
    coords = array.coords.to_dataset().drop_dims([sample_dim], errors="ignore").coords
    samples = xr.Variable((SAMPLE, *dims), array.transpose(sample_dim, ...).data)

    splits = groups is not None and sample_dim in groups.codes.dims
    places, labels = [np.arange(len(samples))], None
    if groups and splits:
        places, labels = _split_by_label(samples, groups.codes, groups.labels)
    parts = [samples] if labels is None else [samples[each] for each in places]
    if labels is None:
        competing = competing_dims(dims, dim)
    else:
        competing = competing_dims((labels.name, *dims), dims or None if dim is None else dim)
        if sampling.joint and labels.name in competing:
            raise ValueError(
                f"joint=True needs samples that the candidates share, and each "
                f"{labels.name} has its own. Reshape the array to (year, {labels.name}, …) first."
            )
    if block is not None and scalars.count("block", block) > 1:
        parts = [_block_means(part, block) for part in parts]

    # Samples that were split by label belong to other units under each label.
    shared = labels is None or labels.name not in competing
    reduced = [reduce(part, each, shared) for part, each in zip(parts, places, strict=True)]
    samples, evidence = parts[0], reduced[0]
    if labels is not None:
        samples, evidence = _stack(parts, reduced, labels.name)
    estimate = xr.DataArray(evidence.estimate.values, coords, name=array.name, attrs=array.attrs)
    if labels is not None:
        estimate = estimate.assign_coords({labels.name: labels})
    kept = samples if shared or evidence.revisits else None
    refuse_totals_along(estimate, competing)
    return Grid(estimate, evidence, competing, None if splits else groups, kept).detached()


def ordered(
    array: xr.DataArray, dim: Hashable, groups: Groups | None
) -> tuple[xr.DataArray, Groups | None]:
    """Sort along a dimension of dates or numbers, so that neighbours in time are neighbours."""
    index = array.get_index(dim)
    if index.is_monotonic_increasing or not (has_dates(array, dim) or index.dtype.kind in "fiu"):
        return array, groups
    order = {dim: np.argsort(index.values, kind="stable")}
    if groups and dim in groups.codes.dims:
        groups = replace(groups, codes=groups.codes.isel(order))
    return array.isel(order), groups


def read_means(
    array: xr.DataArray,
    sample_dim: Hashable,
    dim: Any,
    block: int | None,
    sampling: Sampling,
    serial: Any,
    groups: Groups | None,
) -> Grid:
    """Read replicates, whose means compete."""
    require_dims([sample_dim], array.dims, "sample_dim")
    in_time = is_time(array, sample_dim)
    sampling = sampling.with_autocorrelation(serial, in_time)
    if in_time and block is None and sampling.adjustments.serial is not None:
        array, groups = ordered(array, sample_dim, groups)

    def reduce(samples: xr.Variable, _: Ints, has_units: bool) -> Evidence:
        return _means(samples, sampling, has_units, samples_a_year(array, sample_dim))

    return read_grid_samples(array, sample_dim, dim, sampling, reduce, groups, block)
