"""Raw samples, kept so that a question can go back to those of a few candidates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints


class Samples(ABC):
    """Each candidate's observations of the units that its group shares."""

    @abstractmethod
    def block(self, index: Ints) -> Array:
        """Return a row for each of these candidates of one group, with NaN for units it lacks."""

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

    def block(self, index: Ints) -> Array:
        rows, runs = self._of(index)
        units, column = np.unique(self.units[rows], return_inverse=True)
        block = np.full((len(index), len(units)), np.nan)
        block[runs.owner, column] = self.values[rows]
        return block

    def usual(self, index: Ints) -> Bools:
        rows, runs = self._of(index)
        # As bytes, these sort like the rows of a dense table of absences.
        parts = np.split(self.units[rows].astype(">u8"), runs.starts[1:])
        patterns = [part.tobytes() + b"\xff" for part in parts]
        counts = Counter(patterns)
        usual = min(counts, key=lambda pattern: (-counts[pattern], pattern))
        return np.array([pattern == usual for pattern in patterns])
