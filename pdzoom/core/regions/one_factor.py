"""The tail bound S of errors that share one factor: equation (10) of docs/method.md."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.shared import exceedance_probability
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.roots import find_root
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.union_bound import UnionBound

# Quadrature is right to about this share, so no root is sought more finely.
_ACCURACY = 1e-7


@dataclass(frozen=True)
class OneFactorBound(UnionBound):
    """A union bound in which quadrature replaces the sum over the candidates' ``joint_tail``.

    Tails that are not normal enter by quantile mapping.
    """

    union: UnionBound
    #: Each noisy candidate's correlation with the factor.
    loading: Floats
    tolerance = _ACCURACY

    @classmethod
    def sharpening(cls, union: UnionBound, loading: Floats) -> Self:
        """Return the bound that replaces a sum of tails."""
        return cls(
            union.x, union.doubled_weight, union.tail, union.groups, union.budget, union, loading
        )

    @property
    def curved(self) -> bool:
        return False

    @property
    def smooth(self) -> bool:
        return False

    def _among(self, rows: Ints, groups: Segments) -> Self:
        return self.sharpening(self.union._among(rows, groups), self.loading[rows])

    def take(self, groups: Ints) -> Self:
        return self.sharpening(self.union.take(groups), self.loading[self.groups.take(groups)[0]])

    def spent(self, radius: Floats, boxes: Floats | float) -> Floats:
        union, both = self.union, self.union.stretch == 1
        # Where one side counts, an error that moves against the others is left to the union bound.
        rows, along = self.groups.where(both | (self.loading >= 0))
        tails = union.joint_tail(np.maximum(radius.repeat(self.groups.sizes), boxes))[rows]
        spent = np.zeros(along.count) if both else union.spent(radius, boxes) - along.sum(tails)
        limit, some = -scipy.special.ndtri(tails / (1 + both)), along.sizes > 0
        spent[some] += exceedance_probability(
            limit, np.abs(self.loading[rows]), Segments(along.sizes[some]), both
        )
        return spent

    def plain_step(self, radius: Floats, boxes: Floats | float) -> Floats:
        # No radius is below this one, unless all are known or idle.
        naive = self.union.joint_tail.quantiles(self.budget, len(self.x)).min(initial=np.inf)
        low = np.minimum(radius, naive)
        return find_root(lambda trial: self.overspend(trial, boxes), low, radius, _ACCURACY / 10)
