"""Means whose variances are pooled within a group, or shrunk towards each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.checks import warn
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.moderation import has_noisy_few, moderate, pool
from pdzoom.core.noise.shared import CommonShift, PooledVariance
from pdzoom.core.noise.student import TTails
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.designs import linearised
from pdzoom.samples.storage import Samples

# With 1, the simultaneous 90% intervals of 20 candidates with lognormal deviations cover only 0.88.
_CAUTION = 1.5
# A complete table is fitted in one sweep. One that is stopped early has residuals too large.
_MOST_SWEEPS, _SETTLED = 200, 1e-7
# Samples are read for about this many candidates at a time.
_AT_ONCE = 1 << 16


def _satterthwaite(first: Floats, first_dof: Floats, second: Floats, second_dof: Floats) -> Floats:
    """Return the degrees of freedom of a sum of two independent estimates of variance."""
    share = np.nan_to_num(first / (first + second))
    return np.asarray(1 / (share**2 / first_dof + (1 - share) ** 2 / second_dof))


def _listed(samples: Samples, groups: Segments) -> tuple[Floats, Ints, Ints]:
    """Return the samples that are there, the row of each, and its unit."""
    parts = []
    for _, table in groups.tables(np.arange(groups.count), _AT_ONCE, square=False):
        units = linearised(samples.take(table).own()).long()
        parts.append((units.values[:, 0], table.ravel()[units.rows.series.codes], units.rows.unit))
    values, rows, named = map(np.concatenate, zip(*parts, strict=True))
    return values, rows, named


def _fit_two_way(samples: Samples, groups: Segments) -> tuple[Floats, Floats, Floats]:
    """Fit candidate + unit + residual, by sweeping out the means of the two in turn.

    Return each candidate's residual variance, its degrees of freedom, and its group's number of
    units. The degrees of freedom add up to those of the group's residuals.
    """
    values, rows, units = _listed(samples, groups)
    stride = int(units.max()) + 1
    slots, units = np.unique(groups.owner[rows] * stride + units, return_inverse=True)
    size, sharing = np.bincount(rows), np.bincount(units)
    residuals = values - (np.bincount(rows, values) / size)[rows]
    for _ in range(_MOST_SWEEPS):
        residuals -= (np.bincount(units, residuals) / sharing)[units]
        step = np.bincount(rows, residuals) / size
        residuals -= step[rows]
        squares = np.bincount(rows, residuals * residuals).astype(float)
        if (groups.sum(step * step * size) <= _SETTLED * groups.sum(squares)).all():
            break

    count = np.bincount(slots // stride).astype(float)
    # The unconnected parts of a table each give one more degree of freedom, which is not claimed.
    total = np.maximum(groups.sum(size - 1.0) - count + 1, 0)
    share = np.bincount(rows, 1 - 1 / sharing[units]) * (1 - 1 / size)
    dof = share * groups.spread(total / np.maximum(groups.sum(share), 1e-300))
    return squares / np.where(dof > 0, dof, np.nan), dof, count.repeat(groups.sizes)


@dataclass(frozen=True)
class SharedVariance:
    """The variances and sizes of samples that are about normal, in groups that share the first."""

    variance: Floats
    size: Floats
    groups: Segments
    #: Whether the variances are exchangeable, and not equal.
    moderated: bool

    def _shared(self, variance: Floats, dof: Floats) -> tuple[Floats, Floats]:
        if not self.moderated:
            return pool(variance, dof, self.groups)
        if has_noisy_few(variance, dof, self.groups).any():
            warn(
                "Several candidates are far noisier than the rest of their group, and others like "
                "them may not show it in so few replicates. Their moderated intervals are then too "
                "short, above all where many must cover at once. Transform the values so that the "
                "variances are alike, or analyse the noisy kind apart."
            )
        return moderate(variance, dof, self.groups, _CAUTION)

    def _within(self, se: Floats, dof: Floats) -> Dependence:
        """Return the dependence of errors that share only a variance with these dof."""
        if self.moderated:
            return Independent(pooled=True)
        return PooledVariance.of(se, dof)

    def one_way(self, independent: bool) -> tuple[TTails, Dependence]:
        """Return the errors of candidates that have units of their own."""
        variance, dof = self._shared(self.variance, self.size - 1.0)
        tails = TTails.symmetric(np.sqrt(variance / self.size), np.maximum(dof, 1))
        return tails, self._within(tails.se, tails.above.dof) if independent else Dependence()

    def two_way(self, samples: Samples) -> tuple[TTails, Dependence]:
        """Split each variance into the units' and the residuals'. Differences have only those."""
        size, groups = self.size, self.groups
        own, own_dof, units = _fit_two_way(samples, groups)
        # Where no residual is left, the candidates share next to nothing.
        unpooled = groups.spread(groups.sum(own_dof) == 0)
        own = np.where(unpooled, self.variance, own)
        own_dof = np.where(unpooled, size - 1, own_dof)
        usual = pool(own, own_dof, groups)[0]
        of_units = np.maximum(pool(self.variance, size - 1, groups)[0] - usual, 0)
        residual, dof = self._shared(own, own_dof)
        dof = np.maximum(dof, np.maximum(size - 1, 1))
        unit_dof = np.maximum(units - 1, 1)

        # The units that a candidate lacks do not cancel in its differences.
        unmatched = of_units * np.minimum((units - size) / size, 1)
        differing = TTails.symmetric(
            np.sqrt((residual + unmatched) / size),
            np.minimum(_satterthwaite(unmatched, unit_dof, residual, dof), dof),
        )
        # The mean square of the units holds their variance, and a share of the residuals'.
        # That share adds degrees of freedom to a pooled variance, but none to a candidate's own.
        share = (~unpooled & (not self.moderated)) * units / groups.spread(groups.sum(size))
        between = of_units + share * residual
        whole = of_units + residual
        dof = _satterthwaite(between, unit_dof, whole - between, dof)
        tails = TTails.symmetric(np.sqrt(whole / size), dof)
        # Errors that rest on two estimates are not multivariate t; as normal ones they err wide.
        common = np.where(groups.spread(groups.sum(unmatched) > 0), np.inf, differing.above.dof)
        return tails, CommonShift(self._within(differing.se, common), differing, tails.se)
