"""Labels that are intervals, as after ``groupby_bins``. NetCDF has no type for them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

_Map = TypeVar("_Map", xr.DataArray, xr.Dataset)


def text_encoding(labels: xr.Variable) -> dict[str, str]:
    """Return the encoding that writes intervals as text, and none for other labels."""
    if labels.dtype.kind != "O" or labels.chunks:
        return {}
    values = labels.values.ravel()
    if pd.api.types.infer_dtype(values) != "interval":
        return {}
    return {"dtype": values.astype(str).dtype.str}


def _indexed(name: Hashable, labels: xr.Variable, intervals: pd.Index) -> xr.Coordinates:
    """Return a coordinate of objects in which ``sel`` still finds the bin that holds a number."""
    index = PandasIndex(intervals, labels.dims[0], np.dtype(object))
    variables = index.create_variables({name: labels})
    try:
        xr.coders.CFDatetimeCoder().encode(variables[name])
    except TypeError:
        # xarray 2025.6 cannot write any such index, so it gets one of plain objects.
        return xr.Coordinates({name: labels})
    return xr.Coordinates(variables, {name: index})


def storable(result: _Map) -> _Map:
    """Let a map over bins be written to NetCDF. In memory they stay intervals."""
    for name, labels in list(result.coords.items()):
        if encoding := text_encoding(labels.variable):
            # Writing fails on pandas' dtype of intervals before the encoding is looked at.
            plain = xr.Variable(labels.dims, labels.values, labels.attrs, encoding)
            index = result.indexes.get(name)
            result = result.assign_coords(
                {name: plain} if index is None else _indexed(name, plain, index)
            )
    return result
