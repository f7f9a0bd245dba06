"""``.zoom`` on a DataFrame and a Series, whole, grouped or resampled."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.api import keywords
from pdzoom.api.accessor import Accessor
from pdzoom.api.candidates import Candidates
from pdzoom.api.losses import Losses
from pdzoom.api.signatures import public
from pdzoom.data.scales import named_scale
from pdzoom.data.table import Table
from pdzoom.inputs.counts import Counting, read_counts
from pdzoom.inputs.description import Description
from pdzoom.inputs.frame_samples import read_frame_regression, read_frame_trends, read_samples
from pdzoom.inputs.frames import read_frame, read_series
from pdzoom.inputs.grouping import Grouping
from pdzoom.inputs.jackknife import Metric
from pdzoom.inputs.metrics import read_metric
from pdzoom.inputs.replicates import read_replicates
from pdzoom.inputs.sampling import StudyDesign, read_sampling
from pdzoom.results.progress import Progress

_X = """
x : hashable, Series, DataFrame or array
    A column, which then does not compete; a Series, aligned by time or with the frame's own index;
    or an array with a value for each row. Each candidate may have its own: in long data the column
    differs between them, and wide data takes a frame with the same columns. A time counts only
    where both have a value.
"""
_SERIES = """
value : hashable, optional
    The column of observations.
candidate : hashable or list, optional
    The column or columns that say whose observation it is.
time : hashable or list, optional
    The column or index level of dates, ISO 8601 text or numbers; or the parts of a date, as
    ["year", "month"]. By default, the index.
by : optional
    Whatever ``groupby`` takes; each group has its own winner.
"""


def _grouped(grouped: Any, by: Any) -> Grouping:
    if by is not None:
        raise TypeError("The data is already grouped, so by= cannot be given as well.")
    return Grouping.of(grouped)


class FrameAccessor(Accessor):
    """Valid inference on the winners among a DataFrame's rows. Start with ``df.zoom.winner()``."""

    def _grouping(self, by: Any) -> Grouping:
        return Grouping.by(self._obj, by)

    def _read(
        self, description: Description, estimate: Any = None, se: Any = None, *, by: Any = None
    ) -> Table:
        """Read the frame.

        estimate : hashable, optional
            The column of estimates. By default it is found by its name.
        se : hashable, float, Series or array, optional
            Their standard errors. By default the column is found by its name.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner. Missing keys form a group.
        """
        return read_frame(self._grouping(by), estimate, replace(description, se=se))

    @public(
        sampling=keywords.SAMPLING,
        serial=keywords.SERIAL,
        design=keywords.ON_FRAMES,
        averaging=keywords.AVERAGING,
    )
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
        strata: Any = None,
        average: str = "micro",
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
        {averaging}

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
        design = StudyDesign(cluster, weights, denominator, covariates, strata)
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
        return Candidates(
            read_samples(self._grouping(by), value, candidate, unit, sampling, design)
        )

    @public(stated=keywords.STATED, exposure=keywords.EXPOSURE)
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

    @public(series=_SERIES, per=keywords.PER, serial=keywords.SERIAL, fitting=keywords.FITTING)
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
        {series}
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
        sampling = read_sampling(joint, cov, missing, serial, season, estimand="slope")
        grouping = self._grouping(by)
        return Candidates(read_frame_trends(grouping, value, candidate, time, per, sampling))

    @public(x=_X, series=_SERIES, serial=keywords.SERIAL, fitting=keywords.FITTING)
    def from_regression(
        self,
        x: Any,
        value: Any = None,
        candidate: Any = None,
        *,
        time: Any = None,
        by: Any = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
        season: str | None = None,
    ) -> Candidates:
        """Make candidates from time series: their least-squares slopes on ``x``.

        The data is long or wide, as for ``from_trend``. An ``x`` that is 0 in one period, 1 in
        another and NaN between gives each candidate's change between the two.

        Parameters
        ----------
        {x}
        {series}
        {serial}
        {fitting}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> sales = pd.DataFrame({"a": [1.0, 1.2, 3.1, 2.9], "b": [3.0, 3.2, 2.9, 3.1]})
        >>> change = sales.zoom.from_regression([0, 0, 1, 1])
        >>> change.winner()[["candidate", "estimate"]].round(2)
          candidate  estimate
        0         a       1.9
        """
        sampling = read_sampling(joint, cov, missing, serial, season, estimand="slope")
        grouping = self._grouping(by)
        return Candidates(read_frame_regression(grouping, x, value, candidate, time, sampling))

    @public(x=_X, series=_SERIES, serial=keywords.SERIAL, fitting=keywords.FITTING)
    def from_correlation(
        self,
        x: Any,
        value: Any = None,
        candidate: Any = None,
        *,
        time: Any = None,
        by: Any = None,
        serial: str | bool | float = "auto",
        joint: bool = False,
        cov: str | None = None,
        missing: str = "raise",
        season: str | None = None,
    ) -> Candidates:
        """Make candidates from time series: their correlations with ``x``.

        The data is long or wide, as for ``from_trend``. With ``season``, the seasonal means are
        first subtracted from both. The standard errors are those of Fisher's z. A series that does
        not vary has no correlation, and does not compete.

        Parameters
        ----------
        {x}
        {series}
        {serial}
        {fitting}

        Returns
        -------
        Candidates

        Examples
        --------
        >>> days = pd.DataFrame({"a": [1, 2, 4, 3, 5, 6], "b": [3, 1, 2, 3, 1, 2]})
        >>> days["sun"] = [1, 2, 3, 4, 5, 6]
        >>> days.zoom.from_correlation("sun").winner()[["candidate", "estimate"]].round(2)
          candidate  estimate
        0         a      0.94
        """
        sampling = read_sampling(joint, cov, missing, serial, season, estimand="correlation")
        grouping = self._grouping(by)
        return Candidates(read_frame_regression(grouping, x, value, candidate, time, sampling))

    @public(scale=keywords.REPLICATE_SCALE)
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
        grouping = self._grouping(by)
        return Candidates(
            read_replicates(grouping, value, candidate, replicate, estimate, named_scale(scale))
        )

    @public(metric=keywords.METRIC, scale=keywords.METRIC_SCALE)
    def from_metric(
        self,
        metric: Callable[..., Any],
        truth: Any = None,
        *,
        by: Any = None,
        cluster: Any = None,
        scale: str | None = None,
    ) -> Candidates:
        """Make candidates from any smooth metric of each column, such as AUC or a Sharpe ratio.

        Standard errors are DeLong's for AUC. Otherwise they come from the jackknife, in about 200
        calls for each column, or at most 50 from 20,000 rows on. The shared
        rows pair the candidates. If the index is time, blocks of consecutive rows are left out
        together, to adjust for autocorrelation. A row whose truth is missing is skipped, and one
        whose value is missing is skipped for that candidate.

        Parameters
        ----------
        {metric}
        truth : hashable, Series or array, optional
            The true labels or values, which may be text. All other columns compete.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        cluster : optional
            A column or index level within which rows are dependent, given like ``by``. It takes
            the place of the blocks in time.
        {scale}

        Returns
        -------
        Candidates
            With the metric on all rows as ``estimate``.

        Examples
        --------
        >>> from sklearn.metrics import accuracy_score
        >>> pets = pd.DataFrame({"y": ["cat", "dog"] * 10, "a": ["cat", "dog"] * 10, "b": "cat"})
        >>> best = pets.zoom.from_metric(accuracy_score, "y").winner()
        >>> best[["candidate", "estimate", "ci_lower", "ci_upper"]].round(1)
          candidate  estimate  ci_lower  ci_upper
        0         a       1.0       0.8       1.0
        """
        checked = Metric.of(metric, scale)
        with closing(Progress(1, None)) as progress:
            table = read_metric(self._grouping(by), checked, truth, cluster, progress.advance)
        return (Losses if checked.loss else Candidates)(table)


class GroupByAccessor(FrameAccessor):
    """Valid inference on the winner of each group. Start with ``df.groupby(…).zoom.winner()``."""

    def _grouping(self, by: Any) -> Grouping:
        return _grouped(self._obj, by)


class SeriesAccessor(Accessor):
    """Valid inference on the winner of a Series. Start with ``means.zoom.winner(se=errors)``."""

    def _parts(self, by: Any) -> tuple[pd.Series, Grouping]:
        return self._obj, Grouping.by(pd.DataFrame(index=self._obj.index), by)

    def _read(self, description: Description, se: Any = None, *, by: Any = None) -> Table:
        """Read the Series.

        se : float, Series or array, optional
            The standard errors. A Series must have the same labels.
        by : optional
            Whatever ``groupby`` takes, such as an index level; each group has its own winner.
        """
        return read_series(*self._parts(by), replace(description, se=se))


class SeriesGroupByAccessor(SeriesAccessor):
    """Valid inference on the winner of each group of a Series."""

    def _parts(self, by: Any) -> tuple[pd.Series, Grouping]:
        grouping = _grouped(self._obj, by)
        series, bare = grouping.frame.iloc[:, 0], pd.DataFrame(index=grouping.frame.index)
        series.name = series.name or None
        return series, replace(grouping, frame=bare)
