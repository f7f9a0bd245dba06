"""The anchored interval: only its lower limit pays for the selection.

It follows equations (8) and (9) of docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.anchored_bound import STRETCH, AnchoredBound
from pdzoom.core.regions.region import Region
from pdzoom.core.regions.solver import LowerLevel
from pdzoom.core.regions.tail_bound import TailBound
from pdzoom.core.regions.union_bound import UnionBound


@dataclass(frozen=True)
class _Mark(LowerLevel):
    """L(r), the lowest that the anchors' mark M can be. It has no weight of its own."""

    def at(self, radius: Floats) -> tuple[Floats, Floats, Floats]:
        groups = self.groups
        low = self.x - groups.spread(radius) * self.weight
        level = groups.kth_largest(low, self.k)
        slope = groups.min(np.where(low >= groups.spread(level), self.weight, np.inf))
        return level, np.zeros(groups.count), slope

    def first(self, radius: Floats) -> tuple[Floats, Floats]:
        return self.at(radius)[:2]


class _AnchoredTailBound(TailBound):
    """The bound on conditions B and C."""

    def _union(self, k: int) -> UnionBound:
        return AnchoredBound.anchoring(self._contest, self.x, self._settings.alpha, k)

    def _extreme_boxes(self, lowest: LowerLevel, radius: Floats) -> tuple[Floats, Floats]:
        smallest, largest = (
            (self._contest.groups.spread(lowest.at(each)[0]) - self.x) / (1 + STRETCH) / self.weight
            for each in (radius, np.zeros_like(radius))
        )
        return smallest, largest


class AnchoredRegion(Region):
    """The true values that the anchored test accepts. It bounds the observed top k alone."""

    def __init__(self, contest: Contest, settings: Settings, k: int) -> None:
        groups, se = contest.groups, contest.se
        # Condition A has half of α, and gives the reach U of the upper limits.
        self._level = settings.alpha / 2 / np.minimum(groups.sizes, k)
        self._reach = contest.noise.tail.sides()[1].at_levels(self._level, groups) * se
        # Conditions B and C have the other half, and give R.
        bound = _AnchoredTailBound(contest, se, replace(settings, alpha=settings.alpha / 2), k)
        start, marks = bound.simultaneous(), bound.x - self._reach
        least = groups.kth_largest(marks - groups.spread(start) * se, k)
        rows, among = groups.where(marks >= groups.spread(least))
        self._mark, self._centre = _Mark(marks[rows], se[rows], among, k), bound.centre
        super().__init__(contest, se, bound.largest_radius(self._mark, start), k)

    def _rival_reach(self, rows: Ints, groups: Segments) -> Floats:
        """Return how far above its estimate a member of the true top k can be."""
        reach: Floats = np.maximum(self._reach[rows], STRETCH * self._half_widths(rows, groups))
        return reach

    def _upper(self, rows: Ints, groups: Segments) -> Floats:
        contest = self.contest
        if not contest.noise.own_limits:
            return contest.x[rows] + self._reach[rows]
        own = contest.take(rows, groups).limit(self._level, upper=True)
        if contest.noise.margins.limits_follow_estimate:
            return own
        # Gaffke's limit is no function of the mean, so it serves only those who are surely anchors.
        mark = self._centre + self._mark.at(self.radius)[0]
        rivals = contest.groups.where(contest.x >= contest.groups.spread(mark))[1].sizes > self.k
        by_c = contest.edge(rows, self._rival_reach(rows, groups), upper=True)
        either = np.minimum(contest.x[rows] + self._reach[rows], by_c)
        return np.where(groups.spread(rivals), np.maximum(either, own), own)

    def band(self, rows: Ints, groups: Segments) -> tuple[Floats, Floats]:
        """Return the intervals of these candidates, who must be among the observed top k."""
        low = self.contest.edge(rows, self._half_widths(rows, groups), upper=False)
        return low, self._upper(rows, groups)

    def winner(self) -> tuple[Floats, Floats]:
        each = Segments(np.ones(self.contest.groups.count, dtype=np.intp))
        return self.band(self.contest.winners, each)

    def kth_height(self, k: int) -> Floats:
        rows, groups = self.pool()
        return self.contest.kth_edge(rows, groups, self._rival_reach(rows, groups), k, upper=True)

    @cached_property
    def _identity(self) -> tuple[Floats, Ints, Segments]:
        contest, (rows, groups) = self.contest, self.pool()
        floor = contest.kth_edge(rows, groups, self._half_widths(rows, groups), self.k, upper=False)
        reach = self._rival_reach(rows, groups)
        return floor, *groups.where(contest.reaches(rows, reach, groups.spread(floor), upper=True))


def anchored(contest: Contest, settings: Settings) -> tuple[Floats, Floats]:
    """Return the anchored interval for each winner."""
    return AnchoredRegion(contest, settings, 1).winner()
