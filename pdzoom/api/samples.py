"""The constructors that take raw samples."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from pdzoom.api.accessor import OnArray
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.api.time_series import FrameTimeSeries
from pdzoom.inputs.design import EQUAL_VAR, ON_ARRAYS, ON_FRAMES, StudyDesign
from pdzoom.inputs.sampling import SAMPLING, SERIAL, read_sampling


class FrameSamples(FrameTimeSeries):
    """A part of the accessor of a DataFrame."""

    @public(sampling=SAMPLING, serial=SERIAL, design=ON_FRAMES, equal_var=EQUAL_VAR)
    def from_samples(
        self,
        value: Any = None,
        candidate: Any = None,
        *,
        by: Any = None,
        unit: Any = None,
        joint: bool = False,
        bounds: tuple[float, float] | None = None,
        cov: str | None = None,
        missing: str = "raise",
        skew: str | bool | float = "auto",
        serial: str | bool | float = "auto",
        season: str | None = None,
        cluster: Any = None,
        weights: Any = None,
        denominator: Any = None,
        covariates: Any = None,
        equal_var: bool | str = False,
    ) -> Candidates:
        """Make candidates from raw observations: their means.

        Long data has an observation in each row. Wide data, for which ``value`` and
        ``candidate`` are left out, has a column for each candidate and a row for each unit.
        Missing observations are skipped, and each candidate keeps its own sample size.
        If ``unit``, or a wide frame's index, is time, the rows may come in any order, and
        the standard errors are adjusted for autocorrelation.

        Parameters
        ----------
        value : hashable, optional
            The column of observations.
        candidate : hashable or list, optional
            The column or columns that say whose observation it is.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        unit : hashable or list, optional
            What the candidates share, such as a test question or a year. A repeated
            (unit, candidate) pair is an error, unless ``cluster`` is given.
        {sampling}
        {serial}
        {design}
        {equal_var}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> runs = pd.DataFrame({"arm": list("aaabbb"), "y": [1.0, 1.2, 0.8, 3.0, 3.2, 2.8]})
        >>> runs.zoom.from_samples("y", "arm").winner()[["arm", "ci_lower", "ci_upper"]].round(1)
          arm  ci_lower  ci_upper
        1   b       2.3       3.6
        """
        from pdzoom.inputs.frame_samples import read_samples

        sampling = read_sampling(joint, bounds, cov, missing, skew).in_time(serial, season)
        design = StudyDesign(cluster, weights, denominator, covariates)
        sampling = design.checked(sampling, equal_var)
        return Candidates(
            read_samples(self._grouping(by), value, candidate, unit, sampling, design)
        )


class ArraySamples(OnArray):
    """A part of the accessor of a DataArray."""

    @public(sampling=SAMPLING, serial=SERIAL, design=ON_ARRAYS, equal_var=EQUAL_VAR)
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
        season: str | None = None,
        cluster: Any = None,
        weights: Any = None,
        denominator: Any = None,
        equal_var: bool | str = False,
    ) -> Candidates:
        """Make candidates from raw observations along a dimension: their means.

        NaN samples are skipped, and a cell with none has no estimate. A dask array is reduced
        chunk by chunk, when a result is computed. The confidence intervals are adjusted for skew
        and autocorrelation, and there is a warning where that is not enough, as with a trend or a
        seasonal cycle.

        After ``groupby`` along the sample dimension, each group's samples are averaged separately.
        The key becomes a dimension, which competes only if ``dim`` names it.

        Parameters
        ----------
        sample_dim : hashable
            The dimension of the observations, such as "year", or a coordinate along it.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        block : int, optional
            First average blocks of this many consecutive samples, so that autocorrelation does not
            make the standard errors too small. A shorter last block is left out, with a warning.
        {sampling}
        {serial}
        {design}
        {equal_var}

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
        from pdzoom.inputs.array_samples import read_means

        array, groups = self._parts()
        sampling = read_sampling(joint, bounds, cov, missing, skew).in_time(serial, season)
        design = StudyDesign(cluster, weights, denominator)
        sampling = design.checked(sampling, equal_var, block)
        return Candidates(read_means(array, sample_dim, dim, block, sampling, groups, design))
