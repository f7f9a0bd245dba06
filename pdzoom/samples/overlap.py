"""What the samples say of the difference of each pair: equation (15) of docs/method.md.

The differences themselves are not formed. Their sums follow from matrix products, once what the
candidates share has been taken out, which keeps the digits when that dwarfs the rest. Only where
weights, clusters or strata make each unit's part depend on the others is a pair estimated afresh.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from pdzoom.core.noise.dependence import SharedUnits
from pdzoom.core.noise.student import welch_dof
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples import designs
from pdzoom.samples.moments import moments_of
from pdzoom.samples.storage import Samples
from pdzoom.samples.tables import CUBES_LOST, DifferenceSums, UnitTable, table_of
from pdzoom.samples.units import Units

# A sum of products is right to about this share of its terms.
_ROUNDING = 2e-14
# Two means are compared on their shared units if those are the whole smaller sample, or at least
# this many and this share of it.
_FEWEST_SHARED, _ENOUGH_SHARED = 5, 0.5
# Pairs are estimated afresh on about this many units at a time.
_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Difference(Arrays):
    """The statistics of each pair's difference. Those that are unknown or not wanted are NaN."""

    se: Floats
    dof: Floats
    #: The standard error that rounding alone could give.
    rounding: Floats
    skewness: Floats
    #: For a ratio, the correlation between this difference and the reference.
    with_reference: Floats


@dataclass(frozen=True)
class Overlap(Arrays):
    """What shared units say of each pair, along (group, reference, rival)."""

    #: The correlation of the two estimates.
    correlation: Floats
    #: Whether they share no unit, and whether they share all.
    disjoint: Bools
    matched: Bools
    #: The dimensions in which a group's residuals lie.
    dimensions: Floats
    difference: Difference
    #: The share of the difference's variance that is due to the two having different units.
    unshared: Floats
    shared: SharedUnits


@dataclass(frozen=True)
class _OnShared(Arrays):
    """Two estimates on the units that both have."""

    difference: Difference
    #: What each gains there.
    reference_shift: Floats
    rival_shift: Floats
    #: The number of independent units; 0 if they give no standard error.
    units: Floats


def _estimated_afresh(own: Units, other: Units, ratio: bool, strata: Floats) -> _OnShared:
    """Compare units that have the same gaps, and need so many strata.

    In place of the shifts come the estimates.
    """
    own, other = designs.clustered(own), designs.clustered(other)
    series = own.rows.series
    first, second = designs.jackknife(own), designs.jackknife(other)
    weight = np.nan_to_num(second.estimate / first.estimate) if ratio else np.ones((1, 1))
    reference = designs.pseudo_values(own, first).values
    values = designs.pseudo_values(other, second).values
    values -= series.each(weight + 0 * first.estimate) * reference
    moments = moments_of(values, series, shape=True)
    residuals = np.where(first.present > 0, values - series.each(moments.mean), 0.0)
    dof = designs.satterthwaite(
        residuals, np.minimum(first.stratum_dof, second.stratum_dof), own.rows
    )
    dof = np.minimum(dof, np.minimum(first.most_dof, second.most_dof))
    se = np.sqrt(moments.squares / moments.size / (moments.size - 1))
    skewness = moments.cubes / moments.squares * np.sqrt((dof + 1) / moments.squares)
    with_reference = np.full(se.shape, np.nan)
    if ratio:
        centred = np.where(first.present > 0, reference - series.each(first.estimate), 0.0)
        lengths = np.sqrt(series.dot(centred, centred)) * np.sqrt(moments.squares)
        with_reference = series.dot(centred, residuals) / lengths
    # Pseudo-values carry the rounding of their estimate.
    rounding = 1e-15 * (np.abs(weight * first.estimate) + np.abs(second.estimate))
    usable = (np.minimum(first.dof, second.dof) > 0) & (first.strata == strata)
    difference = Difference(se, dof, rounding, skewness, with_reference)
    return _OnShared(difference, first.estimate, second.estimate, usable * moments.size)


@dataclass(frozen=True)
class Comparison:
    """Samples along (group, candidate), with their standard errors and degrees of freedom."""

    samples: Samples
    #: The references and the rivals among the candidates.
    first: slice
    second: slice
    se: Floats
    dof: Floats
    #: Whether the differences' skewness is needed.
    skewed: bool

    @cached_property
    def table(self) -> UnitTable:
        """The samples, or the pseudo-values that stand for them."""
        return table_of(self.samples, self.first, self.second)

    @cached_property
    def _residuals(self) -> tuple[Floats, Floats]:
        """The samples less their mean, and the length of those. A constant's are exactly 0."""
        table = self.table
        residuals = table.centred(table.centred(table.values))
        squares = table.total(residuals * residuals)
        return residuals, np.sqrt(squares) * (self.se > 0)

    @cached_property
    def _directions(self) -> Floats:
        residuals, length = self._residuals
        return residuals * self.table.each(np.where(length > 0, 1 / length, 0.0))

    @cached_property
    def _raised(self) -> Floats:
        """The factor for each pair, since standard errors stated above the usual ones stay so."""
        size = self.table.size
        raised = self.se * np.sqrt(size * (size - 1)) / self._residuals[1]
        return np.maximum(*self.table.sides(np.nan_to_num(raised, nan=1.0, posinf=1.0)))

    def _correlation(self) -> Floats:
        """Return the correlations of the estimates."""
        table, correlation = self.table, self.table.cross(self._directions, self._directions)
        weights = None if table.complete else self.samples.weights(table.present > 0)
        if weights is not None:
            # A gap at one end parts two slopes by more than it does two means.
            own, plain = (
                table.cross(each, each) / np.sqrt(np.multiply(*table.sides(table.total(each**2))))
                for each in (weights, table.present)
            )
            correlation = np.nan_to_num(correlation * own / plain)
        return np.asarray(correlation.clip(-1, 1))

    def _unshared(self, se: Floats, weight: Floats | None) -> Floats:
        """Return the share of each difference's variance that its series on shared units misses."""
        table, squares = self.table, self._directions**2
        lengths = table.cross(squares, table.present) * table.cross(table.present, squares)
        factor = np.multiply(*table.sides(self.se)) * (1 if weight is None else weight)
        along = table.cross(self._directions, self._directions)
        seen = 2 * (np.abs(factor) * np.sqrt(lengths) - factor * along)
        return np.asarray(np.nan_to_num(1 - seen / se**2).clip(0, 1))

    def _on_all_units(
        self, correlation: Floats, matched: Bools, weight: Floats | None
    ) -> Difference:
        """Compare the estimates themselves, whose influence is 0 on a unit that they lack."""
        table, unit = self.table, np.maximum(self.se.max(axis=1, keepdims=True), 1e-300)
        influence, (own, other) = (
            self._directions * table.each(self.se / unit),
            table.sides(self.se),
        )
        factor = np.array(1.0) if weight is None else weight
        sums, own = DifferenceSums(table, influence, False, weight), np.abs(factor) * own
        squares, parts = np.maximum(sums.squares, 0.0), sums.parts
        se = np.where(
            matched,
            unit[..., None] * np.sqrt(squares + _ROUNDING * parts),
            mover(own, other, np.sign(factor) * correlation),
        )
        dof = welch_dof(
            own, table.sides(self.dof)[0], other, table.sides(self.dof)[1], table.shared == 0
        )
        skewness = with_reference = np.full(se.shape, np.nan)
        if self.skewed:
            skewness = np.where(
                squares > CUBES_LOST * parts,
                sums.cubes() * np.sqrt((dof + 1) / squares) / squares,
                np.nan,
            )
        if weight is not None:
            with_reference = sums.times(self._directions) / np.sqrt(squares)
        rounding = unit[..., None] * np.sqrt(2 * _ROUNDING * parts) + _ROUNDING * (own + other)
        return Difference(se, dof, rounding, skewness, with_reference)

    def _ratio(self, x: Floats | None, reference: Floats, rival: Floats) -> Floats | None:
        """Return the ratio of the estimates, if they are given, once these are added to them."""
        if x is None:
            return None
        own, other = self.table.sides(x)
        return np.asarray(np.nan_to_num((other + rival) / (own + reference)))

    def _of_plain_means(self, x: Floats | None) -> _OnShared:
        """Compare two means on the units that both have."""
        table, count, present = self.table, self.table.shared, self.table.present
        reference_shift = table.cross(self._residuals[0], present) / count
        rival_shift = table.cross(present, self._residuals[0]) / count
        weight = self._ratio(x, reference_shift, rival_shift)
        sums = DifferenceSums(table, table.values, True, weight)
        mean = sums.total / count
        raw = sums.squares
        parts = sums.parts
        squares = np.maximum(raw - count * mean * mean, 0.0)
        skewness = with_reference = np.full(count.shape, np.nan)
        if self.skewed:
            cubes = sums.cubes() - mean * (3 * raw - 2 * count * mean * mean)
            skewness = np.where(
                squares > CUBES_LOST * parts, cubes / squares * np.sqrt(count / squares), np.nan
            )
        if weight is not None:
            own = self._directions
            total = table.cross(own, present)
            length = np.sqrt(table.cross(own * own, present) - total * total / count)
            with_reference = (sums.times(own) - mean * total) / length / np.sqrt(squares)
        scale = 1 / np.sqrt(count * (count - 1))
        se = scale * np.sqrt(squares + _ROUNDING * parts)
        rounding = scale * np.sqrt(2 * _ROUNDING * parts)
        difference = Difference(se, count - 1, rounding, skewness, with_reference)
        return _OnShared(difference, reference_shift, rival_shift, count)

    def _batches(self, wanted: Bools) -> Iterator[tuple[Ints, Ints, Ints]]:
        """Yield a column of groups, one of their references, and a row of rivals."""
        group, reference = np.nonzero(wanted.any(axis=2))
        lengths = self.samples.lengths[:, self.first][group, reference]
        for some, _ in Segments(lengths * wanted.shape[2]).blocks(_AT_ONCE):
            rivals = np.flatnonzero(wanted[group[some], reference[some]].any(axis=0))
            step = max(_AT_ONCE // int(lengths[some].sum()), 1)
            for top in range(0, len(rivals), step):
                yield group[some, None], reference[some, None], rivals[top : top + step]

    def _of_designs(self, wanted: Bools, ratio: bool) -> _OnShared:
        """Compare some pairs of ratios of sums on the units that both have."""
        table, samples = self.table, self.samples
        references = samples.map(lambda values: values[:, self.first])
        rivals = samples.map(lambda values: values[:, self.second])
        arrays = np.zeros((8, *wanted.shape))
        for group, reference, rival in self._batches(wanted):
            own = references.map(itemgetter((group, reference)))
            other = rivals.map(itemgetter((group, rival)))
            strata = np.ones(()) if own.strata is None else own.strata
            compared = _estimated_afresh(*other.on_units_of(own), ratio, strata)
            for whole, part in zip(arrays, compared.arrays(), strict=True):
                whole[group, reference, rival] = part
        reference_mean, rival_mean = table.sides(table.total(table.values) / table.size)
        shifts = arrays[5] - reference_mean, arrays[6] - rival_mean
        return _OnShared(Difference(*arrays[:5]), *shifts, arrays[7])

    def _on_shared_units(self, whole: Overlap, x: Floats | None) -> Overlap:
        """Compare the pairs that share enough of their units, but not all, on those."""
        samples, rows = self.samples, self.table
        if samples.units.rows.cluster is not None:
            rows = table_of(samples.unclustered(), self.first, self.second)
        own, other = rows.sides(rows.size)
        fewer = np.minimum(own, other)
        nested = rows.shared == fewer
        enough = rows.shared >= np.maximum(_FEWEST_SHARED, _ENOUGH_SHARED * fewer)
        partly = ~rows.matched & (rows.shared > 1) & (nested | enough)
        # Only its own terms tell which strata a difference's variance comes from.
        stratified = samples.strata is not None and bool((samples.strata > 1).any())
        matched = rows.matched & (stratified or samples.units.plain)
        if not (partly.any() or stratified):
            return whole
        if samples.units.plain:
            paired = self._of_plain_means(x)
        else:
            paired = self._of_designs(partly | matched, x is not None)
        difference = replace(
            paired.difference,
            se=paired.difference.se * self._raised,
            rounding=paired.difference.rounding * self._raised
            + _ROUNDING * np.add(*rows.sides(self.se)),
        )
        used = partly & (paired.units > 1) & (nested | (paired.units >= _FEWEST_SHARED))
        chosen = used | matched & (paired.units > 1)
        shared = replace(
            whole.shared,
            used=used,
            share=np.where(used, rows.shared / own, 1.0),
            rival_share=np.where(used, rows.shared / other, 1.0),
            reference_shift=np.where(used, paired.reference_shift, 0.0),
            rival_shift=np.where(used, paired.rival_shift, 0.0),
        )
        return replace(
            whole,
            matched=whole.matched & ~used,
            difference=difference.map(lambda *each: np.where(chosen, *each), whole.difference),
            unshared=whole.unshared * ~used,
            shared=shared,
        )

    def overlap(self, of_means: bool, x: Floats | None) -> Overlap:
        """Relate all pairs. With the estimates ``x``, a difference is rival - ratio · reference."""
        table = self.table
        matched = table.matched
        zeros = np.zeros(matched.shape)
        weight = self._ratio(x, zeros, zeros)
        correlation = self._correlation()
        difference = self._on_all_units(correlation, matched, weight)
        whole = Overlap(
            correlation,
            table.shared == 0,
            matched,
            (table.units() - self.samples.terms)[:, None, None],
            difference,
            zeros if matched.all() else self._unshared(difference.se, weight) * ~matched,
            SharedUnits().map(lambda value: np.broadcast_to(value, zeros.shape)),
        )
        return self._on_shared_units(whole, x) if of_means else whole
