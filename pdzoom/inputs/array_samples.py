"""Raw replicates along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import scalars
from pdzoom.checks.messages import quote, warn
from pdzoom.data.evidence import Evidence
from pdzoom.data.grid import SAMPLE, Grid, Groups
from pdzoom.data.means import Moments, Neighbours
from pdzoom.inputs.array_estimates import as_numbers, competing_dims, dim_list, require_dims
from pdzoom.inputs.reading.moments import summarise
from pdzoom.inputs.reading.sampling import Sampling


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


def _reduce(samples: xr.Variable, sampling: Sampling) -> Evidence:
    """Return what the samples say of their means. They have the sample dimension first."""
    # The reduction works along a second axis, which a lone series lacks.
    lone = samples.ndim == 1
    summary = summarise(samples.data[:, None] if lone else samples.data, sampling.bounds)
    size, mean, squares, steps, pairs, _, _, others = (
        xr.Variable(samples.dims[1:], summary[row, 0] if lone else summary[row]) for row in range(8)
    )
    # A count over the size is exact, so that equal rates tie.
    mean = mean.where(others > 0, (mean * size).round() / size.where(size > 0))
    return sampling.evidence(mean, Moments(size, squares, others, Neighbours(pairs, steps)))


def _split_by_label(
    samples: xr.Variable, codes: xr.Variable, labels: pd.Index
) -> tuple[list[xr.Variable], pd.Index]:
    if codes.ndim > 1 or labels.nlevels > 1:
        raise ValueError("from_samples can split the samples by only one key, of one dimension.")
    if labels.name in samples.dims:
        raise ValueError(f"The key {quote(labels.name)} has the name of a dimension; rename it.")
    present = np.unique(codes.values[codes.values >= 0])
    return [samples[np.flatnonzero(codes.values == code)] for code in present], labels[present]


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
    block: int | None,
    sampling: Sampling,
    groups: Groups | None = None,
) -> Grid:
    """Reduce replicates to each cell's mean and its standard error."""
    require_dims([sample_dim], array.dims, "sample_dim")
    if dim is not None and sample_dim in dim_list(dim):
        raise ValueError(f"{quote(sample_dim)} holds the samples, so it cannot also be in dim.")
    array = array.astype("float32") if array.dtype.kind == "b" else array
    array = array if array.dtype.kind == "f" else as_numbers(array, "The array of samples")
    dims = tuple(name for name in array.dims if name != sample_dim)
    coords = array.coords.to_dataset().drop_dims([sample_dim], errors="ignore").coords
    samples = xr.Variable((SAMPLE, *dims), array.transpose(sample_dim, ...).data)

    splits = groups is not None and sample_dim in groups.codes.dims
    parts, labels = (
        _split_by_label(samples, groups.codes, groups.labels)
        if groups and splits
        else ([samples], None)
    )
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

    reduced = [_reduce(part, sampling) for part in parts]
    samples, evidence = parts[0], reduced[0]
    if labels is not None:
        samples, evidence = _stack(parts, reduced, labels.name)
    estimate = xr.DataArray(evidence.estimate.values, coords, name=array.name, attrs=array.attrs)
    if labels is not None:
        estimate = estimate.assign_coords({labels.name: labels})
    # Samples that were split by label belong to other units under each label.
    shared = labels is None or labels.name not in competing
    return Grid(
        estimate, evidence, competing, None if splits else groups, samples if shared else None
    )
