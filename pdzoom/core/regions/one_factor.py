"""The tail bound S of errors that share one factor, by quadrature."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from pdzoom.core.contest import Contest
from pdzoom.core.noise.joint.one_factor import OneFactor, exceedance_probability
from pdzoom.core.numerics.roots import find_root
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.core.regions.union_bound import UnionBound


@dataclass(frozen=True)
class FactorSum(UnionBound):
    """A bound that is below the sum of tails. Tails that are not normal are matched by level."""

    loading: Floats
    tolerance = 1e-7

    @classmethod
    def sharpening(cls, union: UnionBound, contest: Contest) -> FactorSum:
        """Return the bound that replaces the contest's whole sum of tails."""
        law = contest.noise.law
        assert isinstance(law, OneFactor)
        loading = np.abs(law.loading[contest.se > 0])
        return cls(union.x, union.doubled_weight, union.tail, union.groups, union.budget, loading)

    @property
    def curved(self) -> bool:
        return False

    @property
    def smooth(self) -> bool:
        return False

    def _among(self, rows: Ints, groups: Segments) -> Self:
        return replace(super()._among(rows, groups), loading=self.loading[rows])

    def overspend(self, radius: Floats, boxes: Floats | float) -> Floats:
        sizes = self.groups.sizes
        limit = -scipy.special.ndtri(self.tail(np.maximum(radius.repeat(sizes), boxes)) / 2)
        spent = np.zeros(len(sizes))
        spent[sizes > 0] = exceedance_probability(
            limit, self.loading, Segments(sizes[sizes > 0]), True
        )
        return np.log(spent / self.budget)

    def plain_step(self, radius: Floats, boxes: Floats | float) -> Floats:
        # No radius is below this one, unless all are known or idle.
        low = np.minimum(radius, self.tail.quantiles(self.budget, len(self.x)).min(initial=np.inf))
        return find_root(lambda trial: self.overspend(trial, boxes), low, radius, atol=1e-8)
