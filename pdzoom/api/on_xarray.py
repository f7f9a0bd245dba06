"""``.zoom`` on a DataArray and a Dataset, whole, grouped or resampled."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from inspect import Parameter
from typing import Any

import numpy as np
import xarray as xr

from pdzoom import checks
from pdzoom.api import keywords
from pdzoom.api.accessor import GridAccessor
from pdzoom.api.candidates import Candidates
from pdzoom.api.losses import Losses
from pdzoom.api.signatures import check_keywords, public
from pdzoom.data.grid import Grid, Groups
from pdzoom.data.scales import named_scale
from pdzoom.inputs.along import SampledArray
from pdzoom.inputs.array_samples import read_means
from pdzoom.inputs.array_trends import read_regression, read_trends
from pdzoom.inputs.arrays import read_dataset, read_grid, require_dims
from pdzoom.inputs.column_names import lookup
from pdzoom.inputs.counts import Counting, read_array_counts
from pdzoom.inputs.description import Description
from pdzoom.inputs.internals import array_groups
from pdzoom.inputs.jackknife import Metric
from pdzoom.inputs.metadata import plain_coordinates
from pdzoom.inputs.metrics import read_array_metric
from pdzoom.inputs.replicates import read_array_replicates
from pdzoom.inputs.sampling import StudyDesign, read_sampling
from pdzoom.results.progress import Progress

# The keywords that may name a variable of a Dataset, where for an array they name a coordinate.
_OF_VARIABLES = {
    *("cluster", "weights", "denominator", "covariates", "strata"),
    *("trials", "exposure", "x", "truth", "estimate"),
}


class ArrayAccessor(GridAccessor):
    """Valid inference on the winning cells of an array. Start with ``da.zoom.winner(se=…)``."""

    def _parts(self) -> tuple[xr.DataArray, Groups | None]:
        return plain_coordinates(self._obj), None

    def _along(self, names: Any, keyword: str, dim: Any) -> SampledArray:
        array, groups = self._parts()
        return SampledArray.of(array, names, keyword, dim, groups)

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

    @public(
        sampling=keywords.SAMPLING,
        serial=keywords.SERIAL,
        design=keywords.ON_ARRAYS,
        averaging=keywords.AVERAGING,
    )
    def from_samples(
        self,
        sample_dim: Any,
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
        covariates: Any = None,
        strata: Any = None,
        average: str = "micro",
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
        sample_dim : hashable or list
            The dimension of the observations, such as "year", or a coordinate along it. Of several,
            as ["time", "member"], only time is taken to be autocorrelated: the samples of one time
            then form a cluster.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        block : int, optional
            First average blocks of this many consecutive samples, so that autocorrelation does not
            make the standard errors too small. A shorter last block is left out, with a warning.
        {sampling}
        {serial}
        {design}
        {averaging}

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
        block = 1 if block is None else checks.count("block", block)
        design = StudyDesign(cluster, weights, denominator, covariates, strata, block)
        sampling = read_sampling(
            joint,
            cov,
            missing,
            serial,
            season,
            bounds=bounds,
            skew=skew,
            equal_var=equal_var,
            average=average,
            design=design,
        )
        return Candidates(read_means(self._along(sample_dim, "sample_dim", dim), sampling, design))

    @public(stated=keywords.STATED, exposure=keywords.EXPOSURE, dim=keywords.DIM)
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

    @public(per=keywords.PER, serial=keywords.SERIAL, fitting=keywords.FITTING)
    def from_trend(
        self,
        time_dim: Any,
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
        time_dim : hashable or list
            The dimension of time, or a coordinate along it; or the dimensions that make a date, as
            ["year", "month"].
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
        sampling = read_sampling(joint, cov, missing, serial, season, estimand="slope")
        return Candidates(read_trends(self._along(time_dim, "time_dim", dim), per, sampling))

    @public(regressor=keywords.REGRESSOR, serial=keywords.SERIAL, fitting=keywords.FITTING)
    def from_regression(
        self,
        x: Any,
        time_dim: Any,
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
        sampling = read_sampling(joint, cov, missing, serial, season, estimand="slope")
        return Candidates(read_regression(self._along(time_dim, "time_dim", dim), x, sampling))

    @public(regressor=keywords.REGRESSOR, serial=keywords.SERIAL, fitting=keywords.FITTING)
    def from_correlation(
        self,
        x: Any,
        time_dim: Any,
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
        sampling = read_sampling(joint, cov, missing, serial, season, estimand="correlation")
        return Candidates(read_regression(self._along(time_dim, "time_dim", dim), x, sampling))

    @public(scale=keywords.REPLICATE_SCALE)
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
        source = self._along(replicate_dim, "replicate_dim", dim)
        return Candidates(read_array_replicates(source, estimate, named_scale(scale)))

    @public(metric=keywords.METRIC, scale=keywords.METRIC_SCALE)
    def from_metric(
        self,
        metric: Callable[..., Any],
        sample_dim: Any,
        truth: Any = None,
        *,
        dim: Any = None,
        scale: str | None = None,
        cluster: Any = None,
    ) -> Candidates:
        """Make candidates from any smooth metric of each cell's samples, such as RMSE.

        Standard errors come from the jackknife, in up to about 200 calls for each cell. Along time,
        blocks of consecutive samples are left out together, to adjust for autocorrelation. Missing
        samples are skipped, and a dask array stays lazy. After ``groupby`` along the sample
        dimension, the key becomes a dimension of groups.

        Parameters
        ----------
        {metric}
        sample_dim : hashable or list
            The dimension or dimensions along which the metric is taken.
        truth : DataArray, array or str, optional
            The true labels or values, or the coordinate that holds them. They are broadcast by
            name, and their coordinates must match.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        {scale}
        cluster : hashable, DataArray or list, optional
            A coordinate or a sample dimension within which samples are dependent. It takes the
            place of the blocks in time.

        Returns
        -------
        Candidates
            With the metric on all samples as ``estimate``.

        Examples
        --------
        >>> gains = xr.DataArray([[1.0, 3.2], [1.2, 2.8], [0.8, 3.0]], dims=["deal", "fund"])
        >>> gains.zoom.from_metric(np.mean, "deal").winner()[["fund", "estimate"]]
           fund  estimate
        1     1       3.0
        """
        checked = Metric.of(metric, scale)
        source = self._along(sample_dim, "sample_dim", dim)
        with closing(Progress(1, None)) as progress:
            grid = read_array_metric(source, checked, truth, cluster, progress.advance)
        return (Losses if checked.loss else Candidates)(grid)


class ArrayGroupByAccessor(ArrayAccessor):
    """Valid inference on the winning cell of each group of an array."""

    def _parts(self) -> tuple[xr.DataArray, Groups | None]:
        array, codes, labels = array_groups(self._obj)
        return array, Groups(codes, labels)


class _VariableAccessor(ArrayAccessor):
    """The accessor of a Dataset's variable, which holds that variable and the Dataset's groups."""

    def _parts(self) -> tuple[xr.DataArray, Groups | None]:
        array, groups = self._obj
        return array, groups


def _variables(data: xr.Dataset, keyword: str, given: Any) -> Any:
    """Replace the names of data variables by those variables."""
    if isinstance(given, list) and keyword in ("cluster", "covariates", "strata"):
        named = all(isinstance(each, str) and each in data.variables for each in given)
        return [_variables(data, keyword, each) for each in given] if named else given
    if not isinstance(given, str) or given in data.dims or given.partition(".")[0] in data.coords:
        return given
    return data[lookup(given, list(data.variables), keyword)]


def _of_variable(
    constructor: Callable[..., Candidates], example: str, first: str = "value"
) -> Callable[..., Candidates]:
    """Return an array's constructor as a Dataset's, which first takes the name of a variable."""
    name = constructor.__name__
    this, *own = inspect.signature(constructor).parameters.values()
    variable = Parameter(first, Parameter.POSITIONAL_OR_KEYWORD)
    signature = inspect.signature(constructor).replace(parameters=[this, variable, *own])

    def method(self: DatasetAccessor, *args: Any, **kwargs: Any) -> Candidates:
        check_keywords(name, kwargs, list(signature.parameters)[1:])
        try:
            _, (_, value), *rest = signature.bind(self, *args, **kwargs).arguments.items()
        except TypeError as error:
            raise TypeError(
                f"{name}() on a Dataset takes its variable first, and is {error}."
            ) from None
        data, groups = self._parts()
        array = data[lookup(value, list(data.data_vars), first)]
        if groups:
            require_dims(groups.codes.dims, array.dims, "The grouping")
        arguments = {k: _variables(data, k, v) if k in _OF_VARIABLES else v for k, v in rest}
        return constructor(_VariableAccessor((array, groups)), **arguments)

    described = (
        f"{first} : hashable\n    The variable to read. An argument that may name a coordinate "
        "may also name a variable.\n"
    )
    text = re.sub(r"(?<=\nParameters\n-{10}\n)", described, constructor.__doc__ or "")
    method.__doc__ = text.partition(">>>")[0] + inspect.cleandoc(example)
    method.__name__ = name
    method.__qualname__ = f"DatasetAccessor.{name}"
    method.__annotations__ = {first: "Hashable"} | constructor.__annotations__
    method.__dict__["__signature__"] = signature
    return method


class DatasetAccessor(GridAccessor):
    """Valid inference on a Dataset's variable. Start with ``ds.zoom.winner("tas", "tas_se")``."""

    from_samples = _of_variable(
        ArrayAccessor.from_samples,
        """
        >>> ds = xr.Dataset({"y": (("run", "arm"), [[1, 3], [2, 5]]), "w": ("run", [3, 1])})
        >>> ds.zoom.from_samples("y", "run", weights="w").winner()[["arm", "estimate"]]
           arm  estimate
        1    1       3.5
        """,
    )
    from_counts = _of_variable(
        ArrayAccessor.from_counts,
        """
        >>> wards = xr.Dataset({"falls": ("ward", [9, 2]), "days": ("ward", [300.0, 250.0])})
        >>> wards.zoom.from_counts("falls", exposure="days").winner()[["ward", "estimate"]]
           ward  estimate
        0     0      0.03
        """,
        "successes",
    )
    from_trend = _of_variable(
        ArrayAccessor.from_trend,
        """
        >>> ds = xr.Dataset({"tas": (("site", "year"), [[1, 2.1, 2.9, 4], [3, 3.2, 2.9, 3.1]])})
        >>> ds.zoom.from_trend("tas", "year").winner()[["site", "estimate"]].round(2)
           site  estimate
        0     0      0.98
        """,
    )
    from_regression = _of_variable(
        ArrayAccessor.from_regression,
        """
        >>> ds = xr.Dataset({"tas": (("site", "year"), [[1, 1.2, 3.1, 2.9], [3, 3.2, 2.9, 3.1]])})
        >>> ds["late"] = "year", [0, 0, 1, 1]
        >>> ds.zoom.from_regression("tas", "late", "year").winner()[["site", "estimate"]].round(2)
           site  estimate
        0     0       1.9
        """,
    )
    from_correlation = _of_variable(
        ArrayAccessor.from_correlation,
        """
        >>> ds = xr.Dataset({"tas": (("site", "day"), [[1, 2, 4, 3, 5, 6], [3, 1, 2, 3, 1, 2]])})
        >>> ds["sun"] = "day", [1, 2, 3, 4, 5, 6]
        >>> linked = ds.zoom.from_correlation("tas", "sun", "day", serial=False)
        >>> linked.winner()[["site", "estimate"]].round(2)
           site  estimate
        0     0      0.94
        """,
    )
    from_replicates = _of_variable(
        ArrayAccessor.from_replicates,
        """
        >>> ds = xr.Dataset({"tas": (("member", "year"), [[0.5, 0.7], [0.6, 0.8], [0.4, 0.6]])})
        >>> ds.zoom.from_replicates("tas", "member").winner()[["year", "estimate", "se"]].round(2)
           year  estimate   se
        1     1       0.7  0.1
        """,
    )
    from_metric = _of_variable(
        ArrayAccessor.from_metric,
        """
        >>> ds = xr.Dataset({"gain": (("deal", "fund"), [[1.0, 3.2], [1.2, 2.8], [0.8, 3.0]])})
        >>> ds.zoom.from_metric("gain", np.mean, "deal").winner()[["fund", "estimate"]]
           fund  estimate
        1     1       3.0
        """,
    )

    def _parts(self) -> tuple[xr.Dataset, Groups | None]:
        return plain_coordinates(self._obj), None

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
