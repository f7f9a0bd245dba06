"""Influence values: the terms, one for each independent unit, whose sum is an estimate's error.

Equation (15) of docs/method.md gives the standard error of any difference from them. A mean's are
its residuals over the sample size. A ratio, a clustered mean or a bootstrapped statistic has
others, and the engines need not know which.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from pdzoom.core.noise.samples.adjustments import Adjustments, SampleStatistics, adjust
from pdzoom.core.noise.samples.storage import Overlap, Samples
from pdzoom.core.noise.tails.scaled_t import TTails, welch_dof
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

    def loaded(self, rows: Ints) -> Influence:
        """Return it with the samples of these rows in memory, and maybe of no others."""
        samples, places = self.samples.loaded(self.index[rows])
        index = np.zeros(len(self.index), dtype=np.intp)
        index[rows] = places
        return replace(self, samples=samples, index=index)

    def overlap(self, references: Ints, rivals: Ints, moments: bool) -> Overlap:
        """Relate these rows, given group by group; with ``moments``, for ``difference_tails``."""
        own = self.index[references]
        wanted = (
            moments and each == "auto" for each in (self.adjustments.skew, self.adjustments.serial)
        )
        return self.samples.overlap(
            own, own if rivals is references else self.index[rivals], *wanted
        )

    def difference_tails(self, first: Ints, second: Ints, se: Floats, overlap: Overlap) -> TTails:
        """Look for skew and autocorrelation in the differences, pooled over a reference's rivals.

        What the candidates share cancels there, and what it hid comes out.
        """
        own, other = self.se[first], self.se[second]
        dof = welch_dof(own, self.dof[first], other, self.dof[second], overlap.disjoint)
        own, other = (np.where(se > 0, each / se, np.nan) for each in (own, other))
        skewness = lag = None
        if overlap.cubes:
            alone, mostly, partly, rival = overlap.cubes
            cubes = other * other * (other * rival - 3 * own * partly)
            cubes += own * own * (3 * other * mostly - own * alone)
            skewness = (cubes * np.sqrt(dof + 1) * (-1 if self.negated else 1)).ravel()
        if overlap.steps:
            alone, both, rival = overlap.steps
            lag = 1 - 0.5 * (own * (own * alone - 2 * other * both) + other * other * rival).ravel()
        pools = Segments(np.full(se[..., 0].size, se.shape[2]))
        statistics = SampleStatistics(se.ravel(), dof.ravel(), skewness, lag)
        adjusted = adjust(statistics, self.adjustments, pools, [np.ones(se.size, bool)], _ALIKE)
        return adjusted.tails.map(lambda values: values.reshape(se.shape))
