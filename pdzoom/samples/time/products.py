"""The few sums from which a series is fitted under any AR(1) correlation. Runs in time add up.

They are the products of the constant, the regressor x and the samples y: over the samples, and
for each lag over the pairs of neighbours. See equation (3) of docs/time.md.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.samples.time.series import Complete, Design, Layout, Ragged, rounded_lags

#: The places of the six products.
ONE, X, XX, Y, XY, YY = range(6)
_FACTORS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2))
# Samples that are worked at a time, so that they stay in the processor's cache.
_SLAB = 1 << 18
_BY_LAG = ("steps", "ends")


def _six(dot: Callable[[Floats, Floats], Floats], *columns: Floats) -> Floats:
    return np.array(np.broadcast_arrays(*(dot(columns[i], columns[j]) for i, j in _FACTORS)))


def _moved(sums: Floats, shift: Floats) -> Floats:
    """Return the six products, given along the first axis, for y + shift."""
    moved = sums.copy()
    moved[Y] += shift * sums[ONE]
    moved[XY] += shift * sums[X]
    moved[YY] += shift * (sums[Y] + moved[Y])
    return moved


@dataclass(frozen=True)
class Products:
    """Arrays whose last axis runs through the series. All are 0 for one without samples."""

    lags: Floats
    #: The value from which y is measured. It is one of the samples, so a constant stays at 0.
    offset: Floats
    #: The six products over the samples.
    total: Floats
    #: Along (product, lag): those of the neighbours' differences, and of the neighbours themselves.
    steps: Floats
    ends: Floats
    #: The tick, x and y of the first sample and of the last.
    first: Floats
    last: Floats
    #: The sum of y³, and a number that is 0 only if all samples are 0 or 1.
    cubes: Floats
    others: Floats
    #: For the warnings: the products of differences two samples apart, within each chunk; and
    #: along (constant or y, cosine or sine), the products with the wave of the year.
    leaps: Floats
    wave: Floats

    def _arrays(self) -> dict[str, Floats]:
        return {name: value for name, value in vars(self).items() if name != "lags"}

    @classmethod
    def _empty(cls, lags: Floats, count: int) -> Products:
        paired = (6, len(lags))
        shapes = (), (6,), paired, paired, (3,), (3,), (), (), (6,), (2, 2)
        return cls(lags, *(np.zeros((*shape, count)) for shape in shapes))

    @classmethod
    def of(cls, layout: Layout, values: Array, shape: bool) -> Products:
        """Sum some series. Cubes, and values other than 0 and 1, are counted only for ``shape``."""
        design, offset = layout.design, layout.end(values, last=False).astype(float)
        one, ticks = layout.column(np.ones(len(values))), layout.column(design.ticks)
        x = layout.anomalies(layout.column(design.x))
        y = layout.anomalies(np.subtract(values, layout.spread(offset), dtype=float))
        found = cls._empty(layout.lags, len(offset))
        found.offset[:], found.total[:] = offset, _six(layout.dot, one, x, y)
        for end, last in [(found.first, False), (found.last, True)]:
            end[0], end[1], end[2] = (layout.end(each, last) for each in (ticks, x, y))
        found._add_neighbours(layout, one, x, y)
        if shape:
            found.cubes[:], found.others[:] = layout.dot(y * y, y), offset * (1 - offset) != 0
            if not found.others.all():
                found.others[:] = layout.dot(one, ((values != 0) & (values != 1)).astype(float))
        if design.phase is not None:
            for place, wave in enumerate((np.cos, np.sin)):
                own = layout.column(wave(design.phase))
                found.wave[0, place], found.wave[1, place] = (layout.dot(own, v) for v in (one, y))
        return found

    def _add_neighbours(self, layout: Layout, one: Floats, x: Floats, y: Floats) -> None:
        def of_differences(sums: Floats, dot: Callable[..., Floats], lag: int) -> None:
            dx, dy = x[lag:] - x[:-lag], y[lag:] - y[:-lag]
            sums[XX], sums[XY], sums[YY] = dot(dx, dx), dot(dx, dy), dot(dy, dy)

        of_differences(self.steps, layout.dot_by_lag, 1)
        of_differences(self.leaps, lambda left, right: layout.dot(left, right, 2), 2)
        self.leaps[ONE] = np.maximum(self.total[ONE] - 2, 0)
        if len(self.lags) > 1:
            for part in (slice(1, None), slice(None, -1)):
                self.ends[:] += _six(layout.dot_by_lag, one[part], x[part], y[part])
        else:
            self.ends[:, 0] = 2 * self.total - _of_sample(self.first) - _of_sample(self.last)

    @classmethod
    def of_table(cls, design: Design, values: Array, shape: bool) -> Products:
        """Sum the columns of a table whose rows are the design's times, skipping NaN."""
        parts = [
            (columns, cls.of(layout, some, shape))
            for columns, layout, some in _slabs(design, values)
        ]
        lags = np.unique(np.concatenate([[1.0], *(part.lags for _, part in parts)]))
        found = cls._empty(lags, values.shape[1])
        for columns, part in parts:
            for name, array in part._with_lags(lags)._arrays().items():
                getattr(found, name)[..., columns] = array
        return found

    def _with_lags(self, lags: Floats) -> Products:
        if len(lags) == len(self.lags):
            return self
        placing = (lags[:, None] == self.lags).astype(float)
        return replace(self, lags=lags, **{name: placing @ getattr(self, name) for name in _BY_LAG})

    def _from(self, offset: Floats) -> Products:
        """Return the sums for y measured from another value."""
        shift, (size, total, squares) = self.offset - offset, self.total[[ONE, Y, YY]]
        first, last, wave = self.first.copy(), self.last.copy(), self.wave.copy()
        first[2] += shift
        last[2] += shift
        wave[1] += shift * wave[0]
        cubes = self.cubes + shift * (3 * squares + shift * (3 * total + shift * size))
        moved = {"total": _moved(self.total, shift), "ends": _moved(self.ends, shift)}
        return replace(self, offset=offset, first=first, last=last, wave=wave, cubes=cubes, **moved)

    def followed_by(self, late: Products) -> Products:
        """Return the sums over this run in time and the next."""
        began, goes_on = self.total[ONE] > 0, late.total[ONE] > 0
        late = late._from(np.where(began, self.offset, late.offset))
        both = (began & goes_on).nonzero()[0]
        before, after = self.last[:, both], late.first[:, both]
        wait, dx, dy = after - before
        bridges, kind = rounded_lags(np.where(wait > 0, wait, 1.0))
        lags = np.unique(np.concatenate([self.lags, late.lags, bridges]))
        early, late = self._with_lags(lags), late._with_lags(lags)
        sums = {name: array + getattr(late, name) for name, array in early._arrays().items()}
        kind = lags.searchsorted(bridges)[kind]
        sums["steps"][:, kind, both] += _six(np.multiply, np.zeros(len(both)), dx, dy)
        sums["ends"][:, kind, both] += _of_sample(before) + _of_sample(after)
        sums["offset"] = late.offset
        sums["first"] = np.where(began, early.first, late.first)
        sums["last"] = np.where(goes_on, late.last, early.last)
        return Products(lags, **sums)


def _of_sample(sample: Floats) -> Floats:
    return _six(np.multiply, np.ones(sample.shape[1]), sample[1], sample[2])


def _slabs(design: Design, values: Array) -> Iterator[tuple[Ints | slice, Layout, Any]]:
    """Yield some columns that have samples, their layout, and the samples in it."""
    complete, width = Complete(design), max(_SLAB // max(len(values), 1), 1)
    # The table of lags would outweigh a few long series at uneven steps.
    tabled = len(rounded_lags(np.diff(design.ticks).clip(1e-9))[0]) <= values.shape[1]
    for start in range(0, values.shape[1] * (len(values) > 0), width):
        slab = values[:, start : start + width]
        absent = np.isnan(slab)
        if tabled and not absent.any():
            yield slice(start, start + width), complete, slab
            continue
        gaps = absent.sum(axis=0)
        whole = (gaps == 0) & tabled
        if whole.any():
            yield start + whole.nonzero()[0], complete, slab[:, whole]
        if len(rest := (~whole & (gaps < len(slab))).nonzero()[0]):
            present = ~absent.T[rest]
            yield start + rest, Ragged.of(design, present), slab.T[rest][present]
