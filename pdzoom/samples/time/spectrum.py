"""The slow variation of a series, and the shapes of spectrum that may have made it.

The error of a mean or a trend comes from the lowest frequencies, so those are what is measured. The
equations are those of docs/time.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Array, Arrays, Floats, Ints, Values

#: The number of cosines. The widths of their bands grow evenly in the logarithm of the frequency.
COSINES = 64
_EDGES = np.array([0, 2, 4, 6, 9, 13, 19, 28, 42, COSINES])
#: Sums over the cosines of each band.
BANDS = np.diff(np.arange(COSINES) < _EDGES[:, None], axis=0).astype(float)
# In a longer series the cosines are constant over this many runs of samples.
_STEPS = 16 * COSINES
# Longer series have the same shapes, on the scale of the record.
_LONGEST = 4 * COSINES
_TIME_SCALES = 9
# The power of a red part at frequency 0, over that of the white noise above it; and for the slower
# half of the time scales, over that of the quickest red noise.
_OVER_WHITE = (100, 8)
_OVER_RED = 30
# White noise has the prior weight 1. These are those of each AR(1), and of each sum of two parts.
_RED = 0.09
_SUM = 0.01
# The exponents d of long memory, whose spectrum is frequency^(-2d), and their weights.
_MEMORIES = {0.1: 0.1, 0.2: 0.05, 0.3: 0.025, 0.4: 0.0125}


@lru_cache(maxsize=64)
def _cosines(steps: int) -> Floats:
    """Return the cosines along (frequency, time), with a mean square of 1; 0 past the highest."""
    frequency = np.arange(1, COSINES + 1)[:, None]
    cosines = np.sqrt(2) * np.cos(np.pi * frequency * (np.arange(steps) + 0.5) / steps)
    return np.asarray(cosines * (frequency < steps))


@dataclass(frozen=True)
class Cosines:
    """The slowest cosines of a series with this many samples. Each has the length 1."""

    size: int

    @cached_property
    def _matrix(self) -> Floats:
        return _cosines(min(self.size, _STEPS)) / float(np.sqrt(self.size))

    def _steps(self, start: int, count: int) -> Ints:
        return np.arange(start, start + count) * min(self.size, _STEPS) // self.size

    def project(self, values: Array, start: int = 0, squared: bool = False) -> Floats:
        """Multiply the cosines, or their squares, with columns from this sample on."""
        steps = self._steps(start, len(values))
        if self.size > _STEPS:
            values = np.add.reduceat(values, np.flatnonzero(np.diff(steps, prepend=-1)))
        cosines = self._matrix[:, steps[0] : steps[-1] + 1]
        return np.asarray((cosines * cosines if squared else cosines) @ values)

    def project_parts(self, values: Floats, parts: Ints, count: int) -> Floats:
        """Project apart the values that have each of so many codes."""
        steps = np.broadcast_to(self._steps(0, len(values))[:, None], values.shape)
        shape = count, min(self.size, _STEPS)
        table: Any = scipy.sparse.coo_array((values.ravel(), (parts.ravel(), steps.ravel())), shape)
        return np.asarray(table @ self._matrix.T).T


@dataclass(frozen=True)
class Spectrum(Arrays):
    """What the cosines show of each series."""

    #: For each band, the power there over that of white noise with the residuals' variance.
    levels: tuple[Values, ...]
    #: The degrees of freedom of all bands together, and the number of samples.
    dof: Values
    size: Values
    #: The logarithm of what uneven steps would add to a random walk's trend; at least 0.
    stretch: Values
    #: Whether the estimates are slopes in time, and not means.
    trend: bool


@dataclass(frozen=True)
class Shapes:
    """What each shape implies for series of one length. It is the last axis of each array."""

    prior: Floats
    #: The weights that turn the bands' levels into the variance of a sample: equation (2).
    whitening: Floats
    #: The mean logarithm of the power that the cosines are expected to have.
    determinant: Floats
    #: The logarithm of the estimate's variance over that under white noise.
    variance: Floats
    #: For how much of an eighth of the record the correlations last; at most 1.
    lasting: Floats


def _correlations(size: int) -> tuple[Floats, Floats, Floats]:
    """Return the autocorrelations along (shape, lag), the prior weights and the time scales."""
    lag = np.arange(size)
    white = (lag == 0) * 1.0
    times = np.geomspace(0.45 * max(size / COSINES, 1), max(size / 3, 4), _TIME_SCALES)
    reds = np.exp(-lag / times[:, None])
    peaks = 1 / np.tanh(0.5 / times)
    shapes = [(white, 1.0, 0.0)]
    for place, (time, red, peak) in enumerate(zip(times, reds, peaks, strict=True)):
        shapes.append((red, _RED, time))
        floors = [(white, ratio) for ratio in _OVER_WHITE]
        floors += [(reds[0], _OVER_RED * peaks[0])] * (2 * place > _TIME_SCALES)
        for floor, power in floors:
            shapes.append(((power * red + peak * floor) / (power + peak), _SUM, time))
    for memory, weight in _MEMORIES.items():
        lasting = np.cumprod(np.r_[1, (lag[1:] - 1 + memory) / (lag[1:] - memory)])
        # A short series cannot tell long memory from red noise.
        shapes.append((lasting, weight * (size > COSINES), 0.0))
    correlations, weights, scales = map(np.array, zip(*shapes, strict=True))
    return correlations, weights / weights.sum(), scales


def _variances(rows: Floats, correlations: Floats) -> Floats:
    """Return the variance of each row's product with a series, along (row, shape)."""
    size = rows.shape[1]
    products = scipy.fft.irfft(np.abs(scipy.fft.rfft(rows, 2 * size)) ** 2)[:, :size]
    products[:, 1:] *= 2
    return np.asarray(products @ correlations.T)


@cache
def _shapes(size: int, trend: bool) -> Shapes:
    correlations, prior, times = _correlations(size)
    fitted = np.linalg.qr(np.vander(np.arange(size), 1 + trend, increasing=True))[0]
    cosines = _cosines(size) / np.sqrt(size)
    cosines -= cosines @ fitted @ fitted.T
    power = BANDS @ _variances(cosines, correlations)
    white = power[:, :1]
    seen = white > 1e-9
    relative = np.where(seen, power / np.where(seen, white, 1), 1)
    share = white * seen / white.sum()
    variance = np.log(_variances(fitted.T[-1:], correlations)[0])
    determinant = (share * np.log(relative)).sum(axis=0)
    return Shapes(prior, share / relative, determinant, variance, np.minimum(8 * times / size, 1))


def shapes_of(size: float, trend: bool) -> Shapes:
    """Return the shapes for the means, or the trends, of so many samples."""
    return _shapes(int(np.clip(size, 3, _LONGEST)), trend)


def evidence(spectrum: Spectrum, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Return along (row, shape) the likelihood, the logarithm of the factor, and the prior.

    These are equations (2) to (4). A series without variation, such as one of zeros, says nothing.
    """
    levels = np.stack([level[rows] for level in spectrum.levels], axis=-1)
    silent = ~(levels.sum(axis=1) > 0) | ~np.isfinite(levels).all(axis=1)
    levels[silent] = 1.0
    sizes = np.minimum(spectrum.size[rows], _LONGEST)
    stretch = np.nan_to_num(spectrum.stretch[rows])
    distinct = np.unique(sizes)
    likelihood, factor, prior = np.empty((3, len(rows), len(shapes_of(3, False).prior)))
    for size in distinct:
        some = slice(None) if len(distinct) == 1 else sizes == size
        shapes = shapes_of(size, spectrum.trend)
        variance = np.log(levels[some] @ shapes.whitening)
        variance[silent[some]] = 0.0
        likelihood[some] = variance + shapes.determinant
        factor[some] = variance + shapes.variance
        if stretch.any():
            factor[some] += stretch[some, None] * shapes.lasting
        prior[some] = shapes.prior
    likelihood *= -0.5 * np.where(silent, 0.0, spectrum.dof[rows])[:, None]
    likelihood -= likelihood.max(axis=1, keepdims=True)
    # The floor keeps products of these away from subnormal numbers, which are slow.
    np.exp(np.maximum(likelihood, -200, out=likelihood), out=likelihood)
    factor *= 0.5
    return likelihood, factor, prior
