"""Estimates in plain NumPy arrays, which are given dimension names and read as a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.core.numerics.typing import Array
from pdzoom.data.grid import Grid
from pdzoom.inputs.array_estimates import read_grid
from pdzoom.inputs.reading.description import spread_fields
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
    estimate: Any,
    by: Any,
    axis: int | Sequence[int] | None,
    given: Mapping[str, Any],
    stated: Mapping[str, Any],
) -> Grid:
    """Read arrays that are aligned by position."""
    indexes = [v.index for v in (estimate, by, *given.values()) if isinstance(v, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "from_arrays aligns by position, and the indexes of these Series differ. Use "
            "estimate.zoom to align by label."
        )
    values = np.atleast_1d(from_plain(estimate, "estimate"))
    dims = ["candidate"] if values.ndim == 1 else [f"dim_{n}" for n in range(values.ndim)]
    fields: dict[str, Any] = {
        name: _broadcast(name, from_plain(value, name), values.shape)
        for name, value in spread_fields(given).items()
    }
    if "lower" in fields:
        fields["ci"] = fields.pop("lower"), fields.pop("upper")
    axes = range(values.ndim) if axis is None else np.atleast_1d(axis).tolist()
    if not all(isinstance(n, int) and -values.ndim <= n < values.ndim for n in axes):
        raise ValueError(f"axis={axis} does not fit estimates of shape {values.shape}.")
    groups = None
    if by is not None:
        keys = _broadcast("by", np.asarray(by), values.shape).ravel()
        codes, labels = pd.factorize(keys, sort=True, use_na_sentinel=False)
        warn_if_all_alone(np.bincount(codes))
        groups = xr.Variable(dims, codes.reshape(values.shape)), pd.Index(labels, name="group")
    array = xr.DataArray(values, dims=dims)
    grid = read_grid(array, [dims[n] for n in axes], fields, stated, groups)
    grid.table  # noqa: B018 - Bad input is reported now, not at the first question.
    return grid
