"""The posterior of a contest: its moments, each one's chance of being the best, and draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
import scipy

from pdzoom.core.contest import Contest
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import CACHED, Segments
from pdzoom.core.shrinkage.best_probability import probability_of_best
from pdzoom.core.shrinkage.errors import Errors, split
from pdzoom.core.shrinkage.fitting import Fit, fit, medians_of, typical_errors
from pdzoom.core.shrinkage.joint import Joint, cholesky, joint_posterior
from pdzoom.core.shrinkage.kinds import LARGEST_NORMAL, STRATA, Observed, Strata
from pdzoom.core.shrinkage.ratios import LogRatios

#: The full covariance is used among this many of a group's most promising candidates.
LEADERS = 64
# The number of Sobol points, which gives a probability to about 0.005.
_POINTS = 1 << 11
# How promising a candidate is: its posterior mean plus so many standard deviations.
_PROMISE = 3.0
# An estimate says nothing if its error is this many times its group's spread, and it lies within
# so many of those errors of the centre.
_WILD = 20.0
_SILENT = 2.0
# A correlation below this is 0 but for rounding.
_ROUNDING = 1e-7
# The chance that luck alone makes some variance of a group as small as is allowed for.
_LUCK = 0.01
# The precision of a centre that is known, and a variance that is as good as 0.
_KNOWN = 1e100
_NEGLIGIBLE = 1e-12
# The levels at which the distribution of a group's best is found, if it is small and if not.
_STEPS = (14, 32)
# So many pairs of candidates are worked on at a time, and so many values drawn.
_PAIRS_AT_ONCE = 1 << 13
_DRAWN_AT_ONCE = 1 << 17


@dataclass(frozen=True)
class Table:
    """Groups of one size, each with its most promising candidates first."""

    rows: Ints
    #: How the leaders' own errors correlate, and if they do, the leaders' posterior.
    correlation: Floats
    joint: Joint | None


@cache
def _sobol() -> tuple[Floats, Floats]:
    """Return a uniform number for each point, and normal ones along (use, leader, point)."""
    uniform = scipy.stats.qmc.Sobol(2 * LEADERS + 1, seed=0).random(_POINTS).T.clip(1e-9)
    # The first coordinates are the most even, so the two uses take turns.
    normal = scipy.special.ndtri(uniform[1:]).reshape(LEADERS, 2, -1).swapaxes(0, 1)
    return uniform[0], np.ascontiguousarray(normal)


def _of_leaders(joint: Joint, stratum: int, run: slice) -> Floats:
    """Return the leaders' true values at some Sobol points, along (group, leader, point)."""
    uniform, normal = _sobol()
    values = joint.factor[:, stratum] @ normal[0, : joint.mean.shape[-1], run]
    values += joint.mean[:, stratum, ..., None]
    first = uniform[run] < joint.weights[0, stratum, :, None, None]
    return np.asarray(np.where(first, values[0], values[1]))


def shares_a_centre(contest: Contest) -> bool:
    """Tell whether several groups have a single lift, and so are shrunk towards each other."""
    return contest.arms is not None and (contest.groups.sizes == 1).sum() > 1


def _free_of_skew(contest: Contest) -> bool:
    """Tell whether the samples were searched for skew, and show none."""
    source = contest.arms.contest if contest.arms else contest
    tails, dependence = source.noise.margins.t_tails(source.se), source.noise.dependence
    return tails is not None and not tails.skewed and dependence.unadjusted() is not dependence


def _tamed(errors: Errors, groups: Segments, stated: bool) -> Errors:
    """Scale down estimates that say nothing, as after one wild sample, along with their errors.

    Their posterior is the prior, whose heavy tail would give them a variance that dwarfs the group.
    """
    if (groups.max(errors.own) <= _WILD**2 * groups.min(errors.own)).all():
        return errors
    centre = 0.0 if stated else medians_of(errors.x, groups)
    distance = errors.x - centre
    most = _WILD**2 * (medians_of(errors.own, groups) + medians_of(distance**2, groups))
    wild = (errors.own > most) & (most > 0) & (distance**2 < _SILENT**2 * errors.own)
    factor = np.where(wild, most / errors.own, 1.0)
    x = np.where(wild, centre + distance * np.sqrt(factor), errors.x)
    return replace(errors, x=x, own=errors.own * factor, whole=errors.whole * factor)


def _shared_variance(errors: Errors, groups: Segments) -> Floats:
    """Return the variance that each group shares, which is no more than the precise ones have."""
    weight = (errors.whole / groups.spread(groups.max(errors.whole)) + _NEGLIGIBLE) ** -2
    return np.nan_to_num(groups.sum((errors.whole - errors.own) * weight) / groups.sum(weight))


def _fit(contest: Contest, errors: Errors, shared: Floats | None) -> Fit:
    """Fit the model. With a stated centre, 0, ``shared`` is the variance that each group shares."""
    groups = contest.groups
    order: Ints | slice = slice(None)
    if pooled := shared is None and shares_a_centre(contest):
        lone = groups.sizes == 1
        order = np.argsort(lone.repeat(groups.sizes), kind="stable")
        groups = Segments(np.append(groups.sizes[~lone], lone.sum()))
    own = errors.own[order]
    typical, relative = typical_errors(own, errors.dof[order], groups)
    certainty = np.zeros(groups.count) if shared is None else np.minimum(1 / shared, _KNOWN)
    if pooled:
        # The lone lifts' centre starts from 0, give or take one typical error.
        certainty[-1] = typical[-1] ** -2
    observed = Observed(errors.x[order], own, relative, typical, certainty)
    result = fit(
        observed, errors.sides[:, order], groups, shared is not None, _free_of_skew(contest)
    )
    if isinstance(order, slice):
        return result
    back = order.argsort()
    strata = result.strata.map(lambda values: values[:, back])
    return Fit(result.mean[back], result.variance[back], result.own[back], strata, result.weights)


def _known(x: Floats) -> Fit:
    zero = np.zeros((STRATA, len(x)))
    strata = Strata(zero + x, zero + 1, zero, zero, zero)
    return Fit(x, zero[0], zero[0], strata, np.full(STRATA, 1 / STRATA))


class Posterior:
    """The true values of all candidates, in the unit of ``errors``, where the largest is best."""

    def __init__(self, contest: Contest, best: str, centre: float | None) -> None:
        self._groups = groups = contest.groups
        self._magnitudes = best == "abs"
        self._stated = centre is not None
        errors = split(contest, -1.0 if best == "min" else 1.0)
        self._ratios = None
        if shares_a_centre(contest) and contest.arms and contest.arms.divisor:
            lone = groups.spread(groups.sizes == 1)
            self._ratios, errors = LogRatios.of(errors, lone, centre or 0.0)
        self._offset = (centre or 0.0) / errors.unit
        self._shared: Floats = np.zeros(groups.count)
        if self._stated:
            errors = replace(
                errors, x=errors.x - self._offset, own=np.minimum(errors.own, errors.whole)
            )
            self._shared = _shared_variance(errors, groups)
        self.errors = errors
        self._tame = errors = _tamed(errors, groups, self._stated)
        shared = self._shared if self._stated else None
        self._fit = _fit(contest, errors, shared) if errors.own.any() else _known(errors.x)

    @property
    def independent_mean(self) -> Floats:
        """The posterior means if the own errors were independent, up to each group's level."""
        return self._fit.mean + self._offset

    def _ranked(self, rows: Ints) -> Ints:
        """Sort each line of a table of rows, with the most promising first."""
        mean = self._fit.mean[rows] + self._offset
        promise = np.abs(mean) if self._magnitudes else mean
        promise += _PROMISE * np.sqrt(self._fit.variance[rows])
        return np.take_along_axis(rows, np.argsort(-promise, axis=1, kind="stable"), axis=1)

    def _of_level(self, rows: Ints, precision: Floats) -> tuple[Floats, Floats]:
        """Return the precision of the prior's level, and how far it moves all candidates alike.

        ``rows`` lie along (candidate, group). Only what is not alike can change their order.
        """
        total = precision.sum(axis=1)
        if self._stated:
            total += np.minimum(1 / self._shared[self._groups.owner[rows[0]]], _KNOWN)
        pull = (self._fit.own[rows] * precision).mean(axis=1)
        return total, (1 - pull if self._stated else pull) * (not self._magnitudes)

    def _parts(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """Return independent normal mixtures, along (part, stratum, candidate, group).

        In a large group the precision has two values, which match its first three moments.
        """
        strata, own = self._fit.strata, self._fit.own[rows]
        distance, precision, doubt, of_slope = (
            each.take(rows, axis=1)
            for each in (strata.distance, strata.precision, strata.doubt, strata.of_slope)
        )
        total, common = self._of_level(rows, precision)
        pull = own * precision
        uneven = (1 - pull if self._stated else pull) - common[:, None]
        variance = uneven**2 / total[:, None] + pull**2 * of_slope
        if len(rows) <= LARGEST_NORMAL:
            variance += (own * distance) ** 2 * doubt
            share, pull = np.ones(1), pull[None]
        else:
            doubt = np.maximum(doubt, _NEGLIGIBLE * precision**2)
            half = strata.skew.take(rows, axis=1) / doubt / 2
            root = np.sqrt(half * half + doubt)
            share = np.array([root - half, root + half]) / (2 * root)
            pull = np.clip(pull + own * np.array([half + root, half - root]), 0, 1)
        mean = (distance if self._stated else self._tame.x[rows]) - pull * distance
        return share, mean + self._offset, np.sqrt(variance + own * np.maximum(1 - pull, 0))

    def _independent_chances(self, rows: Ints) -> Floats:
        """Return the chances of being best of a table of rows, if their errors are independent."""
        share, mean, sd = self._parts(rows.T.copy())
        steps = _STEPS[rows.shape[1] > LARGEST_NORMAL]
        shares = np.broadcast_to(share, mean.shape)
        chances = [
            probability_of_best(
                shares[:, each], mean[:, each], sd[:, each], self._magnitudes, steps
            )
            for each in range(mean.shape[1])
        ]
        return np.asarray(np.tensordot(self._fit.weights, chances, 1).T)

    def _joint(self, rows: Ints, correlation: tuple[Floats, Floats]) -> Joint:
        """Return the posterior of the leaders, which are the first in a table of whole groups."""
        leaders, strata = rows[:, :LEADERS], self._fit.strata
        joint = joint_posterior(
            self._tame.x[leaders],
            self._fit.own[leaders],
            strata.map(lambda values: values[:, leaders]),
            correlation,
            self._of_level(rows.T, strata.precision[:, rows.T]),
            self._stated,
        )
        return replace(joint, mean=joint.mean + self._offset)

    def tables(self, which: Ints) -> Iterator[Table]:
        """Yield some of these groups at a time."""
        for _, table in self._groups.tables(which, _PAIRS_AT_ONCE):
            rows = self._ranked(table)
            identity = np.eye(min(rows.shape[1], LEADERS))
            some = np.zeros(len(rows), dtype=bool)
            if self.errors.dependent is not None and rows.shape[1] > 2:
                correlation, dof = self.errors.correlation(rows[:, :LEADERS])
                some = np.abs(correlation - identity).max(axis=(1, 2)) > _ROUNDING
            if some.any():
                joint = self._joint(rows[some], (correlation[some], dof[some]))
                yield Table(rows[some], correlation[some], joint)
            if not some.all():
                yield Table(rows[~some], identity[None], None)

    def _runs(self, points: int, step: int) -> Iterator[tuple[int, slice]]:
        """Yield each stratum with its share of the points, at most ``step`` at a time."""
        edges = np.rint(points * np.append(0, self._fit.weights.cumsum())).astype(int)
        for stratum, (start, stop) in enumerate(pairwise(edges)):
            for first in range(start, stop, step):
                yield stratum, slice(first, min(first + step, stop))

    def draws(self, table: Table, points: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield true values and new own errors, along (group, candidate, draw), in a few parts.

        Only differences within a group are drawn in full. The numbers are the same at each call.
        """
        rows, rng = table.rows, np.random.default_rng(0)
        share, mean, sd = (each[..., None] for each in self._parts(rows.T))
        noise = np.sqrt(self.errors.own[rows])[..., None]
        root = cholesky(table.correlation)
        leaders = root.shape[-1]
        for stratum, run in self._runs(points, max(_DRAWN_AT_ONCE // rows.size, 1)):
            rest = rng.standard_normal((2, rows.shape[1] - leaders, run.stop - run.start))
            first, second = np.concatenate([_sobol()[1][:, :leaders, run], rest], axis=1)
            values = mean[:, stratum] + sd[:, stratum] * first[:, None]
            if len(values) > 1:
                rare = rng.random(first.shape)[:, None] < share[1, stratum]
                np.copyto(values[0], values[1], where=rare)
            values = np.ascontiguousarray(values[0].swapaxes(0, 1))
            if table.joint:
                values[:, :leaders] = _of_leaders(table.joint, stratum, run)
            errors = noise * second
            errors[:, :leaders] = noise[:, :leaders] * (root @ second[:leaders])
            yield values, errors

    def _joint_chances(self, joint: Joint) -> Floats:
        """Return each leader's chance of being the best of the leaders."""
        wins = np.zeros(joint.mean.shape[2:])
        for stratum, run in self._runs(_POINTS, _POINTS):
            draws = _of_leaders(joint, stratum, run)
            draws = np.abs(draws) if self._magnitudes else draws
            wins += np.count_nonzero(draws == draws.max(axis=1, keepdims=True), axis=2)
        return np.asarray(wins / wins.sum(axis=1, keepdims=True))

    def summary(self) -> tuple[Floats, Floats, Floats]:
        """Return the means, the variances, and the chances of being each group's best."""
        groups, mean = self._groups, self.independent_mean
        best = np.ones(len(mean))
        for _, rows in groups.tables((groups.sizes > 1).nonzero()[0], CACHED, square=False):
            best[rows] = self._independent_chances(rows)
        for table in self.tables((groups.sizes > 2).nonzero()[0]) if self.errors.dependent else []:
            if joint := table.joint:
                leaders = table.rows[:, :LEADERS]
                means = (joint.weights[..., None] * joint.mean).sum(axis=0)
                mean[leaders] = np.tensordot(self._fit.weights, means, 1)
                best[leaders] = self._joint_chances(joint) * best[leaders].sum(axis=1)[:, None]
        moments = self._with_shared_noise(mean)
        return *(self._ratios.undo(*moments) if self._ratios else moments), best

    def _with_shared_noise(self, mean: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances once the error of each group's level is allowed for.

        A fitted centre has the error of a weighted mean of the estimates. As far as one of them is
        more precise, as a reference level is, the group keeps that one's level instead.
        """
        groups, errors, variance = self._groups, self._tame, self._fit.variance
        shared = errors.whole - errors.own
        if self._stated:
            return mean, variance + np.maximum(shared - groups.spread(self._shared), 0.0)
        if not shared.any():
            return mean, variance
        weight = 1 / np.maximum(errors.own, 1 / _KNOWN)
        of_mean = (1 + groups.sum(weight * shared)) / groups.sum(weight)
        anchor = groups.argmax(-errors.whole)
        # The least of many estimated variances is partly luck.
        dof = np.minimum(errors.dof[anchor], 1 / _NEGLIGIBLE)
        most = errors.whole[anchor] * dof / scipy.special.chdtri(dof, 1 - _LUCK / groups.sizes)
        trust = np.where(of_mean > most, 1 - most / of_mean, 0.0)
        shift = trust * (errors.x - mean)[anchor]
        learnt = trust**2 * (errors.own - variance)[anchor]
        least = variance * np.fmin(errors.whole / errors.own, 1.0) ** groups.spread(trust)
        variance = np.maximum(variance + shared - groups.spread(learnt), least)
        return mean + groups.spread(shift), variance
