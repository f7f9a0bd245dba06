"""The constructors that take replicates."""

from __future__ import annotations

from typing import Any

from pdzoom.api.accessor import OnArray, OnFrame
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.checks import choose
from pdzoom.data.scales import NATURAL, SCALES, Scale

_SCALE = """
scale : {"log", "logit", "fisher_z", "natural"}, optional
    The scale on which the replicates are about normal. Their mean and their standard deviation
    ``se`` are taken there. Replicates, estimates and intervals are on the natural scale.
"""


def _scale(name: str | None) -> Scale:
    return NATURAL if name is None else SCALES[choose("scale", name, SCALES)]


class FrameReplicates(OnFrame):
    """A part of the accessor of a DataFrame."""

    @public(scale=_SCALE)
    def from_replicates(
        self,
        value: Any = None,
        candidate: Any = None,
        *,
        replicate: Any = None,
        estimate: Any = None,
        by: Any = None,
        scale: str | None = None,
    ) -> Candidates:
        """Make candidates from bootstrap replicates, ensemble members or posterior draws.

        The standard error is their standard deviation, which does not shrink as more are drawn.
        Wide data, for which ``value`` and ``candidate`` are left out, has a column for each
        candidate and a row for each replicate. Missing replicates are skipped, with a warning if
        they are many.

        Parameters
        ----------
        value : hashable, optional
            The column of replicates, in long data.
        candidate : hashable or list, optional
            The column or columns that say whose replicate it is.
        replicate : hashable or list, optional
            The column or columns that say which resample or member it is. This pairs the
            candidates of long data; without it, any dependence between them is allowed.
        estimate : Series, dict, DataFrame or hashable, optional
            The estimates from the whole data, labelled by the keys of the groups and then by the
            candidates; or a column of long data. By default, the means of the replicates.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        {scale}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> ratings = pd.DataFrame({"a": [1210, 1190, 1200, 1204], "b": [1150, 1160, 1140, 1146]})
        >>> best = ratings.zoom.from_replicates(estimate={"b": 1150, "a": 1202}).winner()
        >>> best[["candidate", "estimate", "se"]].round(1)
          candidate  estimate   se
        0         a    1202.0  8.4
        """
        from pdzoom.inputs.replicates.frames import read_replicates

        grouping = self._grouping(by)
        return Candidates(
            read_replicates(grouping, value, candidate, replicate, estimate, _scale(scale))
        )


class ArrayReplicates(OnArray):
    """A part of the accessor of a DataArray."""

    @public(scale=_SCALE)
    def from_replicates(
        self, replicate_dim: Any, *, dim: Any = None, estimate: Any = None, scale: str | None = None
    ) -> Candidates:
        """Make candidates from bootstrap replicates, ensemble members or posterior draws.

        The standard error is their standard deviation, which does not shrink as more are drawn.
        Missing replicates are skipped, with a warning if they are many. A dask array stays lazy.
        After ``groupby`` along the replicates, the key becomes a dimension of groups.

        Parameters
        ----------
        replicate_dim : hashable or list
            The dimension of the replicates, such as "member"; or several, as ["chain", "draw"].
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        estimate : DataArray or str, optional
            The estimates from the whole data, aligned by their labels; or the coordinate that holds
            them. By default, the means of the replicates.
        {scale}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> tas = xr.DataArray([[0.5, 0.7], [0.6, 0.8], [0.4, 0.6]], dims=["member", "year"])
        >>> tas.zoom.from_replicates("member").winner()[["year", "estimate", "se"]].round(2)
           year  estimate   se
        1     1       0.7  0.1
        """
        from pdzoom.inputs.replicates.arrays import read_array_replicates

        array, groups = self._parts()
        return Candidates(
            read_array_replicates(array, replicate_dim, dim, estimate, _scale(scale), groups)
        )
