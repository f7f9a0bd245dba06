"""The times of a frame's observations: its unit, or for wide data its index."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pdzoom.checks import quote, warn
from pdzoom.core.numerics.arrays import Ints
from pdzoom.inputs.grouping import Grouping, Key
from pdzoom.inputs.observations import Observed
from pdzoom.inputs.times import Timeline, Times
from pdzoom.samples.units import combine

# With fewer times than this, their order cannot matter: no autocorrelation is looked for.
_FEWEST = 5


def _levels(grouping: Grouping) -> list[Key]:
    """Return the levels of the index, but for those that are keys of the groups."""
    index, keys = grouping.frame.index, [key.name for key in grouping.keys]
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    # The bins of resample() have the name of the very index that they split.
    free = [each for each in levels if each.name not in keys or index.nlevels == 1]
    return [Key(each.name, np.arange(len(index)), each) for each in free]


def _keys(observed: Observed) -> list[Key]:
    """Return what labels the samples within each group."""
    if observed.keys is None:
        return _levels(observed.grouping) if observed.has_units else []
    keys, of_groups = observed.keys.keys, [key.name for key in observed.grouping.keys]
    return [key for key in keys if key.name not in of_groups or len(keys) == 1]


def _times(key: Key) -> Times:
    return Times.of(pd.Index(key.labels), "the index" if key.name is None else key.name)


@dataclass(frozen=True)
class FrameTimes:
    """The slots in which a frame can have observations: the units of each group, in row order."""

    times: Times
    #: The group of each slot, and the slot of each observation.
    groups: Ints
    slots: Ints

    @staticmethod
    def has_time(observed: Observed) -> bool:
        """Tell whether all that labels the samples is time, as a date or (year, month) is."""
        keys = _keys(observed)
        return bool(keys) and all(_times(key).in_time for key in keys)

    @staticmethod
    def level_of_time(grouping: Grouping) -> Hashable | pd.Index:
        """Return the one level of a long frame's index that is time."""
        found = [key for key in _levels(grouping) if _times(key).in_time]
        if len(found) != 1:
            raise TypeError("For long data pass time=, the column of dates or numbers.")
        return found[0].labels if found[0].name is None else found[0].name

    @classmethod
    def of(cls, observed: Observed) -> FrameTimes:
        """Find the slots. A row without a value still marks a time, as NaN does in an array."""
        keys, groups = _keys(observed), observed.groups
        if not observed.has_units:
            # Each candidate's rows are then its series.
            times = Times("the rows", False, None, fault="There is no column of time.")
            return cls(times, observed.units.rows.series.codes, np.arange(len(observed.source)))
        rows = (groups >= 0).nonzero()[0]
        slots = np.arange(len(rows))
        if observed.keys is not None and observed.keys.codes is not None:
            for key in observed.keys.keys:
                rows = rows[~np.asarray(pd.isna(key.labels))[key.places[rows]]]
            slots = pd.factorize(combine(groups[rows], observed.keys.codes[rows]))[0]
        slot_of_row, first = (
            np.empty(len(groups), np.intp),
            np.empty(slots.max(initial=-1) + 1, np.intp),
        )
        slot_of_row[rows], first[slots[::-1]] = slots, rows[::-1]
        return cls(_combined(keys, first), groups[first], slot_of_row[observed.source])

    def timeline(self, matters: bool) -> tuple[Ints, Timeline]:
        """Return the order of the slots in time, group by group, and their timeline."""
        times = self.times
        if matters and times.in_time and times.values is None and len(self.groups) >= _FEWEST:
            warn(
                f"{quote(times.name)} holds neither dates nor numbers, so its times are taken to "
                "be evenly spaced, in the order of the rows. Convert it, as with "
                "pd.to_datetime(), or pass serial=False if it is not time."
            )
        return Timeline.of(times, self.groups, matters)


def _ranked(key: Key) -> Times:
    """Read a key, taking ordered categories that are text to be evenly spaced in their order."""
    times, labels = _times(key), pd.Index(key.labels)
    if times.values is None and isinstance(labels, pd.CategoricalIndex) and labels.ordered:
        return replace(times, values=np.where(labels.codes < 0, np.nan, labels.codes))
    return times


def _combined(keys: list[Key], rows: Ints) -> Times:
    """Return the times of some rows. Several keys, as (year, month), are counted in their order."""
    each = [_ranked(key).take(key.places[rows]) for key in keys]
    if len(each) == 1:
        return each[0]
    name, in_time = tuple(key.name for key in keys), all(times.in_time for times in each)
    fault = f"The time must be one column or level of dates or numbers, not {quote(name)}."
    found = Times(name, bool(each) and in_time, None, fault=fault)
    if not found.in_time or any(times.values is None for times in each):
        return found
    counted = np.zeros(len(rows))
    for times in each:
        assert times.values is not None
        places, distinct = pd.factorize(times.values, sort=True)
        counted = counted * len(distinct) + np.where(places < 0, np.nan, places)
    return replace(found, values=counted)
