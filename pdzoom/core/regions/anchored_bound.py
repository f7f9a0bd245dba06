"""The tail bound of the anchored test: equation (9) of docs/method.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pdzoom.core.contest import Contest
from pdzoom.core.noise.tails import Asymmetric, Sidak, Tail
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.roots import find_positive_root
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.union_bound import CONVEX_BELOW, UnionBound

#: κ: how many times as far a box reaches down as up. Any value is valid.
STRETCH = 1.25


def _lightest(contest: Contest, below: Tail, k: int) -> tuple[Ints, Segments]:
    """Return the noisy ones among the k of each group whose lower side costs least."""
    groups, noisy = contest.groups, contest.se > 0
    if below.shared:
        known = 0 if noisy.all() else groups.where(~noisy)[1].sizes
        anchors = Segments(np.maximum(np.minimum(groups.sizes, k) - known, 0))
        return np.zeros(anchors.sizes.sum(), dtype=np.intp), anchors
    # A group's tails differ only in their degrees of freedom, so one z orders them at every z.
    order = groups.descending(-below(np.full(len(noisy), 3.0)) * noisy)
    places, anchors = groups.where((groups.positions() < k) & noisy[order])
    return order[places], anchors


@dataclass(frozen=True)
class AnchoredBound(UnionBound):
    """What conditions B and C cost. It is not known who the anchors are, so the lightest count."""

    #: The cost of each candidate's upper side alone.
    above: Tail
    #: Each group's stand-ins for its anchors, and their costs with both sides and with one.
    anchors: Segments
    anchor_tails: tuple[Tail, Tail]
    stretch = STRETCH

    @classmethod
    def anchoring(cls, contest: Contest, x: Floats, alpha: float, k: int) -> AnchoredBound:
        """Return the bound that may spend ``alpha``, for estimates that are given anew as ``x``."""
        (above, below), se = contest.noise.tail.sides(), contest.se
        tail: Tail = Asymmetric(above, below, STRETCH)
        if contest.noise.independent:
            tail, above, alpha = Sidak(tail), Sidak(above), -math.log1p(-alpha)
        rows, anchors = _lightest(contest, below, k)
        own = tail.take(rows), above.take(rows)
        whole = cls(x, (1 + STRETCH) * se, tail, contest.groups, alpha, above, anchors, own)
        return whole if se.all() else whole._among(*contest.groups.where(se > 0))

    @property
    def curved(self) -> bool:
        return False

    @property
    def smooth(self) -> bool:
        return super().smooth and self.budget <= CONVEX_BELOW / 2

    @property
    def joint_tail(self) -> Tail:
        return self.above

    @cached_property
    def naive(self) -> Floats:
        return self.above.quantiles(self.budget, 1)

    def _among(self, rows: Ints, groups: Segments) -> Self:
        return replace(super()._among(rows, groups), above=self.above.take(rows))

    def take(self, groups: Ints) -> Self:
        rows, anchors = self.anchors.take(groups)
        both, one = (tail.take(rows) for tail in self.anchor_tails)
        return replace(super().take(groups), anchors=anchors, anchor_tails=(both, one))

    def _spared(self, radius: Floats) -> Floats:
        """Return what the anchors' lower sides would have cost."""
        (both, one), z = self.anchor_tails, radius.repeat(self.anchors.sizes)
        return self.anchors.sum(np.nan_to_num(both(z) - one(z), posinf=0.0))

    def spent(self, radius: Floats, boxes: Floats | float) -> Floats:
        return super().spent(radius, boxes) - self._spared(radius)

    def simultaneous(self) -> Floats:
        sizes, anchors = self.groups.sizes, self.anchors.sizes
        if not self.tail.shared:
            return find_positive_root(lambda radius: self.overspend(radius, 0.0), len(sizes))
        base = int(anchors.max()) + 1
        kinds, index = np.unique(sizes * base + anchors, return_inverse=True)
        sizes, anchors = np.divmod(kinds, base)

        def overspend(radius: Floats) -> Floats:
            others = np.where(sizes > anchors, (sizes - anchors) * self.tail(radius), 0.0)
            own = np.where(anchors > 0, anchors * self.above(radius), 0.0)
            return np.asarray(np.log((others + own) / self.budget))

        return find_positive_root(overspend, len(kinds))[index]

    def leap(self, left: Floats, active: Ints, groups: Ints) -> Floats:
        # The lower sides cost no more than at the radius that the upper ones alone would need.
        count, others = np.maximum(active, 1), active - self.anchors.sizes[groups]
        radius = self.above.inverse(left / count)
        if len(some := others.nonzero()[0]):
            lower = others[some] * (self.tail(radius[some]) - left[some] / count[some])
            radius[some] = self.above.inverse(np.maximum(left[some] - lower, 0.0) / count[some])
        return np.where(active > 0, radius, 0.0)

    def active_derivatives(self, radius: Floats, active: Ints) -> tuple[Floats, Floats, Floats]:
        anchors, others = self.anchors.sizes, active - self.anchors.sizes
        spent, density, curvature = (
            anchors * one + others * both
            for one, both in zip(
                self.above.derivatives(radius), self.tail.derivatives(radius), strict=True
            )
        )
        return spent, density, curvature

    def plain_step(self, radius: Floats, boxes: Floats) -> Floats:
        return self.root(lambda _: boxes, radius)
