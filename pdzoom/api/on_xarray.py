"""``.zoom`` on a DataArray and a Dataset, whole, grouped or resampled."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import xarray as xr

from pdzoom.api.accessor import GridAccessor
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.data.grid import Grid, Groups
from pdzoom.inputs.array_estimates import read_dataset, read_grid
from pdzoom.inputs.array_samples import read_means
from pdzoom.inputs.array_trends import read_trends
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.internals import array_groups
from pdzoom.inputs.reading.sampling import SAMPLING, SERIAL, read_sampling


class ArrayAccessor(GridAccessor):
    """Valid inference on the winning cells of an array. Start with ``da.zoom.winner(se=…)``."""

    def _parts(self) -> tuple[xr.DataArray, Groups | None]:
        return self._obj, None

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

    @public(sampling=SAMPLING, serial=SERIAL)
    def from_samples(
        self,
        sample_dim: Hashable,
        *,
        dim: Any = None,
        block: int | None = None,
        joint: bool = False,
        bounds: tuple[float, float] | None = None,
        cov: str | None = None,
        missing: str = "raise",
        skew: str | bool | float = "auto",
        serial: str | bool | float = "auto",
    ) -> Candidates:
        """Make candidates from replicates along a dimension: their means.

        NaN samples are skipped, and a cell with none has no estimate. A dask array is reduced
        chunk by chunk, once a question needs it. Skew and memory in time are allowed for, and a
        question warns of what that cannot cure, such as a trend or a seasonal cycle.

        After ``groupby`` along the sample dimension, each group's samples are reduced apart.
        The key becomes a dimension, which competes only if ``dim`` names it.

        Parameters
        ----------
        sample_dim : hashable
            The dimension of the replicates, such as "year".
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        block : int, optional
            First average runs of this many consecutive samples, so that serial correlation
            does not shrink the errors. A shorter last run is left out, with a warning.
        {sampling}
        {serial}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> tas = xr.DataArray([[1.0, 3.2], [1.2, 2.8], [0.8, 3.0]], dims=["year", "site"])
        >>> tas.zoom.from_samples("year").winner()[["site", "ci_lower", "ci_upper"]].round(1)
           site  ci_lower  ci_upper
        1     1       2.3       3.6
        """
        array, groups = self._parts()
        sampling = read_sampling(joint, bounds, cov, missing, skew)
        return Candidates(read_means(array, sample_dim, dim, block, sampling, serial, groups))

    @public(serial=SERIAL)
    def from_trend(
        self,
        time_dim: Hashable,
        *,
        dim: Any = None,
        per: float | None = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes.

        The times may be dates, cftime dates or numbers, unevenly spaced and in any order. NaN
        samples are skipped. A dask array is reduced chunk by chunk, once a question needs it.

        Parameters
        ----------
        time_dim : hashable
            The dimension of time.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        per : float, optional
            A slope is per year if the times are dates, and otherwise per unit of the coordinate.
            This multiplies it: 10 gives a trend per decade.
        {serial}
        joint : bool, default False
            Use the dependence between the cells, found by resampling their residuals.
        cov : None or "independent", optional
            None allows any dependence between the cells.
        missing : {"raise", "drop"}, default "raise"
            What to do with a cell that has only one or two samples, and so no standard error.

        Returns
        -------
        Candidates

        Examples
        --------
        >>> tas = xr.DataArray([[1.0, 2.1, 2.9, 4.0], [3.0, 3.2, 2.9, 3.1]], dims=["site", "year"])
        >>> tas.zoom.from_trend("year").winner()[["site", "estimate", "ci_lower"]].round(2)
           site  estimate  ci_lower
        0     0      0.98      0.72
        """
        array, groups = self._parts()
        sampling = read_sampling(joint, None, cov, missing, skew=False)
        return Candidates(read_trends(array, time_dim, dim, per, sampling, serial, groups))


class ArrayGroupByAccessor(ArrayAccessor):
    """Valid inference on the winning cell of each group of an array."""

    def _parts(self) -> tuple[xr.DataArray, Groups | None]:
        array, codes, labels = array_groups(self._obj)
        return array, Groups(codes, labels)


class DatasetAccessor(GridAccessor):
    """Valid inference on a Dataset's variable. Start with ``ds.zoom.winner("tas", "tas_se")``."""

    def _parts(self) -> tuple[xr.Dataset, Groups | None]:
        return self._obj, None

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
