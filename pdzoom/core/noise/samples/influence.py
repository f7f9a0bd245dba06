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
from pdzoom.core.noise.samples.paired import Comparison, Difference, Overlap, Wanted
from pdzoom.core.noise.samples.storage import Samples
from pdzoom.core.noise.tails.scaled_t import TTails
from pdzoom.core.numerics.arrays import Arrays
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints

# Two differences from one reference have a correlation near 1/2, and their skewnesses its cube.
_ALIKE = 0.125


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
        wanted = Wanted(
            tails and self.adjustments.skew == "auto", tails and self.adjustments.serial == "auto"
        )
        parts, done = [], 0
        for table in self.samples.tables(self.index[rows], first, second, wanted.lag):
            some = rows[done : (done := done + len(table.size))]
            comparison = Comparison(table, self.samples, self.se[some], self.dof[some], wanted)
            parts.append(comparison.overlap(self.of_means, None if x is None else x[some]))
        found = (
            parts[0].map(lambda *each: np.concatenate(each), *parts[1:]) if parts[1:] else parts[0]
        )
        if not self.negated:
            return found
        difference = replace(found.difference, skewness=-found.difference.skewness)
        return replace(
            found,
            reference_shift=-found.reference_shift,
            rival_shift=-found.rival_shift,
            difference=difference,
        )

    def difference_tails(self, difference: Difference, all_pairs: bool) -> TTails:
        """Adjust for skew and autocorrelation of the differences, pooled over a reference's rivals.

        What the candidates share cancels there, and what it hid comes out.
        """
        flat, shape = difference.map(np.ravel), difference.se.shape
        se, pools = (
            flat.se * (flat.se > flat.rounding),
            Segments(np.full(shape[0] * shape[1], shape[2])),
        )
        skewness, lag = (np.where(se > 0, each, np.nan) for each in (flat.skewness, flat.lag))
        statistics = SampleStatistics(se, flat.dof, skewness, lag)
        adjusted = adjust(statistics, self.adjustments, pools, [np.ones(se.size, bool)], _ALIKE)
        tails = adjusted.tails.map(lambda values: values.reshape(shape))
        if not (all_pairs and self.adjustments.skew == "auto"):
            return tails
        lean = common_shape.leans(se.reshape(shape), skewness.reshape(shape), difference.dof + 1)
        return common_shape.lengthened(tails, difference.dof, lean)
