"""The roots of S(max(r, d(r))) = α, from which every zoom answer follows.

Both kinds of root set the candidates against a hypothetical best value that moves with the
radius: down for the largest radius R, equation (4) of docs/method.md, and up for an upper limit,
equation (6). Arrays of radii and levels have an entry for each group.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.union_bound import UnionBound

# Curved and Halley's steps converge cubically, and stop at one that is this share of the radius. A
# kink or a jump of S within that last step goes unseen, which errs wide; the chance is of that
# size.
_TOLERANCE = 1e-6
_MAX_STEPS = 2000
_MAX_HALLEY_STEPS = 10
# Settled groups are dropped once under this share still moves, if there are rows enough to gain.
_STILL_MOVING, _WORTH_DROPPING = 0.7, 1000
# With this share of the budget unspent, the root is far, and a plain step beats a curved one.
_FAR_SLACK = 0.3
# A first search may leave out this share of the budget, and stops at a step of this share.
_ROUGH = 1e-3


class Best(Protocol):
    """A hypothetical best value for each group, as a function of the radius."""

    def at(self, radius: Floats) -> tuple[Floats, Floats, Floats]:
        """Return its level, its weight, and how fast the level moves with the radius."""

    def take(self, groups: Ints) -> Self:
        """Return it for these groups."""


_Best = TypeVar("_Best", bound=Best)


@dataclass(frozen=True)
class LowerLevel:
    """The lowest that the k-th best value can be, L(r), with its largest weight, W(r)."""

    #: The estimates and weights of those who can set them, by equation (3).
    x: Floats
    weight: Floats
    groups: Segments
    k: int

    @classmethod
    def among_contenders(
        cls, x: Floats, weight: Floats, groups: Segments, k: int, radius: Floats
    ) -> tuple[tuple[Ints, Segments], LowerLevel]:
        """Return those who contend at this radius, and L and W for it and all smaller ones."""
        reach = groups.spread(radius) * weight
        level = groups.kth_largest(x - reach, k)
        reach += x
        rows, among = groups.where(reach >= groups.spread(level))
        return (rows, among), cls(x[rows], weight[rows], among, k)

    def at(self, radius: Floats) -> tuple[Floats, Floats, Floats]:
        groups = self.groups
        reach = groups.spread(radius) * self.weight
        low = self.x - reach
        level = groups.kth_largest(low, self.k)
        each = groups.spread(level)
        width = groups.max(self.weight * (self.x + reach >= each))
        # As r shrinks, L(r) rises at least as fast as the most precise of those that set it.
        slope = groups.min(np.where(low >= each, self.weight, np.inf))
        return level, width, slope

    def first(self, radius: Floats) -> tuple[Floats, Floats]:
        """Return L and W at the radius for which the candidates were chosen."""
        low = self.x - self.groups.spread(radius) * self.weight
        return self.groups.kth_largest(low, self.k), self.groups.max(self.weight)

    def take(self, groups: Ints) -> Self:
        rows, taken = self.groups.take(groups)
        return type(self)(self.x[rows], self.weight[rows], taken, self.k)


@dataclass(frozen=True)
class UpperLevel:
    """The highest that one contender can be: x + r·weight, but no more than r·cap."""

    x: Floats
    weight: Floats
    cap: Floats

    def at(self, radius: Floats) -> tuple[Floats, Floats, Floats]:
        own, capped = self.x + radius * self.weight, radius * self.cap
        return np.fmin(own, capped), self.weight, np.where(capped < own, self.cap, self.weight)

    def take(self, groups: Ints) -> UpperLevel:
        return UpperLevel(self.x[groups], self.weight[groups], self.cap[groups])


def _iterate(
    step: Callable[[UnionBound, _Best, Floats], Floats],
    bound: UnionBound,
    best: _Best,
    radius: Floats,
    tolerance: float,
    steps: int,
) -> tuple[Floats, Ints]:
    """Repeat a step, dropping groups as they settle. Also return those that never did."""
    result = radius.copy()
    live = np.arange(len(radius))
    for _ in range(steps):
        previous, radius = radius, step(bound, best, radius)
        result[live] = radius
        moving = (np.abs(previous - radius) > tolerance * radius).nonzero()[0]
        if not len(moving):
            return result, moving
        if len(moving) < _STILL_MOVING * len(live) and len(bound.x) > _WORTH_DROPPING:
            live, radius = live[moving], radius[moving]
            bound, best = bound.take(moving), best.take(moving)
    return result, live


def _plain_step(bound: UnionBound, best: Best, radius: Floats) -> Floats:
    level, width, _ = best.at(radius)
    return bound.plain_step(radius, bound.boxes(level, width)[0])


def _curved_step(bound: UnionBound, best: Best, radius: Floats) -> Floats:
    """Step down to where a parabola that lies above S reaches α, so that no root is passed."""
    active, idle, idle_density, idle_curvature = bound.idle_derivatives(radius, *best.at(radius))
    spent, density, _ = bound.active_derivatives(radius, active)
    left = bound.budget - idle
    slack = np.maximum(left - spent, 0.0)
    rise = density - idle_density
    # Second derivatives are largest at the smallest z: now for the idle candidates, and at
    # the far end of the step for the active ones.
    reach = np.maximum(np.fmin(slack / np.abs(rise), radius - bound.naive), 0.0)
    curvature = bound.active_derivatives(radius - reach, active)[2] + idle_curvature
    step = np.fmin(2 * slack / (rise + np.sqrt(rise * rise + 2 * curvature * slack)), reach)
    new: Floats = radius - step
    far = (slack > _FAR_SLACK * left).nonzero()[0]
    if len(far):
        new[far] = np.fmin(new[far], bound.leap(left[far], active[far], far))
    return new


def largest_radius(
    bound: UnionBound, best: Best, start: Floats, exact_slope: bool = True
) -> Floats:
    """Return the largest root at or below ``start``, for a level that falls with the radius.

    The equation can have three roots, so it is approached from above. Every iterate is itself
    a valid radius, which makes the cap on steps safe. Without the level's exact slope,
    convergence is only linear and needs the stricter test.
    """
    step = _curved_step if bound.smooth else _plain_step
    tolerance = _TOLERANCE if bound.smooth and exact_slope else bound.tolerance
    return _iterate(step, bound, best, start, tolerance, _MAX_STEPS)[0]


def _halley_step(bound: UnionBound, best: UpperLevel, radius: Floats) -> Floats:
    """Take one step of Halley's method on log S."""
    spent, density, curvature = bound.derivatives(radius, *best.at(radius))
    excess, scale = np.log(spent / bound.budget), spent / density
    damping = 1 - 0.5 * excess * (curvature / density * scale - 1)
    least = bound.naive if bound.tail.shared else radius / 2
    return np.asarray(np.fmax(radius + excess * scale / np.fmax(damping, 0.5), least))


def upper_radius(bound: UnionBound, best: UpperLevel, start: Floats) -> Floats:
    """Return the only root at or below ``start``, for a level that rises with the radius."""
    radius, rest = start.copy(), np.arange(len(start))
    if bound.smooth or (bound.curved and bound.groups.sizes.all()):
        if bound.smooth and bound.large:
            # Against a higher best value, more candidates are negligible.
            bound = bound.screened(*(lowest := best.at(bound.naive)[:2]))
            # The few who spend nearly all bring the search close, at a fraction of the cost.
            if bound.large and (near := bound.screened(*lowest, _ROUGH)) is not bound:
                radius = _iterate(_halley_step, near, best, radius, _ROUGH, _MAX_HALLEY_STEPS)[0]
        radius, rest = _iterate(_halley_step, bound, best, radius, _TOLERANCE, _MAX_HALLEY_STEPS)
        if not len(rest):
            return np.minimum(radius, start)
        bound, best = bound.take(rest), best.take(rest)

    radius[rest] = bound.root(lambda trial: bound.boxes(*best.at(trial)[:2])[0], start[rest])
    return np.minimum(radius, start)
