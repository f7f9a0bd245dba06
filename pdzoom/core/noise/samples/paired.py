"""What the samples say of the difference of each pair: equation (15) of docs/method.md.

The differences themselves are never formed. Their sums follow from matrix products, once what the
candidates share has been taken out, which keeps the digits when that dwarfs the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdzoom.core.noise.samples.autocorrelation import Inflation
from pdzoom.core.noise.samples.storage import Samples
from pdzoom.core.noise.samples.tables import UnitTable
from pdzoom.core.noise.student import welch_dof
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats
from pdzoom.core.numerics.mover import mover

# A sum of products is right to about this share of its terms.
_ROUNDING = 2e-14
# Cubes lose their digits once a difference's squares are this small beside its parts'.
_CUBES_LOST = 1e-8
# Two means are compared on their shared units if those are the whole smaller sample, or at least
# this many and this share of it.
_FEWEST_SHARED, _ENOUGH_SHARED = 5, 0.5
# They are too if that gives this share of the standard error, from so many that luck cannot decide.
_SURE_SHARED = 30


class DifferenceSums:
    """Sums over the units of d = rival - weight · reference, for some entries of a table.

    With a ``mask``, only units that both have in it count; otherwise all do. A ``weight`` needs a
    single reference, which is the table's first candidate.
    """

    def __init__(
        self, table: UnitTable, entries: Floats, mask: Floats | None, weight: Floats | None
    ) -> None:
        self._table, self._mask, self._weight = table, mask, 1.0 if weight is None else weight
        self._entries = table.cancelled(entries, mask, weight)
        self._powers = [table.present if mask is None else mask, self._entries]

    def _power(self, order: int) -> Floats:
        while len(self._powers) <= order:
            self._powers.append(self._powers[-1] * self._entries)
        return self._powers[order]

    def _term(self, own: int, other: int) -> Floats:
        """Return the sum of a power of -weight · reference times a power of the rival."""
        table = self._table
        if self._mask is None and not (own and other):
            found = table.sides(table.total(self._power(own + other)))[not own]
        else:
            found = table.cross(self._power(own), self._power(other))
        return np.asarray(found * (-self._weight) ** own)

    def power(self, order: int) -> Floats:
        """Return the sum of the first, second or third powers of d."""
        return np.asarray(
            sum(math.comb(order, own) * self._term(own, order - own) for own in range(order + 1))
        )

    def parts(self) -> Floats:
        """Return the size of the terms that cancel in the sum of squares."""
        return self._term(2, 0) + self._term(0, 2)

    def times(self, entries: Floats) -> Floats:
        """Return the sum of d times the reference's own entries, which are 0 outside the mask."""
        table, own = self._table, entries * self._entries
        reference = (
            table.sides(table.total(own))[0] if self._mask is None else table.cross(own, self._mask)
        )
        return table.cross(entries, self._entries) - self._weight * reference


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
    #: Whether they share no unit, whether they share all, and whether only the shared ones count.
    disjoint: Bools
    matched: Bools
    unitwise: Bools
    #: The share of the reference's and the rival's units that count, and what each mean gains on
    #: those.
    share: Floats
    rival_share: Floats
    reference_shift: Floats
    rival_shift: Floats
    #: The dimensions in which a group's residuals lie.
    dimensions: Floats
    difference: Difference
    #: The share of the difference's variance that is due to the two having different units.
    unshared: Floats
    #: What autocorrelation adds to the difference's error, if the units are times.
    autocorrelation: Inflation | None = None


@dataclass(frozen=True)
class Comparison:
    """A table of samples, with each candidate's standard error and degrees of freedom."""

    table: UnitTable
    samples: Samples
    se: Floats
    dof: Floats
    #: Whether the differences' skewness is needed.
    skewed: bool
    #: The samples' weights in their estimates, if those differ and the table has gaps.
    weights: Floats | None = None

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
    def _shared(self) -> Floats:
        table = self.table
        if table.complete:
            return np.minimum(*table.sides(table.size))
        return table.cross(table.present, table.present)

    def _correlation(self) -> Floats:
        """Return the correlations of the estimates."""
        table, correlation = self.table, self.table.cross(self._directions, self._directions)
        if self.weights is not None:
            # A gap at one end parts two slopes by more than it does two means.
            own, plain = (
                table.cross(each, each) / np.sqrt(np.multiply(*table.sides(table.total(each**2))))
                for each in (self.weights, table.present)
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
        sums, own = DifferenceSums(table, influence, None, weight), np.abs(factor) * own
        squares, parts = np.maximum(sums.power(2), 0.0), sums.parts()
        se = np.where(
            matched,
            unit[..., None] * np.sqrt(squares + _ROUNDING * parts),
            mover(own, other, np.sign(factor) * correlation),
        )
        dof = welch_dof(
            own, table.sides(self.dof)[0], other, table.sides(self.dof)[1], self._shared == 0
        )
        skewness = with_reference = np.full(se.shape, np.nan)
        if self.skewed:
            skewness = np.where(
                squares > _CUBES_LOST * parts,
                sums.power(3) * np.sqrt((dof + 1) / squares) / squares,
                np.nan,
            )
        if weight is not None:
            with_reference = sums.times(self._directions) / np.sqrt(squares)
        rounding = unit[..., None] * np.sqrt(2 * _ROUNDING * parts) + _ROUNDING * (own + other)
        return Difference(se, dof, rounding, skewness, with_reference)

    def _on_shared_units(self, weight: Floats | None) -> Difference:
        """Compare two means on the units that both have."""
        table, count, present = self.table, self._shared, self.table.present
        # Standard errors that were stated above the usual ones stay so.
        raised = np.nan_to_num(
            self.se * np.sqrt(table.size * (table.size - 1)) / self._residuals[1],
            nan=1.0,
            posinf=1.0,
        )
        values = table.centred(table.cancelled(table.values, present, weight))
        sums = DifferenceSums(table, values, present, weight)
        mean, raw, parts = sums.power(1) / count, sums.power(2), sums.parts()
        squares, scale = (
            np.maximum(raw - count * mean * mean, 0.0),
            np.maximum(*table.sides(raised)) / np.sqrt(count * (count - 1)),
        )
        skewness = with_reference = np.full(count.shape, np.nan)
        if self.skewed:
            cubes = sums.power(3) - mean * (3 * raw - 2 * count * mean * mean)
            skewness = np.where(
                squares > _CUBES_LOST * parts, cubes / squares * np.sqrt(count / squares), np.nan
            )
        if weight is not None:
            own = self._directions
            total = table.cross(own, present)
            length = np.sqrt(table.cross(own * own, present) - total * total / count)
            with_reference = (sums.times(own) - mean * total) / length / np.sqrt(squares)
        rounding = scale * np.sqrt(2 * _ROUNDING * parts) + _ROUNDING * np.add(
            *table.sides(self.se)
        )
        return Difference(
            scale * np.sqrt(squares + _ROUNDING * parts),
            count - 1,
            rounding,
            skewness,
            with_reference,
        )

    def overlap(self, of_means: bool, x: Floats | None) -> Overlap:
        """Relate all pairs. With the estimates ``x``, a difference is rival - ratio · reference."""
        table, shared, (own, other) = self.table, self._shared, self.table.sides(self.table.size)
        correlation = self._correlation()
        matched, unitwise = (shared == own) & (shared == other), np.zeros(shared.shape, dtype=bool)

        def ratio(shifts: tuple[Floats, Floats]) -> Floats | None:
            return (
                None
                if x is None
                else np.nan_to_num(
                    (table.sides(x)[1] + shifts[1]) / (table.sides(x)[0] + shifts[0])
                )
            )

        shifts = np.zeros(shared.shape), np.zeros(shared.shape)
        difference = self._on_all_units(correlation, matched, ratio(shifts))
        unshared: Floats = np.zeros(shared.shape)
        if not matched.all():
            unshared = self._unshared(difference.se, ratio(shifts))
        if of_means and (partly := ~matched & (shared > 1)).any():
            residuals, fewer = self._residuals[0], np.minimum(own, other)
            shifts = (
                table.cross(residuals, table.present) / shared,
                table.cross(table.present, residuals) / shared,
            )
            paired = self._on_shared_units(ratio(shifts))
            precise = (paired.se < _ENOUGH_SHARED * difference.se) & (shared >= _SURE_SHARED)
            enough = precise | (shared >= _ENOUGH_SHARED * fewer)
            unitwise = partly & ((shared == fewer) | (enough & (shared >= _FEWEST_SHARED)))
            chosen = unitwise | (matched & (shared > 1))
            difference = paired.map(
                lambda new, old: np.asarray(np.where(chosen, new, old)), difference
            )
        return Overlap(
            correlation,
            shared == 0,
            matched,
            unitwise,
            np.where(unitwise, shared / own, 1.0),
            np.where(unitwise, shared / other, 1.0),
            np.where(unitwise, shifts[0], 0.0),
            np.where(unitwise, shifts[1], 0.0),
            (table.units() - self.samples.fitted)[:, None, None],
            difference,
            unshared * ~(matched | unitwise),
        )
