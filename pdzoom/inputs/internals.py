"""Every use of a private part of pandas or xarray, and of what they offer no hook for."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api.typing import DataFrameGroupBy, Resampler, SeriesGroupBy

# xarray.typing has only the classes for arrays; its resamplers do not derive from those.
from xarray.core.groupby import GroupBy

from pdzoom.core.numerics.arrays import Ints
from pdzoom.inputs.metadata import plain_coordinates


def grouped_class(obj: Any) -> type | None:
    """Return the class of what a groupby object or a resampler holds, and None for all else."""
    if isinstance(obj, GroupBy):
        return xr.Dataset if isinstance(obj._original_obj, xr.Dataset) else xr.DataArray
    if not isinstance(obj, DataFrameGroupBy | SeriesGroupBy | Resampler):
        return None
    grouped: Any = obj
    one = isinstance(grouped.obj, pd.Series) or isinstance(grouped._selection, str)
    return pd.Series if one else pd.DataFrame


def attach_to_groupby(accessor: Callable[[Any], Any]) -> None:
    """Add ``.zoom`` to groupby objects and resamplers, for which no accessor can be registered."""

    def of_pandas(grouped: Any) -> Any:
        """Valid inference on each group's winner; or the column, if one is called ``zoom``."""
        data = grouped.obj
        if isinstance(data, pd.DataFrame) and "zoom" in data.columns:
            return grouped["zoom"]
        return accessor(grouped)

    for kind in (DataFrameGroupBy, SeriesGroupBy, Resampler):
        setattr(kind, "zoom", property(of_pandas))  # noqa: B010
    of_xarray = property(accessor, doc="Valid inference on each group's winner.")
    setattr(GroupBy, "zoom", of_xarray)  # noqa: B010


def codes_and_labels(grouped: Any) -> tuple[Ints, pd.Index]:
    """Return each row's group (-1 for none), and the labels of the groups that have rows.

    The order of ``size()`` need not be that of ``ngroup()``, and a grouped Series has forgotten
    its frame's columns. So the row numbers themselves are put through the same grouper.
    """
    rows = pd.Series(np.arange(len(grouped.obj)), grouped.obj.index)
    numbered = rows.groupby(grouped._grouper, observed=True, dropna=False)
    codes = numbered.ngroup().to_numpy(dtype=float, na_value=-1).astype(np.intp)
    first = numbered.min().dropna()
    own = codes[first.to_numpy(np.intp)]
    order = np.argsort(own)[np.count_nonzero(own < 0) :]
    if len(own) == codes.max(initial=-1) + 1 == len(order):
        return codes, first.index[order]
    return np.where(codes < 0, -1, own[order].searchsorted(codes)), first.index[order]


@dataclass(frozen=True)
class Split:
    """What a groupby object or a resampler holds."""

    data: pd.DataFrame | pd.Series
    codes: Ints
    labels: pd.Index
    #: The keys as they were given, and their number.
    keys: Any
    count: int
    #: The columns chosen by ``groupby(…)[[…]]``, which no public attribute tells.
    selection: list[Hashable] | None
    #: Whether the rows were sorted, and how is not known.
    reordered: bool


def frame_groups(grouped: Any) -> Split:
    """Return the data and the groups. Rows that pandas sorted by time are put back in order."""
    if isinstance(grouped, Resampler) and "_groupby" in vars(grouped):
        raise TypeError(
            ".zoom does not support groupby(…).resample(…), whose bins differ from group to "
            "group. Use groupby([key, pd.Grouper(freq=…)]).zoom."
        )
    data, selection = grouped.obj, grouped._selection
    keys = grouped._timegrouper if isinstance(grouped, Resampler) else grouped.keys
    codes, labels = codes_and_labels(grouped)
    if (order := getattr(grouped._grouper, "indexer", None)) is not None:
        back = np.argsort(order)
        data, codes = data.take(back), codes[back]
    if isinstance(data, pd.Series) or isinstance(selection, str):
        data, selection = data if data.ndim == 1 else data[selection], None
    reordered = type(keys) is pd.Grouper and vars(keys).get("_indexer_deprecated") is not None
    chosen = None if selection is None else list(selection)
    return Split(data, codes, labels, keys, grouped._grouper.nkeys, chosen, reordered)


def array_groups(grouped: Any) -> tuple[Any, xr.Variable, pd.Index]:
    """Return the grouped data, each cell's group code (-1 for none) and the groups' labels.

    Iterating gives only the pieces, stacked if the key has several dimensions, and a standard
    error could not be checked against their coordinates.
    """
    data, labels = plain_coordinates(grouped._original_obj), grouped.encoded.full_index
    codes = grouped.encoded.codes.variable.to_base_variable()
    if not set(codes.dims) <= set(data.dims):
        raise ValueError(
            "These groups overlap, as seasons that share a month do, and a cell can be in only "
            "one. Split them into sets that do not overlap, and make one call for each."
        )
    names = [key.name for key in grouped.groupers]
    if names == ["__resample_dim__"]:
        names = list(codes.dims)
    # The levels of a stacked dimension keep their own names.
    return data, codes, labels.set_names(names) if len(names) == labels.nlevels else labels
