"""The raw samples of a grid's cells, of which only those that are asked for are read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdzoom.core.noise.samples.storage import Dense, Samples
from pdzoom.core.numerics.arrays import Array, Ints
from pdzoom.data.fields import Fields, Values


@dataclass(frozen=True)
class GridSamples(Samples):
    """Samples along the last axis of a NumPy or dask array. Only those asked for are read."""

    values: Any

    @property
    def lazy(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def lengths(self, index: Ints) -> Ints:
        return np.full(len(index), self.values.shape[-1])

    def block(self, index: Ints) -> Array:
        places = np.unravel_index(index, self.values.shape[:-1])
        if isinstance(self.values, np.ndarray):
            return np.asarray(self.values[places])
        flat = self.values.vindex[(*(each.ravel() for each in places), slice(None))]
        return np.asarray(flat).reshape(*index.shape, -1)

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        if isinstance(self.values, np.ndarray) or not len(index):
            return self, index
        return Dense(self.block(index)), np.arange(len(index))


@dataclass(frozen=True)
class Span(Fields):
    """Where each cell's samples lie, if several labels have theirs end to end along one axis."""

    start: Values
    size: Values


@dataclass(frozen=True)
class Spanned(Samples):
    """Cells whose samples are each a stretch of a longer series, which other labels share."""

    series: GridSamples
    #: Each cell's series, and its stretch of that.
    row: Ints
    span: Span

    @classmethod
    def of(cls, series: GridSamples, shape: tuple[int, ...], span: Span) -> Spanned:
        """Return the samples of cells of this shape, to which the series' own broadcasts."""
        own = series.values.shape[:-1]
        return cls(
            series, np.broadcast_to(np.arange(math.prod(own)).reshape(own), shape).ravel(), span
        )

    @property
    def lazy(self) -> bool:
        return self.series.lazy

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        if not (self.lazy and len(index)):
            return self, index
        rows, place = np.unique(self.row[index], return_inverse=True)
        span = self.span.map(lambda values: values[index])
        return Spanned(GridSamples(self.series.block(rows)), place, span), np.arange(len(index))

    def lengths(self, index: Ints) -> Ints:
        return np.asarray(self.span.size[index])

    def block(self, index: Ints) -> Array:
        if self.lazy:
            samples, own = self.loaded(index.ravel())
            return samples.block(own.reshape(index.shape))
        values, size = self.series.values, self.span.size[index][..., None]
        steps, places = (
            np.arange(size.max()),
            np.unravel_index(self.row[index][..., None], values.shape[:-1]),
        )
        found = values[(*places, self.span.start[index][..., None] + np.minimum(steps, size - 1))]
        return np.where(steps < size, found, np.nan)
