"""Influence values: the terms, one for each independent unit, whose sum is an estimate's error.

Equation (15) of docs/method.md gives the standard error of any difference from them. A mean's are
its residuals over the sample size. A ratio, a clustered mean or a bootstrapped statistic has
others, and the engines need not know which.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pdzoom.core.noise.samples import common_shape
from pdzoom.core.noise.samples.adjustments import Adjustments, SampleStatistics, adjust
from pdzoom.core.noise.samples.autocorrelation import Inflation, Scope
from pdzoom.core.noise.samples.paired import Comparison, Overlap
from pdzoom.core.noise.samples.storage import Samples
from pdzoom.core.noise.student import TTails, welch_dof
from pdzoom.core.numerics.arrays import Arrays, Floats, Ints
from pdzoom.core.numerics.segments import Segments

# Two differences from one reference have a correlation near 1/2, and their skewnesses its cube.
_ALIKE = 0.125


def _of_correlations(
    whole: Inflation, parts: Inflation, r: tuple[Floats, Floats], product: Floats, found: Overlap
) -> Inflation:
    """Add what a difference of Fisher's z has beyond that of the slopes of standardised series.

    The residuals' own variances are estimated, and two unequal correlations respond unequally to
    the same error. ``product`` is that of their standard errors.
    """
    alike = 1 + np.maximum(r[0] * r[1] * found.correlation, 0)
    whole = whole.or_longer(
        replace(parts, factor=np.sqrt(1 + np.maximum(parts.factor**2 - 1, 0) * alike))
    )
    unshared = 2 * product * (1 - np.cos(np.arcsin(r[0]) - np.arcsin(r[1])))
    added = np.nan_to_num(unshared / found.difference.se**2, posinf=0)
    return replace(whole, factor=np.sqrt(whole.factor**2 + added))


@dataclass(frozen=True)
class Influence(Arrays):
    """Each candidate's influence values, with their own size and degrees of freedom.

    The values in ``samples`` need only be right up to a shift and a positive factor for each
    candidate: they are centred, and scaled to the length ``se``. So a mean's samples serve as they
    are.
    """

    samples: Samples
    #: Each candidate's place among the samples.
    index: Ints
    se: Floats
    dof: Floats
    #: What is looked for in the differences.
    adjustments: Adjustments = field(default_factory=Adjustments)
    #: Whether the estimates have had their sign changed, and the samples have not.
    negated: bool = False
    #: Whether the estimates are the samples' plain means, and so can be taken over shared units.
    of_means: bool = False
    #: What autocorrelation adds to each candidate's own error.
    autocorrelation: Inflation | None = None
    #: If the estimates are correlations with one series, those; the samples are then residuals.
    correlations: Floats | None = None
    #: Whether the samples are all 0 or 1.
    binary: bool = False
    scope: Scope = field(default_factory=Scope)

    def loaded(self, rows: Ints) -> Influence:
        """Return it with the samples of these rows in memory, and maybe of no others."""
        samples, places = self.samples.loaded(self.index[rows])
        index = np.zeros(len(self.index), dtype=np.intp)
        index[rows] = places
        return replace(self, samples=samples, index=index)

    def overlap(
        self, references: Ints, rivals: Ints, tails: bool, x: Floats | None = None
    ) -> Overlap:
        """Relate these rows, given group by group; with ``tails``, for ``difference_tails``.

        With the estimates ``x`` there is one reference, and a difference is rival - ratio ·
        reference.
        """
        square, split = references is rivals, references.shape[1]
        rows = references if square else np.hstack([references, rivals])
        first, second = (slice(None),) * 2 if square else (slice(split), slice(split, None))
        skewed, parts, done = tails and self.adjustments.skew == "auto", [], 0
        for table in self.samples.tables(self.index[rows], first, second):
            some = rows[done : (done := done + len(table.size))]
            weights = None if table.complete else self.samples.weights(self.index[some])
            comparison = Comparison(
                table, self.samples, self.se[some], self.dof[some], skewed, weights
            )
            parts.append(comparison.overlap(self.of_means, None if x is None else x[some]))
        found = (
            parts[0].map(lambda *each: np.concatenate(each), *parts[1:]) if parts[1:] else parts[0]
        )
        found = replace(found, autocorrelation=self._of_differences(references, rivals, found, x))
        if not self.negated:
            return found
        difference = replace(found.difference, skewness=-found.difference.skewness)
        return replace(
            found,
            reference_shift=-found.reference_shift,
            rival_shift=-found.rival_shift,
            difference=difference,
        )

    def _of_differences(
        self, references: Ints, rivals: Ints, found: Overlap, x: Floats | None
    ) -> Inflation | None:
        """Return what autocorrelation adds to the differences' errors.

        It is that of their own series, and the candidates' as far as their units differ. It is at
        least the candidates' if they share little noise: a sum of two AR(1) series looks less
        persistent than it is, and each candidate's was learnt from the whole group.
        """
        first, second, weight = references[:, :, None], rivals[:, None, :], np.ones(())
        if self.autocorrelation is None:
            return None
        if x is not None:
            weight = np.nan_to_num(
                (x[second] + found.rival_shift) / (x[first] + found.reference_shift)
            )
        own, other = self.autocorrelation.take(first), self.autocorrelation.take(second)
        usual = np.abs(weight) * self.se[first], self.se[second]
        longer = usual[0] * own.factor, usual[1] * other.factor
        dof = welch_dof(longer[0], own.dof, longer[1], other.dof, found.disjoint)
        parts = Inflation(np.nan_to_num(np.hypot(*longer) / np.hypot(*usual), nan=1.0), dof)
        whole = self.samples.autocorrelation(
            self.index[references], self.index[rivals], weight, self.scope
        )
        if whole is None:
            whole = Inflation(np.ones(dof.shape), found.difference.dof)
        if found.unshared.any():
            whole = whole.blended(parts, found.unshared)
        if self.correlations is not None:
            r = self.correlations[first], self.correlations[second]
            return _of_correlations(whole, parts, r, longer[0] * longer[1], found)
        if self.adjustments.serial != "auto":
            return whole
        return whole.with_parts(parts, found.correlation)

    def difference_tails(self, found: Overlap, all_pairs: bool) -> TTails:
        """Adjust for skew and autocorrelation of the differences, pooled over a reference's rivals.

        What the candidates share cancels there, and what it hid comes out.
        """
        difference, inflation = found.difference, found.autocorrelation
        flat, shape = difference.map(np.ravel), difference.se.shape
        se, pools = (
            flat.se * (flat.se > flat.rounding),
            Segments(np.full(shape[0] * shape[1], shape[2])),
        )
        skewness = np.where(se > 0, flat.skewness, np.nan)
        statistics = SampleStatistics(se, flat.dof, skewness, inflation and inflation.map(np.ravel))
        adjusted = adjust(statistics, self.adjustments, pools, [np.ones(se.size, bool)], _ALIKE)
        tails = adjusted.tails.map(lambda values: values.reshape(shape))
        if not (all_pairs and self.adjustments.skew == "auto"):
            return tails
        lean = common_shape.leans(se.reshape(shape), skewness.reshape(shape), difference.dof + 1)
        return common_shape.lengthened(tails, difference.dof, lean)
