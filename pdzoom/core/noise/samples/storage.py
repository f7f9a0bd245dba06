"""Raw samples, kept so that a question can go back to those of a few candidates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdzoom.core.noise.samples.autocorrelation import Inflation, Scope
from pdzoom.core.noise.samples.tables import DenseTable, SparseTable, UnitTable
from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments, stable_order

# Residuals are multiplied for about this many observations at a time.
_AT_ONCE = 1 << 22
# A table of all candidates and units pays while at least one cell in this many is filled.
_SPARSEST = 10


def _unit_codes(count: int) -> Floats:
    """Return a fixed random whole number for each unit. Their sums are exact."""
    return np.floor(np.random.default_rng(0).random(count) * (1 << 26))


class Samples(ABC):
    """Each candidate's observations of the units that its group shares."""

    @property
    def fitted(self) -> int:
        """How many parameters were fitted to each candidate's samples."""
        return 1

    @property
    def lazy(self) -> bool:
        """Whether a block must be computed, or read from storage."""
        return False

    @abstractmethod
    def block(self, index: Ints) -> Array:
        """Return these candidates' samples along a last axis, with NaN for units that one lacks.

        Those along the last axis of ``index`` are of one group.
        """

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        """Return samples in memory that include these candidates', and their places there."""
        return self, index

    def lengths(self, index: Ints) -> Ints:
        """Return how many units each of these candidates has if it lacks none."""
        return np.full(len(index), self.block(index[:1]).shape[-1])

    def patterns(self, index: Ints, sizes: Floats) -> Floats:
        """Return a checksum of each one's units, given their number. Only gaps need a look."""
        lengths = self.lengths(index)
        codes = _unit_codes(lengths.max())
        found, gappy = codes.cumsum()[lengths - 1], (sizes < lengths).nonzero()[0]
        (samples, places), step = self.loaded(index[gappy]), max(_AT_ONCE // len(codes), 1)
        for top in range(0, len(gappy), step):
            present = ~np.isnan(samples.block(places[top : top + step]))
            found[gappy[top : top + step]] = present @ codes[: present.shape[1]]
        return found

    def weights(self, index: Ints, present: Bools | None = None) -> Floats | None:
        """Return a block of the samples' weights in their estimates; None if all are equal.

        With ``present``, they are those of estimates from only these samples.
        """
        return None

    def autocorrelation(
        self, references: Ints, rivals: Ints, weight: Floats, scope: Scope
    ) -> Inflation | None:
        """Return what it adds to each rival - weight · reference, if the units are times."""
        return None

    def tables(self, index: Ints, first: slice, second: slice) -> Iterator[UnitTable]:
        """Yield the samples of a few groups at a time. ``index`` has a row for each group."""
        step = max(_AT_ONCE // self.block(index[:1]).size, 1) if len(index) > 1 else 1
        for top in range(0, len(index), step):
            yield DenseTable.of(self.block(index[top : top + step]), first, second)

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

    @cached_property
    def _patterns(self) -> Floats:
        codes = _unit_codes(self.units.max() + 1)
        return np.asarray(np.bincount(self.candidates, codes[self.units]), dtype=float)

    def patterns(self, index: Ints, sizes: Floats) -> Floats:
        return self._patterns[index]

    def tables(self, index: Ints, first: slice, second: slice) -> Iterator[UnitTable]:
        values, runs, column, units = self._laid_out(index)
        if index.size * units.sizes.max() <= _SPARSEST * len(values):
            yield from super().tables(index, first, second)
        else:
            yield SparseTable(values, np.ones(len(values)), first, second, runs, column, units)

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

    def unlike_fullest(self, sizes: Floats, groups: Segments) -> Bools:
        """Tell who has other units than the first of its group with the most, given how many."""
        fullest = groups.argmax(sizes)
        unlike = np.asarray(sizes != groups.spread(sizes[fullest]))
        tied = ~unlike & groups.spread(groups.where(~unlike)[1].sizes > 1)
        if not tied.any():
            return unlike
        patterns = np.zeros(len(sizes))
        patterns[tied] = self.samples.patterns(self.index[tied], sizes[tied])
        return np.asarray(unlike | (patterns != groups.spread(patterns[fullest])))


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
