"""Learn the priors from all groups, and average over them, with the errors taken as independent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import scipy

from pdzoom.core.noise.moderation import moderate
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.shrinkage.kinds import (
    AT_ONCE,
    LARGEST_SMALL,
    STRATA,
    Kinds,
    Observed,
    Strata,
    median,
)
from pdzoom.core.shrinkage.prior import CHANCE, FORMS, Form, Frequencies, scales

# Nothing may span more standard errors than this.
_WIDEST = 1e30
# An error below this share of its group's median is as good as 0.
_NEGLIGIBLE = 1e-6
# An error counts as at most this many times its group's median, and at least its inverse.
_UNUSUAL = 20.0
# A form counts by what its probability has beyond this. One that depends on the standard error
# then needs a Bayes factor of 4 or more, and most data get the plain one alone.
_CLEAR = 0.2
# The priors are learnt from at most this many groups, spread evenly from calm to scattered.
_ENOUGH = 3000
# Up to this many candidates, what was worked out to learn the priors is kept for the posterior.
_KEPT = 1 << 14
# With this many degrees of freedom a t error is as good as normal.
_KNOWN = 200
# The fit is made at most this often, until no variance falls below this share of what it was.
_ROUNDS = 3
_SETTLED = 0.9
# The median distance of a standard normal value from 0.
_QUARTILE = 0.6745


@dataclass(frozen=True)
class Fit:
    """The posterior means and variances, and the strata of all forms with their probabilities."""

    mean: Floats
    variance: Floats
    #: The variances that the errors were taken to have.
    own: Floats
    strata: Strata
    weights: Floats


def medians_of(values: Floats, groups: Segments) -> Floats:
    """Give each row its group's median."""
    medians = np.empty(groups.count)
    for some, rows in groups.tables(np.arange(groups.count), len(values), square=False):
        medians[some] = median(values[rows].T)
    return groups.spread(medians)


def typical_errors(own: Floats, dof: Floats, groups: Segments) -> tuple[Floats, Floats]:
    """Return each group's typical error, and each error over it, as far as that is no chance.

    The logarithms are shrunk by the share of their variance that estimating them gives, which is
    about 1 / (2 dof) each.
    """
    noisy, largest = own > 0, groups.spread(groups.max(own))
    logs = np.log(np.where(noisy, own, largest)) / 2
    middle = medians_of(np.maximum(logs, np.log(largest / _WIDEST) / 2), groups)
    noisy &= logs > middle + np.log(_NEGLIGIBLE)
    logs = np.clip(logs, middle - np.log(_UNUSUAL), middle + np.log(_UNUSUAL))
    mean = groups.sum(logs * noisy) / groups.sum(noisy * 1.0)
    # Groups of known values get the others' median.
    typical = np.exp(np.where(np.isnan(mean), np.nanmedian(mean), mean))
    counts = noisy & (dof > 0)
    deviation = np.where(counts, logs - groups.spread(mean), 0.0)
    free = np.broadcast_to(groups.spread(1 - 1 / groups.sizes), own.shape)[counts]
    chance = (free / (2 * dof[counts])).sum()
    real = max(1 - chance / squares, 0.0) if (squares := deviation @ deviation) else 0.0
    return typical, np.exp(real * deviation)


class _Model:
    """The prior of one form, with the frequencies of its kinds learnt from the groups."""

    def __init__(self, observed: Observed, groups: Segments, form: Form, scatter: Floats) -> None:
        self._observed = observed
        self._groups = groups
        self._form = form
        least = observed.relative.min() if form.stretch else 1.0
        self._grid = scales(observed.typical, scatter.max() / least)
        step = -(-groups.count // _ENOUGH)
        teachers = np.argsort(scatter / observed.typical)[step // 2 :: step]
        tables = self._tables(teachers)
        self._kept = list(tables) if step == 1 and len(observed.x) <= _KEPT else []
        parts = [kinds.likelihood for _, kinds in self._kept or tables]
        likelihood = parts[0].map(lambda *each: np.concatenate(each, axis=-1), *parts[1:])
        self._frequencies = Frequencies(likelihood, self._grid)
        #: The logarithm of the form's posterior probability, up to a constant.
        self.evidence = self._frequencies.weigh(likelihood)[1].sum() + np.log(form.weight)

    def _tables(self, which: Ints) -> Iterator[tuple[Ints, Kinds]]:
        """Yield rows along (candidate, group), and what the kinds make of them."""
        observed = self._observed
        for alike, table in self._groups.tables(which, len(observed.x), square=False):
            size = table.shape[1]
            step = 1 if size > LARGEST_SMALL else AT_ONCE // size
            for start in range(0, len(alike), step):
                some, rows = alike[start : start + step], table[start : start + step].T.copy()
                part = Observed(
                    observed.x[rows],
                    observed.variance[rows],
                    observed.relative[rows],
                    observed.typical[some],
                    observed.certainty[some],
                )
                yield rows, Kinds(part, self._form, self._grid)

    def fit(self, stated: bool) -> Fit:
        """Return the posterior of all groups."""
        size = len(self._observed.x)
        mean, variance = np.empty((2, size))
        strata = Strata(*(np.zeros((STRATA, size)) for _ in fields(Strata)))
        wholes = strata.arrays()
        for rows, kinds in self._kept or self._tables(np.arange(self._groups.count)):
            weights = self._frequencies.weigh(kinds.likelihood)[0]
            mean[rows], variance[rows], parts = kinds.posterior(weights, stated)
            for whole, part in zip(wholes, parts.arrays(), strict=True):
                if part.any():
                    whole[:, rows] = part
        return Fit(mean, variance, self._observed.variance, strata, np.full(STRATA, 1 / STRATA))


def _averaged(observed: Observed, groups: Segments, stated: bool, vetted: bool) -> Fit:
    """Return the posterior under the forms, weighted by their marginal likelihoods."""
    x, typical = observed.x, observed.typical
    scatter = np.where(observed.certainty > 0, groups.max(np.abs(x)), groups.max(x) - groups.min(x))
    if not max(scatter.max(), typical.max()) <= _WIDEST * typical.min():
        raise ValueError(
            f"The estimates or their errors span over {_WIDEST:g} standard errors, which shrink() "
            "cannot model. Look for a placeholder value, or for groups in different units."
        )
    # A slope would move the centre that was stated.
    forms = [form for form in FORMS if not (stated and form.slope)]
    forms = forms if np.ptp(observed.relative) else forms[:1]
    models = [_Model(observed, groups, form, scatter) for form in forms]
    evidence = [model.evidence for model in models]
    if not vetted and (scipy.special.softmax(evidence)[1:] > _CLEAR).any():
        evidence[0] = np.logaddexp(evidence[0], _Model(observed, groups, CHANCE, scatter).evidence)
    chances = scipy.special.softmax(evidence) - _CLEAR
    fits = [model.fit(stated) for model, chance in zip(models, chances, strict=True) if chance > 0]
    if len(fits) == 1:
        return fits[0]
    chances = chances[chances > 0] / chances[chances > 0].sum()
    mean = chances @ [fit.mean for fit in fits]
    variance = chances @ [fit.variance + (fit.mean - mean) ** 2 for fit in fits]
    strata = fits[0].strata.map(lambda *each: np.vstack(each), *(fit.strata for fit in fits[1:]))
    return Fit(mean, variance, observed.variance, strata, chances.repeat(STRATA) / STRATA)


def _for_outliers(distance: Floats, variance: Floats, dof: Floats, groups: Segments) -> Floats:
    """Return the variances with which normal distances would be as surprising as these t ones."""
    between = (medians_of(distance, groups) / _QUARTILE) ** 2 - medians_of(variance, groups)
    total = np.maximum(between, 0.0) + variance
    t = distance / np.sqrt(total)
    # The degrees of freedom are Satterthwaite's.
    tail = scipy.special.stdtr(np.minimum(dof * (total / variance) ** 2, _KNOWN**2), -t)
    # Far out, the tail of a sum is that of its heavier part.
    tail = np.maximum(tail, scipy.special.stdtr(dof, -distance / np.sqrt(variance)))
    stretch = np.where(t > 1e-3, t / -scipy.special.ndtri(np.maximum(tail, 1e-300)), 1.0)
    return np.asarray(np.maximum(variance + total * (stretch**2 - 1), variance * (dof + 1) / dof))


def fit(observed: Observed, sides: Floats, groups: Segments, stated: bool, vetted: bool) -> Fit:
    """Return the posterior of estimates whose errors have these ``Errors.sides``.

    The variances are moderated first. A t error is a normal one whose variance is unknown, and is
    large if the estimate lies far from the true value. So the fit starts with a large variance for
    every outlier, and then returns to the variances that its residuals suggest. Errors are
    ``vetted`` if their samples are free of skew, so that a slope cannot be due to that.
    """
    dof = sides.min(axis=0)
    if dof.min() >= _KNOWN:
        return _averaged(observed, groups, stated, vetted)
    x, noisy = observed.x, observed.variance > 0
    # Beside a value that has diverged, the others' variances would pass for rounding.
    usual = np.minimum(observed.variance, groups.spread(observed.typical / _NEGLIGIBLE) ** 2)
    variance, moderated = moderate(usual, np.where(noisy, dof, 0.0), groups)
    variance = np.where(noisy, variance + (observed.variance - usual), 1.0)
    distance = x if stated else x - medians_of(x, groups)
    # Only the tail on its own side can explain an estimate away.
    dof = np.clip(np.maximum(moderated, np.where(distance > 0, *sides)), 1, _KNOWN**2)
    trial = _for_outliers(np.abs(distance), variance, dof, groups)
    for _ in range(_ROUNDS):
        result = _averaged(
            replace(observed, variance=np.where(noisy, trial, 0.0)), groups, stated, vetted
        )
        squares = (x - result.mean) ** 2 + np.minimum(result.variance, trial)
        lower = np.minimum(trial, variance + squares / np.maximum(dof - 1, 1))
        if (lower > _SETTLED * trial)[noisy].all():
            break
        trial = lower
    return result
