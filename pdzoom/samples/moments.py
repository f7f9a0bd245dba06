"""The one kernel that takes the moments of samples, in sums that can be merged."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Values
from pdzoom.samples.units import Partition


@dataclass(frozen=True)
class Moments(Arrays):
    """The number of each candidate's samples, their mean, and sums of their residuals' powers."""

    size: Values
    #: NaN if there are no samples, and infinite if one of them is.
    mean: Values
    squares: Values
    cubes: Values | None = None
    #: 0 if all samples are 0 or 1, and otherwise positive.
    others: Values | None = None
    #: Of samples that have an order: the pairs of neighbours, and their squared differences.
    pairs: Values | None = None
    steps: Values | None = None

    def skewness(self) -> Floats | None:
        """Return the sample skewness."""
        if self.cubes is None:
            return None
        return np.asarray(self.cubes / self.squares * np.sqrt(self.size / self.squares))

    def followed_by(self, late: Moments) -> Moments:
        """Return the moments of both sets of samples, by the update of Chan, Golub and LeVeque."""
        with np.errstate(all="ignore"):
            sums = self.map(np.add, late)
            gap = np.where((self.size > 0) & (late.size > 0), late.mean - self.mean, 0.0)
            share = np.nan_to_num(late.size / sums.size)
            between = gap * gap * self.size * share
            mean = np.where(self.size > 0, self.mean, late.mean) + gap * share
            mean[~np.isfinite(gap)] = np.inf
            if sums.cubes is not None:
                mixed = (1 - share) * late.squares - share * self.squares
                cubes = sums.cubes + gap * (between * (1 - 2 * share) + 3 * mixed)
                sums = replace(sums, cubes=cubes)
                # A count over the size is exact, so that equal rates tie.
                mean = np.where(sums.others == 0, np.rint(mean * sums.size) / sums.size, mean)
            return replace(sums, mean=mean, squares=sums.squares + between)


def count_others(values: Array, series: Partition, top: Array | None = None) -> Floats:
    """Return a positive number where some value is neither 0 nor its ``top``, by default 1."""

    def strays(rows: slice) -> Bools:
        some = values[rows]
        return np.asarray(
            (some != 0) & (some != (1 if top is None else top[rows])) & (some == some)
        )

    # Measurements show it in their first row already.
    if series.count == 1 and len(values) and strays(slice(1)).all():
        return np.ones((1, values.shape[1]))
    return series.total(strays(slice(None)))


def moments_of(
    values: Array, series: Partition, shape: bool = False, neighbours: bool = False
) -> Moments:
    """Reduce samples along (row, column), skipping NaN.

    With ``shape`` come the cubes and ``others``; with ``neighbours``, a lone series' steps. The
    second pass corrects the rounding of the first, so a constant has squares of exactly 0.
    """
    with np.errstate(all="ignore"):
        total = series.total(values)
        size = series.sizes[:, None] + np.zeros(total.shape)
        absent = np.isnan(values) if np.isnan(total).any() else None
        if absent is not None:
            total = series.total(np.where(absent, 0, values))
            size -= series.total(absent)
        rough = total / size
        residuals = values - series.each(rough)
        if absent is not None:
            residuals[absent] = 0.0
        excess = series.total(residuals)
        raw = series.dot(residuals, residuals)
        shift = excess / np.maximum(size, 1)
        squares = np.maximum(raw - excess * shift, 0)
        # A whole total over the size is exact, so that equal rates tie.
        mean = np.where((total == np.rint(total)) & (squares > 0), rough, rough + shift)
        mean[~np.isfinite(total)] = np.inf
        moments = Moments(size, mean, squares)
        if shape:
            cubes = series.dot(residuals, residuals, residuals)
            cubes -= shift * (3 * raw - 2 * excess * shift)
            moments = replace(moments, cubes=cubes, others=count_others(values, series))
        if not neighbours:
            return moments
        steps = residuals[1:] - residuals[:-1]
        pairs = np.full(total.shape, float(len(steps)))
        if absent is not None:
            broken = absent[1:] | absent[:-1]
            steps[broken] = 0.0
            pairs -= series.total(broken)
        return replace(moments, pairs=pairs, steps=series.dot(steps, steps))
