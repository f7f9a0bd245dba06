"""The constructors that fit each time series."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from pdzoom.api.accessor import OnArray, OnFrame
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.inputs.sampling import SERIAL, Sampling, read_sampling

_PER = """
per : float or duration, optional
    A slope is per year if the times are dates, and otherwise per unit of time. A number
    multiplies it: 10 gives a trend per decade. With dates, a duration such as
    ``pd.Timedelta(days=7)`` gives the change over that span.
"""
_FITTING = """
joint : bool, default False
    Use the dependence between the candidates, estimated by resampling their residuals.
cov : None or "independent", optional
    None allows any dependence between the candidates.
missing : {"raise", "drop"}, default "raise"
    What to do with a candidate that has too few samples for a standard error.
"""
_REGRESSOR = """
x : DataArray, Series, array or str
    One time series, or the name of a coordinate. It is aligned by its labels, or without
    labels by position, and is loaded at once. Times where it is NaN are left out.
time_dim : hashable
    The dimension of time, or a coordinate along it.
dim : hashable or list, optional
    The dimensions that compete; the others are groups. By default, all.
"""


def _sampling(serial: Any, season: Any, joint: bool, cov: str | None, missing: str) -> Sampling:
    return read_sampling(joint, None, cov, missing, skew=False).in_time(serial, season)


class FrameTimeSeries(OnFrame):
    """A part of the accessor of a DataFrame."""

    @public(per=_PER, serial=SERIAL, fitting=_FITTING)
    def from_trend(
        self,
        value: Any = None,
        candidate: Any = None,
        *,
        time: Any = None,
        by: Any = None,
        per: float | timedelta | np.timedelta64 | None = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
        season: str | None = None,
    ) -> Candidates:
        """Make candidates from time series: their least-squares slopes.

        Long data has an observation in each row. Wide data, for which ``value`` and
        ``candidate`` are left out, has a column for each candidate and a row for each time. The
        rows may come in any order, and missing observations are skipped.

        Parameters
        ----------
        value : hashable, optional
            The column of observations.
        candidate : hashable or list, optional
            The column or columns that say whose observation it is.
        time : hashable, optional
            The column or index level of dates, ISO 8601 text or numbers. By default, the index.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        {per}
        {serial}
        {fitting}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> sales = pd.DataFrame({"a": [1.0, 2.1, 2.9, 4.0], "b": [3.0, 3.2, 2.9, 3.1]})
        >>> sales.zoom.from_trend().winner()[["candidate", "estimate", "ci_lower"]].round(2)
          candidate  estimate  ci_lower
        0         a      0.98      0.72
        """
        from pdzoom.inputs.frame_samples import read_frame_trends

        sampling, grouping = _sampling(serial, season, joint, cov, missing), self._grouping(by)
        return Candidates(read_frame_trends(grouping, value, candidate, time, per, sampling))


class ArrayTimeSeries(OnArray):
    """A part of the accessor of a DataArray."""

    @public(per=_PER, serial=SERIAL, fitting=_FITTING)
    def from_trend(
        self,
        time_dim: Hashable,
        *,
        dim: Any = None,
        per: float | timedelta | np.timedelta64 | None = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
        season: str | None = None,
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes.

        The times may be dates, cftime dates or numbers, unevenly spaced and in any order. NaN
        samples are skipped. A dask array is reduced chunk by chunk, when a result is computed.

        Parameters
        ----------
        time_dim : hashable
            The dimension of time, or a coordinate along it.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        {per}
        {serial}
        {fitting}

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
        from pdzoom.inputs.array_trends import read_trends

        array, groups = self._parts()
        sampling = _sampling(serial, season, joint, cov, missing)
        return Candidates(read_trends(array, time_dim, dim, per, sampling, groups))

    @public(regressor=_REGRESSOR, serial=SERIAL, fitting=_FITTING)
    def from_regression(
        self,
        x: Any,
        time_dim: Hashable,
        *,
        dim: Any = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
        season: str | None = None,
    ) -> Candidates:
        """Make candidates from series along a dimension: their least-squares slopes on ``x``.

        An ``x`` that is 0 in one period, 1 in another and NaN between gives each cell's change
        between the two. A dask array is reduced chunk by chunk, when a result is computed.

        Parameters
        ----------
        {regressor}
        {serial}
        {fitting}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> tas = xr.DataArray([[1.0, 1.2, 3.1, 2.9], [3.0, 3.2, 2.9, 3.1]], dims=["site", "year"])
        >>> change = tas.zoom.from_regression([0, 0, 1, 1], "year")
        >>> change.winner()[["site", "estimate"]].round(2)
           site  estimate
        0     0       1.9
        """
        from pdzoom.inputs.array_trends import read_regression

        array, groups = self._parts()
        sampling = _sampling(serial, season, joint, cov, missing)
        return Candidates(read_regression(array, x, time_dim, dim, sampling, groups))

    @public(regressor=_REGRESSOR, serial=SERIAL, fitting=_FITTING)
    def from_correlation(
        self,
        x: Any,
        time_dim: Hashable,
        *,
        dim: Any = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
        season: str | None = None,
    ) -> Candidates:
        """Make candidates from series along a dimension: their correlations with ``x``.

        With ``season``, the seasonal means are first subtracted from both. The standard errors are
        those of Fisher's z. A cell that does not vary has no correlation, and does not compete.

        Parameters
        ----------
        {regressor}
        {serial}
        {fitting}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> tas = xr.DataArray([[1, 2, 4, 3, 5, 6], [3, 1, 2, 3, 1, 2]], dims=["site", "year"])
        >>> linked = tas.zoom.from_correlation([1, 2, 3, 4, 5, 6], "year", serial=False)
        >>> linked.winner()[["site", "estimate"]].round(2)
           site  estimate
        0     0      0.94
        """
        from pdzoom.inputs.array_trends import read_regression

        array, groups = self._parts()
        sampling = replace(_sampling(serial, season, joint, cov, missing), correlates=True)
        return Candidates(read_regression(array, x, time_dim, dim, sampling, groups))
