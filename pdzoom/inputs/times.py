"""Time, read in one place: which labels are time, and their order, steps and seasons."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.checks import listing, quote, suggestion, warn
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.inputs import calendars
from pdzoom.inputs.arrays import require_dims
from pdzoom.inputs.grouping import Key
from pdzoom.samples.time import Design
from pdzoom.samples.units import Partition, combine

_TIME = re.compile(
    r"t|(?:.*[_ ])?(?:time|date|datetime|year|yr|season|quarter|month|week|day|hour|minute|second"
    r"|step|timestep|timestamp|epoch|period|yearweek|yearmonth)s?"
)
# Such text is a date, but may have the day or the month first.
_DATE_LIKE = re.compile(r"\s*\d\d?([/.-])\d\d?\1\d{4}\b")
# Numbers under these names count something, whatever their digits look like.
_COUNTERS = ("hour", "minute", "second", "step", "timestep", "epoch")
# Under these, numbers of five digits or more are a code for dates.
_CODED, _FIVE_DIGITS = ("date", "quarter", "month", "week"), 10_000
# Labels that make no date can still be put in order, if they are among these.
_COARSEST_FIRST = ("year", "season", *list(calendars.PARTS)[1:], "epoch", "step")
#: With fewer times than this, their order cannot matter: no autocorrelation is looked for.
FEWEST_TIMES = 5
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


def _plain(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.CategoricalIndex) and len(labels.categories):
        return labels.categories.take(labels.codes.clip(0)).where(labels.codes >= 0)
    return labels


@dataclass(frozen=True)
class Times:
    """The labels of some samples, as far as they place them in time."""

    name: Hashable
    #: Whether they are time: dates, or labels with a usual name for it.
    in_time: bool
    #: The labels as numbers, which are years if they are dates; None if they are neither.
    values: Floats | None
    #: The labels by which other times are matched to these, and their dates on the local clock.
    labels: Any = None
    dates: Any = None
    #: Why they give no trend, and why they may have been misread; each with the way out.
    fault: str = ""
    doubt: str = ""
    unit: str = ""
    #: The other labels of the samples, such as the members of an ensemble.
    beside: tuple[Key, ...] = ()

    @classmethod
    def of(cls, labels: pd.Index, name: Hashable, named: bool = False) -> Times:
        """Read labels. ``named`` says that they are time, whatever their own name."""
        named = named or names_time(name)
        if isinstance(labels, pd.MultiIndex):
            times = cls.of_keys(levels_of(labels))
            unknown = replace(times, name=name, in_time=named, labels=labels)
            return unknown if times.labels is None else times
        labels = _plain(labels)
        if (dated := calendars.as_dates(labels)) is not None:
            instants, dates = dated
            times = cls(name, True, None, instants, dates, unit="year")
            days = _days(dates if isinstance(instants, pd.PeriodIndex) else instants)
            return replace(times, values=days / times.days_in_a_year)
        labels = labels.infer_objects() if len(labels) else pd.RangeIndex(0)
        if labels.dtype.kind in "fiu":
            return cls(name, named, _numbers(labels), labels, unit=str(name))._decoded()
        first = labels[:1000].dropna()[:1]
        named = named or any(_DATE_LIKE.match(str(each)) for each in first)
        like = "".join(f", such as {quote(each)}" for each in first)
        fault = (
            f"{quote(name)} must hold dates or numbers, not {labels.dtype} values{like}. Convert "
            "it first, as with pd.to_datetime() and its format=."
        )
        return cls(name, named, None, labels, fault=fault)

    def _decoded(self) -> Times:
        """Return the dates that the numbers spell; or the numbers, in doubt if they are a code."""
        word, labels = calendars.last_word(self.name), self.labels
        if word in _COUNTERS or not (labels.notna().any() and labels.min() >= _FIVE_DIGITS):
            return self
        dates, share = calendars.of_digits(labels.to_numpy(float, na_value=np.nan), self.name)
        # Serial numbers can look like the dates of one month, but do not jump to the next.
        if dates is not None and (self.in_time or labels.min() // 100 < labels.max() // 100):
            return Times.of(dates, self.name)
        if not (self.in_time and (word in _CODED or share > 0.5)):
            return self
        doubt = (
            f"{quote(self.name)} holds numbers such as {labels.min():.0f} that are not all dates "
            "like 20240131 or 202401, so they are taken as evenly scaled, and a slope is per unit. "
            'Convert them with pd.to_datetime(), for a spreadsheet\'s serial days with unit="D", '
            'origin="1899-12-30". If they are plain numbers, rename them to "step".'
        )
        return replace(self, doubt=doubt)

    @classmethod
    def of_key(cls, key: Key) -> Times:
        """Read a key, taking ordered categories of text to be evenly spaced in their order."""
        labels = pd.Index(key.labels)
        times = cls.of(labels, "the index" if key.name is None else key.name)
        if times.values is None and isinstance(labels, pd.CategoricalIndex) and labels.ordered:
            times = replace(
                times, values=np.where(labels.codes < 0, np.nan, labels.codes), fault=""
            )
        return times

    @classmethod
    def of_keys(cls, keys: list[Key]) -> Times:
        """Read the labels of samples that may have several, such as (year, month, member)."""
        if len(keys) == 1:
            return cls.of_key(keys[0]).take(keys[0].places)
        clocks = {
            place: times.take(keys[place].places)
            for place, times in enumerate(map(cls.of_key, keys))
            if times.in_time
        }
        times, used = _finest(keys, clocks)
        if times.labels is None:
            return times
        beside = tuple(key for place, key in enumerate(keys) if place not in {*used, *clocks})
        constant = bool(beside) and times.in_time and times.moments.max(initial=0) == 0
        return replace(times, beside=beside, in_time=times.in_time and not constant)

    @cached_property
    def moments(self) -> Ints:
        """A code for each sample's time, which is -1 if that is missing."""
        return np.asarray(pd.factorize(self.labels if self.values is None else self.values)[0])

    def fixes(self, other: Times) -> bool:
        """Tell whether these times leave no choice of the others, as a date does of its year."""
        first = Partition.of(self.moments + 1).first[self.moments + 1]
        return bool((other.moments[first] == other.moments)[self.moments >= 0].all())

    @property
    def days_in_a_year(self) -> float:
        """The length of a year in the dates' calendar."""
        calendar = self.dates.calendar if isinstance(self.dates, xr.CFTimeIndex) else None
        return _DAYS_IN_A_YEAR.get(str(calendar), 365.25)

    def take(self, rows: Ints | slice) -> Times:
        """Return those of some samples."""
        arrays = {name: getattr(self, name) for name in ("values", "labels", "dates")}
        taken = {name: each[rows] for name, each in arrays.items() if each is not None}
        beside = tuple(replace(key, places=key.places[rows]) for key in self.beside)
        return replace(self, beside=beside, **taken)

    def _required(self) -> Floats:
        if self.values is None or self.fault:
            raise TypeError(self.fault)
        if not np.isfinite(self.values).all():
            raise ValueError(f"{quote(self.name)} has missing values. Drop those samples.")
        return self.values

    def refuse_repeats(self, series: Ints) -> None:
        """Refuse a series that has several samples at one time, which other labels tell apart."""
        if self.beside and len(np.unique(combine(series, self.moments + 1))) < len(series):
            raise TypeError(
                f"The samples are stacked from {quote(self.name)} and "
                f"{listing([key.name for key in self.beside], 5)}, so a series has several at one "
                "time. Unstack the others; they can then be averaged, compete or be groups."
            )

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


def levels_of(index: pd.Index) -> list[Key]:
    """Return each level of an index as a key."""
    if isinstance(index, pd.MultiIndex) and all(each.min(initial=0) >= 0 for each in index.codes):
        levels = zip(index.names, index.codes, index.levels, strict=True)
        return [Key(name, codes.astype(np.intp), labels) for name, codes, labels in levels]
    whole = map(index.get_level_values, range(index.nlevels))
    return [Key(each.name, np.arange(len(index)), each) for each in whole]


def _parts(keys: list[Key]) -> dict[str, tuple[int, Floats]]:
    """Return the parts of a date among some keys, each with its place and its numbers."""
    parts, names = {}, [key.name for key in keys]
    for place, key in enumerate(keys):
        part = calendars.last_word(key.name)
        # groupby([index.year, index.month]) gives both levels the name of the index, or none.
        nameless = key.name in (None, "group") or names.count(key.name) > 1
        if not (nameless or part in calendars.PARTS):
            continue
        if (numbers := calendars.as_part(_plain(pd.Index(key.labels)))) is not None:
            numbers = numbers[key.places]
            parts[calendars.part_by_range(numbers) if nameless else part] = place, numbers
    return parts


def _finest(keys: list[Key], clocks: dict[int, Times]) -> tuple[Times, list[int]]:
    """Return the time that several keys give, and the places of those that make its dates.

    ``clocks`` are the keys that are time by themselves. It must fix them all.
    """
    readings = [(times, [place]) for place, times in clocks.items() if times.values is not None]
    dated = [each for each in readings if each[0].dates is not None]
    parts = _parts(keys)
    numbers = {part: each for part, (_, each) in parts.items()}
    for days, places in [*((times.dates, places) for times, places in dated), (None, [])]:
        if built := calendars.of_parts(numbers, days):
            own = built[1] if days is None else built[1][3:]
            used = [*places, *(parts[part][0] for part in own)]
            dated.append((Times.of(built[0], tuple(keys[place].name for place in used)), used))
    for times, used in [*dated, *readings]:
        if all(place in used or times.fixes(other) for place, other in clocks.items()):
            return times, used
    if len(clocks) > 1:
        return _counted(list(clocks.values())), []
    names = tuple(key.name for key in keys)
    fault = f"None of {listing(names, 5)} is known to be time. Name the one that is."
    return next(iter(clocks.values()), Times(names, False, None, fault=fault)), []


def _counted(clocks: list[Times]) -> Times:
    """Count times that make no dates, such as (epoch, step), in their order."""
    name = tuple(times.name for times in clocks)
    cause = (
        f"{listing(name, 5)} are all time, but make no dates, as a year and a month from 1 to 12 "
        "would."
    )
    way_out = "Join them into one label of dates or numbers, as with pd.to_datetime()."
    doubt = f"{cause} They are counted in that order, the last fastest. {way_out}"
    if all(calendars.last_word(each) in _COARSEST_FIRST for each in name):
        doubt = ""
        clocks = sorted(clocks, key=lambda t: _COARSEST_FIRST.index(calendars.last_word(t.name)))
    count = np.zeros(len(clocks[0].moments))
    for times in clocks:
        places = times.moments if times.values is None else pd.factorize(times.values, True)[0]
        count = count * (places.max(initial=0) + 1) + np.where(places < 0, np.nan, places)
    ordered = all(times.values is not None for times in clocks)
    labels = pd.MultiIndex.from_arrays([times.labels for times in clocks])
    fault = f"{cause} {way_out}"
    return Times(name, True, count if ordered else None, labels, fault=fault, doubt=doubt * ordered)


def labels_of(coordinate: xr.DataArray) -> pd.Index:
    """Return the values of a coordinate of one dimension, whether or not it has an index."""
    if coordinate.name in coordinate.indexes:
        return coordinate.to_index()
    extended = isinstance(coordinate.data, pd.api.extensions.ExtensionArray)
    labels: pd.Index = pd.Index(coordinate.data if extended else coordinate.values)
    return labels


def _dates_along(array: xr.DataArray, dim: Hashable) -> Times | None:
    """Return the dates that other coordinates give to a dimension that has none of its own."""
    along = [each for each in array.coords.values() if each.dims == (dim,)]
    found = [Times.of(labels_of(each), each.name) for each in along if each.dtype.kind in "MmO"]
    parts = [each for each in along if calendars.last_word(each.name) in calendars.PARTS]
    if len(parts) > 1 and all(each.dates is None for each in found):
        found = [Times.of_keys([Key(c.name, np.arange(len(c)), labels_of(c)) for c in parts])]
    found = [each for each in found if each.dates is not None and each.labels.is_unique]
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
        if times.dates is None and labels.nlevels == 1:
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
        if self.times.doubt:
            warn(self.times.doubt)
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
