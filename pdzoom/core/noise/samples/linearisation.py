"""Weighted means, ratios and adjusted means, as one pseudo-value for each independent unit.

An estimate is Σ numerator / Σ denominator over units, which are clusters or rows. The pseudo-values
have the estimate as their mean, and the jackknife's standard error (CR3) as their usual one. So
whatever serves the samples of a mean serves them too. See "The method" in docs/design.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.numerics.arrays import Floats, Ints

# A residual this small beside its unit's total is the rounding of that sum.
_ROUNDING = 1e-13
# A unit with this share of the denominator, or this leverage, leaves nothing to judge it by.
_WHOLE = 1 - 1e-9
# Covariates whose correlation matrix has a smaller eigenvalue are collinear.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Totals:
    """Weighted sums over the rows of each unit of each candidate."""

    #: The candidate of each, among so many.
    owner: Ints
    count: int
    numerator: Floats
    denominator: Floats
    weight: Floats

    def sum(self, values: Floats) -> Floats:
        """Return each candidate's sum."""
        return np.bincount(self.owner, values, self.count).astype(float, copy=False)

    def ratio(self, top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
        """Return the ratios of sums, and their influence values; 0 where a ratio has none."""
        total = self.sum(bottom)
        total = np.where(total != 0, total, np.inf)
        ratio = self.sum(top) / total
        residuals = top - ratio[self.owner] * bottom
        residuals[np.abs(residuals) <= _ROUNDING * np.abs(top)] = 0.0
        return ratio, residuals / total[self.owner]


@dataclass(frozen=True)
class Covariates:
    """The units' weighted sums of each covariate, and where the candidates and the units lie."""

    sums: list[Floats]
    #: The group of each candidate; and for each total its unit, numbered within each group.
    groups: Ints
    units: Ints


@dataclass(frozen=True)
class Linearised:
    """Each candidate's estimate, and a pseudo-value for each of its totals."""

    estimate: Floats
    pseudo: Floats
    #: The degrees of freedom; 0 if there is no standard error, and -1 if there is no estimate.
    dof: Floats
    #: What an error that its whole group shares adds to each estimate's variance.
    shared: Floats | None = None
    #: Of plain rates, ``binary_trials``.
    trials: Floats | None = None


def _shares(size: Floats, owner: Ints, count: int) -> Floats:
    total = np.bincount(owner, size, count)
    return np.asarray(size / np.where(total > 0, total, np.inf)[owner])


def _jackknifed(totals: Totals, influence: Floats) -> tuple[Floats, Floats]:
    """Return terms whose squares add up to the jackknife's variance, and its degrees of freedom."""
    share = _shares(np.abs(totals.denominator), totals.owner, totals.count)
    units = totals.sum((totals.weight > 0) * 1.0)
    evenness = totals.sum(share * share)
    dof = np.minimum(1 / np.maximum(evenness, 1e-300), units - 1)
    dof[evenness >= _WHOLE] = 0.0
    total = totals.sum(totals.denominator)
    dof[np.abs(total) <= _ROUNDING * totals.sum(np.abs(totals.denominator))] = -1.0
    factor = np.sqrt(1 - 1 / np.maximum(units, 1))
    return influence * factor[totals.owner] / (1 - np.minimum(share, _WHOLE)), dof


def _pseudo_values(totals: Totals, estimate: Floats, terms: Floats) -> Floats:
    """Centre the terms on the estimate, and stretch them so that a mean has their variance."""
    size = np.maximum(np.bincount(totals.owner, minlength=totals.count), 1)
    centred = terms - (totals.sum(terms) / size)[totals.owner]
    unit = np.abs(terms).max(initial=0.0) or 1.0
    whole, left = (totals.sum((each / unit) ** 2) for each in (terms, centred))
    stretch = np.sqrt(size * (size - 1.0) * whole / np.where(left > 0, left, np.inf))
    return np.asarray(estimate[totals.owner] + stretch[totals.owner] * centred)


def _inverse_gram(columns: Floats, groups: Ints, count: int) -> tuple[Floats, Ints]:
    """Return the pseudo-inverse of each group's sums of products, and their rank."""
    gram = np.empty((count, len(columns), len(columns)))
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        gram[:, i, j] = gram[:, j, i] = np.bincount(groups, columns[i] * columns[j], count)
    length = np.sqrt(np.einsum("gii->gi", gram))
    length[length == 0] = np.inf
    outer = length[:, :, None] * length[:, None]
    values, vectors = np.linalg.eigh(gram / outer)
    kept = values > _COLLINEAR
    inverse = (vectors / np.where(kept, values, np.inf)[:, None]) @ vectors.swapaxes(1, 2)
    return inverse / outer, kept.sum(axis=1)


def _quadratic(inverse: Floats, groups: Ints, columns: Floats) -> Floats:
    """Return x' A x for each x along the columns, with the matrix A of its group."""
    found = np.zeros(columns.shape[1])
    for i, j in zip(*np.triu_indices(len(columns)), strict=True):
        found += (1 + (i != j)) * inverse[groups, i, j] * columns[i] * columns[j]
    return found


def _shared_terms(totals: Totals, covariates: Covariates, fitted: Floats) -> Floats:
    """Return each unit's part in the error of its group's mean of what the covariates predict."""
    group = np.zeros(covariates.units.max(initial=-1) + 1, dtype=np.intp)
    group[covariates.units] = covariates.groups[totals.owner]
    top, weight = (np.bincount(covariates.units, v).astype(float) for v in (fitted, totals.weight))
    whole = Totals(group, int(covariates.groups.max(initial=-1)) + 1, top, weight, weight)
    return _jackknifed(whole, whole.ratio(top, weight)[1])[0]


def _adjusted(totals: Totals, covariates: Covariates, y: Floats, influence: Floats) -> Linearised:
    """Move each estimate to its group's mean of the covariates, along one slope within arms."""
    arm, count = covariates.groups, int(covariates.groups.max(initial=-1)) + 1
    group, units = arm[totals.owner], totals.sum((totals.weight > 0) * 1.0)
    means, columns = map(
        np.array, zip(*(totals.ratio(x, totals.weight) for x in covariates.sums), strict=True)
    )
    share = _shares(totals.sum(totals.weight), arm, count)
    gaps = means - np.array([np.bincount(arm, share * mean, count) for mean in means])[:, arm]

    # Times their number, influence values are residuals of one size in arms of any size.
    stretch = units[totals.owner]
    inverse, rank = _inverse_gram(columns * stretch, group, count)
    products = [np.bincount(group, x * influence * stretch**2, count) for x in columns]
    slopes = np.einsum("gij,jg->ig", inverse, np.array(products))
    residuals = influence - (slopes[:, group] * columns).sum(axis=0)
    residuals /= 1 - np.minimum(_quadratic(inverse, group, columns * stretch), _WHOLE)
    terms, dof = _jackknifed(totals, residuals)
    # The slope is estimated, and its error counts by an arm's distance from the group's mean.
    terms *= np.sqrt(1 + units * _quadratic(inverse, arm, gaps))[totals.owner]
    left = 1 - rank / np.maximum(np.bincount(arm, np.maximum(units - 1, 0), count), 1)
    dof = np.where(dof > 0, np.where(left[arm] > 0, np.maximum(dof * left[arm], 1), 0), dof)

    common = _shared_terms(totals, covariates, (slopes[:, group] * covariates.sums).sum(axis=0))
    first = np.unique(covariates.units, return_index=True)[1]
    variance = np.bincount(group[first], common * common, count)[arm]
    estimate = y - (slopes[:, arm] * gaps).sum(axis=0)
    shared = variance + 2 * totals.sum(terms * common[covariates.units])
    return Linearised(estimate, _pseudo_values(totals, estimate, terms), dof, shared)


def binary_trials(values: Floats, weights: Floats | None, owner: Ints, count: int) -> Floats:
    """Return Kish's effective size for each candidate whose samples are all 0 or 1; else 0."""
    others = (values != 0) & (values != 1)
    if others.all():
        return np.zeros(count)
    size = np.bincount(owner, minlength=count).astype(float)
    if weights is not None:
        share = _shares(weights, owner, count)
        size = 1 / np.maximum(np.bincount(owner, share * share, count), 1e-300)
    return np.asarray(size * (np.bincount(owner[others], minlength=count) == 0))


def linearise(totals: Totals, covariates: Covariates | None = None) -> Linearised:
    """Return the estimates and their pseudo-values."""
    estimate, influence = totals.ratio(totals.numerator, totals.denominator)
    if covariates is not None:
        return _adjusted(totals, covariates, estimate, influence)
    terms, dof = _jackknifed(totals, influence)
    return Linearised(estimate, _pseudo_values(totals, estimate, terms), dof)
