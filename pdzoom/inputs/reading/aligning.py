"""Arguments that have labels are matched to the estimates by them, or refused."""

from __future__ import annotations

from typing import Any

import pandas as pd
import xarray as xr

from pdzoom.checks.messages import listing
from pdzoom.inputs.reading.metadata import as_array


def as_series(given: Any, index: pd.Index, keyword: str) -> Any:
    """Return a DataArray that has labels as a Series, and anything else as it is."""
    if not isinstance(given := as_array(given), xr.DataArray):
        return given
    if not any(dim in given.indexes for dim in given.dims):
        return given.to_numpy()
    return aligned(given.to_series(), index, keyword)


def aligned(series: pd.Series, index: pd.Index, keyword: str) -> pd.Series:
    """Return a Series in the order of an index, which must have the same labels."""
    if series.index.equals(index):
        return series
    names: list[Any] = list(index.names)
    if len(set(names)) > 1 and None not in names and set(series.index.names) == set(names):
        series = series.reorder_levels(names)
    ours, theirs = index.to_flat_index(), series.index.to_flat_index()
    odd = ours.symmetric_difference(theirs, sort=False)
    if len(odd) or not (ours.is_unique and theirs.is_unique):
        detail = f"{listing(odd, 5)} are in only one" if len(odd) else "labels repeat"
        raise ValueError(
            f"The index of {keyword} does not match the estimates' index: {detail}. Reindex "
            f"it, or pass {keyword}.to_numpy() to align by position."
        )
    return series.take(theirs.get_indexer(ours))


def axes_of(given: Any) -> list[pd.Index | None]:
    """Return the labels along each axis, and None where there are none."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return list(given.axes)
    if isinstance(given := as_array(given), xr.DataArray):
        return [given.indexes.get(dim) for dim in given.dims]
    return []


def require_same_axes(arguments: dict[str, Any]) -> None:
    """Refuse arrays that are to be aligned by position, though their labels say otherwise."""
    labels: dict[int, tuple[str, pd.Index]] = {}
    dims: dict[int, tuple[str, Any]] = {}
    for keyword, given in arguments.items():
        for axis, index in enumerate(reversed(axes_of(given))):
            other, same = keyword, True
            if isinstance(given, xr.DataArray):
                other, dim = dims.setdefault(axis, (keyword, given.dims[-1 - axis]))
                known = [name for _, name in dims.values()]
                same = dim == given.dims[-1 - axis] or given.dims[-1 - axis] not in known
                same = same and (dim == given.dims[-1 - axis] or dim not in given.dims)
            if same and index is not None:
                other, theirs = labels.setdefault(axis, (keyword, index))
                same = index.equals(theirs)
            if not same:
                raise ValueError(
                    f"from_arrays aligns by position, and the labels of {other} and {keyword} "
                    "differ. Use estimate.zoom to align by label."
                )
