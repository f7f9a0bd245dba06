"""Estimates in plain NumPy arrays, which are given dimension names and read as a grid."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.core.numerics.typing import Array
from pdzoom.data.grid import Grid, Groups
from pdzoom.inputs.array_estimates import read_grid
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import warn_if_all_alone
from pdzoom.inputs.reading.numbers import from_plain


def _broadcast(keyword: str, values: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(
            f"{keyword} has the shape {values.shape}, which does not fit the estimates' {shape}."
        ) from None


def read_numpy(
    estimate: Any, by: Any, axis: int | Sequence[int] | None, description: Description
) -> Grid:
    """Read arrays that are aligned by position."""
    indexes = [
        v.index
        for v in (estimate, by, description.se, description.variance, description.dof)
        if isinstance(v, pd.Series)
    ]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "from_arrays aligns by position, and the indexes of these Series differ. Use "
            "estimate.zoom to align by label."
        )
    values = np.atleast_1d(from_plain(estimate, "estimate"))
    dims = ["candidate"] if values.ndim == 1 else [f"dim_{n}" for n in range(values.ndim)]
    description = description.map(
        lambda name, given: _broadcast(name, from_plain(given, name), values.shape)
    )
    axes = range(values.ndim) if axis is None else np.atleast_1d(axis).tolist()
    if not all(isinstance(n, int) and -values.ndim <= n < values.ndim for n in axes):
        raise ValueError(f"axis={axis} does not fit estimates of shape {values.shape}.")
    groups = None
    if by is not None:
        keys = _broadcast("by", np.asarray(by), values.shape).ravel()
        codes, labels = pd.factorize(keys, sort=True, use_na_sentinel=False)
        warn_if_all_alone(np.bincount(codes))
        groups = Groups(
            xr.Variable(dims, codes.reshape(values.shape)), pd.Index(labels, name="group")
        )
    array = xr.DataArray(values, dims=dims)
    return read_grid(array, [dims[n] for n in axes], description, groups).checked()
