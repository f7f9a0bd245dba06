"""What each kind of prior makes of some groups of one size, if their errors are independent.

Arrays lie along (kind, candidate, group), or the last of those. Given its scale, an estimate has a
*precision* about the centre, 1 / (variance + scale²), and all else follows from that.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.numerics.arrays import Arrays, Floats
from pdzoom.core.shrinkage.prior import SMALLEST, Form, Likelihood, heavy_tails, own_weights

#: A larger group also has a kind of its own, and is worked on alone.
LARGEST_SMALL = 200
#: Beyond this size the best may be one of many that are each unlikely to stand out, so the skew of
#: their posteriors matters.
LARGEST_NORMAL = 32
#: Candidates whose arrays fit the processor's cache.
AT_ONCE = 1 << 12
#: The kinds are gathered into so many strata of equal probability, from narrow to wide.
STRATA = 3
# The prior standard deviation of a slope: what the true value gains with its standard error.
_SLOPE = 3.0
# By chance, a standard error explains about half of its error's variance, as in exponential
# samples, and stands for an error of at most about so many typical ones.
_FURTHEST = 1.5


@dataclass(frozen=True)
class Observed(Arrays):
    """Estimates, measured from the value at which their centre starts."""

    x: Floats
    variance: Floats
    #: The standard error over its group's typical one, as far as that is no chance.
    relative: Floats
    #: For each group: that typical error, and the precision with which the centre is 0.
    typical: Floats
    certainty: Floats


@dataclass(frozen=True)
class Strata(Arrays):
    """What is known of each candidate within a stratum, along a first axis of those."""

    #: The estimate's distance from the prior's mean.
    distance: Floats
    #: The mean of its precision, and the second and third central moments.
    precision: Floats
    doubt: Floats
    skew: Floats
    #: The variance that a slope adds to the prior's mean.
    of_slope: Floats


@dataclass(frozen=True)
class _Line:
    """The posterior of the prior's mean, as a level at ``pivot`` and an independent slope."""

    level: Floats
    level_precision: Floats
    pivot: Floats
    slope: Floats
    slope_precision: Floats

    @classmethod
    def of(cls, sums: Floats, certainty: Floats, start: tuple[Floats, Floats]) -> _Line:
        """Return the change from a line with this intercept and slope, given ``_sums``."""
        total = sums[0] + certainty
        pull = sums[1] - certainty * start[0]
        if len(sums) == 2:
            return cls(pull / total, total, np.zeros(1), np.zeros(1), np.full(1, _SLOPE**-2))
        pivot = sums[2] / total
        precision = np.maximum(sums[3] - pivot * sums[2], 0.0) + _SLOPE**-2
        slope = (sums[4] - start[1] / _SLOPE**2 - pivot * pull) / precision
        return cls(pull / total, total, pivot, slope, precision)

    def evidence(self) -> Floats:
        """Return what integrating over the line adds to the log likelihood at its start."""
        gain = self.level**2 * self.level_precision + self.slope**2 * self.slope_precision
        return np.asarray(gain - np.log(self.level_precision * self.slope_precision)) / 2


def _sums(precision: Floats, residual: Floats, regressor: Floats | None) -> Floats:
    """Return the weighted sums over the candidates that a level needs, and a slope."""
    terms = [residual]
    if regressor is not None:
        terms += [regressor, regressor * regressor, regressor * residual]
    weighted = (np.einsum("...mg,mg->...g", precision, term) for term in terms)
    return np.array([np.einsum("...mg->...g", precision), *weighted])


def _robust_start(observed: Observed, regressor: Floats | None) -> tuple[Floats, Floats]:
    """Return the intercept and the slope of a line that outliers do not move."""
    x, zero = observed.x, np.zeros(len(observed.typical))
    residual = x - median(x)
    spread = median(np.abs(residual)) ** 2 + (observed.typical * SMALLEST) ** 2
    for _ in range(3):
        weight = 1 / (observed.variance + spread + residual**2 / 4)
        line = _Line.of(_sums(weight, x, regressor), observed.certainty, (zero, zero))
        intercept = line.level - line.slope * line.pivot
        residual = x - intercept - (0.0 if regressor is None else line.slope * regressor)
    return intercept, line.slope


def median(table: Floats) -> Floats:
    """Return the median of each column, in a fraction of NumPy's time for short ones."""
    ranked = np.sort(table, axis=0)
    return np.asarray((ranked[len(table) // 2] + ranked[(len(table) - 1) // 2]) / 2)


@dataclass(frozen=True)
class _Piece:
    """Some of the candidates under every kind. The normal kinds have no doubt and no skew."""

    rows: slice
    log_likelihood: Floats
    precision: Floats
    doubt: Floats
    skew: Floats | None


class Kinds:
    """The normal kinds, the heavy-tailed ones, and for a large group its own."""

    def __init__(self, observed: Observed, form: Form, grid: Floats) -> None:
        self._observed = observed
        self._grid = grid
        self._skewed = len(observed.x) > LARGEST_NORMAL
        self._stretch = observed.relative**2 if form.stretch else np.ones((len(observed.x), 1))
        self._regressor = observed.typical * (observed.relative - 1) if form.slope else None
        if form.chance:
            logs = np.log(observed.relative)
            scores = np.nan_to_num(logs / np.sqrt(np.mean(logs * logs, axis=0)))
            # So divided, the slope's prior is as wide as one typical error.
            self._regressor = observed.typical * scores.clip(-_FURTHEST, _FURTHEST) / _SLOPE
            self._observed = observed = replace(observed, variance=observed.variance / 2)
        start = _robust_start(observed, self._regressor)
        self._residual = observed.x - start[0]
        if self._regressor is not None:
            self._residual -= start[1] * self._regressor
        self._tails = heavy_tails(grid)
        if (size := len(observed.x)) > LARGEST_SMALL:
            scaled = (each / self._stretch for each in (self._residual**2, observed.variance))
            squares, variance = (each[:, 0] for each in scaled)
            self._tails = np.vstack([self._tails, own_weights(squares, variance, grid)])
        self._kept: list[_Piece] = []
        if size <= AT_ONCE:
            self._kept = list(self._pieces())

        fit, sums = np.zeros(1), np.zeros(1)
        for piece in self._pieces():
            regressor = None if self._regressor is None else self._regressor[piece.rows]
            fit = fit + piece.log_likelihood
            sums = sums + _sums(piece.precision, self._residual[piece.rows], regressor)
        # The line is integrated out: exactly for a normal kind, and as a bound for the others.
        self._line = _Line.of(sums, observed.certainty, start)
        fit += self._line.evidence()
        fit -= (observed.certainty * start[0] ** 2 + (start[1] / _SLOPE) ** 2) / 2
        if size == 1:
            fit[:, observed.certainty == 0] = 0.0
        shared, own = np.split(fit, [2 * len(grid)])
        best = shared.max(axis=0)
        # The prior odds of its own kind rise from 0, so one more candidate changes little.
        own = own[0] + np.log1p(-LARGEST_SMALL / size) if len(own) else best - np.inf
        self.likelihood = Likelihood(np.exp(shared - best), best, own, observed.typical)

    def _pieces(self) -> Iterator[_Piece]:
        yield from self._kept
        for start in range(0, 0 if self._kept else len(self._residual), AT_ONCE):
            yield self._piece(slice(start, start + AT_ONCE))

    def _piece(self, rows: slice) -> _Piece:
        residual, count = self._residual[rows], len(self._grid)
        precisions = np.empty((count + len(self._tails), *residual.shape))
        squares = self._grid[:, None, None] ** 2 * self._stretch[rows]
        precision = np.divide(1, self._observed.variance[rows] + squares, out=precisions[:count])
        logs = np.log(precision)
        logs -= residual * residual * precision
        logs /= 2
        density = np.exp(np.maximum(logs, -600.0))

        def mixed() -> Floats:
            return (self._tails @ density.reshape(count, -1)).reshape(-1, *residual.shape)

        def next_moment() -> Floats:
            np.multiply(density, precision, out=density)
            return mixed() / total

        total = mixed()
        mean = precisions[count:] = next_moment()
        doubt = next_moment() - mean * mean
        skew = next_moment() - mean * (3 * doubt + mean * mean) if self._skewed else None
        fit = np.vstack([logs.sum(axis=1), np.log(total).sum(axis=1)])
        return _Piece(rows, fit, precisions, doubt, skew)

    def _stratified(self, weights: Floats) -> Floats:
        """Return the weights within each stratum, along (stratum, kind, group)."""
        count = len(self._grid)
        order = np.argsort(np.arange(len(weights)) % count, kind="stable")
        edges = np.clip(
            STRATA * weights[order].cumsum(axis=0) - np.arange(STRATA)[:, None, None], 0, 1
        )
        edges[:, 1:] -= edges[:, :-1].copy()
        return np.asarray(edges[:, order.argsort()])

    def posterior(self, weights: Floats, stated: bool) -> tuple[Floats, Floats, Strata]:
        """Return the means, the variances and the strata.

        With a ``stated`` centre, 0, the one that is fitted is the noise that all share.
        """
        weights = weights[: len(self._grid) + len(self._tails)]
        within = self._stratified(weights)
        means, variances, strata = zip(
            *(self._moments(piece, weights, within, stated) for piece in self._pieces()),
            strict=True,
        )
        joined = strata[0].map(lambda *each: np.concatenate(each, axis=1), *strata[1:])
        return np.concatenate(means), np.concatenate(variances), joined

    def _moments(
        self, piece: _Piece, weights: Floats, within: Floats, stated: bool
    ) -> tuple[Floats, Floats, Strata]:
        line, precision = self._line, piece.precision
        variance = self._observed.variance[piece.rows]

        def by_stratum(values: Floats) -> Floats:
            return np.asarray(np.einsum("skg,kmg->smg", within[:, -len(values) :], values))

        distance = self._residual[piece.rows] - line.level[:, None]
        mean_precision = by_stratum(precision)
        zero = np.zeros(mean_precision.shape)
        strata = Strata(zero, mean_precision, by_stratum(piece.doubt).clip(0), zero, zero)
        if piece.skew is not None:
            strata = replace(strata, skew=by_stratum(piece.skew))
        if self._regressor is not None:
            lever = self._regressor[piece.rows] - line.pivot[:, None]
            distance -= line.slope[:, None] * lever
            strata = replace(strata, of_slope=by_stratum(lever**2 / line.slope_precision[:, None]))
        score = precision * distance
        strata = replace(strata, distance=by_stratum(score) / mean_precision)

        # How far each kind moves the estimate; or with a stated centre, where to.
        pull = variance * precision
        follows = 1 - pull if stated else pull
        values = np.multiply(follows, distance, out=distance)
        mean = np.einsum("kg,kmg->mg", weights, values)
        values -= mean
        between = np.einsum("kg,kmg->mg", weights, np.square(values, out=values))
        follows *= follows
        of_level = np.einsum("kg,kmg->mg", weights / line.level_precision, follows)
        inside = variance * (1 - variance * mean_precision) + variance**2 * (
            strata.distance**2 * strata.doubt + mean_precision**2 * strata.of_slope
        )
        mean = mean if stated else self._observed.x[piece.rows] - mean
        return mean, inside.mean(axis=0).clip(0) + between + of_level, strata
