"""What is known of samples in time but their values, and what follows from that alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Array, Floats, Ints
from pdzoom.samples.time.spectrum import BANDS, COSINES, Cosines
from pdzoom.samples.units import Partition

# A regressor that varies by less than this share of its squares is constant but for rounding.
_FLAT = 1e-12
# A mean may lack seasons that make up this share of all times, as the 366th day does.
_NEGLIGIBLE = 0.01
# Standard errors that are added to the lag-1 correlation of a regressor.
_DOUBT = 1.5
#: The rows of ``Layout.project`` after the cosines.
X, BEND, WAVE = COSINES, COSINES + 1, slice(COSINES + 2, COSINES + 4)


@dataclass(frozen=True)
class Design:
    """What is known of each sample but its value. The samples are in the order of time."""

    #: The time, in usual steps.
    ticks: Floats
    #: The time in the units of a slope, about its mean. Under a mean it only shows a trend.
    x: Floats
    #: Whether the estimate is the slope on ``x``, and not the mean.
    slope: bool = False
    #: The code of the season, and the share of all times that fall in that season.
    season: Ints | None = None
    share: Floats | None = None
    #: The angle of the year, if the samples are close enough to show its cycle.
    phase: Floats | None = None

    def take(self, rows: Any) -> Design:
        """Return the design of some samples."""
        arrays = {name: v[rows] for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    @classmethod
    def joined(cls, designs: list[Design]) -> Design:
        """Return these designs end to end."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in designs])
            for name in vars(designs[0])
            if all(np.ndim(getattr(each, name)) for each in designs)
        }
        return cls(slope=designs[0].slope, **arrays)


def dot(left: Array, right: Array) -> Floats:
    """Sum the products of columns, where a lone one on the left serves for all."""
    if left.shape[1] == 1:
        return np.asarray(left[:, 0] @ right)
    return np.asarray(np.einsum("ij,ij->j", *np.broadcast_arrays(left, right)))


def _carried(values: Floats, links: Floats, backwards: bool = False) -> Floats:
    """Solve sᵢ = valueᵢ + linkᵢ₋₁ sᵢ₋₁ along the first axis, or the same from the other end."""
    band = np.zeros((2, len(values)), order="F")
    band[1, :-1] = -links
    solved, _ = scipy.linalg.lapack.dtbtrs(band, values, "L", "T" if backwards else "N", "U")
    return np.asarray(solved)


def _satterthwaite(
    ticks: Floats, season: Ints, weights: Floats, slope: bool, correlation: float
) -> tuple[float, float]:
    """Return the factor for one series' standard error under AR(1), and its degrees of freedom."""
    # Samples of one time count as neighbours.
    lags = np.where(np.diff(ticks) > 0, np.diff(ticks), 1.0)
    links = abs(correlation) ** lags * np.sign(correlation) ** np.ceil(lags)
    basis = (season[:, None] == np.unique(season)).astype(float)
    basis = np.column_stack([basis, weights]) if slope else basis
    basis /= np.linalg.norm(basis, axis=0)

    def times_matrix(columns: Floats, links: Floats) -> Floats:
        return _carried(columns, links) + _carried(columns, links, backwards=True) - columns

    size = len(weights)
    mapped = times_matrix(basis, links)
    inner = basis.T @ mapped
    free = size - basis.shape[1]
    expected = size - np.trace(inner)
    spread = times_matrix(np.ones(size), links**2).sum() - 2 * (mapped**2).sum() + (inner**2).sum()
    variance = weights @ times_matrix(weights, links) / (weights @ weights)
    return np.sqrt(variance * free / expected), np.clip(expected**2 / spread, 1, max(free, 1))


@dataclass(frozen=True)
class Layout:
    """The design of equally long series along (time, series). One column may serve them all."""

    design: Design
    #: Whether ``x`` is another series, and not the time.
    regressed: bool = False

    @property
    def size(self) -> int:
        """The number of samples."""
        return len(self.design.ticks)

    @cached_property
    def cosines(self) -> Cosines:
        """The slowest cosines. They run over the samples, whatever the steps between those."""
        return Cosines(self.size)

    @cached_property
    def _season(self) -> Ints:
        season = self.design.season
        return np.zeros((self.size, 1), np.intp) if season is None else season

    def _codes(self, columns: int) -> tuple[Ints, int]:
        """Return a code for each season of each of so many series, and the number of those."""
        count = int(self._season.max()) + 1
        return self._season + count * np.arange(columns), count * columns

    @cached_property
    def _seasons(self) -> Partition:
        codes, count = self._codes(self._season.shape[1])
        return Partition(codes.ravel(), count)

    @cached_property
    def _season_sizes(self) -> Floats:
        """For each sample, the number of those in its season."""
        return self._seasons.sizes[self._seasons.codes].reshape(self._season.shape) * 1.0

    def anomalies(self, values: Array) -> Floats:
        """Return the values less their seasonal means, or less their mean."""
        seasons = self._seasons
        table = np.subtract(values, values[:1], dtype=float).reshape(len(seasons.codes), -1)
        table -= seasons.each(seasons.total(table) / seasons.sizes[:, None].clip(1))
        return table.reshape(values.shape)

    @cached_property
    def x(self) -> Floats:
        """The anomalies of the regressor; 0 if it has none."""
        given = np.broadcast_arrays(self.design.x, self._season)[0]
        x = self.anomalies(given)
        centred = given - given.mean(axis=0)
        rounding = _FLAT * dot(centred, centred) + (_FLAT * given[0]) ** 2
        return np.asarray(x * (dot(x, x) > rounding))

    @cached_property
    def _shares(self) -> Floats:
        return (1 if self.design.share is None else self.design.share) / self._season_sizes

    @cached_property
    def mean_weights(self) -> Floats:
        """The weights of the mean, in which a season has its share of all times."""
        return np.asarray(self._shares / self._shares.sum(axis=0))

    @cached_property
    def weights(self) -> Floats:
        """The weight of each sample in the estimate; NaN if there is no estimate."""
        if self.design.slope:
            return np.asarray(self.x / dot(self.x, self.x))
        return np.where(self._shares.sum(axis=0) >= 1 - _NEGLIGIBLE, self.mean_weights, np.nan)

    @cached_property
    def leverage(self) -> Floats:
        """The variance of one sample over that of the estimate, if the samples are independent."""
        return 1 / dot(self.weights, self.weights)

    @cached_property
    def terms(self) -> Floats:
        """How many terms are fitted."""
        return np.asarray(np.rint((1 / self._season_sizes).sum(axis=0)) + self.design.slope)

    @cached_property
    def _functions(self) -> list[Floats]:
        """The regressor; what multiplies a series to give its steps times those; and the year."""
        bend = -np.diff(np.diff(self.x, axis=0), axis=0, prepend=0, append=0)
        phase = 0 * self.design.ticks if self.design.phase is None else self.design.phase
        waves = (wave(phase) for wave in (np.cos, np.sin))
        return [self.x, bend, *(wave - wave.mean(axis=0) for wave in waves)]

    def project(self, values: Array, start: int = 0) -> Floats:
        """Return the linear sums of samples from this one on. They add up over runs in time."""
        rows = [dot(each[start : start + len(values)], values) for each in self._functions]
        sums = np.empty((COSINES + len(rows), max(map(len, rows))))
        sums[:COSINES] = self.cosines.project(values, start)
        sums[COSINES:] = np.broadcast_arrays(*rows)
        return sums

    @cached_property
    def sums_of_x(self) -> Floats:
        """The linear sums of the regressor."""
        return self.project(self.x)

    @cached_property
    def multiplier(self) -> Floats:
        """What each residual is multiplied by, so that the error is that of the products' mean.

        For a regression the squares of the products give the HC2 variance. Otherwise it is 1.
        """
        if not self.regressed:
            return np.ones((self.size, 1))
        direction = self.weights * np.sqrt(self.leverage)
        left = np.maximum(1 - 1 / self._season_sizes - direction**2, _FLAT)
        return np.asarray(direction * np.sqrt((self.size - self.terms) / left))

    @cached_property
    def robust_dof(self) -> Floats:
        """The degrees of freedom of the HC2 variance, about as Bell and McCaffrey's."""
        squares = self.multiplier**2
        even = squares.sum(axis=0) ** 2 / dot(squares, squares) / self.size
        return np.asarray(np.fmax((self.size - self.terms) * even, 1))

    @cached_property
    def _white_power(self) -> Floats:
        """The power that white noise of unit variance leaves in each band: equation (1)."""
        cosines = self.cosines
        multiplied = self.multiplier / np.sqrt(self._season_sizes)
        columns = multiplied.shape[1]
        seasons = cosines.project_parts(multiplied, *self._codes(columns))
        lost = (seasons**2).reshape(COSINES, columns, -1).sum(axis=2)
        if self.design.slope:
            lost = lost + cosines.project(self.multiplier * self.weights) ** 2 * self.leverage
        return np.asarray(
            np.maximum(BANDS @ (cosines.project(self.multiplier**2, squared=True) - lost), 0)
        )

    @cached_property
    def per_white(self) -> Floats:
        """What turns each band's power into a multiple of that; 0 for a band that has none."""
        return np.asarray((self._white_power > _FLAT) / np.maximum(self._white_power, _FLAT))

    @cached_property
    def slow_dof(self) -> Floats:
        """The degrees of freedom of the cosines. A multiplier whose size drifts costs some."""
        squares = self.multiplier**2
        mean = squares.mean(axis=0)
        uneven = (self.cosines.project(squares / mean - 1) ** 2).sum(axis=0) / self.size
        return np.asarray(self._white_power.sum(axis=0) / mean / (1 + uneven))

    @cached_property
    def stretch(self) -> Floats:
        """The logarithm of a random walk's variance of the trend, over that at even steps.

        The cosines take the samples for evenly spaced, but a hole lets its two sides drift apart.
        """
        if self.regressed or not self.design.slope or self.size < 3:
            return np.zeros(1)
        steps = np.diff(self.design.ticks, axis=0)
        carried = self.weights.cumsum(axis=0)[:-1] ** 2
        ratio = (steps * carried).mean(axis=0) / steps.mean(axis=0) / carried.mean(axis=0)
        return np.asarray(np.log(np.fmax(ratio, 1)).round(12))

    def under_ar1(self, correlation: float) -> Floats:
        """Return the factors for the standard errors at this lag-1 correlation, and their dof."""
        columns = np.broadcast_arrays(self.design.ticks, self._season, self.weights)
        series = zip(*(each.T for each in columns), strict=True)
        slope = self.design.slope
        return np.transpose([_satterthwaite(t, s, w, slope, correlation) for t, s, w in series])

    @cached_property
    def persistence(self) -> Floats:
        """An upper estimate of the regressor's lag-1 correlation."""
        shown = np.abs(dot(self.weights[1:], self.weights[:-1]) * self.leverage)
        # It is biased down, and is least where the correlation with it errs most. So its bias
        # is added, and so many standard errors that strong correlations keep their coverage.
        shown += (1 + 4 * shown) / self.size + _DOUBT * np.sqrt((1 - shown**2) / self.size)
        return np.asarray(np.minimum(shown, 1 - 2 / max(self.size, 2)))
