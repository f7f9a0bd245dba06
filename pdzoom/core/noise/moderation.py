"""Variances from few replicates, pooled or shrunk towards those of their group.

The moderated variances are those of Smyth (2004): a scaled inverse χ² prior is fitted to the mean
and the variance of log s². A maximum finds the noisiest candidate, so the prior's tail matters, and
its degrees of freedom are lowered in three ways: for the uncertainty of the fit, for a small group,
and until the largest variance is no surprise.
"""

from __future__ import annotations

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.core.numerics.segments import Segments

# A variance under this share of the group's median is 0 but for rounding, and has no logarithm.
_ROUNDING = 1e-10
# In the fit, such a variance counts as this share of the median.
_FLOOR = 0.01
# The prior is worth at most this share of the other candidates' degrees of freedom.
_BORROWED = 0.5
# The prior must give a variance as large as the group's largest at least this chance.
_NO_SURPRISE = 0.25
# So many of the largest variances are tested together, and chance alone fails them this often.
_SEVERAL, _FALSE_ALARM = 5, 1e-3
# The prior's degrees of freedom are sought from here up, by so many bisections of their logarithm.
_WEAKEST, _BISECTIONS = 0.05, 14
# More degrees of freedom than this are as good as infinitely many.
_KNOWN = 1e9


def pool(variances: Floats, dof: Floats, groups: Segments) -> tuple[Floats, Floats]:
    """Return for each row its group's pooled variance, and the degrees of freedom of that.

    A row without degrees of freedom adds nothing. A group of such rows has the variance NaN.
    """
    total = groups.sum(dof)
    squares = groups.sum(np.where(dof > 0, variances, 0) * dof)
    pooled = squares / np.where(total > 0, total, np.nan)
    return pooled.repeat(groups.sizes), total.repeat(groups.sizes)


def moderate(
    variances: Floats, dof: Floats, groups: Segments, caution: float = 1.0
) -> tuple[Floats, Floats]:
    """Return variances that are shrunk towards their group's, and their degrees of freedom.

    It assumes that a group's true variances are exchangeable, and unrelated to the means. A row
    without degrees of freedom gets the prior's variance, or NaN if its group has no prior. The fit
    raises the variance of log s² by ``caution`` standard errors.
    """
    own = np.minimum(dof, _KNOWN)
    fitted = fit_prior(variances, own, groups, caution)
    prior, strength = (each.repeat(groups.sizes) for each in fitted)
    total = own + strength
    share = strength / np.where(total > 0, total, np.nan)
    return share * prior + (1 - share) * np.where(own > 0, variances, 0), dof + strength


def fit_prior(
    variances: Floats,
    dof: Floats,
    groups: Segments,
    caution: float = 1.0,
    surprise: float = _NO_SURPRISE,
) -> tuple[Floats, Floats]:
    """Return each group's prior variance and its degrees of freedom, which are 0 if it has none."""
    prior, strength = np.zeros(groups.count), np.zeros(groups.count)
    usable = dof > 0
    fitted = (groups.sum(usable * 1.0) > 1) & (groups.sum((usable & (variances > 0)) * 1.0) > 0)
    if fitted.any():
        rows, kept = groups.where(usable & fitted[groups.owner])
        kept = Segments(kept.sizes[fitted])
        positive = _floored(variances[rows], kept)
        prior[fitted], strength[fitted] = _fit(positive, dof[rows], kept, caution, surprise)
    return prior, strength


def has_noisy_few(variances: Floats, dof: Floats, groups: Segments) -> Bools:
    """Tell in which groups several variances are too large for the prior that suits the rest.

    One such variance weakens the prior enough. Several mean that others hide among the rest.
    """
    prior, strength = map(groups.spread, fit_prior(variances, dof, groups, surprise=0.0))
    chance = scipy.special.fdtrc(dof, strength, variances / prior)
    rarest = -groups.kth_largest(-np.nan_to_num(chance, nan=1.0), _SEVERAL)
    together = scipy.special.betainc(_SEVERAL, groups.sizes - _SEVERAL + 1, rarest)
    return np.asarray((groups.sizes > _SEVERAL) & (together * groups.count < _FALSE_ALARM))


def _floored(variances: Floats, groups: Segments) -> Floats:
    positive = groups.sum((variances > _ROUNDING**2 * groups.spread(groups.max(variances))) * 1.0)
    middle = groups.descending(variances)[groups.starts + (positive.astype(np.intp) - 1) // 2]
    median = groups.spread(variances[middle])
    return np.where(variances > _ROUNDING * median, variances, _FLOOR * median)


def _log_bias(dof: Floats) -> Floats:
    """Return the mean of log(χ² / dof)."""
    return np.asarray(scipy.special.digamma(dof / 2) - np.log(dof / 2))


def _log_variance(dof: Floats) -> Floats:
    """Return the variance of log χ², the trigamma function."""
    distinct, place = np.unique(dof, return_inverse=True)
    return np.asarray(scipy.special.zeta(2, distinct / 2)[place])


def _fit(
    variances: Floats, dof: Floats, groups: Segments, caution: float, surprise: float
) -> tuple[Floats, Floats]:
    """Fit the prior of groups that each have two or more positive variances."""
    size, logs = groups.sizes.astype(float), np.log(variances) - _log_bias(dof)
    centre = groups.sum(logs) / size
    squares = (logs - groups.spread(centre)) ** 2
    spread = groups.sum(squares) / (size - 1)
    uncertainty = np.maximum(groups.sum(squares**2) / size - spread**2, 0) / size
    uncertainty = np.sqrt(np.maximum(uncertainty, 2 * spread**2 / (size - 1)))
    excess = spread + caution * uncertainty - groups.sum(_log_variance(dof)) / size
    rarest = -np.expm1(np.log1p(-surprise) / size)
    # Of the variances with the same degrees of freedom, only the largest can be the surprise.
    rows, tested = np.arange(len(dof)), groups
    if (groups.min(dof) == groups.max(dof)).all():
        rows, tested = groups.argmax(variances), Segments(np.ones(groups.count, dtype=np.intp))

    def scale(strength: Floats) -> Floats:
        return np.asarray(np.exp(centre + _log_bias(strength)))

    def allowed(strength: Floats) -> Floats:
        ratio = variances[rows] / tested.spread(scale(strength))
        chance = tested.min(scipy.special.fdtrc(dof[rows], tested.spread(strength), ratio))
        return np.asarray((_log_variance(strength) >= excess) & (chance >= rarest))

    high = np.maximum(_BORROWED * (groups.sum(dof) - groups.max(dof)), _WEAKEST)
    low = np.where(allowed(high), high, _WEAKEST)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        fine = allowed(middle)
        low, high = np.where(fine, middle, low), np.where(fine, high, middle)
    return scale(low), low
