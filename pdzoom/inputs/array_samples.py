"""Raw replicates along one dimension of a DataArray."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import scalars
from pdzoom.checks.messages import quote, warn
from pdzoom.core.numerics.typing import Floats
from pdzoom.data.grid import SAMPLE, Grid
from pdzoom.inputs.array_estimates import Groups, as_numbers, competing_dims, dim_list, require_dims
from pdzoom.inputs.reading.description import Model
from pdzoom.inputs.reading.moments import FIELDS, summarise
from pdzoom.inputs.reading.numbers import require_numeric
from pdzoom.inputs.reading.sampling import sample_fields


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


def _serial(squares: Floats, steps: Floats, size: Floats, pairs: Floats) -> Floats:
    """Return the lag-1 autocorrelation by von Neumann's ratio, which a trend raises too."""
    with np.errstate(all="ignore"):
        return 1 - 0.5 * (steps / pairs) / (squares / (size - 1))


def _reduce(samples: xr.Variable, model: Model) -> dict[str, xr.Variable]:
    """Return the fields of the means. ``samples`` has the sample dimension first."""
    summary = summarise(samples.data, model.scale.bounds)
    size, mean, squares, steps, pairs = (
        xr.Variable(samples.dims[1:], summary[FIELDS.index(name)]) for name in FIELDS[:5]
    )
    serial = xr.apply_ufunc(
        _serial, squares, steps, size, pairs, dask="parallelized", output_dtypes=[float]
    )
    fields = {"estimate": mean, "serial": serial, "pairs": pairs}
    fields |= sample_fields(size, squares.where(size > 1), model)
    return fields | ({"samples": samples} if model.resampled else {})


def _split_by_label(
    samples: xr.Variable, codes: xr.Variable, labels: pd.Index
) -> tuple[list[xr.Variable], pd.Index]:
    if codes.ndim > 1 or labels.nlevels > 1:
        raise ValueError("from_samples can split the samples by only one key, of one dimension.")
    if labels.name in samples.dims:
        raise ValueError(f"The key {quote(labels.name)} has the name of a dimension; rename it.")
    present = np.unique(codes.values[codes.values >= 0])
    return [samples[np.flatnonzero(codes.values == code)] for code in present], labels[present]


def _stack(parts: list[dict[str, xr.Variable]], dim: Hashable) -> dict[str, xr.Variable]:
    if "samples" in parts[0]:
        longest = max(part["samples"].sizes[SAMPLE] for part in parts)
        for part in parts:
            part["samples"] = part["samples"].pad({SAMPLE: (0, longest - len(part["samples"]))})
    return {name: xr.Variable.concat([part[name] for part in parts], dim) for name in parts[0]}


def read_grid_samples(
    array: xr.DataArray,
    sample_dim: Hashable,
    dim: Any,
    block: int | None,
    model: Model,
    groups: Groups | None = None,
) -> Grid:
    """Reduce replicates to each cell's mean and its standard error."""
    require_dims([sample_dim], array.dims, "sample_dim")
    if dim is not None and sample_dim in dim_list(dim):
        raise ValueError(f"{quote(sample_dim)} holds the samples, so it cannot also be in dim.")
    require_numeric(array.dtype, "The array of samples")
    array = array if array.dtype.kind == "f" else as_numbers(array, "The array of samples")
    dims = tuple(name for name in array.dims if name != sample_dim)
    coords = array.coords.to_dataset().drop_dims([sample_dim], errors="ignore").coords
    samples = xr.Variable((SAMPLE, *dims), array.transpose(sample_dim, ...).data)

    splits = groups is not None and sample_dim in groups[0].dims
    parts, labels = _split_by_label(samples, *groups) if groups and splits else ([samples], None)
    if labels is None:
        competing = competing_dims(dims, dim)
    else:
        competing = competing_dims((labels.name, *dims), dims or None if dim is None else dim)
        if model.resampled and labels.name in competing:
            raise ValueError(
                f"joint=True needs samples that the candidates share, and each "
                f"{labels.name} has its own. Reshape the array to (year, {labels.name}, …) first."
            )
    if block is not None and scalars.count("block", block) > 1:
        parts = [_block_means(part, block) for part in parts]

    # The reduction works along a second axis, which a lone series lacks.
    reduced = [_reduce(part if dims else part.set_dims((SAMPLE, "one")), model) for part in parts]
    if not dims:
        reduced = [{name: field.squeeze("one") for name, field in part.items()} for part in reduced]
    fields = reduced[0] if labels is None else _stack(reduced, labels.name)
    estimate = xr.DataArray(fields.pop("estimate"), coords, name=array.name, attrs=array.attrs)
    if labels is not None:
        estimate = estimate.assign_coords({labels.name: labels})
    grid = Grid(estimate, fields, competing, model)
    if groups is None or splits:
        return grid
    return replace(grid, fields=fields | {"label": groups[0]}, labels=groups[1])
