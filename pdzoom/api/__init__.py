"""The accessor of each kind of object: ``zoom(obj)``, and the registration of ``.zoom``."""

import pandas as pd
import xarray as xr

from pdzoom.api.accessor import Accessor
from pdzoom.api.on_pandas import (
    FrameAccessor,
    GroupByAccessor,
    SeriesAccessor,
    SeriesGroupByAccessor,
)
from pdzoom.api.on_xarray import (
    ArrayAccessor,
    ArrayGroupByAccessor,
    DatasetAccessor,
    DatasetGroupByAccessor,
)
from pdzoom.inputs.internals import attach_to_groupby, grouped_class
from pdzoom.inputs.other_tables import as_pandas

# For each class, its accessor and that of its groupby objects and resamplers.
_ACCESSORS: dict[type, tuple[type[Accessor], type[Accessor]]] = {
    pd.DataFrame: (FrameAccessor, GroupByAccessor),
    pd.Series: (SeriesAccessor, SeriesGroupByAccessor),
    xr.DataArray: (ArrayAccessor, ArrayGroupByAccessor),
    xr.Dataset: (DatasetAccessor, DatasetGroupByAccessor),
}


def zoom(obj: object) -> Accessor:
    """Return the ``.zoom`` accessor of an object, with a type that editors and checkers can see.

    Parameters
    ----------
    obj : DataFrame, Series, DataArray, Dataset or table
        A pandas or xarray object, which may be grouped or resampled; a Polars DataFrame or
        Series; or an Arrow Table or RecordBatch. Collect a Polars LazyFrame first.

    Returns
    -------
    accessor
        The same as ``obj.zoom``. A Polars or Arrow table is converted to pandas first, so its
        results are pandas objects.

    Examples
    --------
    >>> scores = pd.DataFrame({"estimate": [10.0, 9.0, 4.0], "se": 1.0}, index=["a", "b", "c"])
    >>> pdzoom.zoom(scores).identity_set().index.tolist()
    ['a', 'b']
    """
    obj = as_pandas(obj)
    if held := grouped_class(obj):
        return _ACCESSORS[held][1](obj)
    for kind, (accessor, _) in _ACCESSORS.items():
        if isinstance(obj, kind):
            return accessor(obj)
    library, name = type(obj).__module__.partition(".")[0], type(obj).__name__
    advice = "For arrays or lists of estimates, use pdzoom.from_arrays()."
    if library in ("polars", "pyarrow") and "Group" in name:
        advice = "Pass the table itself, and give its keys to the question as by=."
    elif library == "dask":
        advice = "Call .compute() first."
    raise TypeError(
        "zoom() takes a pandas DataFrame or Series, an xarray DataArray or Dataset, their groupby "
        "objects and resamplers, a Polars DataFrame or Series, or an Arrow Table or RecordBatch, "
        f"not {f'{library}.{name}'.removeprefix('builtins.')}. {advice}"
    )


def register() -> None:
    """Add ``.zoom`` to the classes of pandas and xarray."""
    pd.api.extensions.register_dataframe_accessor("zoom")(FrameAccessor)
    pd.api.extensions.register_series_accessor("zoom")(SeriesAccessor)
    xr.register_dataarray_accessor("zoom")(ArrayAccessor)
    xr.register_dataset_accessor("zoom")(DatasetAccessor)
    attach_to_groupby(zoom)
