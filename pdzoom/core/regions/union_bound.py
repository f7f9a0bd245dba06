"""The tail bound S as a sum: the union bound, or independence, equation (1)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from pdzoom.core.contest import Contest
from pdzoom.core.noise.tails import Rescaled, Sidak, Tail
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.roots import find_positive_root, find_root, halley
from pdzoom.core.numerics.segments import CACHED, Segments

#: The share of α that pays for one wide box around everyone, and so for those screened out.
NEGLIGIBLE = 1e-9
#: With no larger budget every radius is beyond 1, where a tail's second derivative falls.
CONVEX_BELOW = 0.25
# Screening and derivatives pay from this many rows on, and the first only if it keeps under this
# share.
_WORTH_SCREENING, _MOST_KEPT = 500, 0.9
# Halley's method starts from a usual simultaneous radius.
_USUAL_RADIUS = 3.5
# After a Halley step this small, the error is near rounding.
_SETTLED = 1e-4


@dataclass(frozen=True)
class UnionBound:
    """Candidates that spend an error budget; S ≤ α exactly when their tails sum to no more.

    Against a best value ``level`` of weight ``width``, candidate j's box is at least
    (level - x_j) / (2 w_j + width). It is *active* while that is below the radius, and *idle*
    otherwise. Known candidates spend nothing and are left out, so groups may be empty.
    """

    #: For each noisy candidate: its estimate, twice its weight, and the tail of error / weight.
    x: Floats
    doubled_weight: Floats
    tail: Tail
    groups: Segments
    budget: float
    #: The relative step at which a root that is found by plain steps counts as settled.
    tolerance: ClassVar[float] = 1e-13
    #: How many times as far a box reaches down as up.
    stretch: ClassVar[float] = 1.0

    @classmethod
    def of(cls, contest: Contest, x: Floats, weight: Floats, alpha: float) -> UnionBound:
        """Return the bound for a contest, whose estimates are given anew as ``x``."""
        se, tail, groups = contest.se, contest.noise.tail, contest.groups
        adaptive = weight is se
        if not se.all():
            rows, groups = groups.where(se > 0)
            x, se, weight, tail = x[rows], se[rows], weight[rows], tail.take(rows)
        if not adaptive and (weight != se).any():
            tail = Rescaled(tail, weight / se)
        if contest.noise.independent:
            return cls(x, 2 * weight, Sidak(tail), groups, -math.log1p(-alpha))
        return cls(x, 2 * weight, tail, groups, alpha)

    @property
    def smooth(self) -> bool:
        """Whether all share a tail whose second derivative falls beyond the naive radius."""
        return self.tail.shared and self.tail.smooth and self.budget <= CONVEX_BELOW

    @property
    def curved(self) -> bool:
        """Whether each of many has a smooth tail of its own, so that derivatives pay."""
        return not self.tail.shared and self.tail.smooth and len(self.x) > _WORTH_SCREENING

    @property
    def joint_tail(self) -> Tail:
        """The part of ``tail`` whose sum over the candidates a joint distribution may replace."""
        return self.tail

    @property
    def large(self) -> bool:
        """Whether it is one group that does not fit the cache."""
        return self.groups.count == 1 and len(self.x) > 2 * CACHED

    @cached_property
    def naive(self) -> Floats:
        """The radius of a lone candidate, for a shared tail."""
        return self.tail.quantiles(self.budget, 1)

    @cached_property
    def _parts(self) -> list[UnionBound]:
        """One large group with a shared tail, in pieces that fit the cache."""
        return [
            UnionBound(self.x[part], self.doubled_weight[part], self.tail, one, self.budget)
            for part, one in self.groups.pieces()
        ]

    def _among(self, rows: Ints, groups: Segments) -> Self:
        x, doubled = self.x.take(rows), self.doubled_weight.take(rows)
        return replace(self, x=x, doubled_weight=doubled, tail=self.tail.take(rows), groups=groups)

    def take(self, groups: Ints) -> Self:
        """Return the bound for these groups, which may repeat."""
        return self._among(*self.groups.take(groups))

    def less_the_box(self) -> Self:
        """Return the bound with what is left of the budget once the wide box is paid for."""
        return replace(self, budget=self.budget * (1 - NEGLIGIBLE))

    def boxes(self, level: Floats, width: Floats) -> tuple[Floats, Floats]:
        """Return each candidate's smallest box, and the denominator that gave it."""
        span = self.doubled_weight + self.groups.spread(width)
        boxes = self.groups.spread(level) - self.x
        boxes /= span
        return boxes, span

    def screened(self, level: Floats, width: Floats, lost: float = NEGLIGIBLE) -> UnionBound:
        """Leave out those who together spend at most this share; by default the wide box's."""
        if len(self.x) < _WORTH_SCREENING:
            return self
        share = lost * self.budget / self.groups.sizes.max()
        if self.tail.shared:
            far = self.tail.quantiles(share, 1)
            reach = far * self.doubled_weight
            reach += self.x
            matters = reach >= self.groups.spread(level - far * width)
        else:
            matters = self.tail(np.maximum(self.boxes(level, width)[0], 0)) > share
        if np.count_nonzero(matters) >= _MOST_KEPT * len(matters):
            return self
        return self._among(*self.groups.where(matters))

    def spent(self, radius: Floats, boxes: Floats | float) -> Floats:
        """Return S for each group, when no candidate's box is smaller than its group's radius."""
        return self.groups.sum(self.tail(np.maximum(radius.repeat(self.groups.sizes), boxes)))

    def overspend(self, radius: Floats, boxes: Floats | float) -> Floats:
        """Return log(S / budget), which falls through 0 at a root."""
        return np.asarray(np.log(np.maximum(self.spent(radius, boxes), 0.0) / self.budget))

    def root(self, boxes: Callable[[Floats], Floats | float], start: Floats) -> Floats:
        """Return where S reaches α at or below ``start``, for boxes that do not fall with r."""
        return find_root(lambda r: self.overspend(r, boxes(r)), np.zeros_like(start), start)

    def simultaneous(self) -> Floats:
        """Return the radius at which every candidate is active."""
        sizes = self.groups.sizes
        if (
            self.curved
            and (radius := self._spending(self.budget, np.full(len(sizes), _USUAL_RADIUS)))
            is not None
        ):
            return radius
        if not self.tail.shared:
            return find_positive_root(lambda radius: self.overspend(radius, 0.0), len(sizes))
        if len(sizes) == 1:
            return self.equal_share(np.array([self.budget]), sizes)
        distinct, index = np.unique(sizes, return_inverse=True)
        return self.equal_share(np.full(len(distinct), self.budget), distinct)[index]

    def _spending(self, left: Floats | float, start: Floats) -> Floats | None:
        """Return the radius at which all spend what is left, if Halley's method finds it."""
        groups = self.groups

        def derivatives(radius: Floats) -> tuple[Floats, Floats, Floats]:
            spent, density, curvature = map(
                groups.sum, self.tail.derivatives(radius.repeat(groups.sizes))
            )
            return spent, density, curvature

        radius, found = halley(derivatives, left, start, _SETTLED)
        return radius if found else None

    def equal_share(self, left: Floats, active: Ints) -> Floats:
        """Return the radius at which ``active`` shared tails spend what is left."""
        return np.where(active > 0, self.tail.inverse(left / np.maximum(active, 1)), 0.0)

    def leap(self, left: Floats, active: Ints, groups: Ints) -> Floats:
        """Return ``equal_share`` for some groups, or a larger radius that is quicker to find."""
        return self.equal_share(left, active)

    def active_derivatives(self, radius: Floats, active: Ints) -> tuple[Floats, Floats, Floats]:
        """Return the ``derivatives`` of what so many active candidates with a shared tail spend."""
        tail, density, curvature = self.tail.derivatives(radius)
        return active * tail, active * density, active * curvature

    def plain_step(self, radius: Floats, boxes: Floats) -> Floats:
        """Shrink the radius until the active candidates spend what the idle ones leave."""
        is_idle = boxes > self.groups.spread(radius)
        rows, idle = self.groups.where(is_idle)
        left = np.maximum(self.budget - idle.sum(self.tail.take(rows)(boxes[rows])), 1e-300)
        if self.tail.shared:
            return np.fmin(radius, self.equal_share(left, self.groups.sizes - idle.sizes))
        rows, active = self.groups.where(~is_idle)
        if self.curved and (new := self._among(rows, active)._spending(left, radius)) is not None:
            return np.fmin(new, radius)
        tail = self.tail.take(rows)
        return find_root(
            lambda trial: np.log(active.sum(tail(trial.repeat(active.sizes))) / left),
            np.zeros_like(radius),
            radius,
        )

    def idle_derivatives(
        self, radius: Floats, level: Floats, width: Floats, slope: Floats
    ) -> tuple[Ints, Floats, Floats, Floats]:
        """Return the number of active candidates, and the ``derivatives`` of the idle ones' sum.

        The derivatives are for a level that rises at the rate ``slope``.
        """
        if self.large:
            parts = [part.idle_derivatives(radius, level, width, slope) for part in self._parts]
            active, *sums = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
            return active, sums[0], sums[1], sums[2]
        boxes, span = self.boxes(level, width)
        rows, idle = self.groups.where(boxes > self.groups.spread(radius))
        tail, density, curvature = self.tail.derivatives(boxes.take(rows))
        rate = idle.spread(slope) / span.take(rows)
        density *= rate
        curvature *= rate
        curvature *= rate
        return (
            self.groups.sizes - idle.sizes,
            idle.sum(tail),
            idle.sum(density),
            idle.sum(curvature),
        )

    def derivatives(
        self, radius: Floats, level: Floats, width: Floats, slope: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the ``derivatives`` of all that is spent, for a level that rises with r."""
        if self.tail.shared:
            active, idle, idle_density, idle_curvature = self.idle_derivatives(
                radius, level, width, slope
            )
            tail, density, curvature = self.tail.derivatives(radius)
            return (
                active * tail + idle,
                active * density + idle_density,
                active * curvature + idle_curvature,
            )
        groups, (boxes, span) = self.groups, self.boxes(level, width)
        each = groups.spread(radius)
        rate = np.where(boxes > each, groups.spread(slope) / span, 1.0)
        tail, first, second = self.tail.derivatives(np.maximum(boxes, each))
        return groups.sum(tail), groups.sum(first * rate), groups.sum(second * rate * rate)
