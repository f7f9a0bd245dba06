"""The questions whose answers stay in xarray."""

from __future__ import annotations

from typing import Unpack

import xarray as xr

from pdzoom.api.base import CandidatesBase
from pdzoom.api.options import Options, PairedOptions, RankedOptions, check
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
        """Return the identity set of an array as a mask. It stays lazy on dask arrays.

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
