"""Raw samples, kept so that a question can go back to those of a few candidates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Arrays
from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints

# Residuals are multiplied for about this many observations at a time.
_AT_ONCE = 1 << 22
#: Sums, over the units, each reference's first values times each rival's second.
Cross = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Overlap:
    """What shared units say of each pair, along (group, reference, rival)."""

    #: The cosine between the two candidates' residuals, with 0 for a unit that one lacks.
    correlation: Floats
    #: Whether they share no unit, and whether they share all.
    disjoint: Bools
    matched: Bools
    #: For each group, the dimensions in which the residuals lie.
    dimensions: Floats
    #: Sums of products of the unit residuals: from the reference's cubed to the rival's cubed.
    cubes: tuple[Floats, ...] = ()
    #: The same for the squares of their steps in time.
    steps: tuple[Floats, ...] = ()

    @classmethod
    def of(cls, products: Floats, shared: Floats, own: Array, other: Array, room: Array) -> Overlap:
        """Build it from the products of unit residuals, and from counts of units."""
        matched = (shared == own[:, :, None]) & (shared == other[:, None])
        return cls(products, shared == 0, matched, room.astype(float))

    @classmethod
    def joined(cls, parts: list[Overlap]) -> Overlap:
        """Return the overlap of consecutive runs of groups."""
        *arrays, cubes, steps = zip(*(vars(part).values() for part in parts), strict=True)
        correlation, disjoint, matched, dimensions = map(np.concatenate, arrays)
        sums = (tuple(map(np.concatenate, zip(*each, strict=True))) for each in (cubes, steps))
        return cls(correlation, disjoint, matched, dimensions, *sums)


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

    @property
    def fitted(self) -> int:
        """How many parameters were fitted to each candidate's samples."""
        return 1

    @abstractmethod
    def block(self, index: Ints) -> Array:
        """Return these candidates' samples along a last axis, with NaN for units that one lacks.

        Those along the last axis of ``index`` are of one group.
        """

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        """Return samples in memory that include these candidates', and their places there."""
        return self, index

    def _correlation(self, residuals: Floats, present: Bools, cross: Cross) -> Floats:
        """Return the correlations of the estimates."""
        return cross(residuals, residuals)

    def overlap(self, references: Ints, rivals: Ints, skew: bool, serial: bool) -> Overlap:
        """Relate these candidates, given group by group, with the sums that are asked for."""
        square, split = references is rivals, references.shape[1]
        both = references if square else np.hstack([references, rivals])
        first, second = (slice(None),) * 2 if square else (slice(split), slice(split, None))

        def cross(left: Floats, right: Floats) -> Floats:
            return left[:, first] @ right[:, second].swapaxes(1, 2)

        step, parts = max(_AT_ONCE // self.block(both[:1]).size, 1), []
        for top in range(0, len(both), step):
            residuals, present = _unit_residuals(self.block(both[top : top + step]))
            products, sizes = self._correlation(residuals, present, cross), present.sum(axis=2)
            shared = np.full(products.shape, float(present.shape[2]))
            if not present.all():
                shared = cross(*[present.astype(float)] * 2)
            room = present.any(axis=1).sum(axis=1) - self.fitted
            part = Overlap.of(products, shared, sizes[:, first], sizes[:, second], room)
            if skew:
                squares = residuals * residuals
                own = np.einsum("...i,...i->...", squares, residuals)
                mixed = cross(squares, residuals), cross(residuals, squares)
                part = replace(part, cubes=(own[:, first, None], *mixed, own[:, None, second]))
            if serial:
                paired = present[..., 1:] & present[..., :-1]
                steps = np.diff(residuals) * paired
                steps *= np.sqrt((sizes - self.fitted) / paired.sum(axis=2))[..., None]
                own = np.einsum("...i,...i->...", steps, steps)
                sums = own[:, first, None], cross(steps, steps), own[:, None, second]
                part = replace(part, steps=sums)
            parts.append(part)
        return Overlap.joined(parts)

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

    def overlap(self, references: Ints, rivals: Ints, skew: bool, serial: bool) -> Overlap:
        both = references if references is rivals else np.hstack([references, rivals])
        values, runs, column, units = self._laid_out(both)
        if both.size * units.sizes.max() <= 10 * len(values):
            return super().overlap(references, rivals, skew, serial)
        # Most units belong to few candidates, so a table of both would be mostly empty.
        residuals = values - values[runs.starts][runs.owner]
        residuals -= (runs.sum(residuals) / runs.sizes)[runs.owner]
        residuals /= np.maximum(np.sqrt(runs.sum(residuals**2)), 1e-300)[runs.owner]
        places = np.arange(both.size).reshape(both.shape)
        first, second = places[:, : references.shape[1]], places[:, -rivals.shape[1] :]

        def cross(*entries: Floats) -> Floats:
            left, right = (scipy.sparse.csr_array((each, (runs.owner, column))) for each in entries)
            product = (left[first.ravel()] @ right[second.ravel()].T).tocoo()
            table = np.zeros((first.size, second.shape[1]))
            table[product.row, product.col % second.shape[1]] = product.data
            return table.reshape(*first.shape, -1)

        ones, squares, cubes = np.ones(len(values)), residuals**2, runs.sum(residuals**3)
        sizes = runs.sizes[first], runs.sizes[second]
        found = Overlap.of(cross(residuals, residuals), cross(ones, ones), *sizes, units.sizes - 1)
        mixed = cross(squares, residuals), cross(residuals, squares)
        return replace(found, cubes=(cubes[first][..., None], *mixed, cubes[second][:, None]))

    def usual(self, index: Ints) -> Bools:
        rows, runs = self._of(index)
        # As bytes, these sort like the rows of a dense table of absences.
        parts = np.split(self.units[rows].astype(">u8"), runs.starts[1:])
        patterns = [part.tobytes() + b"\xff" for part in parts]
        counts = Counter(patterns)
        usual = min(counts, key=lambda pattern: (-counts[pattern], pattern))
        return np.array([pattern == usual for pattern in patterns])


@dataclass(frozen=True)
class Observations(Arrays):
    """Raw samples, and each candidate's place among them."""

    samples: Samples
    index: Ints


@dataclass(frozen=True)
class Subtracted(Samples):
    """Each candidate's samples less a multiple of its control's, unit by unit."""

    samples: Samples
    index: Ints
    control: Ints
    weight: Floats
    #: Whether a candidate has the very units of its control. The others have no such samples.
    matched: Bools

    @property
    def fitted(self) -> int:
        return self.samples.fitted

    def block(self, index: Ints) -> Array:
        both = self.samples.block(np.append(self.index[index], self.control[index[0]]))
        return np.asarray(both[:-1] - self.weight[index, None] * both[-1])

    def usual(self, index: Ints) -> Bools:
        return self.matched[index]
