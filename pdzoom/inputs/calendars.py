"""Dates from whatever stands for them: text, objects, numbers such as 202401, or their parts."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pdzoom.core.numerics.arrays import Floats
from pdzoom.inputs.column_names import words


class _Part(NamedTuple):
    """A part of a date: its range, and its step as so many of NumPy's units."""

    first: int
    last: int
    steps: int
    unit: str


#: From the coarsest to the finest.
PARTS = {
    "year": _Part(0, 9999, 12, "M"),
    "quarter": _Part(1, 4, 3, "M"),
    "month": _Part(1, 12, 1, "M"),
    "week": _Part(1, 53, 7, "D"),
    "dayofyear": _Part(1, 366, 1, "D"),
    "day": _Part(1, 31, 1, "D"),
    "hour": _Part(0, 23, 1, "h"),
    "minute": _Part(0, 59, 1, "m"),
    "second": _Part(0, 59, 1, "s"),
}
_SPELLINGS = {
    "yr": "year",
    "qtr": "quarter",
    "mon": "month",
    "mo": "month",
    "monthofyear": "month",
    "weekofyear": "week",
    "doy": "dayofyear",
    "dayofmonth": "day",
    "hr": "hour",
    "yearweek": "week",
    "yearmonth": "month",
}
_IN_FULL = ("year", "month", "day", "hour", "minute", "second")
# The parts that make a date, the finest first, and the period that such a date stands for.
_CALENDARS: dict[tuple[str, ...], str | None] = {
    **{_IN_FULL[:count]: None for count in (6, 5, 4, 3)},
    ("year", "dayofyear", "hour"): None,
    ("year", "dayofyear"): None,
    ("year", "month"): "M",
    ("year", "week"): "W",
    ("year", "quarter"): "Q",
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# A number that nothing else calls a year is one only in this range, that of records and scenarios.
_EARLIEST, _LATEST = 1600, 2300
_ISO_DATE = re.compile(r"\s*\d{4}(-\d\d\s*$|-\d\d-\d\d|/\d\d/\d\d)")
_QUARTER = re.compile(r"\d{4}-?Q[1-4]")
_ISO_WEEK = re.compile(r"\d{4}-W\d\d")
_OFFSET = r"([T ][\d:.]+) ?(?:Z|[+-][\d:]+)$"


def last_word(name: Hashable) -> str:
    """Return what a name says that it holds: "month" for obs_month, Months or mon."""
    word = words(name).replace(" of ", "of").rpartition(" ")[2].removesuffix("s")
    return _SPELLINGS.get(word, word)


def _parsed(labels: pd.Index, **how: Any) -> pd.DatetimeIndex:
    try:
        return pd.DatetimeIndex(pd.to_datetime(labels, **how))
    except pd.errors.OutOfBoundsDatetime:
        # Before version 3, pandas parses only the years 1678 to 2261.
        return pd.DatetimeIndex(labels.to_numpy(object, na_value="NaT").astype("M8[us]"))


def _of_text(labels: pd.Index) -> tuple[pd.Index, pd.Index]:
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    text = distinct.astype("string").str.strip()
    local = text.str.replace(_OFFSET, r"\1", regex=True)
    dates = _parsed(local, format="ISO8601")
    instants = dates if local.equals(text) else _parsed(text, format="ISO8601", utc=True)
    return instants[codes], dates[codes]


def _starts(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    try:
        return periods.to_timestamp()
    except pd.errors.OutOfBoundsDatetime:
        seconds = periods.asfreq("s", "S").astype("int64").to_numpy()
        return pd.DatetimeIndex(seconds.view("M8[s]"))


def as_dates(labels: pd.Index) -> tuple[pd.Index, pd.Index] | None:
    """Return labels as instants, periods or durations, if they are that in any form.

    Second come the dates on the local clock, from which seasons are read. Their offsets from UTC
    may differ, as summer time begins.
    """
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex | xr.CFTimeIndex):
        return labels, labels
    if isinstance(labels, pd.PeriodIndex):
        return labels, _starts(labels)
    if isinstance(labels, pd.IntervalIndex):
        return as_dates(labels.left)
    if labels.dtype.kind in "fiub" or not len(known := labels[:1000].dropna()):
        return None
    first = known[0]
    try:
        if isinstance(first, datetime.timedelta):
            return as_dates(pd.TimedeltaIndex(labels))
        if isinstance(first, pd.Period):
            return as_dates(pd.PeriodIndex(labels))
        if getattr(first, "tzinfo", None) or (isinstance(first, str) and _ISO_DATE.match(first)):
            return _of_text(labels)
        if isinstance(first, str) and _QUARTER.fullmatch(first):
            return as_dates(pd.PeriodIndex(labels, freq="Q"))
        if isinstance(first, str) and _ISO_WEEK.fullmatch(first):
            return as_dates(_parsed(labels + "-1", format="%G-W%V-%u").to_period("W"))
        if isinstance(first, datetime.date):
            return as_dates(_parsed(labels))
        return as_dates(xr.CFTimeIndex(labels.to_numpy())) if hasattr(first, "calendar") else None
    except (TypeError, ValueError):
        return None


def as_part(labels: pd.Index) -> Floats | None:
    """Return labels as numbers, if they are numbers, the digits of such, or months in English."""
    if labels.dtype.kind in "fiu":
        return labels.to_numpy(float, na_value=np.nan)
    text = labels.astype("string").str.strip().str.casefold()
    months = pd.Index(_MONTHS).get_indexer(text.str[:3]) + 1
    numbers = pd.to_numeric(text.to_series(), errors="coerce").to_numpy(float, na_value=np.nan)
    numbers = np.where(months > 0, months, numbers)
    return numbers if (np.isnan(numbers) == labels.isna()).all() else None


def part_by_range(numbers: Floats) -> str:
    """Name the part of a date that these numbers can only be, or return ""."""
    low, high = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=0)
    if _EARLIEST <= low <= high <= _LATEST:
        return "year"
    filled = (part for part in ("month", "day", "hour") if (low, high) == PARTS[part][:2])
    return next(filled, "")


def _in_range(part: str, numbers: Floats) -> Any:
    return (numbers >= PARTS[part].first) & (numbers <= PARTS[part].last) & (numbers % 1 == 0)


def _elapsed(part: str, numbers: Floats) -> Any:
    first, _, steps, unit = PARTS[part]
    return ((numbers - first) * steps).astype(f"m8[{unit}]")


def of_parts(parts: dict[str, Floats], days: Any = None) -> tuple[pd.Index, tuple[str, ...]] | None:
    """Return the dates that some of these parts make, and which parts; given ``days``, on those.

    A day that its month or year lacks, as the padding of a table is, runs over into the next.
    """
    if days is not None:
        if not isinstance(days, pd.DatetimeIndex) or (days.hour > 0).any():
            return None
        parts = parts | {part: getattr(days, part).to_numpy(float) for part in _IN_FULL[:3]}
    used = next((each for each in _CALENDARS if parts.keys() >= set(each)), ())
    if not used or not all((_in_range(p, parts[p]) | np.isnan(parts[p])).all() for p in used):
        return None
    dates: Any = np.datetime64("0000-01")
    for part in used:
        if part == "week":
            # By ISO 8601, the first week is that of 4 January.
            dates = np.busday_offset(dates.astype("M8[D]") + 3, 0, "backward", "Mon")
        dates = dates + _elapsed(part, parts[part])
    index = pd.DatetimeIndex(dates.astype("M8[s]"))
    return index.to_period(period) if (period := _CALENDARS[used]) else index, used


def of_digits(numbers: Floats, name: Hashable) -> tuple[pd.Index | None, float]:
    """Return the dates that numbers such as 202401 or 20240131 spell, and the share that do."""
    known = ~np.isnan(numbers)
    pairs = (len(f"{numbers[known.argmax()]:.0f}") - 4) / 2 if known.any() else 0
    if pairs not in range(1, len(_IN_FULL)):
        return None, 0.0
    names = _IN_FULL[: int(pairs) + 1]
    if pairs == 1 and ("year", last_word(name)) in _CALENDARS:
        names = ("year", last_word(name))
    parts = {part: numbers // 100 ** (pairs - place) for place, part in enumerate(names)}
    parts |= {part: parts[part] % 100 for part in names[1:]}
    valid = (parts["year"] >= _EARLIEST) & (parts["year"] <= _LATEST)
    valid &= np.all([_in_range(part, each) for part, each in parts.items()], axis=0)
    share = float(valid[known].mean())
    # The first days of months, as YYMMDD, would pass for Januaries.
    doubtful = pairs == 1 and (parts[names[1]][known] == 1).all()
    built = of_parts(parts) if share == 1 and not doubtful and not (numbers % 1 > 0).any() else None
    return built[0] if built else None, share
