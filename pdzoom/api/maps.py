"""The questions whose answers stay in xarray."""

from __future__ import annotations

from typing import Unpack

import xarray as xr

from pdzoom import checks
from pdzoom.api.base import CandidatesBase
from pdzoom.api.options import (
    DEFAULT_P,
    SHRINKING,
    Options,
    PairedOptions,
    RankedOptions,
    check,
)
from pdzoom.api.signatures import public
from pdzoom.core.questions.selected import winner_columns
from pdzoom.core.questions.table import QUESTIONS
from pdzoom.results import maps


class MapQuestions(CandidatesBase):
    """A part of ``Candidates``."""

    @public()
    def winner_map(self, **options: Unpack[RankedOptions]) -> xr.Dataset:
        """Return the winner of every slice of an array, as a Dataset.

        ``method`` is as in ``winner``. On dask arrays nothing is computed until the result is,
        so errors and warnings about the values come only then.

        Parameters
        ----------
        {options}

        Returns
        -------
        xarray.Dataset
            Over the dimensions that do not compete: the winner's coordinates, ``estimate``,
            ``se`` and the columns of ``winner``. A slice with no estimate has NaN, and counts
            of 0. cftime dates cannot be stored beside NaN, so they then become text.

        Examples
        --------
        >>> skill = xr.DataArray([[1.0, 8.0], [9.0, 2.0]], dims=["site", "model"])
        >>> best = skill.zoom.winner_map(se=0.1, dim="model")
        >>> best["model"].values, best["ci_lower"].values.round(2)
        (array([1, 0]), array([7.8, 8.8]))
        """
        settings = check("winner", options)
        return maps.winner_map(self._grid("winner_map"), settings, winner_columns(settings))

    @public()
    def identity_mask(self, k: int = 1, **options: Unpack[Options]) -> xr.DataArray:
        """Return a mask of the cells that may truly be the best. It stays lazy on dask arrays.

        Parameters
        ----------
        k : int, default 1
            The mask covers all of the true top k, ties included.
        {options}

        Returns
        -------
        xarray.DataArray
            Over the estimates' dimensions: True where a cell may be among the k best of its
            group, and False elsewhere, missing cells included.

        Examples
        --------
        >>> field = xr.DataArray([[1.0, 8.9], [9.0, np.nan]], dims=["y", "x"])
        >>> field.zoom.identity_mask(se=0.1).values
        array([[False,  True],
               [ True, False]])
        """
        k, settings = self._identity_settings(k, options)
        question, grid = QUESTIONS["contenders"].given(k=k), self._grid("identity_mask")
        long_name = "may be the best" if k == 1 else f"may be among the best {k}"
        return maps.mask(grid, question, settings, "contender", long_name)

    @public()
    def shortlist_mask(self, **options: Unpack[PairedOptions]) -> xr.DataArray:
        """Return the shortlist of an array as a mask. It stays lazy on dask arrays.

        Parameters
        ----------
        {options}

        Returns
        -------
        xarray.DataArray
            Over the estimates' dimensions: True where no other cell of the group is shown to be
            better, and False elsewhere, missing cells included.

        Examples
        --------
        >>> skill = xr.DataArray([[1.0, 8.0], [9.0, 8.9]], dims=["site", "model"])
        >>> skill.zoom.shortlist_mask(se=0.1, dim="model").values
        array([[False,  True],
               [ True,  True]])
        """
        settings, grid = check("shortlisted", options), self._grid("shortlist_mask")
        long_name = "is not shown to trail another"
        return maps.mask(grid, QUESTIONS["shortlisted"], settings, "shortlisted", long_name)

    @public()
    def significant_mask(
        self,
        p: float = DEFAULT_P,
        *,
        fdr: float | None = None,
        n_tests: int | None = None,
        looks: int = 1,
    ) -> xr.DataArray:
        """Return the cells that ``significant`` selects as a mask. It stays lazy on dask arrays.

        It computes no intervals, so it takes any error distribution.

        Parameters
        ----------
        p : float, default 0.05
            The largest p-value that is significant, fixed before seeing the data.
        fdr : float, optional
            In place of p, select each group's cells by the Benjamini-Hochberg procedure at this
            false discovery rate. It is valid for independent or positively dependent errors.
            Missing cells do not count as tests.
        n_tests : int, optional
            For fdr: the number of tests in each group, if the array holds only some of them.
        looks : int, default 1
            The most times that you will look as the data come in. Each look then uses
            p / looks or fdr / looks.

        Returns
        -------
        xarray.DataArray
            Over the estimates' dimensions: True where a cell differs significantly from 0, and
            False elsewhere, missing cells included.

        Examples
        --------
        >>> field = xr.DataArray([[0.5, -2.1], [4.0, np.nan]], dims=["y", "x"])
        >>> field.zoom.significant_mask(se=1.0).values
        array([[False,  True],
               [ True, False]])
        """
        settings, grid = check("discovered", {"looks": looks}), self._grid("significant_mask")
        threshold = self._threshold(p, fdr, n_tests, settings)
        question = QUESTIONS["discovered"].given(threshold=threshold)
        mask = maps.mask(grid, question, settings, "significant", "is significant")
        for option in ("alpha", "method", "best"):
            del mask.attrs[option]
        return mask.assign_attrs({threshold.keyword: threshold.stated})

    @public(shrinking=SHRINKING)
    def shrink_map(self, center: float | None = None, *, best: str = "max") -> xr.Dataset:
        """Return the shrunk estimates of an array, on its own grid.

        Like ``shrink``, it has **no coverage guarantee**. It stays lazy on dask arrays,
        but fits its model to all groups together, so all the estimates must fit in one worker's
        memory.

        Parameters
        ----------
        {shrinking}

        Returns
        -------
        xarray.Dataset
            Over the estimates' dimensions: ``estimate``, ``se`` and the columns of ``shrink``,
            with NaN in missing cells.

        Examples
        --------
        >>> field = xr.DataArray([[10.0, 9.0], [8.5, np.nan]], dims=["y", "x"])
        >>> field.zoom.shrink_map(se=1.0)["shrunk"].values.round(2)
        array([[9.44, 9.11],
               [8.94,  nan]])
        """
        settings, question = self._shrink_settings(center, best), QUESTIONS["shrink"].given(n=None)
        columns = ["rank", "shrunk", "shrunk_se", "p_best"]
        found = maps.cell_map(self._grid("shrink_map"), question, settings, columns, together=True)
        del found.attrs["alpha"]
        return found.assign_attrs({} if center is None else {"center": settings.centre})

    @public()
    def ranks_map(self, simultaneous: bool = True, **options: Unpack[PairedOptions]) -> xr.Dataset:
        """Return a confidence interval for each cell's true rank, on the array's own grid.

        It stays lazy on dask arrays. ``best`` may not be "abs".

        Parameters
        ----------
        simultaneous : bool, default True
            Whether the intervals cover all true ranks of a group at once. If False they are
            shorter, and each covers only its own: use that only for a cell that was chosen before
            seeing the data.
        {options}

        Returns
        -------
        xarray.Dataset
            Over the estimates' dimensions: ``estimate``, ``se`` and the columns of ``ranks``.
            The ranks are floats, since missing cells have NaN.

        Examples
        --------
        >>> field = xr.DataArray([[10.0, 9.0], [np.nan, 4.0]], dims=["y", "x"])
        >>> field.zoom.ranks_map(se=1.0)["rank_upper"].values
        array([[ 2.,  2.],
               [nan,  3.]])
        """
        simultaneous = checks.flag("simultaneous", simultaneous)
        question, settings = (
            QUESTIONS["ranks"].given(simultaneous=simultaneous),
            check("ranks", options),
        )
        columns = ["rank", "rank_lower", "rank_upper"]
        found = maps.cell_map(self._grid("ranks_map"), question, settings, columns)
        return found.assign_attrs(simultaneous=int(simultaneous))
