"""Ragged groups laid end to end in one flat array, and reductions over them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints

#: Rows of which a few arrays fit the processor's cache.
CACHED = 1 << 14
# For a larger k, sorting is quicker than dropping the largest values one by one.
_WORTH_SORTING = 6
_FROM_ZERO = np.zeros(1, dtype=np.intp)
_FROM_ZERO.flags.writeable = False


def stable_order(codes: Ints) -> Ints:
    """Sort non-negative integer codes stably and return the order.

    NumPy sorts 16-bit integers by radix, several times faster than wider ones, so the codes are
    sorted one 16-bit digit at a time.
    """
    order = codes.astype(np.uint16).argsort(kind="stable")
    largest = int(codes.max(initial=0))
    for shift in range(16, largest.bit_length(), 16):
        digits = (codes >> shift).astype(np.min_scalar_type(min(largest >> shift, 0xFFFF)))
        order = order.take(digits.take(order).argsort(kind="stable"))
    return order


class Segments:
    """Consecutive runs of a flat array, one for each group.

    Sums allow empty runs; the other reductions do not.
    """

    def __init__(self, sizes: Ints) -> None:
        self.sizes = sizes
        self.count = len(sizes)
        #: The first row of each group.
        self.starts: Ints = sizes.cumsum() - sizes if self.count != 1 else _FROM_ZERO

    @classmethod
    def single(cls, size: int) -> Segments:
        """Return one group of ``size`` rows."""
        return cls(np.array([size]))

    @classmethod
    def gather(cls, codes: Ints) -> tuple[Ints, Segments]:
        """Return the order that brings equal codes together, and the non-empty runs."""
        sizes = np.bincount(codes)
        return stable_order(codes), cls(sizes[sizes > 0])

    @cached_property
    def owner(self) -> Ints:
        """The group of each row."""
        return np.arange(self.count).repeat(self.sizes)

    def positions(self) -> Ints:
        """Return each row's place within its group, from 0."""
        return np.arange(int(self.sizes.sum())) - self.starts.repeat(self.sizes)

    def spread(self, values: Array) -> Array:
        """Give each row its group's value. One group's value is left to broadcast."""
        return values if self.count == 1 else values.take(self.owner)

    def sum(self, values: Floats) -> Floats:
        """Return each group's sum."""
        if self.count == 1:
            return np.add.reduce(values, keepdims=True)
        return np.bincount(self.owner, values, self.count).astype(float, copy=False)

    def max(self, values: Array) -> Array:
        """Return each group's largest value."""
        return np.maximum.reduceat(values, self.starts)

    def min(self, values: Array) -> Array:
        """Return each group's smallest value."""
        return np.minimum.reduceat(values, self.starts)

    def first(self, mask: Bools) -> Ints:
        """Return each group's first true row; every group must have one."""
        rows = mask.nonzero()[0]
        return rows if len(rows) == self.count else rows[rows.searchsorted(self.starts)]

    def argmax(self, values: Floats) -> Ints:
        """Return the row of each group's largest value, the first in a tie."""
        if self.count == 1:
            return np.array([values.argmax()])
        return self.first(values == self.spread(self.max(values)))

    def descending(self, values: Floats) -> Ints:
        """Return the rows, each group's from largest to smallest, ties in row order."""
        order = np.argsort(-values)
        ranked = values[order]
        falls = ranked[1:] != ranked[:-1]
        if not falls.all():
            rank = np.empty_like(order)
            rank[order] = np.concatenate([[0], falls.cumsum()])
            order = stable_order(rank)
        return order if self.count == 1 else order[stable_order(self.owner[order])]

    def kth_largest(self, values: Floats, k: int) -> Floats:
        """Return each group's k-th largest value, or its smallest if it has fewer than k."""
        if k == 1:
            return self.max(values)
        if self.count == 1:
            place = max(len(values) - k, 0)
            return np.partition(values, place)[place : place + 1]
        if k <= _WORTH_SORTING:
            rest = np.fmax(values, -np.inf)
            for dropped in range(1, k):
                rest[self.argmax(rest)[self.sizes > dropped]] = -np.inf
            return self.max(rest)
        return values[self.descending(values)[self.starts + np.minimum(self.sizes, k) - 1]]

    def max_of_others(self, values: Floats) -> Floats:
        """Return for each row the largest value among the others of its group; -∞ if alone."""
        best, rest = self.argmax(values), values.copy()
        others = values[best].repeat(self.sizes)
        rest[best] = -np.inf
        others[best] = self.max(rest)
        return others

    def count_above(self, values: Floats, thresholds: Floats) -> Ints:
        """Return for each row how many values of its group exceed its threshold."""
        counts = np.empty(len(values), dtype=np.intp)
        for _, table in self.tables(np.arange(self.count), 16 * CACHED):
            own, limits = values[table], thresholds[table]
            if table.shape[1] > 40:
                for rows, some, limit in zip(table, np.sort(own), limits, strict=True):
                    counts[rows] = len(rows) - some.searchsorted(limit, "right")
            else:
                above = np.ascontiguousarray(own.T)[:, None] > np.ascontiguousarray(limits.T)
                counts[table] = above.sum(axis=0, dtype=np.uint8).T
        return counts

    def tables(self, groups: Ints, limit: int, square: bool = True) -> Iterator[tuple[Ints, Ints]]:
        """Yield some of these groups that have one size, and their rows as a table.

        A table has at most ``limit`` pairs of rows within groups, or rows if not ``square``,
        unless it is one group.
        """
        sizes = self.sizes[groups]
        order, runs = Segments.gather(sizes)
        for start, count in zip(runs.starts.tolist(), runs.sizes.tolist(), strict=True):
            alike, size = groups[order[start : start + count]], int(sizes[order[start]])
            step = max(limit // size ** (1 + square), 1)
            for some in np.split(alike, range(step, count, step)):
                yield some, self.starts[some, None] + np.arange(size)

    def before(self, values: Floats) -> Floats:
        """Return the sum of the values before each row in its group."""
        running: Floats = values.cumsum() - values
        running -= self.spread(running[self.starts])
        return running

    def subset(self, rows: Ints) -> Segments:
        """Return the same groups with only these rows, given in order."""
        if self.count == 1:
            return Segments.single(len(rows))
        owner = self.owner.take(rows)
        subset = Segments(np.bincount(owner, minlength=self.count))
        subset.owner = owner
        return subset

    def where(self, mask: Bools) -> tuple[Ints, Segments]:
        """Return the true rows and their groups."""
        rows = mask.nonzero()[0]
        return rows, self.subset(rows)

    def take(self, groups: Ints) -> tuple[Ints, Segments]:
        """Return the rows of the given groups, which may repeat, and their new runs."""
        taken = Segments(self.sizes[groups])
        shift = (self.starts.take(groups) - taken.starts).take(taken.owner)
        return np.arange(len(shift)) + shift, taken

    def pieces(self) -> Iterator[tuple[slice, Segments]]:
        """Yield one large group's rows in parts that fit the cache; several groups stay whole."""
        size = int(self.sizes.sum())
        if self.count > 1 or size <= CACHED:
            yield slice(size), self
            return
        for start in range(0, size, CACHED):
            yield slice(start, start + CACHED), Segments.single(min(size - start, CACHED))

    def blocks(self, limit: int) -> Iterator[tuple[slice, slice]]:
        """Yield (groups, rows) for runs of whole groups of at most ``limit`` rows.

        A larger group is a block of its own.
        """
        ends = self.starts + self.sizes
        first = 0
        while first < self.count:
            start = int(self.starts[first])
            last = max(int(ends.searchsorted(start + limit, "right")), first + 1)
            yield slice(first, last), slice(start, int(ends[last - 1]))
            first = last
