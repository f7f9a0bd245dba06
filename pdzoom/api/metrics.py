"""The constructors that take a metric."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import closing
from typing import Any

from pdzoom.api.accessor import OnArray, OnFrame
from pdzoom.api.candidates import Candidates
from pdzoom.api.losses import Losses
from pdzoom.api.signatures import public
from pdzoom.results.progress import Progress

_METRIC = """
metric : callable
    Called as ``metric(truth, values)``, or without a truth as ``metric(values)``, and returns one
    number. It gets copies as NumPy arrays, or as Series if it needs their methods. The metrics of
    scikit-learn and the correlations of SciPy can be passed as they are.
"""
_SCALE = """
scale : {"logit", "fisher_z", "log", "natural"}, optional
    The scale on which the errors are about normal: "logit" for values from 0 to 1, "fisher_z" from
    -1 to 1, "log" above 0, and "natural" for any values. A metric of scikit-learn or SciPy gets the
    one that fits, and any other gets "natural", which adjusts for skew. Results are in the metric's
    own units on every scale, ``se`` and ``max_gap`` too.
"""


class FrameMetrics(OnFrame):
    """A part of the accessor of a DataFrame."""

    @public(metric=_METRIC, scale=_SCALE)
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

        Standard errors come from the jackknife, in about 200 calls for each column, and the shared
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
        from pdzoom.inputs.jackknife import Metric
        from pdzoom.inputs.metrics import read_metric

        checked = Metric.of(metric, scale)
        with closing(Progress(1, None)) as progress:
            table = read_metric(self._grouping(by), checked, truth, cluster, progress.advance)
        return (Losses if checked.loss else Candidates)(table)


class ArrayMetrics(OnArray):
    """A part of the accessor of a DataArray."""

    @public(metric=_METRIC, scale=_SCALE)
    def from_metric(
        self,
        metric: Callable[..., Any],
        sample_dim: Hashable,
        truth: Any = None,
        *,
        dim: Any = None,
        scale: str | None = None,
    ) -> Candidates:
        """Make candidates from any smooth metric of each cell's samples, such as RMSE.

        Standard errors come from the jackknife, in up to about 200 calls for each cell. Along time,
        blocks of consecutive samples are left out together, to adjust for autocorrelation. Missing
        samples are skipped, and a dask array stays lazy. After ``groupby`` along the sample
        dimension, the key becomes a dimension of groups.

        Parameters
        ----------
        {metric}
        sample_dim : hashable
            The dimension along which the metric is taken.
        truth : DataArray, array or str, optional
            The true labels or values, or the coordinate that holds them. They are broadcast by
            name, and their coordinates must match.
        dim : hashable or list, optional
            The dimensions that compete; the others are groups. By default, all.
        {scale}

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
        from pdzoom.inputs.jackknife import Metric
        from pdzoom.inputs.metrics import read_array_metric

        (array, groups), checked = self._parts(), Metric.of(metric, scale)
        with closing(Progress(1, None)) as progress:
            grid = read_array_metric(
                array, checked, sample_dim, truth, dim, groups, progress.advance
            )
        return (Losses if checked.loss else Candidates)(grid)
