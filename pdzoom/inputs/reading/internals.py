"""Every use of a private part of pandas or xarray, and of what they offer no hook for."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import pandas as pd
import xarray as xr
from pandas.api.typing import DataFrameGroupBy
from xarray.typing import DataArrayGroupBy


def attach_to_groupby(for_frames: Callable[[Any], Any], for_arrays: Callable[[Any], Any]) -> None:
    """Add ``.zoom`` to groupby objects, for which neither library can register an accessor."""

    def frame_zoom(grouped: Any) -> Any:
        """Valid inference on each group's winner; or the column, if one is called ``zoom``."""
        return grouped["zoom"] if "zoom" in grouped.obj.columns else for_frames(grouped)

    setattr(DataFrameGroupBy, "zoom", property(frame_zoom))  # noqa: B010
    setattr(DataArrayGroupBy, "zoom", property(for_arrays))  # noqa: B010


def selected_columns(grouped: Any) -> list[Hashable] | None:
    """Return the columns chosen by ``groupby(…)[[…]]``, which no attribute tells."""
    selection = getattr(grouped, "_selection", None)
    return None if selection is None else list(selection)


def array_groups(grouped: Any) -> tuple[xr.DataArray, xr.Variable, pd.Index]:
    """Return a grouped array, each cell's group code (-1 for none) and the groups' labels.

    Iterating gives only the pieces, stacked if the key has several dimensions, and a standard
    error could not be checked against their coordinates.
    """
    labels = grouped.encoded.full_index.set_names([key.name for key in grouped.groupers])
    return grouped._original_obj, grouped.encoded.codes.variable.to_base_variable(), labels
