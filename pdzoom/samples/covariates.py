"""The adjustment for covariates (CUPED): one slope within the candidates of each group."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.numerics.arrays import Arrays, Floats, Ints, Values
from pdzoom.samples.designs import WHOLE, clustered, jackknife, quotient
from pdzoom.samples.units import Partition, Rows, Units, combine

# Covariates whose correlation matrix has a smaller eigenvalue are collinear.
_COLLINEAR = 1e-10


@dataclass(frozen=True)
class Adjusted(Arrays):
    """The errors of adjusted estimates, which allow for the slopes having been fitted."""

    se: Values
    dof: Values
    #: What an error that its whole group shares adds to each estimate's variance.
    shared: Values
    #: How far the estimate was moved.
    shift: Values


def _inverse_gram(columns: Floats, groups: Partition) -> tuple[Floats, Floats]:
    """Return the pseudo-inverse of each group's sums of products, and their rank."""
    gram = np.stack([groups.total(columns * each[:, None]) for each in columns.T], axis=1)
    length = np.sqrt(np.einsum("gii->gi", gram))
    length[length == 0] = np.inf
    outer = length[:, :, None] * length[:, None]
    values, vectors = np.linalg.eigh(gram / outer)
    kept = values > _COLLINEAR
    inverse = (vectors / np.where(kept, values, np.inf)[:, None]) @ vectors.swapaxes(1, 2)
    return inverse / outer, kept.sum(axis=1, keepdims=True) * 1.0


def _quadratic(inverse: Floats, groups: Partition, columns: Floats) -> Floats:
    """Return x' A x for each row x, with the matrix A of its group."""
    total = np.zeros(len(columns))
    for place, each in enumerate(columns.T):
        total += each * (groups.each(inverse[:, place]) * columns).sum(axis=1)
    return total[:, None]


def _fit(units: Units, sums: Floats, weight: Floats, groups: Partition) -> tuple[Floats, Adjusted]:
    """Return the slopes and the errors, given each unit's weight and its sums of the covariates."""
    rows, arms = units.rows, units.rows.series
    assert rows.unit is not None
    assert units.denominator is not None
    group = Partition(groups.codes[arms.codes], groups.count)
    size = arms.sizes[:, None] * 1.0
    total, mass = arms.total(units.denominator), arms.total(weight)
    ratio = quotient(arms.total(units.values), total)
    means = quotient(arms.total(sums), mass)
    influence = quotient(units.values - arms.each(ratio) * units.denominator, arms.each(total))
    columns = quotient(sums - arms.each(means) * weight, arms.each(mass))
    # A covariate that is constant but for rounding explains nothing.
    columns[np.abs(columns * arms.each(mass)) <= 1e-13 * np.abs(sums)] = 0.0
    gaps = means - groups.each(quotient(groups.total(mass * means), groups.total(mass)))

    # Times their number, influence values are residuals of one size in arms of any size.
    stretched = columns * arms.each(size)
    inverse, rank = _inverse_gram(stretched, group)
    products = group.total(stretched * influence * arms.each(size))
    slopes = np.einsum("gij,gj->gi", inverse, products)
    residuals = influence - (group.each(slopes) * columns).sum(axis=1, keepdims=True)
    residuals /= 1 - np.minimum(_quadratic(inverse, group, stretched), WHOLE)
    left_out = jackknife(units, residuals)
    # The slope is estimated, and its error counts by an arm's distance from the group's mean.
    terms = left_out.terms * arms.each(np.sqrt(1 + size * _quadratic(inverse, groups, gaps)))
    left = groups.each(1 - rank / np.maximum(groups.total(np.maximum(size - 1, 0)), 1))
    fewer = np.where(left > 0, np.maximum(left_out.dof * left, 1), 0)

    # Each unit has a part in the error of its group's mean of what the covariates predict.
    shared_units = Partition.of(combine(group.codes, rows.unit))
    whole = Partition(group.codes[shared_units.first], groups.count)
    predicted = shared_units.total((group.each(slopes) * sums).sum(axis=1, keepdims=True))
    common = jackknife(Units(predicted, Rows(whole), None, shared_units.total(weight))).terms
    shared = groups.each(whole.dot(common, common)) + 2 * arms.dot(
        terms, common[shared_units.codes]
    )
    errors = Adjusted(
        np.sqrt(arms.dot(terms, terms)),
        np.where(left_out.dof > 0, fewer, left_out.dof),
        shared,
        (groups.each(slopes) * gaps).sum(axis=1, keepdims=True),
    )
    return groups.each(slopes) * quotient(total, mass), errors


def adjusted(units: Units, covariates: list[Floats], groups: Ints) -> tuple[Units, Adjusted]:
    """Move each estimate to its group's mean of the covariates, by changing the units' values.

    The covariates broadcast against the values, and ``groups`` has a code for each candidate. The
    errors lie along (series, column).
    """
    shape = units.values.shape
    counted = (
        units.values if units.weights is None else np.where(units.weights, units.values, np.nan)
    )
    # Rows of different series are different units, unless they are named.
    named = np.arange(shape[0]) if units.rows.unit is None else units.rows.unit
    table = replace(units, values=counted, rows=replace(units.rows, unit=named))
    row, column = table.entries()
    listed = table.long()
    arms = listed.rows.series
    x = np.column_stack([np.broadcast_to(each, shape)[row, column] for each in covariates])
    ones = np.ones((len(x), 1))
    denominator = ones if listed.denominator is None else listed.denominator

    with np.errstate(all="ignore"):
        totals = clustered(replace(listed, denominator=denominator))
        of_x = clustered(replace(listed, values=x, denominator=ones))
        assert of_x.denominator is not None
        slopes, errors = _fit(totals, of_x.values, of_x.denominator, Partition.of(groups))
        means = quotient(*map(totals.rows.series.total, (of_x.values, of_x.denominator)))
    explained = (arms.each(slopes) * (x - arms.each(means))).sum(axis=1, keepdims=True)
    values = units.values.astype(float)
    values[row, column] -= (explained + arms.each(errors.shift) * denominator)[:, 0]
    errors = errors.map(lambda each: each.reshape(units.rows.series.count, shape[1]))
    return replace(units, values=values), errors
