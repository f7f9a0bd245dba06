"""``.zoom`` on a DataFrame and a Series, whole, grouped or resampled."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from pdzoom.api.accessor import Accessor
from pdzoom.api.candidates import Candidates
from pdzoom.api.signatures import public
from pdzoom.data.table import Table
from pdzoom.inputs.frame_counts import read_counts
from pdzoom.inputs.frame_estimates import read_frame, read_series
from pdzoom.inputs.frame_samples import read_samples
from pdzoom.inputs.reading.description import Description
from pdzoom.inputs.reading.grouping import Grouping
from pdzoom.inputs.reading.sampling import SAMPLING, read_sampling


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

    @public(sampling=SAMPLING)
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
    ) -> Candidates:
        """Make candidates from raw observations: their means.

        Long data has an observation in each row. Wide data, for which ``value`` and
        ``candidate`` are left out, has a column for each candidate and a row for each unit.
        Missing observations are skipped, and each candidate keeps its own sample size.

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
            (unit, candidate) pair is an error.
        {sampling}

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
        sampling = read_sampling(joint, bounds, cov, missing, skew)
        return Candidates(read_samples(self._grouping(by), value, candidate, unit, sampling))

    @public()
    def from_counts(
        self,
        successes: Any,
        trials: Any,
        *,
        by: Any = None,
        cov: str | None = None,
        missing: str = "raise",
    ) -> Candidates:
        """Make candidates from success counts, with intervals that are valid at any rate and size.

        A row with no trials, or whose successes are missing, has no estimate and is skipped.

        Parameters
        ----------
        successes, trials : hashable, int, Series or array
            Each row's whole numbers of successes and of trials.
        by : optional
            Whatever ``groupby`` takes; each group has its own winner.
        cov : None or "independent", optional
            None allows any dependence between candidates, as when they share test questions.
        missing : {"raise", "drop"}, default "raise"
            What to do with successes whose number of trials is missing.

        Returns
        -------
        Candidates
            The frame's rows, with the rate as ``estimate``. Its usual standard error ``se`` is
            only for display: the intervals are Clopper-Pearson's.

        Examples
        --------
        >>> arms = pd.DataFrame({"sales": [20, 17, 9], "visits": 20}, index=["a", "b", "c"])
        >>> best = arms.zoom.from_counts("sales", "visits").winner()
        >>> best[["estimate", "ci_lower", "ci_upper"]].round(2)
           estimate  ci_lower  ci_upper
        a       1.0      0.79       1.0
        """
        return Candidates(read_counts(self._grouping(by), successes, trials, cov, missing))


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
