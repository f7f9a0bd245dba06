"""``.zoom`` on a DataFrame and a Series, whole, grouped or resampled."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from pdzoom.api.accessor import Accessor
from pdzoom.api.counts import FrameCounts
from pdzoom.api.metrics import FrameMetrics
from pdzoom.api.replicates import FrameReplicates
from pdzoom.api.samples import FrameSamples
from pdzoom.data.table import Table
from pdzoom.inputs.description import Description
from pdzoom.inputs.frames import read_frame, read_series
from pdzoom.inputs.grouping import Grouping


def _grouped(grouped: Any, by: Any) -> Grouping:
    if by is not None:
        raise TypeError("The data is already grouped, so by= cannot be given as well.")
    return Grouping.of(grouped)


class FrameAccessor(FrameSamples, FrameCounts, FrameReplicates, FrameMetrics):
    """Valid inference on the winners among a DataFrame's rows. Start with ``df.zoom.winner()``."""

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
