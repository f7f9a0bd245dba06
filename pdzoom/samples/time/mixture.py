"""Each error as a mixture over the shapes that its own series and its group leave possible.

The winner tends to have the most autocorrelation and the least sign of it, and an average does not
protect a maximum. So the distribution of the shapes is learnt from all of a group's series. The
equations are those of docs/time.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from pdzoom.core.noise.student import Student
from pdzoom.core.numerics.arrays import Arrays, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.time.spectrum import Spectrum, evidence, shapes_of

# Fewer degrees of freedom say nothing of autocorrelation.
_FEWEST_DOF = 4
# EM takes two steps for each series of a group up to so many, and runs on at most so many series.
_ROUNDS = 30
_ENOUGH = 1024
# The scaled t is as long as the mixture at this two-sided level, at this one over the number of
# tests, and midway between their logarithms.
_NEAR = 0.1
_FAR = 0.05
_LEAST_LEVEL = 1e-14
# The logarithms of a mixture's scales are gathered into these bins about their mean, and its tail
# is worked out at these distances from Student's quantile.
_BIN = 0.0625
_BINS = _BIN * np.arange(-24, 72)
_POINTS = np.sinh(np.linspace(-0.75, 4.5, 22)) / 10
_LEAST_DOF = 1.5
# So many series are mixed at a time, which stay in the processor's cache.
_AT_ONCE = 1 << 11


@dataclass(frozen=True)
class Inflation(Arrays):
    """A factor for each usual standard error, and the degrees of freedom that go with it."""

    factor: Floats
    dof: Floats

    def blended(self, other: Inflation, share: Floats) -> Inflation:
        """Return that of errors in whose variance the other accounts for this share."""
        own = (1 - share) * self.factor**2
        rest = share * other.factor**2
        return Inflation(np.sqrt(own + rest), (own + rest) / (own / self.dof + rest / other.dof))

    def efficiency(self, dof: Floats, tests: Ints | int) -> Floats:
        """Return what a sample is worth beside an independent one, for limits that have no dof.

        It makes Student's limit with the usual ``dof`` as long as this one, for so many tests.
        """
        longer = self.factor.copy()
        if len(rows := (self.dof < dof).nonzero()[0]):
            level = _NEAR / 2 / np.broadcast_to(tests, dof.shape)[rows]
            own, usual = (Student.of(each[rows]).inverse(level) for each in (self.dof, dof))
            longer[rows] *= own / usual
        return np.asarray(np.minimum(longer**-2, 1))


def count_tests(level: float, at_hand: int) -> int:
    """Return the number of tests for which the tails must be matched, down to a one-sided level."""
    return max(math.ceil(_FAR / 2 / max(level, _LEAST_LEVEL)), at_hand)


@dataclass(frozen=True)
class _Tails:
    """Tables for mixtures of Student's t with one number of degrees of freedom."""

    log_levels: Floats
    #: The two-sided tail of each bin's t at each level's points, along (bin, level and point).
    beyond: Floats
    #: For some fewer degrees of freedom: how much the reciprocal has grown, and along
    #: (level, those) the logarithm of the quantile over that of this t.
    excess: Floats
    longer: Floats


@lru_cache(maxsize=256)
def _tails(dof: float, tests: float) -> _Tails:
    levels = np.geomspace(_NEAR, _FAR / tests, 3)[:, None]
    excess = np.linspace(0, 1, 64) ** 2 * (1 / min(_LEAST_DOF, dof / 2) - 1 / dof)
    quantiles = np.log(-scipy.special.stdtrit(1 / (1 / dof + excess), levels / 2))
    points = (quantiles[:, :1] + _POINTS).ravel()
    beyond = 2 * scipy.special.stdtr(dof, -np.exp(points - _BINS[:, None]))
    return _Tails(np.log(levels), np.maximum(beyond, 1e-100), excess, quantiles - quantiles[:, :1])


def _scaled_t(posterior: Floats, inflation: Floats, tails: _Tails) -> tuple[Floats, Floats]:
    """Return the factor and the added 1/dof of a t that is as long as each mixture of t's."""
    count, centre = len(posterior), np.einsum("ij,ij->i", posterior, inflation)
    place = np.clip((inflation - (centre + _BINS[0])[:, None]) / _BIN, 0, len(_BINS) - 1.001)
    below = place.astype(np.intp)
    used = slice(below.min(), below.max() + 2)
    upper, cells = posterior * (place - below), count * len(_BINS[used])
    below += len(_BINS[used]) * np.arange(count)[:, None] - used.start
    binned = np.bincount(below.ravel(), (posterior - upper).ravel(), cells)
    binned[1:] += np.bincount(below.ravel(), upper.ravel(), cells)[:-1]
    beyond = (binned.reshape(count, -1) @ tails.beyond[used]).reshape(count, 3, -1)
    passed = (beyond[..., 1:-1] > np.exp(tails.log_levels)).sum(axis=2, keepdims=True)
    near, far = (np.log(np.take_along_axis(beyond, passed + side, 2)) for side in (0, 1))
    share = (near - tails.log_levels) / (near - far)
    reach = (_POINTS[passed] + share * np.diff(_POINTS)[passed])[..., 0].T
    excess = np.interp(reach[-1] - reach[0], tails.longer[-1] - tails.longer[0], tails.excess)
    own = np.array([np.interp(excess, tails.excess, each) for each in tails.longer])
    scale = centre + (reach - own).max(axis=0)
    # No standard error is below Student's. Where it would be, more degrees of freedom will do.
    each = zip(centre + reach, tails.longer, strict=True)
    enough = np.max([np.interp(needed, longer, tails.excess) for needed, longer in each], axis=0)
    return np.exp(np.maximum(scale, 0)), np.where(scale < 0, enough, excess)


def _as_scaled_t(posterior: Floats, factors: Floats, dof: Floats, tests: int) -> Inflation:
    inflation = Inflation(np.empty(len(dof)), np.empty(len(dof)))
    # Rounding to an eighth of an octave leaves few tables to make.
    rungs = np.rint(8 * np.log2(dof))
    distinct = np.unique(rungs)
    for rung in distinct:
        some = slice(None) if len(distinct) == 1 else rungs == rung
        tails = _tails(2 ** (rung / 8), 2 ** (math.ceil(8 * math.log2(tests)) / 8))
        inflation.factor[some], excess = _scaled_t(posterior[some], factors[some], tails)
        inflation.dof[some] = 1 / (1 / dof[some] + excess)
    return inflation


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / np.einsum("...i->...", weights)[..., None])


def _representatives(spectrum: Spectrum, table: Ints) -> tuple[Ints, Floats]:
    """Return the rows from which some groups are learnt, and how many each stands for."""
    size = table.shape[1]
    if size <= _ENOUGH:
        return table, np.ones(size)
    # Those with the most slow variation stand for themselves, and the others for ever more.
    edges = np.unique(np.rint(np.geomspace(1, size + 1, _ENOUGH))).astype(np.intp) - 1
    slow = sum(level[table] for level in spectrum.levels[:4])
    order = np.argsort(-slow, axis=1)[:, (edges[:-1] + edges[1:]) // 2]
    return np.take_along_axis(table, order, 1), np.diff(edges).astype(float)


def _counts(likelihood: Floats, prior: Floats, counts: Floats) -> Floats:
    """Return how many series of each group have each shape, by EM: equation (5).

    The arrays lie along (group, series, shape), and each series counts as so many.
    """
    prior = prior.mean(axis=1, keepdims=True)
    weights = prior
    for _ in range(min(round(2 * counts.sum()), _ROUNDS)):
        shares = counts / (weights @ likelihood.swapaxes(1, 2))
        weights = prior + weights * (shares @ likelihood)
    return np.asarray((weights - prior)[:, 0])


def inflate(spectrum: Spectrum, groups: Segments, tests: int = 1) -> Inflation:
    """Return what autocorrelation does to each error, in so many tests or one a series."""
    dof = np.fmax(spectrum.dof, 1.0)
    inflation = Inflation(np.ones(len(dof)), dof.copy())
    if not len(dof):
        return inflation
    long_enough = (groups.max(spectrum.size) - 1 - spectrum.trend >= _FEWEST_DOF).nonzero()[0]
    for _, table in groups.tables(long_enough, _AT_ONCE, square=False):
        size = table.shape[1]
        chosen, counts = _representatives(spectrum, table)
        own = evidence(spectrum, chosen.ravel())
        likelihood, _, prior = (each.reshape(*chosen.shape, -1) for each in own)
        learnt = _counts(likelihood, prior, counts)[:, None]
        for start in range(0, size, _AT_ONCE):
            rows = table[:, start : start + _AT_ONCE]
            own = own if chosen is table else evidence(spectrum, rows.ravel())
            likelihood, _, prior = (each.reshape(*rows.shape, -1) for each in own)
            # A series that hides its autocorrelation must not vouch for itself.
            others = learnt - _normalised(likelihood * (prior + learnt))
            posterior = _normalised(likelihood * (prior + np.maximum(others, 0, out=others)))
            rows = rows.ravel()
            mixed = _as_scaled_t(
                posterior.reshape(len(rows), -1), own[1], dof[rows], max(tests, size)
            )
            inflation.factor[rows] = mixed.factor
            inflation.dof[rows] = mixed.dof
    return inflation


def slowest_share(spectrum: Spectrum) -> float:
    """Return the share of some series whose correlations last for much of the record."""
    likelihood, _, prior = evidence(spectrum, np.arange(len(spectrum.dof)))
    learnt = _counts(likelihood[None], prior[None], np.ones(len(prior)))[0]
    slowest = shapes_of(np.median(spectrum.size), spectrum.trend).lasting == 1
    return float(learnt @ slowest / len(prior))
