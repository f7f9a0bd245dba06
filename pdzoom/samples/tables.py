"""The samples of some candidates, laid out so that sums over shared units are matrix products."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.designs import linearised
from pdzoom.samples.storage import Samples

# A table of all candidates and units pays while at least one cell in this many is filled.
_SPARSEST = 10
#: Cubes lose their digits once a difference's squares are this small beside its parts'.
CUBES_LOST = 1e-8
# Differences are formed for about this many units at a time.
_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class UnitTable(ABC):
    """References and rivals, in groups of one shape.

    *Entries* are arrays laid out like ``values``. Sums over the units lie along (group, candidate),
    and sums for pairs along (group, reference, rival).
    """

    #: The samples; 0 where a candidate lacks a unit.
    values: Floats
    #: 1 where a candidate has a unit, and otherwise 0.
    present: Floats
    #: The references and the rivals among the candidates.
    first: slice
    second: slice

    @abstractmethod
    def total(self, entries: Floats) -> Floats:
        """Sum over the units."""

    @abstractmethod
    def each(self, sums: Floats) -> Floats:
        """Give each entry its candidate's value."""

    @abstractmethod
    def cross(self, left: Floats, right: Floats) -> Floats:
        """Sum each reference's ``left`` times each rival's ``right``."""

    @abstractmethod
    def units(self) -> Floats:
        """Count each group's units."""

    def cancelled(self, entries: Floats, mask: Floats | None, weight: Floats | None) -> Floats:
        """Return entries with the same differences, less what they share, if that can be done."""
        return entries

    def own_powers(self, entries: Floats, masked: bool, wanted: Bools) -> tuple[Bools, Floats]:
        """Sum the powers 1 to 3 of some pairs' own differences, if ``cancelled`` mixes in others.

        Return the pairs for which that was done, and a row of sums for each power.
        """
        return np.zeros_like(wanted), np.empty((3, 0))

    @cached_property
    def size(self) -> Floats:
        """Each candidate's number of units."""
        return self.total(self.present)

    @cached_property
    def complete(self) -> bool:
        """Whether every candidate has every unit of its group."""
        return bool((self.size == self.units()[:, None]).all())

    @cached_property
    def shared(self) -> Floats:
        """The number of units that each pair has in common."""
        if self.complete:
            return np.minimum(*self.sides(self.size))
        return self.cross(self.present, self.present)

    @property
    def matched(self) -> Bools:
        """Whether each pair has the very same units."""
        return np.asarray(self.shared == np.maximum(*self.sides(self.size)))

    def sides(self, sums: Floats) -> tuple[Floats, Floats]:
        """Return the references' and the rivals' sums, ready to broadcast over the pairs."""
        return sums[:, self.first, None], sums[:, None, self.second]

    def centred(self, entries: Floats) -> Floats:
        """Return entries less their candidate's mean."""
        return (entries - self.each(self.total(entries) / self.size)) * self.present


@dataclass(frozen=True)
class DenseTable(UnitTable):
    """Entries along (group, candidate, unit)."""

    @classmethod
    def of(cls, block: Array, first: slice, second: slice) -> DenseTable:
        """Lay out samples that are NaN where a unit is lacking."""
        present, values = ~np.isnan(block), block.astype(float)
        values[~present] = 0.0
        return cls(values, present.astype(float), first, second)

    def total(self, entries: Floats) -> Floats:
        return np.asarray(entries.sum(axis=2))

    def each(self, sums: Floats) -> Floats:
        return sums[..., None]

    def cross(self, left: Floats, right: Floats) -> Floats:
        return left[:, self.first] @ right[:, self.second].swapaxes(1, 2)

    def units(self) -> Floats:
        return np.asarray(self.present.max(axis=1).sum(axis=1))

    def cancelled(self, entries: Floats, mask: Floats | None, weight: Floats | None) -> Floats:
        if weight is not None:
            factors = np.concatenate([np.ones((len(weight), 1, 1)), weight.swapaxes(1, 2)], axis=1)
            entries = entries - factors * entries[:, :1]
        else:
            # The mean of the references, or where gaps count as 0, of those with the fewest.
            size = self.size[:, self.first, None]
            counted = (
                size == size.max(axis=1, keepdims=True) if mask is None else mask[:, self.first]
            )
            total = (entries[:, self.first] * counted).sum(axis=1, keepdims=True)
            entries = entries - total / counted.sum(axis=1, keepdims=True).clip(1)
        return entries if mask is None else entries * mask

    def own_powers(self, entries: Floats, masked: bool, wanted: Bools) -> tuple[Bools, Floats]:
        places = np.arange(entries.shape[1])
        wanted = wanted & (places[self.first, None] != places[self.second])
        group, reference, rival = wanted.nonzero()
        sums = np.empty((3, len(group)))
        step = max(_AT_ONCE // entries.shape[2], 1)
        for top in range(0, len(group), step):
            some = slice(top, top + step)
            own = group[some], places[self.first][reference[some]]
            other = group[some], places[self.second][rival[some]]
            differences = entries[other] - entries[own]
            if masked:
                shared = self.present[other] * self.present[own]
                mean = (differences * shared).sum(axis=1) / shared.sum(axis=1)
                differences = (differences - mean[:, None]) * shared
            squares = differences * differences
            sums[:, some] = [
                each.sum(axis=1) for each in (differences, squares, squares * differences)
            ]
        return wanted, sums


@dataclass(frozen=True)
class SparseTable(UnitTable):
    """Flat entries, candidate by candidate, for samples whose units mostly belong to few."""

    candidates: Segments
    #: Each entry's column, and the columns of each group.
    column: Ints
    columns: Segments

    def total(self, entries: Floats) -> Floats:
        return self.candidates.sum(entries).reshape(self.columns.count, -1)

    def each(self, sums: Floats) -> Floats:
        return sums.ravel()[self.candidates.owner]

    def cross(self, left: Floats, right: Floats) -> Floats:
        places = np.arange(self.candidates.count).reshape(self.columns.count, -1)
        first, second, where = (
            places[:, self.first],
            places[:, self.second],
            (self.candidates.owner, self.column),
        )
        own, other = (scipy.sparse.csr_array((each, where)) for each in (left, right))
        product = (own[first.ravel()] @ other[second.ravel()].T).tocoo()
        table = np.zeros((first.size, second.shape[1]))
        table[product.row, product.col % second.shape[1]] = product.data
        return table.reshape(*first.shape, -1)

    def units(self) -> Floats:
        return self.columns.sizes.astype(float)


def table_of(samples: Samples, first: slice, second: slice) -> UnitTable:
    """Lay out the samples of candidates along (group, candidate)."""
    units = linearised(samples.own())
    if units.rows.unit is not None and samples.time is None:
        listed = units.long()
        assert listed.rows.unit is not None
        series, values = listed.rows.series, listed.values[:, 0]
        column, columns = samples.slots(series, listed.rows.unit)
        if series.count * columns.sizes.max() > _SPARSEST * len(values):
            runs = Segments(series.sizes)
            return SparseTable(values, np.ones(len(values)), first, second, runs, column, columns)
        block = samples.laid_out(listed.values, series, columns.positions()[column])
        return DenseTable.of(block, first, second)
    return DenseTable.of(samples.block(units), first, second)


class DifferenceSums:
    """Sums over the units of d = rival - weight · reference, for some entries of a table.

    If ``masked``, only units that both have count, and d is right up to a constant; otherwise all
    count. A ``weight`` needs a single reference, which is the table's first candidate.
    """

    def __init__(
        self, table: UnitTable, entries: Floats, masked: bool, weight: Floats | None
    ) -> None:
        self._table = table
        self._mask = mask = table.present if masked else None
        self._weight = 1.0 if weight is None else weight
        centred = entries
        if masked:
            # Means over different units differ by some of what the candidates share.
            centred = table.centred(table.cancelled(table.centred(entries), mask, weight))
        self._entries = table.cancelled(centred, mask, weight)
        self._powers = [table.present, self._entries]
        #: The sums of d and of its squares, and the size of the terms that cancel in those.
        self.total = self._term(1, 0) + self._term(0, 1)
        self.parts = self._term(2, 0) + self._term(0, 2)
        self.squares = self.parts + 2 * self._term(1, 1)
        # A third candidate with one huge value leaves that in what was taken out of all.
        offset = self.total**2 / table.shared if masked else 0
        lost = (self.squares - offset < CUBES_LOST * self.parts) & (weight is None)
        self._redone, self._own = table.own_powers(entries, masked, lost)
        self.total[self._redone] = self._own[0]
        self.parts[self._redone] = self.squares[self._redone] = self._own[1]

    def _power(self, order: int) -> Floats:
        while len(self._powers) <= order:
            self._powers.append(self._powers[-1] * self._entries)
        return self._powers[order]

    def _term(self, own: int, other: int) -> Floats:
        """Return the sum of a power of -weight · reference times a power of the rival."""
        table = self._table
        if self._mask is None and not (own and other):
            found = table.sides(table.total(self._power(own + other)))[not own]
        else:
            found = table.cross(self._power(own), self._power(other))
        return np.asarray(found * (-self._weight) ** own)

    def cubes(self) -> Floats:
        """Return the sum of the cubes of d."""
        sums = np.asarray(sum(math.comb(3, own) * self._term(own, 3 - own) for own in range(4)))
        sums[self._redone] = self._own[2]
        return sums

    def times(self, entries: Floats) -> Floats:
        """Return the sum of d times the reference's own entries, which are 0 outside the mask."""
        table, own = self._table, entries * self._entries
        reference = (
            table.sides(table.total(own))[0] if self._mask is None else table.cross(own, self._mask)
        )
        return table.cross(entries, self._entries) - self._weight * reference
