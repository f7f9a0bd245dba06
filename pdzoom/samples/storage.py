"""Raw samples, kept so that a question can go back to those of a few candidates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.designs import clustered, linearised, weighted
from pdzoom.samples.time import TimeAxis
from pdzoom.samples.units import Partition, Units

#: Samples are read for about this many units at a time.
AT_ONCE = 1 << 22


def _checksums(units: Units) -> Floats:
    """Return a whole number that tells which units each candidate has."""
    rows = units.rows
    places = rows.series.positions() if rows.unit is None else rows.unit
    codes = np.floor(np.random.default_rng(0).random(places.max(initial=0) + 1) * (1 << 30))
    return rows.series.total(codes[places, None] * ~np.isnan(weighted(units).values))


@dataclass(frozen=True)
class Samples(Arrays):
    """Units, which may be lazy, and each candidate's place among them.

    What reads the units takes the candidates along the last axis to be of one group.
    """

    units: Units
    series: Ints
    #: Counted through all the axes of the values but the first.
    column: Ints
    #: The number of units that each candidate has, before they are clustered, and of its strata.
    size: Floats | None = None
    strata: Floats | None = None
    time: TimeAxis | None = None
    common = ("units",)

    @classmethod
    def of(cls, units: Units, shape: tuple[int, ...] | None = None) -> Samples:
        """Return all the candidates; or those of a shape to which the columns broadcast."""
        rows, own = units.rows, units.values.shape[1:]
        column = np.arange(math.prod(own))
        if shape is not None:
            column = np.broadcast_to(column.reshape(own), shape).ravel()
            return cls(units, np.zeros(len(column), np.intp), column)
        series = np.arange(rows.series.count).repeat(len(column))
        if rows.unit is None:
            return cls(units, series, np.tile(column, rows.series.count))
        if rows.cluster is not None:
            # Within a cluster a unit may repeat.
            by_unit = replace(rows, cluster=rows.unit)
            units = clustered(replace(units, rows=by_unit))
            cluster = rows.cluster[by_unit.clusters[0].first]
            units = replace(units, rows=replace(units.rows, cluster=cluster))
        size = units.rows.series.total(~np.isnan(weighted(units).values)).ravel()
        return cls(units, series, np.zeros(len(series), np.intp), size)

    @property
    def lazy(self) -> bool:
        """Whether reading the units means computing them."""
        return not all(isinstance(each, np.ndarray) for each in self.units.arrays())

    @property
    def terms(self) -> int:
        """How many terms were fitted to a candidate's samples, at most."""
        strata = 1 if self.strata is None else int(self.strata.max(initial=1))
        return max(strata, self.time.terms if self.time else 1)

    @property
    def lengths(self) -> Ints:
        """The number of rows that reading each candidate takes."""
        return self.units.rows.series.sizes[self.series]

    def _places(self, numbers: Values, column: Ints) -> tuple[Ints, ...]:
        """Return where some columns lie in numbers that broadcast against the values."""
        places = np.unravel_index(column.ravel(), self.units.values.shape[1:])
        pairs = zip(places, numbers.shape[1:], strict=True)
        return tuple((place % size).reshape(column.shape) for place, size in pairs)

    def loaded(self, rows: Ints | slice = slice(None)) -> Samples:
        """Return them with the units of these candidates in memory, and maybe no others."""
        if not self.lazy or not self.column[rows].size:
            return self
        wanted = np.unique(self.column[rows])

        def load(numbers: Values) -> Array:
            places: Any = (slice(None), *self._places(numbers, wanted))
            if isinstance(numbers, np.ndarray):
                return np.asarray(numbers[places])
            return np.asarray(numbers.vindex[places]).T

        column = wanted.searchsorted(self.column).clip(max=len(wanted) - 1)
        return replace(self, units=self.units.map(load), column=column)

    def batches(self) -> Iterator[slice]:
        """Yield as many places along the first axis at a time as can be read together."""
        step = max(AT_ONCE // max(int(self.lengths.max(initial=0)) * self.series[:1].size, 1), 1)
        return (slice(top, top + step) for top in range(0, len(self.series), step))

    def own(self) -> Units:
        """Return the weighted units: a series for each group, or if they are named, candidate."""
        samples = self.loaded()
        units = samples.units
        width = self.series.shape[-1] if units.rows.unit is None else 1
        rows, series = units.rows.series.take(self.series.reshape(-1, width)[:, 0])
        column = samples.column.reshape(-1, width)

        def gather(numbers: Array) -> Floats:
            places = list(map(series.each, samples._places(numbers, column)))
            if series.count == 1 and len(rows) == len(numbers):
                return np.asarray(numbers[:, *(place[0] for place in places)], dtype=float)
            return np.asarray(numbers[(rows[:, None], *places)], dtype=float)

        return weighted(replace(units.map(gather), rows=units.rows.at(rows, series)))

    def on_units_of(self, references: Samples) -> tuple[Units, Units]:
        """Return one reference's units a series, and these rivals', both only where both are."""
        own = references.own()
        if own.rows.unit is None:
            other = self.own()
        else:
            rows, there = self.units.rows.find(own.rows.series.each(self.series), own.rows.unit)
            other = weighted(self.units.map(lambda numbers: numbers[rows, 0]))
            other = replace(other, values=np.where(there, other.values, np.nan))
        absent = np.isnan(own.values) | np.isnan(other.values)
        first, second = (
            replace(each, values=np.where(absent, np.nan, each.values), rows=own.rows)
            for each in (own, other)
        )
        return first, second

    def slots(self, series: Partition, labels: Ints) -> tuple[Ints, Segments]:
        """Number the labels of rows from ``own``, group after group. Also return their runs."""
        group = series.codes // (series.count * self.series.shape[-1] // self.series.size)
        stride = int(labels.max(initial=0)) + 1
        distinct, slots = np.unique(group * stride + labels, return_inverse=True)
        return slots, Segments(np.bincount(distinct // stride))

    def laid_out(self, values: Floats, series: Partition, places: Ints) -> Floats:
        """Return rows from ``own`` at these places along a last axis, with NaN at the others."""
        block = np.full((series.count, places.max() + 1, values.shape[1]), np.nan)
        block[series.codes, places] = values
        return block.swapaxes(1, 2).reshape(*self.series.shape, -1)

    def block(self, units: Units | None = None) -> Floats:
        """Return the plain samples along a last axis, less any fit in time; NaN where absent."""
        units = units or linearised(self.own())
        rows = units.rows
        if self.time and rows.position is not None:
            places = rows.position
        elif rows.unit is None:
            places = rows.series.positions()
        else:
            slots, groups = self.slots(rows.series, rows.unit)
            places = groups.positions()[slots]
        block = self.laid_out(units.values, rows.series, places)
        if self.time is None:
            return block
        x = (
            None
            if units.regressor is None
            else np.broadcast_to(units.regressor, units.values.shape)
        )
        return self.time.residuals(block, x if x is None else self.laid_out(x, rows.series, places))

    def read(self, rows: Ints) -> Floats:
        """Return the plain samples of these candidates, a row for each, padded with NaN."""
        return replace(self, time=None).take(rows[:, None]).block()[:, 0]

    def weights(self, present: Bools) -> Floats | None:
        """Return the weights in a block's estimates from these samples; None if they are equal."""
        return self.time.weights(present) if self.time else None

    def unclustered(self) -> Samples:
        """Return them as if the units within a cluster were independent."""
        rows = self.units.rows
        if rows.cluster is None:
            return self
        return replace(self, units=replace(self.units, rows=replace(rows, cluster=None)), time=None)

    def usual(self) -> Bools:
        """Mark the largest set of one group's candidates that have the very same clusters."""
        checksums = _checksums(clustered(self.own())).ravel()
        distinct, counts = np.unique(checksums, return_counts=True)
        return np.asarray(checksums == distinct[counts == counts.max()].max())

    def unlike_fullest(self, groups: Segments) -> Bools:
        """Tell who has other units than the first of its group with the most."""
        assert self.size is not None
        fullest = groups.argmax(self.size)
        unlike = np.asarray(self.size != groups.spread(self.size[fullest]))
        tied = ~unlike & groups.spread(groups.where(~unlike)[1].sizes > 1)
        checksums = np.zeros(len(unlike))
        if self.units.rows.unit is None:
            rows = (tied & (self.size < self.lengths)).nonzero()[0]
            gappy = self.take(rows[:, None]).loaded()
            for some in gappy.batches():
                checksums[rows[some]] = _checksums(gappy.take(some).own()).ravel()
        elif tied.any():
            checksums = _checksums(self.units)[self.series, 0]
        return np.asarray(unlike | (checksums != groups.spread(checksums[fullest])))
