"""Registration of ``.zoom``."""

import pandas as pd
import xarray as xr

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
from pdzoom.inputs.reading.internals import attach_to_groupby


def register() -> None:
    """Add ``.zoom`` to the classes of pandas and xarray."""
    pd.api.extensions.register_dataframe_accessor("zoom")(FrameAccessor)
    pd.api.extensions.register_series_accessor("zoom")(SeriesAccessor)
    xr.register_dataarray_accessor("zoom")(ArrayAccessor)
    xr.register_dataset_accessor("zoom")(DatasetAccessor)
    attach_to_groupby(
        GroupByAccessor, SeriesGroupByAccessor, ArrayGroupByAccessor, DatasetGroupByAccessor
    )
