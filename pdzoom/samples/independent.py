"""The differences of independent samples, in which skew may cancel."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pdzoom.core.noise.dependence import Independent, Pairs
from pdzoom.core.noise.student import TTails, welch_dof
from pdzoom.core.numerics.arrays import Arrays, Floats, Ints
from pdzoom.samples.skew import Leaning, with_leans


@dataclass(frozen=True)
class IndependentSamples(Arrays, Independent):
    """Differences get Welch's t, lengthened for their own skewness and not for their parts'."""

    leaning: Leaning = field(kw_only=True)

    def mirrored(self) -> Self:
        return replace(self, leaning=self.leaning.mirrored())

    def _tails(self, pairs: Pairs, weight: Floats | float) -> TTails:
        """Return the tails of rival - weight · reference."""
        own, other = self.leaning.take(pairs.references), self.leaning.take(pairs.rivals)
        weighted = np.abs(weight) * own.se
        dof = welch_dof(weighted, own.dof, other.se, other.dof, pairs.disjoint)
        welch = TTails.symmetric(pairs.se, dof)
        if not (own.lean.any() or other.lean.any()):
            return welch
        return with_leans(welch, dof, other.less(own, weight))

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        pairs = super().pairs(references, rivals, se, None)
        return pairs if tails is None else replace(pairs, tails=self._tails(pairs, 1.0))

    def ratio_pairs(self, references: Ints, rivals: Ints, x: Floats) -> Pairs | None:
        pairs = super().pairs(references, rivals, self.leaning.se, None)
        ratio = np.nan_to_num(x[pairs.rivals] / x[pairs.references])
        se = np.hypot(ratio * pairs.reference_se, self.leaning.se[pairs.rivals])
        pairs = replace(pairs, se=se, correlation=np.nan_to_num(-ratio * pairs.reference_se / se))
        return replace(pairs, tails=self._tails(pairs, ratio))
