"""Split each error into a part of its own and a part that its group shares.

The own parts follow from the variances of differences alone, so a reference level changes nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Noise
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.shrinkage.counts import unbiased

# Own errors are measured against at most this many probes of a group.
_PROBES = 64
# A larger group's samples are read for so many candidates at a time.
_AT_ONCE = 2000
# A variance below this share of its group's differences is as good as 0.
_NEGLIGIBLE = 1e-14


def _differences(contest: Contest, se: Floats, rows: Ints, rivals: Ints) -> tuple[Floats, Floats]:
    """Return the variances of differences along (group, row, rival), and their dimensions."""
    dependence = contest.noise.dependence
    # Under autocorrelation only the t tails have a difference's usual error, free of any margin.
    tails = None if dependence.inflation() is None else contest.noise.margins.t_tails(contest.se)
    pairs = dependence.pairs(rows, rivals, contest.standard_error, tails)
    first, second = se[pairs.references], se[pairs.rivals]
    variances = (first - second) ** 2 + 2 * (1 - pairs.correlation) * first * second
    if pairs.tails:
        variances = (pairs.tails.se / (contest.normal_se.max() or 1.0)) ** 2
    return variances * (pairs.references != pairs.rivals), pairs.dimensions


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _precisions(differences: Floats) -> Floats:
    """Return a first guess at 1 / v, where vᵢ + vⱼ is the variance of a difference.

    Any three give vᵢ = (Dᵢⱼ + Dᵢₖ - Dⱼₖ) / 2. That is averaged over the pairs of rivals, with
    little weight on a noisy one, whose chance covariances may dwarf vᵢ.
    """
    usual = np.sort(differences, axis=2)[..., differences.shape[2] // 2]
    least = _NEGLIGIBLE * np.where(usual > 0, usual, usual.max() or 1.0).min(axis=1, keepdims=True)
    weight = 1 / np.maximum(usual, least)
    weight /= weight.sum(axis=1, keepdims=True)
    mean = _times(differences, weight)
    sums = mean - _times(differences, weight**2) - (weight * mean).sum(axis=1, keepdims=True) / 2
    pairs = (1 - weight) ** 2 + weight**2 - (weight**2).sum(axis=1, keepdims=True)
    return np.asarray(1 / np.fmax(sums / np.maximum(pairs, _NEGLIGIBLE), least))


def _among_probes(differences: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the probes' own variances, their weights in a mean, and what is that mean's own.

    An own error is the distance from that mean, plus the mean's own error.
    """
    precision = _precisions(differences)
    total = precision.sum(axis=1, keepdims=True)
    weight = precision / total
    mean = _times(differences, weight)
    distance = mean - (weight * mean).sum(axis=1, keepdims=True) / 2
    own = np.where(differences.any(axis=2), np.maximum(distance + 1 / total, 0.0), 0.0)
    return own, weight, 1 / total


def _of_large_group(contest: Contest, se: Floats, rows: Ints) -> Floats:
    """Return the own variances of one group, from each one's differences with some probes.

    The autocorrelation of a difference costs a fit, so only the probes' is measured.
    """
    ranked = rows[np.argsort(contest.x[rows], kind="stable")]
    probes = ranked[None, (2 * np.arange(_PROBES) + 1) * len(rows) // (2 * _PROBES)]
    noise = Noise(contest.noise.margins, contest.noise.dependence.unadjusted())
    plain = replace(contest, noise=noise)
    among = _differences(plain, se, probes, probes)[0]
    usual, weight, of_mean = _among_probes(among)
    blocks = np.array_split(rows, len(rows) // _AT_ONCE + 1)
    mean = np.hstack([_times(_differences(plain, se, b[None], probes)[0], weight) for b in blocks])
    distance = np.maximum(mean - (weight * _times(among, weight)).sum() / 2, 0.0)
    # The mean's own error is part of the distance of one that is no probe.
    own = np.maximum(distance - of_mean, distance / 2)[0]
    own[probes - rows[0]] = usual
    if noise.dependence is not contest.noise.dependence and np.median(usual) > 0:
        adjusted = _among_probes(_differences(contest, se, probes, probes)[0])[0]
        own *= np.median(adjusted[usual > 0] / usual[usual > 0])
    return np.asarray(own)


def _own_variances(contest: Contest, se: Floats) -> Floats:
    """Return variances that add up to that of each difference, as nearly as can be."""
    groups, own = contest.groups, se * se
    for _, rows in groups.tables((groups.sizes > 1).nonzero()[0], PAIRS_AT_ONCE):
        if rows.shape[1] > _PROBES:
            own[rows] = [_of_large_group(contest, se, each) for each in rows]
        elif rows.shape[1] > 2:
            own[rows] = _among_probes(_differences(contest, se, rows, rows)[0])[0]
        else:
            # Two have a single difference, and what they share is their covariance.
            both = _differences(contest, se, rows, rows)[0][:, :1, 1]
            own[rows] = np.clip((both + own[rows] - own[rows[:, ::-1]]) / 2, 0, both)
    return own


@dataclass(frozen=True)
class Errors:
    """Estimates that are about normal, and their variances."""

    #: The estimates are divided by this, so that squares neither overflow nor vanish. It is
    #: negative if the smallest is the best.
    unit: float
    x: Floats
    own: Floats
    whole: Floats
    #: The whole variance of the candidate itself, or of a lift's arm.
    before_split: Floats
    #: A variance varies by chance as one with these degrees of freedom does.
    dof: Floats
    #: The degrees of freedom of errors above 0 and of those below, which skew makes unequal.
    sides: Floats
    #: If the errors are known to be dependent: the contest of the candidates or of their arms,
    #: with its standard errors and own variances in a unit of its own.
    dependent: tuple[Contest, Floats, Floats] | None

    def correlation(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return how the own errors of a table of rows correlate, and the degrees of freedom."""
        assert self.dependent is not None
        contest, se, own = self.dependent
        differences, dof = _differences(contest, se, rows, rows)
        first, second = own[rows][:, :, None], own[rows][:, None]
        cosine = (first + second - differences) / (2 * np.sqrt(first) * np.sqrt(second))
        known = np.minimum(first, second) <= _NEGLIGIBLE**0.5 * differences
        cosine = np.where(known | (first == 0), 0.0, cosine).clip(-1, 1)
        diagonal = np.arange(rows.shape[1])
        cosine[:, diagonal, diagonal] = 1.0
        # Differences that were measured apart, as on other units, need not fit together.
        values, vectors = np.linalg.eigh(cosine)
        vectors *= np.sqrt(np.maximum(values, 0.0))[:, None]
        vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
        return (vectors @ vectors.swapaxes(1, 2)).clip(-1, 1), dof


def _sides(contest: Contest, sign: float) -> Floats:
    """Return ``Errors.sides``."""
    if tails := contest.noise.margins.t_tails(contest.se):
        sides = [tails.above.dof, tails.below.dof][:: int(sign)]
        return np.array([np.broadcast_to(dof, contest.x.shape) for dof in sides])
    dof = contest.noise.tail.dof
    return np.broadcast_to(np.inf if dof is None else dof, (2, len(contest.x)))


def split(contest: Contest, sign: float) -> Errors:
    """Return the errors of a contest. Those of unknown dependence are taken as independent."""
    x, se = contest.as_normal()
    x = unbiased(contest, x)
    arms, groups = contest.arms, contest.groups
    # Between two lifts the control cancels, so what is their own is their arms'.
    source = arms.contest if arms else contest
    part, se = arms.errors if arms else (se, se)
    unit = se.max() or 1.0
    own, whole = (part / unit) ** 2, (se / unit) ** 2
    before_split, dependent = own, None
    if source.noise.knows_differences and not source.noise.independent:
        source = source.loaded(np.arange(len(x)))
        source_se = source.normal_se / (source.normal_se.max() or 1.0)
        dependent = source, source_se, _own_variances(source, source_se)
        # A reference level has no error that would show the change of unit.
        usual = np.nan_to_num(groups.sum(own) / groups.sum(source_se**2))
        own = dependent[2] * np.where(source_se**2 > 0, own / source_se**2, groups.spread(usual))
    if arms:
        # An arm with gaps has more noise of its own in its mean than in its lift on shared units.
        own = np.where(groups.spread(groups.sizes > 1), np.minimum(own, whole), whole)
    sides = _sides(contest, sign)
    dof = sides.min(axis=0)
    return Errors(sign * unit, x / (sign * unit), own, whole, before_split, dof, sides, dependent)
