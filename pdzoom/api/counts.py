"""The constructors that take counts."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from pdzoom.api.accessor import OnArray, OnDataset, OnFrame
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.inputs.counts import Counting, read_array_counts, read_counts, read_dataset_counts

_STATED = """
cov : None or "independent", optional
    None allows any dependence between candidates, as when they share test questions.
missing : {"raise", "drop"}, default "raise"
    What to do with a count whose trials or exposure are missing.
"""
_EXPOSURE = """
exposure : optional
    In place of ``trials``, and given like it: the person-years, the area or the expected count in
    which the events occurred. The counts are then Poisson, and the estimate is count / exposure.
"""
_DIM = """
dim : hashable or list, optional
    The dimensions that compete; the others are groups. By default, all.
"""


class FrameCounts(OnFrame):
    """A part of the accessor of a DataFrame."""

    @public(stated=_STATED, exposure=_EXPOSURE)
    def from_counts(
        self,
        successes: Any,
        trials: Any = None,
        *,
        exposure: Any = None,
        by: Any = None,
        cov: str | None = None,
        missing: str = "raise",
    ) -> Candidates:
        """Make candidates from counts, with confidence intervals that cover at any rate and size.

        A row with no trials or exposure, or whose count is missing, has no estimate and is skipped.

        Parameters
        ----------
        successes : hashable, int, Series or array
            Each row's whole number of successes, or of events.
        trials : hashable, int, Series or array, optional
            Each row's whole number of trials.
        {exposure}
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        {stated}

        Returns
        -------
        Candidates
            The frame's rows, with the rate as ``estimate``. Its usual standard error ``se`` is
            only for display: the intervals are Clopper-Pearson's, or with ``exposure`` Garwood's.

        Examples
        --------
        >>> arms = pd.DataFrame({"sales": [20, 17, 9], "visits": 20}, index=["a", "b", "c"])
        >>> best = arms.zoom.from_counts("sales", "visits").winner()
        >>> best[["estimate", "ci_lower", "ci_upper"]].round(2)
           estimate  ci_lower  ci_upper
        a       1.0      0.79       1.0
        """
        counting = Counting(trials, exposure, cov, missing)
        return Candidates(read_counts(self._grouping(by), successes, counting))


class ArrayCounts(OnArray):
    """A part of the accessor of a DataArray."""

    @public(stated=_STATED, exposure=_EXPOSURE, dim=_DIM)
    def from_counts(
        self,
        trials: Any = None,
        *,
        exposure: Any = None,
        dim: Any = None,
        cov: str | None = None,
        missing: str = "raise",
    ) -> Candidates:
        """Make candidates from an array of counts, with exact confidence intervals.

        A cell with no trials or exposure, or whose count is missing, is skipped. A dask array stays
        lazy, and is checked when a result is computed.

        Parameters
        ----------
        trials : int, DataArray or str, optional
            The whole numbers of trials, or the coordinate that holds them. They are broadcast by
            name.
        {exposure}
        {dim}
        {stated}

        Returns
        -------
        Candidates
            With the rate as ``estimate``. Its usual standard error ``se`` is only for display.

        Examples
        --------
        >>> storms = xr.DataArray([12, 0, 3], dims="coast")
        >>> storms.zoom.from_counts(exposure=30.0).winner()[["coast", "estimate"]]
           coast  estimate
        0      0       0.4
        """
        array, groups = self._parts()
        return Candidates(
            read_array_counts(array, dim, Counting(trials, exposure, cov, missing), groups)
        )


class DatasetCounts(OnDataset):
    """A part of the accessor of a Dataset."""

    @public(stated=_STATED, exposure=_EXPOSURE, dim=_DIM)
    def from_counts(
        self,
        successes: Hashable,
        trials: Any = None,
        *,
        exposure: Any = None,
        dim: Any = None,
        cov: str | None = None,
        missing: str = "raise",
    ) -> Candidates:
        """Make candidates from a variable of counts, as an array's ``from_counts`` does.

        Parameters
        ----------
        successes : hashable
            The variable of successes, or of events.
        trials : str, int or DataArray, optional
            The whole numbers of trials, or the variable that holds them.
        {exposure}
        {dim}
        {stated}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> wards = xr.Dataset({"falls": ("ward", [9, 2]), "days": ("ward", [300.0, 250.0])})
        >>> wards.zoom.from_counts("falls", exposure="days").winner()[["ward", "estimate"]]
           ward  estimate
        0     0      0.03
        """
        (data, groups), counting = self._parts(), Counting(trials, exposure, cov, missing)
        return Candidates(read_dataset_counts(data, successes, dim, counting, groups))
