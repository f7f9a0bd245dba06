"""The times of a frame's observations: its units, or else its index."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from pdzoom.checks import quote, warn
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.data.sampled import Sampling
from pdzoom.inputs.grouping import Grouping, Key
from pdzoom.inputs.observations import Observed
from pdzoom.inputs.periods import Cycle, records_of
from pdzoom.inputs.sampling import beside_time, straying
from pdzoom.inputs.times import FEWEST_TIMES, Timeline, Times, levels_of
from pdzoom.samples.summary import Summariser
from pdzoom.samples.units import Partition, combine

# Series are paired unless their table would have more than this many cells, and this many for
# each observation. Such candidates have times of their own, and nothing to pair.
_LARGE_TABLE, _MOSTLY_EMPTY = 10**7, 10


def times_of_rows(grouping: Grouping, unit: Grouping | None) -> Times:
    """Read what labels a frame's rows within each group: the keys of its units, or its index."""
    keys = list(unit.keys) if unit and unit.keys else levels_of(grouping.frame.index)
    of_groups = [key.name for key in grouping.keys]
    # The bins of resample() have the name of the very index that they split.
    return Times.of_keys([key for key in keys if key.name not in of_groups or len(keys) == 1])


def as_keys(frame: pd.DataFrame, times: Times) -> Grouping:
    """Return the grouping of a frame's rows by their times."""
    places = times.moments + 1
    labels = np.r_[np.nan, np.arange(places.max(initial=0))]
    return Grouping(frame, (Key(times.name, places, labels),), places)


def for_means(observed: Observed, sampling: Sampling) -> tuple[Observed, Sampling, Times | None]:
    """Return the observations with the units that their times imply, and the times if they count.

    The rows of one time are then one cluster, and in a long frame the times pair the candidates.
    """
    times, unit = times_of_rows(observed.grouping, observed.keys), observed.keys
    if unit and not times.in_time and observed.units.rows.cluster is None:
        # The index may date the units.
        dated, codes = times_of_rows(observed.grouping, None), unit.codes
        if dated.in_time and codes is not None and not len(straying(codes, dated.moments)):
            times = replace(dated, beside=unit.keys)
    if observed.has_units and not times.beside:
        return observed, sampling, times if times.in_time or sampling.insists else None
    if times.in_time and len(observed.source):
        rows, own = observed.units.rows, times.take(observed.source)
        rows, sampling, timed = beside_time(rows, rows.series.codes, own, sampling)
        if timed and rows.unit is not None:
            # Within a cluster the other labels still tell the units apart.
            of_cells = [name for name, _ in observed.cells.names]
            others = [key.places for key in own.beside if key.name not in of_cells]
            if rows.cluster is None or observed.keys is None:
                within = [] if rows.cluster is None else others
                rows = replace(rows, unit=reduce(combine, within, own.moments))
        observed = replace(observed, units=replace(observed.units, rows=rows))
        if timed:
            return replace(observed, keys=as_keys(observed.grouping.frame, times)), sampling, times
    fault = "There is no column of time."
    untimed = Times("the order of the rows", False, None, fault=fault)
    return observed, sampling, untimed if sampling.insists else None


@dataclass(frozen=True)
class FrameTimes:
    """The slots in which a frame can have observations: the units of each axis, in row order."""

    times: Times
    #: The axis of each slot, which is that of its group; and the slot of each observation.
    axes: Ints
    slots: Ints
    #: If the candidates are periods, which have an axis each, the record of each.
    records: Ints | None = None

    @classmethod
    def of(cls, observed: Observed, times: Times) -> FrameTimes:
        """Find the slots. A row without a value still marks a time, as NaN does in an array."""
        groups, series = observed.groups, observed.units.rows.series
        if not observed.has_units:
            # Each candidate's rows are then its series.
            return cls(times, series.codes, np.arange(len(observed.source)))
        if observed.columns is None:
            own, cells = times.take(observed.source), observed.cells
            if (records := records_of(cells.names, cells.groups, series, own)) is not None:
                slots = Partition.of(combine(series.codes, own.moments))
                return cls(own.take(slots.first), series.codes[slots.first], slots.codes, records)
        rows = (groups >= 0).nonzero()[0]
        codes = np.arange(len(rows))
        if observed.keys is not None and observed.keys.codes is not None:
            for key in observed.keys.keys:
                rows = rows[~np.asarray(pd.isna(key.labels))[key.places[rows]]]
            codes = pd.factorize(combine(groups[rows], observed.keys.codes[rows]))[0]
        slot_of_row = np.empty(len(groups), np.intp)
        slot_of_row[rows] = codes
        first = rows[Partition.of(codes).first]
        return cls(times.take(first), groups[first], slot_of_row[observed.source])

    def without_cycle(self, observed: Observed, sampling: Sampling) -> tuple[Observed, Sampling]:
        """Take out the seasonal cycle now, if the candidates are periods that share it."""
        if self.records is None or sampling.season is None:
            return observed, sampling
        units, seasons = observed.units, self.times.seasons(sampling.season)[self.slots]
        values = Cycle.of(units.rows.series, self.records, seasons).removed(units)
        observed = replace(observed, units=replace(units, values=values))
        return observed, replace(sampling, season=None)

    def placed(
        self, observed: Observed, sampling: Sampling, x: Floats | None = None
    ) -> tuple[Observed, Sampling, Summariser]:
        """Place the observations in time, for their trends on ``x``, given by slot, or without."""
        times, matters = self.times, sampling.autocorrelated
        if matters and times.in_time and times.values is None and len(self.axes) >= FEWEST_TIMES:
            warn(
                f"{quote(times.name)} holds neither dates nor numbers, so its times are taken to "
                "be evenly spaced, in the order of the rows. Convert it, as with "
                "pd.to_datetime(), or pass serial=False if it is not time."
            )
        order, timeline = Timeline.of(times, self.axes, matters)
        design = timeline.design(sampling.season, None if x is None else x[order])
        slots = np.argsort(order)[self.slots]
        series = observed.units.rows.series
        axes = timeline.axes.owner[slots[series.first]]
        starts = timeline.axes.starts[axes]
        if timeline.axes.sizes[axes].sum() > max(_LARGE_TABLE, _MOSTLY_EMPTY * len(slots)):
            sampling = replace(sampling, has_units=False)
        if self.records is not None:
            sampling = replace(sampling, has_units=False)
            if sampling.joint:
                warn("joint=True is not used: periods share no samples. Leave it out.")
                sampling = replace(sampling, dependence="any dependence")
        observed = observed.labelled(position=slots - starts[series.codes])
        return observed, sampling, sampling.summariser(design, starts)
