"""The samples of some candidates, laid out so that sums over shared units are matrix products."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.core.numerics.segments import Segments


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

    @cached_property
    def size(self) -> Floats:
        """Each candidate's number of units."""
        return self.total(self.present)

    @cached_property
    def complete(self) -> bool:
        """Whether every candidate has every unit of its group."""
        return bool((self.size == self.units()[:, None]).all())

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
