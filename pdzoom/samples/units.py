"""Units: the one form that all raw samples take.

A mean, a weighted mean, a ratio and a mean over clusters are one estimate: the sum of numerators
over the sum of denominators. The rows of a table are split into *series*, and a candidate is one
column of one series:

    an array        one series, or one for each label; a column for each cell
    a wide frame    a series for each group; its own columns
    a long frame    a series for each candidate; one column

Sums over the rows therefore lie along (series, column), and candidates are counted in that order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments, stable_order


def combine(first: Ints, second: Ints) -> Ints:
    """Return dense codes for pairs of codes, in lexicographic order."""
    stride = int(second.max(initial=0)) + 1
    pairs = first * stride
    pairs += second
    if (int(first.max(initial=0)) + 1) * stride > 4 * len(pairs):
        return np.unique(pairs, return_inverse=True)[1]
    seen = np.bincount(pairs) > 0
    return pairs if seen.all() else (seen.cumsum() - 1)[pairs]


@dataclass(frozen=True)
class Partition:
    """Rows in any order, each of which belongs to one of so many parts."""

    codes: Ints
    count: int

    @classmethod
    def of(cls, codes: Ints) -> Partition:
        """Return the parts that dense codes stand for."""
        return cls(codes, int(codes.max(initial=-1)) + 1)

    @classmethod
    def whole(cls, size: int) -> Partition:
        """Return one part of so many rows."""
        return cls(np.zeros(size, np.intp), 1)

    @classmethod
    def apart(cls, size: int) -> Partition:
        """Return a part for each of so many rows."""
        return cls(np.arange(size), size)

    @cached_property
    def sizes(self) -> Ints:
        """Each part's number of rows."""
        return np.bincount(self.codes, minlength=self.count)

    @cached_property
    def first(self) -> Ints:
        """Each part's first row. None may be empty."""
        first = np.full(self.count, len(self.codes))
        np.minimum.at(first, self.codes, np.arange(len(self.codes)))
        return first

    @cached_property
    def _order(self) -> Ints:
        return stable_order(self.codes)

    @cached_property
    def _members(self) -> Any:
        rows = np.arange(len(self.codes))
        shape = self.count, len(rows)
        return scipy.sparse.csr_array((np.ones(len(rows)), (self.codes, rows)), shape)

    def positions(self) -> Ints:
        """Return each row's place within its part, from 0."""
        positions = np.empty(len(self.codes), np.intp)
        positions[self._order] = Segments(self.sizes).positions()
        return positions

    def take(self, parts: Ints) -> tuple[Ints, Partition]:
        """Return the rows of these parts, which may repeat, and their new partition."""
        places, runs = Segments(self.sizes).take(parts)
        return self._order[places], Partition(runs.owner, len(parts))

    def total(self, values: Array) -> Floats:
        """Sum the rows of each part."""
        if self.count == 1:
            return np.asarray(values.sum(axis=0, dtype=float, keepdims=True))
        if values.size != len(values) or (values.ndim > 1 and not values.shape[1]):
            return np.asarray(self._members @ values)
        sums = np.bincount(self.codes, values.ravel(), self.count).astype(float, copy=False)
        return sums.reshape(self.count, *values.shape[1:])

    def dot(self, *factors: Floats) -> Floats:
        """Sum the products of each part."""
        if self.count != 1:
            return self.total(reduce(np.multiply, factors))
        return np.asarray(np.einsum(",".join(["i..."] * len(factors)) + "->...", *factors))[None]

    def each(self, sums: Array) -> Array:
        """Give each row its part's value. A lone part's is left to broadcast."""
        return sums if self.count == 1 else sums.take(self.codes, axis=0)


@dataclass(frozen=True)
class Rows(Arrays):
    """What is known of each row but its numbers. Labels are codes that a group has in common."""

    series: Partition
    #: If each series is a candidate, the units by which they are paired. Otherwise the candidates
    #: of a group are columns of one series, and each row is a unit.
    unit: Ints | None = None
    cluster: Ints | None = None
    stratum: Ints | None = None
    #: The place in time of each row or its cluster, unless a series has all times in their order.
    position: Ints | None = None
    #: Labels within which rows are taken to be independent, though they may well not be.
    crossed: tuple[Ints, ...] = ()
    #: Whether each stratum has the same weight.
    macro: bool = False

    @classmethod
    def joined(cls, parts: list[Rows]) -> Rows:
        """Lay rows of one series each end to end."""
        sizes = np.array([len(part.series.codes) for part in parts])
        rows = parts[0].map(lambda *each: np.concatenate(each), *parts[1:])
        return replace(rows, series=Partition(Segments(sizes).owner, len(parts)))

    def at(self, places: Ints, series: Partition | None = None) -> Rows:
        """Return some rows, in these series or else in their own."""
        series = series or Partition(self.series.codes[places], self.series.count)
        return replace(self.take(places), series=series)

    @cached_property
    def clusters(self) -> tuple[Partition, Rows]:
        """Each series' clusters, and those as rows."""
        assert self.cluster is not None
        clusters = Partition.of(combine(self.series.codes, self.cluster))
        rows = self.at(clusters.first)
        unit = None if self.unit is None else rows.cluster
        return clusters, replace(rows, unit=unit, cluster=None, crossed=())

    @cached_property
    def strata(self) -> tuple[Partition, Partition]:
        """Each series' strata, and the series of those. Without any, a series is one stratum."""
        if self.stratum is None:
            return self.series, Partition.apart(self.series.count)
        strata = Partition.of(combine(self.series.codes, self.stratum))
        return strata, Partition(self.series.codes[strata.first], self.series.count)

    @cached_property
    def _keys(self) -> tuple[Ints, Ints]:
        assert self.unit is not None
        keys = self.unit * self.series.count + self.series.codes
        order = keys.argsort()
        return keys[order], order

    def find(self, series: Ints, unit: Ints) -> tuple[Ints, Bools]:
        """Return the rows that a table of series has for a unit each, and whether they exist."""
        keys, order = self._keys
        wanted = unit[:, None] * self.series.count + series
        places = keys.searchsorted(wanted).clip(max=len(keys) - 1)
        return order[places], keys[places] == wanted


@dataclass(frozen=True)
class Units(Arrays):
    """Numbers along (row, column), where the columns may have several axes.

    A unit's numerator is weights · values, and its denominator is weights · denominator. The two
    broadcast against the values, and are 1 if they are None. An absent unit has the value NaN.
    """

    values: Values
    rows: Rows
    weights: Values | None = None
    denominator: Values | None = None
    #: What plain samples in time are regressed on. It broadcasts too, and is no NaN beside a value.
    regressor: Values | None = None
    common = ("rows",)

    @classmethod
    def of(cls, values: Values) -> Units:
        """Return plain samples of one series."""
        return cls(values, Rows(Partition.whole(len(values))))

    @property
    def plain(self) -> bool:
        """Whether each estimate is the plain mean of independent values."""
        stated = self.weights, self.denominator, self.rows.cluster, self.rows.stratum
        return all(each is None for each in stated)

    def at(self, places: Ints, series: Partition | None = None) -> Units:
        """Return some rows, in these series or else in their own."""
        return replace(self.take(places), rows=self.rows.at(places, series))

    def columns(self, some: slice) -> Units:
        """Return some columns, of values that have one axis of those."""
        whole = self.values.shape[1]
        return self.map(lambda numbers: numbers[:, some] if numbers.shape[1] == whole else numbers)

    def entries(self) -> tuple[Ints, Ints]:
        """Return the row and the column of each unit that is present."""
        row, column = (~np.isnan(self.values)).nonzero()
        return row, column

    def long(self) -> Units:
        """Return the ``entries`` as rows, with a series for each candidate."""
        row, column = self.entries()
        shape = self.values.shape
        series = self.rows.series
        candidates = Partition(series.codes[row] * shape[1] + column, series.count * shape[1])
        rows = self.rows.at(row, candidates)
        if rows.unit is None:
            rows = replace(rows, unit=series.positions()[row])
        listed = self.map(lambda numbers: np.broadcast_to(numbers, shape)[row, column, None])
        return replace(listed, rows=rows)
