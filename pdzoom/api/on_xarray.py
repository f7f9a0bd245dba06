"""``.zoom`` on a DataArray and a Dataset, whole, grouped or resampled."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import xarray as xr

from pdzoom.api.counts import ArrayCounts, DatasetCounts
from pdzoom.api.metrics import ArrayMetrics
from pdzoom.api.replicates import ArrayReplicates
from pdzoom.api.samples import ArraySamples
from pdzoom.api.time_series import ArrayTimeSeries
from pdzoom.data.grid import Grid, Groups
from pdzoom.inputs.arrays import read_dataset, read_grid
from pdzoom.inputs.description import Description
from pdzoom.inputs.internals import array_groups


class ArrayAccessor(ArraySamples, ArrayCounts, ArrayTimeSeries, ArrayReplicates, ArrayMetrics):
    """Valid inference on the winning cells of an array. Start with ``da.zoom.winner(se=…)``."""

    def _read(self, description: Description, se: Any = None, *, dim: Any = None) -> Grid:
        """Read the array.

        se : float, DataArray or str, optional
            The standard errors, or the coordinate that holds them. They are broadcast by
            name, and their coordinates must match.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        """
        array, groups = self._parts()
        return read_grid(array, dim, replace(description, se=se), groups)


class ArrayGroupByAccessor(ArrayAccessor):
    """Valid inference on the winning cell of each group of an array."""

    def _parts(self) -> tuple[xr.DataArray, Groups | None]:
        array, codes, labels = array_groups(self._obj)
        return array, Groups(codes, labels)


class DatasetAccessor(DatasetCounts):
    """Valid inference on a Dataset's variable. Start with ``ds.zoom.winner("tas", "tas_se")``."""

    def _read(
        self, description: Description, estimate: Any = None, se: Any = None, *, dim: Any = None
    ) -> Grid:
        """Read the Dataset.

        estimate : hashable, optional
            The variable of estimates. By default it is found by its name.
        se : hashable, float or DataArray, optional
            Their standard errors. By default the variable is found by its name.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        """
        data, groups = self._parts()
        return read_dataset(data, estimate, dim, replace(description, se=se), groups)


class DatasetGroupByAccessor(DatasetAccessor):
    """Valid inference on the winning cell of each group of a Dataset."""

    def _parts(self) -> tuple[xr.Dataset, Groups | None]:
        data, codes, labels = array_groups(self._obj)
        return data, Groups(codes, labels)
