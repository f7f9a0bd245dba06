"""AR(1) autocorrelation, whose distribution over a group's candidates is learnt from them all.

The winner tends to have the most autocorrelation and the least sign of it, and an average does not
protect a maximum. So each candidate's error is a mixture over the correlations that the group and
its own series leave possible. The equations are those of docs/time.md.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Scope
from pdzoom.core.noise.student import Student
from pdzoom.core.numerics.arrays import Arrays, Floats, Ints
from pdzoom.core.numerics.segments import Segments

_NODE_Z = np.array([0.0, 0.2, 0.45, 0.75, 1.1, 1.5, 2.0, 2.5, 3.1, 3.8])
#: The correlations at which each series is fitted, up to 0.999. Splines give those between.
NODES = np.tanh(_NODE_Z[1:])
#: Fewer degrees of freedom say nothing of autocorrelation.
FEWEST_DOF = 4
# The grid is even in arctanh ρ. It has this step for the shortest series and reaches 0.964. Each
# eightfold length halves the step, since the likelihood is then sharper, and reaches further.
_STEP, _REACH, _SHORT, _FURTHER, _FINEST = 0.125, 2.0, 64, 0.625, 3
# EM takes this many steps, each of twice its length where a weight grows by at most this factor.
_ROUNDS, _HASTE = 40, 1.5
# It runs on at most this many of a group's candidates.
_ENOUGH = 1024
# Autocorrelation counts if twice the log-likelihood ratio to independent samples is above a bar,
# which rises with the size of the group: what a few series leave in doubt can be large.
_SIZES, _EVIDENT = (1, 20), (0.5, 2.0)
# It also counts above this one, for the distribution in which about one candidate has any.
# Together they mistake 8% of white groups of 20, which adds under 2% to their median interval.
_CLEAR = 1.1
# The scaled t is as long as the mixture at this two-sided level, at this one over the number of
# tests, and midway between their logarithms.
_NEAR, _FAR, _LEAST_LEVEL = 0.1, 0.05, 1e-14
# The logarithms of a mixture's scales are gathered into these bins about their mean, and its tail
# is worked out at these distances from Student's quantile.
_BIN = 0.0625
_BINS = _BIN * np.arange(-24, 72)
_POINTS = np.sinh(np.linspace(-0.75, 4.5, 22)) / 10
_LEAST_DOF = 1.5
# Student's quantile at 1% is the normal one times about 1 + this / dof.
_LENGTHENING = 2.5
# Differences from one reference all share its luck, so their group may hide its autocorrelation as
# one series can. Their posterior is tilted towards more, by this power of 1 / (1 - ρ).
_TILT = 0.75
# Two series' own autocorrelation carries over to their difference in full if they are correlated
# by less than the first of these, and not at all if by more than the second.
_UNRELATED, _RELATED = 0.3, 0.6
# The signs of a normal AR(1) series stay correlated for longer than their lag 1 suggests. Their
# factor is about this power of that of a Markov chain, which lag 1 cannot tell from them.
_OF_SIGNS = 1.4
# So many series are mixed at a time. EM takes more, since it runs on a part of them only.
_AT_ONCE, _LEARNT_AT_ONCE = 1 << 12, 1 << 14
#: From this many candidates on, those whose curves nearly agree share one mixture.
LARGE_GROUP = 1 << 15
#: An array for each node, with a value for each series.
Curve = Sequence[Floats]
# Series of a kind agree at these nodes: in the log-likelihood to this times the root of the
# degrees of freedom, which is how its noise grows, and in the logarithm of the inflation to this.
_COMPARED, _LIKELIHOOD_STEP, _INFLATION_STEP = (1, 4, 8), 0.02, 0.01
# Mixes the rounded values into one key. Kinds that met in a key would only get longer errors.
_MIXER = 1_000_003


@dataclass(frozen=True)
class Inflation(Arrays):
    """A factor for each usual standard error, and the degrees of freedom that go with it."""

    factor: Floats
    dof: Floats

    def of_signs(self) -> Inflation:
        """Return it for samples that are 0 or 1."""
        return replace(self, factor=self.factor**_OF_SIGNS)

    def blended(self, other: Inflation, share: Floats) -> Inflation:
        """Return that of errors in whose variance the other accounts for this share."""
        own, rest = (1 - share) * self.factor**2, share * other.factor**2
        return Inflation(np.sqrt(own + rest), (own + rest) / (own / self.dof + rest / other.dof))

    def or_longer(self, other: Inflation) -> Inflation:
        """Return for each error this or the other, whichever gives the longer limits."""
        own, rival = (each.factor * (1 + _LENGTHENING / each.dof) for each in (self, other))
        return self.map(lambda mine, theirs: np.asarray(np.where(rival > own, theirs, mine)), other)

    def with_parts(self, parts: Inflation, correlation: Floats) -> Inflation:
        """Return that of differences, raised to their two parts' as far as those are unrelated."""
        share = np.interp(correlation, (_UNRELATED, _RELATED), (1, 0))
        return self.blended(self.or_longer(parts), share * (parts.factor > 1))

    def efficiency(self, dof: Floats, tests: Ints | int) -> Floats:
        """Return what a sample is worth beside an independent one, for limits that have no dof.

        It makes Student's limit with the usual ``dof`` as long as this one, for so many tests.
        """
        longer, rows = self.factor.copy(), (self.dof < dof).nonzero()[0]
        if len(rows):
            level = _NEAR / 2 / np.broadcast_to(tests, dof.shape)[rows]
            own, usual = (Student.of(each[rows]).inverse(level) for each in (self.dof, dof))
            longer[rows] *= own / usual
        return np.asarray(np.minimum(longer**-2, 1))


def strongest(dof: float) -> float:
    """Return the largest correlation that is allowed for in series this long."""
    return float(np.tanh(_grid(int(_fineness(np.array(dof)))).z[-1]))


def count_tests(scope: Scope, at_hand: int) -> int:
    """Return the number of tests for which the tails must be matched."""
    return max(math.ceil(_FAR / 2 / max(scope.level, _LEAST_LEVEL)), at_hand)


def _fineness(dof: Floats) -> Ints:
    return np.asarray(np.ceil(np.log2(dof / _SHORT) / 3).clip(0, _FINEST), dtype=np.intp)


@dataclass(frozen=True)
class _Grid:
    z: Floats
    prior: Floats
    #: The matrices that take a curve from the nodes to the grid.
    of_likelihood: Floats
    of_inflation: Floats


@dataclass(frozen=True)
class _Pool:
    """What groups that are learnt together have in common. See ``inflate``."""

    grid: _Grid
    size: int
    scope: Scope | None


@cache
def _grid(fineness: int) -> _Grid:
    step = _STEP / 2**fineness
    z = np.arange(0, min(_REACH + _FURTHER * fineness, _NODE_Z[-1]) + step / 2, step)
    # The likelihood is nearly quadratic in ρ, and the inflation nearly linear in arctanh ρ.
    spline, units = scipy.interpolate.make_interp_spline, np.eye(len(_NODE_Z))[:, 1:]
    curves = spline(np.tanh(_NODE_Z), units)(np.tanh(z)).T, spline(_NODE_Z, units, k=5)(z).T
    return _Grid(z, _normalised(1 - np.tanh(z)), *curves)


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _relative_likelihoods(likelihood: Floats, grid: _Grid) -> Floats:
    curves = likelihood @ grid.of_likelihood
    curves -= curves.max(axis=-1, keepdims=True)
    # The floor keeps products of these away from subnormal numbers, which are slow.
    return np.exp(np.maximum(curves, -200, out=curves), out=curves)


def _representatives(likelihood: Curve, table: Ints) -> tuple[Ints, Floats]:
    """Return the rows from which some groups are learnt, and how many each stands for."""
    size = table.shape[1]
    if size <= _ENOUGH:
        return table, np.ones(size)
    # The most autocorrelated stand for themselves, and the others for ever more.
    edges = np.unique(np.rint(np.geomspace(1, size + 1, _ENOUGH))).astype(np.intp) - 1
    order = np.argsort(-likelihood[1][table], axis=1)[:, (edges[:-1] + edges[1:]) // 2]
    return np.take_along_axis(table, order, 1), np.diff(edges).astype(float)


def _weights(each: Floats, counts: Floats, prior: Floats) -> Floats:
    """Fit each group's weights on the grid by EM. This is equation (6)."""
    weights, whole = np.full_like(each[:, 0], prior), counts.sum() + 1
    least, shares = weights / whole, counts / whole
    for _ in range(_ROUNDS):
        growth = np.einsum("gi,gik->gk", shares / np.einsum("gik,gk->gi", each, weights), each)
        growth += least / weights
        weights *= growth
        weights *= np.minimum(growth, _HASTE, out=growth)
        weights /= weights.sum(axis=1, keepdims=True)
        np.maximum(weights, least, out=weights)
    return np.ascontiguousarray(weights)


def _distribution(each: Floats, counts: Floats, prior: Floats) -> tuple[Ints, Floats]:
    """Return the groups whose distribution beats ρ = 0, and their weights on the grid.

    The likelihoods are along (group, candidate, grid).
    """
    size, ratios = counts.sum(), each / each[..., :1]
    bar = np.interp(size, _SIZES, _EVIDENT) / 2
    # EM is slow to settle on ρ = 0, which in a large group could hide the gain of a few.
    clear = np.log1p((ratios @ prior - 1) / (size + 1)) @ counts > _CLEAR / 2
    # By Jensen's inequality no weights gain more than this, which spares most white groups the EM.
    # The prior keeps its own share of them.
    means = counts @ ratios / size
    most = size * np.log((size * means.max(axis=1) + means @ prior) / (size + 1))
    hopeful = (clear | (most > bar)).nonzero()[0]
    weights = _weights(each[hopeful], counts, prior)
    gain = np.log((ratios[hopeful] @ weights[..., None])[..., 0]) @ counts
    evident = clear[hopeful] | (gain > bar)
    return hopeful[evident], weights[evident]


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


def _inflate(
    found: Inflation, rows: Ints, posterior: Floats, inflation: Floats, tests: float
) -> None:
    # Rounding the degrees of freedom to an eighth of an octave leaves few tables to make.
    rungs = np.rint(8 * np.log2(found.dof[rows]))
    for rung in np.unique(rungs):
        some = rungs == rung
        tails = _tails(2 ** (rung / 8), 2 ** np.ceil(np.log2(tests)))
        found.factor[rows[some]], excess = _scaled_t(posterior[some], inflation[some], tails)
        found.dof[rows[some]] = 1 / (1 / found.dof[rows[some]] + excess)


def _at(curve: Curve, rows: Ints) -> Floats:
    return np.nan_to_num(np.stack([node[rows] for node in curve], axis=-1), copy=False)


def _mix(
    curves: tuple[Curve, Curve], dof: Floats, rows: Ints, weights: Floats, pool: _Pool
) -> Inflation:
    """Return the inflation of the series in these rows, each under its group's weights."""
    (likelihood, inflation), grid = curves, pool.grid
    found, weights = Inflation(np.ones(rows.size), dof[rows.ravel()]), (pool.size + 1) * weights
    scope = pool.scope
    tests = count_tests(scope, pool.size) if scope else pool.size
    prior = grid.prior * (pool.size / max(scope.rivals, pool.size) if scope else 1)
    for start in range(0, rows.size, _AT_ONCE):
        places = np.arange(start, min(start + _AT_ONCE, rows.size))
        some, weight = rows.ravel()[places], weights[places // rows.shape[1]]
        own = _relative_likelihoods(_at(likelihood, some), grid)
        # A series that hides its autocorrelation must not vouch for itself.
        others = np.maximum(weight - _normalised(own * weight), prior)
        posterior = _normalised(own * others / grid.prior ** (_TILT * bool(scope and scope.tilted)))
        _inflate(found, places, posterior, _at(inflation, some) @ grid.of_inflation, tests)
    return found


def _learn(found: Inflation, curves: tuple[Curve, Curve], table: Ints, pool: _Pool) -> None:
    """Fill in what autocorrelation does to some groups of one size, given by their rows."""
    chosen, counts = _representatives(curves[0], table)
    each = _relative_likelihoods(_at(curves[0], chosen), pool.grid)
    evident, weights = _distribution(each, counts, pool.grid.prior)
    table = table[evident]
    if pool.scope and pool.scope.rivals > pool.size:
        # Leaders stand for all the rivals, so the prior weighs as it would among those.
        weights = _weights(each[evident], counts * pool.scope.rivals / pool.size, pool.grid.prior)
    if pool.size < LARGE_GROUP:
        own = _mix(curves, found.dof, table, weights, pool)
        found.factor[table.ravel()], found.dof[table.ravel()] = own.factor, own.dof
        return
    for rows, weight in zip(table, weights, strict=True):
        kind, worst, dof = envelopes(*curves, found.dof, rows)
        own = _mix(worst, dof, np.arange(len(dof))[None], weight[None], pool)
        found.factor[rows], found.dof[rows] = own.factor[kind], own.dof[kind]


def inflate(
    likelihood: Curve, inflation: Curve, dof: Floats, groups: Segments, scope: Scope | None = None
) -> Inflation:
    """Return what autocorrelation does to each error, learning its distribution in each group.

    Without a likelihood the correlation was stated. If the series are differences, each group has
    those from one reference, and they have a ``scope``.
    """
    dof = np.fmax(dof, 1.0)
    if not likelihood:
        return Inflation(np.exp(np.nan_to_num(inflation[0], posinf=0, neginf=0)), dof)
    found, longest = Inflation(np.ones(len(dof)), dof), groups.max(dof) if len(dof) else dof
    fineness = np.where(longest >= FEWEST_DOF, _fineness(longest), -1)
    for level in np.unique(fineness[fineness >= 0]):
        some = (fineness == level).nonzero()[0]
        for _, table in groups.tables(some, _LEARNT_AT_ONCE, square=False):
            pool = _Pool(_grid(int(level)), table.shape[1], scope)
            _learn(found, (likelihood, inflation), table, pool)
    return found


def _largest(values: Floats, kind: Ints, count: int) -> Floats:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, kind, values)
    return largest


def envelopes(
    likelihood: Curve, inflation: Curve, dof: Floats, rows: Ints
) -> tuple[Ints, tuple[Curve, Curve], Floats]:
    """Return the kind of the series in each row, and each kind's worst curves and dof.

    A million series of one length are of some ten thousand kinds. The worst has the steepest rise
    of the likelihood from each node to the next, the largest inflation and the fewest degrees of
    freedom, so its errors are as long as any of its kind, to the 0.2% that interpolation leaves.
    """

    def known(node: Floats) -> Floats:
        values = node[rows]
        values[~np.isfinite(values)] = 0.0
        return np.asarray(values)

    dof = dof[rows]
    key, step = dof.astype(np.int64), _LIKELIHOOD_STEP * np.sqrt(dof)
    for node in _COMPARED:
        key = key * _MIXER + np.rint(known(likelihood[node]) / step).astype(np.int64)
    key = key * _MIXER + np.rint(known(inflation[_COMPARED[1]]) / _INFLATION_STEP).astype(np.int64)
    keys, kind = np.unique(key, return_inverse=True)
    rises = []
    before: Floats = np.zeros(len(rows))
    for values in map(known, likelihood):
        rises.append(_largest(values - before, kind, len(keys)))
        before = values
    longest = [_largest(values, kind, len(keys)) for values in map(known, inflation)]
    return kind, (list(np.cumsum(rises, axis=0)), longest), -_largest(-dof, kind, len(keys))
