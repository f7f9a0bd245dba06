"""Candidates that are themselves periods, such as the years of a daily record.

They follow one another, so each has its own axis of time, and they share one seasonal cycle.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.inputs.calendars import as_part, last_word
from pdzoom.inputs.times import Times
from pdzoom.samples.designs import WHOLE, filled, quotient, weighted
from pdzoom.samples.units import Partition, Units, combine

# What names a period, besides the usual names for time.
_PERIODS = ("decade", "winter", "summer", "bin")
_DECADE = 10
# The two fits alternate until the levels move by less than this share of the cycle.
_SETTLED, _MOST_ROUNDS = 1e-10, 200
# Samples that are worked at a time.
_AT_ONCE = 1 << 20


def _names_periods(name: Hashable, labels: pd.Index, times: Times) -> bool:
    """Tell whether labels are time, or the years or decades of these times."""
    if Times.of(labels, name).in_time or last_word(name) in _PERIODS:
        return True
    if not hasattr(times.dates, "year") or (numbers := as_part(labels)) is None:
        return False
    return bool((np.abs(numbers - np.asarray(times.dates.year)) < _DECADE).all())


def records_of(
    names: list[tuple[Hashable, Any]], groups: Ints, series: Partition, times: Times
) -> Ints | None:
    """Return the record of which each series is a period, or None if they are no periods.

    ``names`` and ``groups`` label the series, and ``times`` their rows.
    """
    if not times.in_time or times.values is None or np.isnan(times.values).any():
        return None
    records, first = combine(groups, 0 * groups), times.take(series.first)
    for name, labels in names:
        if not _names_periods(name, pd.Index(labels), first):
            records = combine(records, pd.Index(labels).factorize(use_na_sentinel=False)[0])
    if records.max(initial=-1) + 1 == series.count:
        return None
    spans = pd.Series(times.values).groupby(series.codes).agg(["min", "max"]).to_numpy()
    order = np.lexsort((spans[:, 0], records))
    overlap = (spans[order[1:], 0] <= spans[order[:-1], 1]) & (np.diff(records[order]) == 0)
    return None if overlap.any() else records


@dataclass(frozen=True)
class Cycle:
    """The rows of each period, of each record, and of each season of a record."""

    periods: Partition
    records: Partition
    seasons: Partition

    @classmethod
    def of(cls, periods: Partition, records: Ints, seasons: Ints) -> Cycle:
        """Take the record of each period, and the season of each row."""
        of_rows = records[periods.codes]
        return cls(periods, Partition.of(of_rows), Partition.of(combine(of_rows, seasons)))

    def removed(self, units: Units) -> Floats:
        """Return the values less the cycle, on their own scale. See "Seasons" in docs/time.md."""
        values = np.empty(units.values.shape)
        width = max(_AT_ONCE // max(len(values), 1), 1)
        for start in range(0, values.shape[1], width):
            some = slice(start, start + width)
            with np.errstate(all="ignore"):
                values[:, some] = self._removed(units.columns(some))
        return values

    def _fuller(self, present: Floats) -> Floats:
        """Mark the rows of the fuller half of each record's periods, which gaps have spared."""
        sizes = pd.DataFrame(self.periods.total(present)).replace(0, np.nan)
        median = sizes.groupby(self.records.codes[self.periods.first]).transform("median")
        return self.periods.each((sizes >= median).to_numpy())

    def _spans_cycle(self, own: Partition) -> bool:
        """Tell whether the usual period sees most seasons, given each one's rows in each.

        The levels of shorter ones cannot be told from the cycle, which is then the seasons' means.
        """
        seen = np.bincount(self.periods.codes[own.first])
        seasons = np.bincount(self.records.codes[self.seasons.first])
        return bool(np.median(seen / seasons[self.records.codes[self.periods.first]]) > 0.5)

    def _removed(self, units: Units) -> Floats:
        numerator, mass, present = np.broadcast_arrays(*filled(weighted(units)))
        weights = np.ones(()) if units.weights is None else units.weights
        denominator = np.ones(()) if units.denominator is None else units.denominator

        def means(parts: Partition, terms: Floats) -> Floats:
            return parts.each(quotient(parts.total(terms), parts.total(mass)))

        own = Partition.of(combine(self.seasons.codes, self.periods.codes))
        level: Floats = np.zeros(())
        for _ in range(_MOST_ROUNDS if self._spans_cycle(own) else 1):
            cycle = means(self.seasons, numerator - mass * level)
            previous, level = level, means(self.periods, numerator - mass * cycle)
            if not (np.abs(level - previous) > _SETTLED * np.abs(cycle).max(axis=0)).any():
                break
        # A period helped to fit the cycle, so its residuals are taken from the others' alone.
        leverage = quotient(own.each(own.total(mass)), self.seasons.each(self.seasons.total(mass)))
        shared = (leverage < WHOLE) & (mass != 0)
        residuals = (units.values - denominator * (level + cycle)) / (1 - leverage)
        mean = quotient(
            self.periods.total(np.where(shared, weights * residuals, 0.0)),
            self.periods.total(mass * shared),
        )
        whole = mass * self._fuller(present)
        usual = quotient(self.records.total(whole * cycle), self.records.total(whole))
        estimate = level + self.records.each(usual)
        adjusted = denominator * (estimate - self.periods.each(mean)) + residuals
        # A season that no other period has says nothing of this one's level.
        adjusted[leverage >= WHOLE] = np.nan
        usable = self.periods.each(self.periods.total(shared) > 0) & np.isfinite(estimate)
        return np.asarray(np.where(usable, adjusted, units.values))
