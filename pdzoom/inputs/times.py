"""Time, read in one place: which labels are time, and their order, steps and seasons."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, suggestion, warn
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.inputs.arrays import require_dims
from pdzoom.samples.time import Design

_TIME = re.compile(
    r"t|(?:.*[_ ])?(?:time|date|datetime|year|yr|season|quarter|month|week|day|hour|minute|second"
    r"|step|timestep|timestamp|epoch|period)s?"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d($|-\d\d)")
_DAYS_IN_A_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_SECONDS_IN_A_DAY = 86400
# For each cycle, the field of a date from which it is read.
_SEASONS = {
    "month": "month",
    "quarter": "month",
    "dayofyear": "day_of_year",
    "dayofweek": "day_of_week",
    "hour": "hour",
}
_SPANS = {1: "year", 10: "decade", 100: "century"}
# A lag within this share of a whole number of steps is that number, as February's is.
_NEARLY = 0.125
# The year's cycle shows in samples that are at most this many years apart.
_SHOWS_SEASONS = 0.4
_MONTHS = 12


def names_time(name: Hashable) -> bool:
    """Tell whether this is a usual name for time."""
    return bool(_TIME.fullmatch(str(name).casefold()))


def _as_dates(labels: pd.Index) -> pd.Index | None:
    """Return labels as dates or durations, if they are that in any form, ISO 8601 text included."""
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex | xr.CFTimeIndex):
        return labels
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.dtype.kind in "fiub" or not len(known := labels[:1000].dropna()):
        return None
    first = known[0]
    try:
        if isinstance(first, datetime.timedelta):
            return pd.TimedeltaIndex(labels)
        if isinstance(first, pd.Period):
            return pd.PeriodIndex(labels).to_timestamp()
        if isinstance(first, datetime.date):
            return pd.DatetimeIndex(
                pd.to_datetime(labels, utc=labels.dtype == object and _zoned(first))
            )
        if isinstance(first, str) and _ISO_DATE.match(first):
            zoned = _zoned(pd.Timestamp(first))
            return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601", utc=zoned))
        return xr.CFTimeIndex(labels.to_numpy()) if hasattr(first, "calendar") else None
    except (TypeError, ValueError):
        return None


def _zoned(date: datetime.date) -> bool:
    """Tell whether a date has a zone. Those of a column may differ, as summer time begins."""
    return getattr(date, "tzinfo", None) is not None


def _days(dates: Any) -> Floats:
    """Return the days since the first date, without the overflow of subtracting far ones."""
    if isinstance(dates, xr.CFTimeIndex):
        dates = pd.TimedeltaIndex((dates.values - dates.values[0]).astype("timedelta64[us]"))
    known = np.asarray(dates.notna())
    ticks_a_second = np.timedelta64(1, "s") // np.timedelta64(1, dates.unit)
    seconds, rest = (each - each[known][:1].sum() for each in np.divmod(dates.asi8, ticks_a_second))
    return np.where(known, (seconds + rest / ticks_a_second) / _SECONDS_IN_A_DAY, np.nan)


def _numbers(labels: pd.Index) -> Floats:
    if labels.dtype.kind == "f" or labels.hasnans or not len(labels):
        return labels.to_numpy(dtype=float, na_value=np.nan)
    # Narrow integers would wrap, and wide ones lose their last digits as floats.
    whole = labels.to_numpy(dtype=np.uint64 if labels.dtype.kind == "u" else np.int64)
    return np.asarray(whole - whole.min(), dtype=float)


@dataclass(frozen=True)
class Times:
    """The labels of some samples, as far as they place them in time."""

    name: Hashable
    #: Whether they are time: dates, or labels with a usual name for it.
    in_time: bool
    #: The labels as numbers, which are years if they are dates; None if they are neither.
    values: Floats | None
    dates: Any = None
    #: Why they are no numbers, with the way out.
    fault: str = ""
    unit: str = ""

    @classmethod
    def of(cls, labels: pd.Index, name: Hashable, named: bool = False) -> Times:
        """Read labels. ``named`` says that they are time, whatever their own name."""
        named = named or names_time(name)
        if isinstance(labels, pd.MultiIndex):
            fault = (
                f"{quote(name)} is stacked from {listing(labels.names, 5)}. Unstack it and name "
                "the level that is time; the others can then be averaged, compete or be groups."
            )
            return cls(name, named, None, fault=fault)
        if isinstance(labels, pd.CategoricalIndex):
            plain = labels.categories.take(labels.codes.clip(0)).where(labels.codes >= 0)
            labels = plain if len(labels.categories) else labels
        if (dates := _as_dates(labels)) is not None:
            found = cls(name, True, None, dates, unit="year")
            return replace(found, values=_days(dates) / found.days_in_a_year)
        labels = labels.infer_objects()
        if labels.dtype.kind in "fiu":
            return cls(name, named, _numbers(labels), unit=str(name))
        fault = (
            f"{quote(name)} must hold dates or numbers, not {labels.dtype} values. Convert it "
            "first, as with pd.to_datetime()."
        )
        return cls(name, named, None, fault=fault)

    @property
    def days_in_a_year(self) -> float:
        """The length of a year in the dates' calendar."""
        calendar = self.dates.calendar if isinstance(self.dates, xr.CFTimeIndex) else None
        return _DAYS_IN_A_YEAR.get(str(calendar), 365.25)

    def take(self, rows: Ints | slice) -> Times:
        """Return those of some samples."""
        values, dates = (None if each is None else each[rows] for each in (self.values, self.dates))
        return replace(self, values=values, dates=dates)

    def _required(self) -> Floats:
        if self.values is None:
            raise TypeError(self.fault)
        if not np.isfinite(self.values).all():
            raise ValueError(f"{quote(self.name)} has missing values. Drop those samples.")
        return self.values

    def trend(self, span: float) -> Floats:
        """Return the regressor of a trend: the time, counted in spans of this length."""
        values = self._required()
        if len(values) < 3 or values.min() == values.max():
            raise ValueError(
                f"A trend needs three samples along {quote(self.name)}, not all at one time."
            )
        return np.asarray((values - values.min()) / span)

    def seasons(self, season: Any) -> Ints:
        """Return each date's place in a cycle."""
        if not (isinstance(season, str) and season in _SEASONS):
            raise ValueError(
                f"season must be None or one of {listing(list(_SEASONS), 5)}, not {quote(season)}."
                f"{suggestion(season, list(_SEASONS)) if isinstance(season, str) else ''}"
            )
        if self.dates is None or isinstance(self.dates, pd.TimedeltaIndex):
            raise ValueError(
                f"season={quote(season)} needs dates, and {quote(self.name)} has none. Label the "
                "samples with their dates, as from pd.to_datetime()."
            )
        self._required()
        field = _SEASONS[season]
        # Older indexes of cftime dates know only the spelling that pandas has given up.
        places = np.asarray(getattr(self.dates, field if hasattr(self.dates, field) else season))
        return ((places - 1) // 3 if season == "quarter" else places).astype(np.intp)

    def span(self, per: Any) -> tuple[float, str]:
        """Return the span of time to which a slope refers, as a number and in words."""
        if isinstance(per, datetime.timedelta | np.timedelta64):
            per, words = self._duration(per)
            if words:
                return per, words
        per = 1.0 if per is None else per
        if isinstance(per, bool) or not (isinstance(per, Real) and 0 < float(per) < np.inf):
            raise ValueError(
                f"per must be a positive number, such as 10 for decades, or a positive duration "
                f"such as pd.Timedelta(days=7), not {quote(per)}."
            )
        if self.unit.casefold() in ("year", "years", "yr") and per in _SPANS:
            return float(per), _SPANS[int(float(per))]
        return float(per), self.unit if per == 1 else f"({per:g} {self.unit})"

    def _duration(self, per: Any) -> tuple[float, str]:
        if self.dates is None:
            raise ValueError(
                f"per is a duration, but {quote(self.name)} holds no dates. Pass a number of its "
                "own units."
            )
        if isinstance(per, np.timedelta64) and np.datetime_data(per.dtype)[0] in "YM":
            return float(per / np.timedelta64(1, "Y")), ""
        days = float(
            per / np.timedelta64(1, "D")
            if isinstance(per, np.timedelta64)
            else per / datetime.timedelta(1)
        )
        if not days > 0:
            return days, ""
        return days / self.days_in_a_year, "day" if days == 1 else f"({days:g} day)"


def labels_of(coordinate: xr.DataArray) -> pd.Index:
    """Return the values of a coordinate of one dimension, whether or not it has an index."""
    if coordinate.name in coordinate.indexes:
        return coordinate.to_index()
    extended = isinstance(coordinate.data, pd.api.extensions.ExtensionArray)
    labels: pd.Index = pd.Index(coordinate.data if extended else coordinate.values)
    return labels


def _dates_along(array: xr.DataArray, dim: Hashable) -> Times | None:
    """Return the dates that a coordinate of another name gives to a dimension that has none."""
    along = (each for each in array.coords.values() if each.dims == (dim,))
    found = [Times.of(labels_of(each), each.name) for each in along if each.dtype.kind in "MmO"]
    found = [each for each in found if each.dates is not None and each.dates.is_unique]
    clocks = np.array([each.values for each in found])
    if not np.allclose(clocks, clocks[:1], rtol=1e-9, atol=0, equal_nan=True):
        warn(
            f"{listing([each.name for each in found], 5)} give different dates to {quote(dim)}, "
            "and the first is used. Pass the name of the one that you mean."
        )
    return found[0] if found else None


def times_along(array: xr.DataArray, name: Hashable, keyword: str) -> tuple[Hashable, Times]:
    """Return the dimension that has this name or this coordinate, and its times."""
    if isinstance(name, Hashable) and name in array.coords and array[name].ndim == 1:
        coordinate = array[name]
        (dim,) = coordinate.dims
        labels = labels_of(coordinate)
        times = Times.of(labels, name, names_time(dim))
        if times.dates is None:
            times = replace(times, unit=str(coordinate.attrs.get("units", name)))
        return dim, times
    require_dims([name], array.dims, keyword)
    return name, _dates_along(array, name) or Times.of(pd.RangeIndex(array.sizes[name]), name)


def _usual_steps(waits: Floats, axes: Segments) -> Floats:
    """Return each axis' median wait, of those that are not 0; or 1 if it has none."""
    rows, moving = axes.where(waits > 0)
    steps, some = np.ones(axes.count), moving.sizes > 0
    middle = (moving.starts + moving.sizes // 2)[some]
    steps[some] = waits[rows[moving.descending(waits[rows])[middle]]] if len(rows) else 1
    return steps


@dataclass(frozen=True)
class Timeline:
    """Samples in the order of time, on one axis or, end to end, on an axis for each group."""

    times: Times
    #: Each sample's time: the value of its label, or its place if the labels are not time.
    clock: Floats
    axes: Segments

    @classmethod
    def of(cls, times: Times, groups: Ints, matters: bool) -> tuple[Ints, Timeline]:
        """Return the order of samples that have these labels and groups, and their timeline.

        If the order ``matters``, labels that leave it unclear draw a warning.
        """
        order, axes = Segments.gather(groups)
        clock, values = axes.positions().astype(float), times.values
        if values is not None and np.isfinite(values).all():
            waits = np.diff(values[order])[np.diff(axes.owner) == 0]
            if times.in_time:
                order = order if (waits >= 0).all() else np.lexsort((values, groups))
                clock = values[order]
            elif (waits > 0).all() or (waits < 0).all():
                clock = values[order] * np.sign(waits[:1].sum())
            elif matters:
                warn(
                    f"{quote(times.name)} is not in order and is not known to be time, so serial= "
                    "takes the samples to be in the order of time as they stand. If it is time, "
                    "sort by it first."
                )
        elif values is not None and matters:
            warn(
                f"{quote(times.name)} has missing values, so the samples are taken to be in the "
                "order of time as they stand. Fill those in, or drop their samples."
            )
        repeats = ((np.diff(clock) == 0) & (np.diff(axes.owner) == 0)).sum()
        if matters and repeats:
            warn(
                f"{quote(times.name)} is repeated in {repeats:,} of the {len(clock):,} samples. "
                "Those of one time are put side by side and count as neighbours, which may not "
                "allow for all that they share. Drop the copies, average the samples of each "
                "time, or give each series a group or a dimension of its own."
            )
        return order, cls(times.take(order), clock, axes)

    def take(self, rows: Ints) -> Timeline:
        """Return some samples of the only axis."""
        return Timeline(self.times.take(rows), self.clock[rows], Segments.single(len(rows)))

    def design(self, season: Any, x: Floats | None = None) -> Design:
        """Return the design for the slope on ``x``, or without it for the mean."""
        axes, waits = self.axes, np.diff(self.clock, prepend=self.clock[:1])
        waits[axes.starts[axes.sizes > 0]] = 0.0
        step = _usual_steps(waits, axes).repeat(axes.sizes)
        lags, whole = waits / step, np.rint(waits / step)
        lags = np.where(np.abs(lags - whole) <= _NEARLY * whole, whole, lags)
        ticks = axes.before(lags) + lags if len(lags) else lags
        regressor = ticks if x is None else x
        centre = axes.sum(regressor) / np.maximum(axes.sizes, 1)
        design = Design(ticks, regressor - centre.repeat(axes.sizes), x is not None)
        if self.times.dates is not None and (shows := step <= _SHOWS_SEASONS).any():
            design = replace(design, phase=2 * np.pi * self.clock * shows)
        elif self.times.dates is None and not re.search("year|yr", str(self.times.name).casefold()):
            # Without dates, the steps may be months.
            design = replace(design, phase=2 * np.pi * ticks / _MONTHS)
        return design if season is None else self._with_seasons(design, season)

    def _with_seasons(self, design: Design, season: Any) -> Design:
        places = self.times.seasons(season)
        codes = self.axes.owner * (places.max(initial=0) + 1) + places
        counts = np.bincount(codes)[codes]
        if (counts == 1).all():
            raise ValueError(
                f"With season={quote(season)} no season comes twice along "
                f"{quote(self.times.name)}, so nothing is left to measure the noise by. Use a "
                "longer record or a shorter cycle."
            )
        return replace(design, season=places, share=counts / self.axes.sizes[self.axes.owner])
