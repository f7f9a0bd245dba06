"""Estimates in plain NumPy arrays, which are given dimension names and read as a grid."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.core.numerics.typing import Array
from pdzoom.data.grid import Grid, Groups
from pdzoom.inputs.array_estimates import read_grid
from pdzoom.inputs.reading.aligning import axes_of, require_same_axes
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import warn_if_all_alone
from pdzoom.inputs.reading.metadata import as_array, units_of
from pdzoom.inputs.reading.mismatches import reconciled
from pdzoom.inputs.reading.numbers import from_plain
from pdzoom.inputs.reading.totals import refuse_totals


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
    estimate, by = as_array(estimate), as_array(by)
    description = description.map(lambda _, given: as_array(given))
    arguments = {"estimate": estimate, "by": by}
    description.map(arguments.setdefault)
    require_same_axes(arguments)
    description = reconciled(description, getattr(estimate, "name", None), units_of(estimate))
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
    # A matrix that has labels is aligned with those of the axes that compete.
    own = [index for n, index in enumerate(axes_of(estimate)) if {n, n - values.ndim} & set(axes)]
    known = [index for index in own if index is not None]
    names = None
    if known and len(known) == len(own):
        names = known[0] if len(known) == 1 else pd.MultiIndex.from_product(known)
        rows = axes_of(description.cov)[:1]
        if (
            rows
            and rows[0] is not None
            and not names.to_flat_index().isin(rows[0].to_flat_index()).any()
        ):
            # Nothing is shared, so the matrix can only be labelled by position.
            names = None
    if values.ndim == 1 and known:
        refuse_totals(
            values,
            groups.codes.values if groups else None,
            pd.DataFrame(index=known[0]),
            lambda rows: f"at position {rows[0]}",
        )
    annotations: dict[Hashable, xr.Variable] = {
        f"{dim}_label": xr.Variable(dim, index.to_flat_index().to_numpy(copy=True))
        for dim, index in zip(dims, axes_of(estimate), strict=False)
        if index is not None
    }
    grid = read_grid(array, [dims[n] for n in axes], description, groups, names)
    return replace(grid, annotations=annotations).checked()
