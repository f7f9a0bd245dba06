"""Split each error into a part of its own and a part that its group shares."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import PAIRS_AT_ONCE, Contest, Noise
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments

# What is shared is measured against at most this many others.
_RIVALS = 100
# This many of each group's best are fitted among themselves.
_LEADERS = 10
# No own variance falls below this share of what the differences suggest.
_LEAST = 0.1
# A larger group's samples are read for so many candidates at a time.
_AT_ONCE = 2000


def _covariances(contest: Contest, rows: Ints, chosen: Ints, se: Floats) -> tuple[Floats, Floats]:
    """Return each one's mean covariance with some rivals, and the least if that is below 0.

    ``rows`` and ``se`` lie along (group, candidate), and ``chosen`` are the rivals' places.
    """
    size, step = rows.shape[1], _AT_ONCE
    rivals, (mean, least) = (
        rows if len(chosen) == size else rows[:, chosen],
        np.empty((2, *rows.shape)),
    )
    for start in range(0, size, step):
        part = slice(start, start + step)
        references = rows if size <= step else rows[:, part]
        others = references[:, :, None] != rivals[:, None]
        pairs = contest.noise.dependence.pairs(references, rivals, contest.standard_error, None)
        covariance = pairs.correlation * others * se[:, part, None] * se[:, None, chosen]
        mean[:, part], least[:, part] = (
            covariance.sum(axis=2) / others.sum(axis=2),
            covariance.min(axis=2, initial=0.0),
        )
    return mean, least


def _fitted(contest: Contest, se: Floats) -> Floats:
    """Return errors whose squares add up to the variance of each difference, as nearly as can be.

    That is a fit of bᵢ + bⱼ to the covariances. Errors of unknown dependence stay whole.
    """
    if contest.noise.independent or not contest.noise.knows_differences:
        return se
    groups, unit = contest.groups, se.max() or 1.0
    contest, own = contest.loaded(np.arange(len(se))), se / unit
    for _, rows in groups.tables((groups.sizes > 1).nonzero()[0], PAIRS_AT_ONCE):
        count, variance = min(rows.shape[1], _RIVALS), (se[rows] / unit) ** 2
        chosen = np.linspace(0, rows.shape[1] - 1, count).round().astype(np.intp)
        shared, least = _covariances(contest, rows, chosen, se[rows] / unit)
        common = shared[:, chosen].mean(axis=1, keepdims=True)
        if count > 2:
            shared = (2 * (count - 1) * shared - count * common) / (count - 2)
        # Among noisy rivals the fit would give a precise one more than its whole variance.
        shared, usual = (
            np.maximum(shared, least),
            np.maximum(variance.mean(axis=1, keepdims=True) - common, 0.0),
        )
        own[rows] = np.sqrt(np.maximum(variance - shared, _LEAST * np.minimum(variance, usual)))
    return own * unit


def _of_many(contest: Contest, se: Floats) -> Floats:
    """Return ``_fitted``. The autocorrelation of differences is measured on a few candidates.

    It costs a fit for each pair, so the others get their plain correlations, and are scaled alike.
    """
    groups = contest.groups
    dependence = contest.noise.dependence.unadjusted()
    if dependence is contest.noise.dependence or groups.sizes.max() <= _RIVALS:
        return _fitted(contest, se)
    own = _fitted(plain := replace(contest, noise=Noise(contest.noise.margins, dependence)), se)
    rows, few = groups.where(groups.positions() % groups.spread(-(-groups.sizes // _RIVALS)) == 0)
    adjusted, usual = (_fitted(each.take(rows, few), se[rows]) for each in (contest, plain))
    own *= groups.spread(np.nan_to_num(few.sum(adjusted) / few.sum(usual), nan=1.0, posinf=1.0))
    own[rows] = np.where(few.spread(few.sizes == groups.sizes), adjusted, own[rows])
    return own


def _own_errors(contest: Contest, se: Floats, best: str) -> Floats:
    """Return ``_fitted``. The leaders' differences decide who is best, so they are fitted alone."""
    own, groups = _of_many(contest, se), contest.groups
    if own is se or groups.sizes.max() <= _LEADERS:
        return own
    order = groups.descending(contest.facing(best).x)
    places, leaders = groups.where(
        (groups.positions() < _LEADERS) & groups.spread(groups.sizes > _LEADERS)
    )
    rows = np.sort(order[places])
    own[rows] = _fitted(contest.take(rows, Segments(leaders.sizes[leaders.sizes > 0])), se[rows])
    return own


def split(contest: Contest, best: str) -> tuple[Floats, Floats, Floats]:
    """Return estimates that are about normal, their own errors, and their whole errors."""
    x, se = contest.as_normal()
    if (arms := contest.arms) is None:
        return x, _own_errors(contest, se, best), se
    # Between two lifts the control cancels, so what is their own is their arms'.
    arm_se = arms.contest.as_normal()[1]
    share = np.nan_to_num(_own_errors(arms.contest, arm_se, best) / arm_se, posinf=0.0)
    # An arm with gaps has more noise of its own in its mean than in its lift on shared units.
    return x, np.minimum(share * arms.errors[0], arms.errors[1]), arms.errors[1]
