"""Raw samples, kept so that a question can go back to those of a few candidates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints

# Residuals are multiplied for about this many observations at a time.
_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Overlap:
    """What shared units say of each pair, along (group, anchor, rival)."""

    #: The cosine between the two candidates' residuals, with 0 for a unit that one lacks.
    correlation: Floats
    #: Whether they share no unit, and whether they share all.
    apart: Bools
    alike: Bools
    #: For each group, the dimensions in which the residuals lie.
    dimensions: Floats

    @classmethod
    def of(
        cls, products: Floats, shared: Floats, sizes: tuple[Array, Array], units: Array
    ) -> Overlap:
        """Build it from the products of unit residuals, and from counts of units."""
        alike = (shared == sizes[0][:, :, None]) & (shared == sizes[1][:, None])
        return cls(products, shared == 0, alike, units - 1.0)


def _unit_residuals(block: Array) -> tuple[Floats, Bools]:
    """Return residuals of length 1 or 0 along the last axis, and which samples there are."""
    present = ~np.isnan(block)
    # Measuring from one of the samples keeps those of a constant candidate at exactly 0.
    residuals = np.subtract(block, np.fmax.reduce(block, axis=-1, keepdims=True), dtype=float)
    residuals[~present] = 0.0
    residuals -= residuals.sum(axis=-1, keepdims=True) / present.sum(axis=-1, keepdims=True)
    residuals *= present
    length = np.sqrt(np.einsum("...i,...i->...", residuals, residuals))[..., None]
    return np.divide(residuals, length, out=residuals, where=length > 0), present


class Samples(ABC):
    """Each candidate's observations of the units that its group shares."""

    @abstractmethod
    def block(self, index: Ints) -> Array:
        """Return these candidates' samples along a last axis, with NaN for units that one lacks.

        Those along the last axis of ``index`` are of one group.
        """

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        """Return samples in memory that include these candidates', and their places there."""
        return self, index

    def overlap(self, anchors: Ints, rivals: Ints) -> Overlap:
        """Relate these candidates, given group by group."""
        square, split = anchors is rivals, anchors.shape[1]
        both = anchors if square else np.hstack([anchors, rivals])
        step, parts = max(_AT_ONCE // self.block(both[:1]).size, 1), []
        for top in range(0, len(both), step):
            residuals, present = _unit_residuals(self.block(both[top : top + step]))
            first, second = (slice(None),) * 2 if square else (slice(split), slice(split, None))
            products = residuals[:, first] @ residuals[:, second].swapaxes(1, 2)
            sizes, shared = present.sum(axis=2), np.full(products.shape, float(present.shape[2]))
            if not present.all():
                seen = present.astype(float)
                shared = seen[:, first] @ seen[:, second].swapaxes(1, 2)
            units = present.any(axis=1).sum(axis=1)
            parts.append((products, shared, sizes[:, first], sizes[:, second], units))
        products, shared, own, other, units = map(np.concatenate, zip(*parts, strict=True))
        return Overlap.of(products, shared, (own, other), units)

    def usual(self, index: Ints) -> Bools:
        """Mark the largest set of these candidates that were observed on the very same units."""
        absent = np.isnan(self.block(index))
        if (absent == absent[0]).all():
            return np.ones(len(index), dtype=bool)
        patterns = np.packbits(absent, axis=1)
        _, first, counts = np.unique(patterns, axis=0, return_index=True, return_counts=True)
        return np.asarray((patterns == patterns[first[counts.argmax()]]).all(axis=1))


@dataclass(frozen=True)
class Dense(Samples):
    """An array with a row for each candidate and a column for each unit."""

    values: Array

    def block(self, index: Ints) -> Array:
        return self.values[index]


@dataclass(frozen=True)
class Sparse(Samples):
    """A list of observations, whose memory does not grow with the units that a candidate lacks."""

    values: Floats
    candidates: Ints
    units: Ints

    @cached_property
    def _runs(self) -> tuple[Ints, Segments]:
        """The observations by candidate, and within each by unit."""
        by_unit = stable_order(self.units)
        order, runs = Segments.gather(self.candidates[by_unit])
        return by_unit[order], runs

    def _of(self, index: Ints) -> tuple[Ints, Segments]:
        order, runs = self._runs
        rows, taken = runs.take(index)
        return order[rows], taken

    def _laid_out(self, index: Ints) -> tuple[Floats, Segments, Ints, Segments]:
        """Return the observations in runs, the column of each, and the columns of each group."""
        rows, runs = self._of(index.ravel())
        group, stride = runs.owner // index.shape[-1], int(self.units.max()) + 1
        slots, column = np.unique(group * stride + self.units[rows], return_inverse=True)
        return self.values[rows], runs, column, Segments(np.bincount(slots // stride))

    def block(self, index: Ints) -> Array:
        values, runs, column, units = self._laid_out(index)
        block = np.full((index.size, units.sizes.max()), np.nan)
        block[runs.owner, column - units.starts[runs.owner // index.shape[-1]]] = values
        return block.reshape(*index.shape, -1)

    def overlap(self, anchors: Ints, rivals: Ints) -> Overlap:
        both = anchors if anchors is rivals else np.hstack([anchors, rivals])
        values, runs, column, units = self._laid_out(both)
        if both.size * units.sizes.max() <= 10 * len(values):
            return super().overlap(anchors, rivals)
        # Most units belong to few candidates, so a table of both would be mostly empty.
        residuals = values - values[runs.starts][runs.owner]
        residuals -= (runs.sum(residuals) / runs.sizes)[runs.owner]
        residuals /= np.maximum(np.sqrt(runs.sum(residuals**2)), 1e-300)[runs.owner]
        places = np.arange(both.size).reshape(both.shape)
        first, second = places[:, : anchors.shape[1]], places[:, -rivals.shape[1] :]
        tables = np.zeros((2, *first.shape, second.shape[1]))
        for table, entries in zip(tables, (residuals, np.ones(len(values))), strict=True):
            matrix = scipy.sparse.csr_array((entries, (runs.owner, column)))
            product = (matrix[first.ravel()] @ matrix[second.ravel()].T).tocoo()
            table.reshape(first.size, -1)[product.row, product.col % second.shape[1]] = product.data
        return Overlap.of(
            tables[0], tables[1], (runs.sizes[first], runs.sizes[second]), units.sizes
        )

    def usual(self, index: Ints) -> Bools:
        rows, runs = self._of(index)
        # As bytes, these sort like the rows of a dense table of absences.
        parts = np.split(self.units[rows].astype(">u8"), runs.starts[1:])
        patterns = [part.tobytes() + b"\xff" for part in parts]
        counts = Counter(patterns)
        usual = min(counts, key=lambda pattern: (-counts[pattern], pattern))
        return np.array([pattern == usual for pattern in patterns])


@dataclass(frozen=True)
class Subtracted(Samples):
    """Each candidate's samples less a multiple of its control's, unit by unit."""

    samples: Samples
    index: Ints
    control: Ints
    weight: Floats
    #: Whether a candidate has the very units of its control. The others have no such samples.
    matched: Bools

    def block(self, index: Ints) -> Array:
        both = self.samples.block(np.append(self.index[index], self.control[index[0]]))
        return np.asarray(both[:-1] - self.weight[index, None] * both[-1])

    def usual(self, index: Ints) -> Bools:
        return self.matched[index]
