"""The constructors that fit each time series."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from pdzoom.api.accessor import OnArray
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.inputs.array_trends import read_trends
from pdzoom.inputs.reading.sampling import SERIAL, read_sampling


class ArrayTimeSeries(OnArray):
    """A part of the accessor of a DataArray."""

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
