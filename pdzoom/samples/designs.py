"""Weights, clusters and strata, as functions from units to units.

The last of them gives a pseudo-value for each independent unit. Pseudo-values have the estimate as
their mean, and the jackknife's standard error as their usual one, so whatever serves the samples of
a plain mean serves them too. See "The method" in docs/design.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.numerics.arrays import Floats
from pdzoom.samples.moments import count_others
from pdzoom.samples.skew import even_size
from pdzoom.samples.units import Partition, Rows, Units

# A number this small beside the terms of its sum is their rounding.
_ROUNDING = 1e-13
#: A unit with this share of the denominator, or this leverage, leaves nothing to judge it by.
WHOLE = 1 - 1e-9


def quotient(top: Floats, bottom: Floats) -> Floats:
    """Divide, with 0 where the bottom is 0."""
    return np.asarray(top / np.where(bottom != 0, bottom, np.inf))


def weighted(units: Units) -> Units:
    """Multiply the weights into the numerators and denominators. A weight of 0 is an absence."""
    weights = units.weights
    if weights is None:
        return units
    values = units.values * (weights if weights.all() else np.where(weights > 0, weights, np.nan))
    denominator = weights if units.denominator is None else weights * units.denominator
    return Units(values, units.rows, denominator=denominator)


def filled(units: Units) -> tuple[Floats, Floats, Floats]:
    """Return the numerators, the denominators and 1 for each unit; all three 0 if it is absent."""
    values, denominator = units.values, units.denominator
    absent = np.isnan(values)
    if not absent.any():
        present = np.ones((len(values), 1))
        return values, present if denominator is None else denominator, present
    present = 1.0 - absent
    denominator = present if denominator is None else np.where(absent, 0.0, denominator)
    return np.where(absent, 0.0, values), denominator, present


def clustered(units: Units) -> Units:
    """Sum the weighted rows of each cluster into one unit."""
    units = weighted(units)
    if units.rows.cluster is None:
        return units
    clusters, rows = units.rows.clusters
    numerator, denominator, present = map(clusters.total, filled(units))
    # Opposite infinities must not pass for an absence.
    numerator[np.isnan(numerator)] = np.inf
    return Units(np.where(present > 0, numerator, np.nan), rows, denominator=denominator)


def effective_size(mass: Floats, parts: Partition) -> Floats:
    """Return Kish's size: how many equal units would give each part as precise a mean."""
    share = quotient(mass, parts.each(parts.total(mass)))
    return quotient(np.ones(()), parts.dot(share, share))


def satterthwaite(terms: Floats, dof: Floats, rows: Rows) -> Floats:
    """Return the degrees of freedom of a sum of squared terms, given those of each stratum."""
    strata, series = rows.strata
    if strata is rows.series:
        return dof + np.zeros(terms.shape[1])
    variance = strata.dot(terms, terms)
    share = quotient(variance, series.each(series.total(variance)))
    spread = series.total(quotient(share * share, dof))
    most = series.total(dof)
    return np.where(spread > 0, np.minimum(1 / spread, most), most)


@dataclass(frozen=True)
class Jackknife:
    """What leaving out each unit in turn shows. Sums lie along (series, column)."""

    estimate: Floats
    #: For each unit, a term whose squares add up to the estimate's variance; 0 if it is absent.
    terms: Floats
    present: Floats
    #: The degrees of freedom; 0 if there is no standard error, and -1 if there is no estimate.
    dof: Floats
    #: Those of each stratum, those if all rows were equally noisy, and the number of strata.
    stratum_dof: Floats
    most_dof: Floats
    strata: Floats
    #: 1 where all units count alike, so that the estimate is the plain mean of their ratios.
    even: Floats
    #: The number of even units whose mean would be as skewed.
    even_size: Floats


def jackknife(units: Units, residuals: Floats | None = None) -> Jackknife:
    """Linearise ratios of sums over independent units, within their strata (JKn, or CR3).

    ``residuals`` stand in for each unit's influence on its estimate, if that has been adjusted.
    """
    rows = units.rows
    numerator, denominator, present = filled(units)
    strata, series = rows.strata
    # The units that make up one ratio, and those ratios' series.
    pools, home = (strata, series) if rows.macro else (rows.series, Partition.apart(series.count))
    size = strata.total(present)
    count = series.total(size > 0)
    pooled = count if rows.macro else np.ones((1, 1))

    total = pools.total(denominator)
    mass = np.abs(denominator)
    whole_mass = pools.total(mass)
    share = quotient(mass, pools.each(whole_mass))
    ratio = quotient(pools.total(numerator), total)
    if residuals is None:
        residuals = numerator - pools.each(ratio) * denominator
        scale = pools.each(quotient(np.ones(()), total * home.each(pooled + 0 * count)))
    else:
        scale = np.ones(())
    if strata is not rows.series:
        residuals = residuals - strata.each(quotient(strata.total(residuals), size))
    factor = strata.each(size / np.maximum(size - 1, 1))
    leverage = factor * (share - strata.each(quotient(strata.total(share), size)))
    terms = residuals * (scale * present * np.sqrt(factor) / np.maximum(1 - leverage, 1 - WHOLE))

    estimate = quotient(home.total(ratio), pooled)
    concentration = pools.dot(share, share)
    rounding = home.total(concentration * (_ROUNDING * ratio) ** 2) / np.maximum(pooled, 1) ** 2
    if (silent := rows.series.dot(terms, terms) <= rounding).any():
        terms = terms * rows.series.each(~silent)

    effective = effective_size(mass, strata)
    stratum_dof = np.maximum(np.minimum(np.where(effective > 0, effective, np.inf), size - 1), 0)
    # A small stratum that shows little spread by chance must not pass for one that adds little.
    most_dof = satterthwaite(share, stratum_dof, rows)
    dof = np.minimum(satterthwaite(terms, stratum_dof, rows), most_dof)
    dof = np.where(series.total(size == 1) + home.total(concentration >= WHOLE) > 0, 0.0, dof)
    void = (np.abs(total) <= _ROUNDING * whole_mass) & (pools.total(present) > 0)
    dof = np.where(home.total(void) > 0, -1.0, dof)

    excess = quotient(denominator, strata.each(quotient(strata.total(denominator), size))) - present
    even = (rows.series.total(np.abs(excess) > 1 - WHOLE) == 0) & (count <= 1)
    estimate = np.where(np.isfinite(estimate), estimate, np.inf)
    as_skewed = even_size(home.total(concentration), rows.series.dot(share, share, share)) + 0 * dof
    return Jackknife(
        estimate, terms, present, dof, stratum_dof, most_dof, count, even * 1.0, as_skewed
    )


def pseudo_values(units: Units, left_out: Jackknife) -> Units:
    """Centre the terms on the estimate, and stretch them so that a mean has their variance."""
    series, terms, present = units.rows.series, left_out.terms, left_out.present
    size = series.total(present)
    total = series.total(terms)
    mean = quotient(total, size)
    squares = series.dot(terms, terms)
    stretch = np.sqrt(size * (size - 1) * quotient(squares, np.maximum(squares - total * mean, 0)))
    values = terms * series.each(stretch)
    values += series.each(left_out.estimate - stretch * mean)
    if not present.all():
        values[present == 0] = np.nan
    if left_out.even.any():
        # The same values, but without rounding, so that 0 and 1 stay what they are.
        ratios = units.values if units.denominator is None else units.values / units.denominator
        values = np.where(series.each(left_out.even) > 0, ratios, values)
    return Units(values, replace(units.rows, stratum=None))


def linearised(units: Units) -> Units:
    """Return plain samples that stand for these, one for each independent unit."""
    if units.plain:
        return units
    with np.errstate(all="ignore"):
        units = clustered(units)
        return pseudo_values(units, jackknife(units))


def binary_trials(units: Units) -> Floats:
    """Return Kish's size where each weighted row is a success or a failure, and elsewhere 0."""
    rows = units.rows
    binary = count_others(units.values, rows.series, units.denominator) == 0
    if not binary.any():
        return np.zeros(binary.shape)
    mass = filled(units)[1]
    binary &= rows.series.total(mass < 0) == 0
    if rows.macro:
        strata = rows.strata[0]
        mass = quotient(mass, strata.each(strata.total(mass)))
    return np.asarray(binary * effective_size(mass, rows.series))
