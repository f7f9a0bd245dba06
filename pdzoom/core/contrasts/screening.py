"""Who is hopeless: how far each candidate surely trails the best, by a simultaneous box."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pdzoom.core.contest import Contest
from pdzoom.core.contrasts.critical_values import PAIR_LIMIT
from pdzoom.core.numerics.typing import Bools, Floats

#: Groups of up to this size spend nothing on the box, and larger ones this share of α.
FEW, _SHARE = 10, 1 / 50


class Screening:
    """The first step of the shortlist. Values are on the scale on which differences are taken."""

    def __init__(self, contest: Contest, alpha: float) -> None:
        self.contest, groups = contest, contest.groups
        self.x, self.se = contest.natural(contest.x), contest.se
        #: Whether each group has the box, and what that leaves of α.
        self.boxed: Bools = groups.sizes > FEW
        units, observed = (
            contest.noise.dependence.unit_counts(),
            contest.noise.dependence.observed(),
        )
        tabled = (self.boxed & (groups.sizes <= PAIR_LIMIT)).nonzero()[0]
        if units is not None and observed is not None and len(tabled):
            # Means over other units must not overrule a comparison on the same ones.
            rows, some = groups.take(tabled)
            unlike = observed.take(rows).unlike_fullest(units[rows], some)
            self.boxed[tabled] = some.where(unlike)[1].sizes == 0
        self.alpha = alpha * (1 - _SHARE * self.boxed)
        #: The b of equation (17): how far each surely trails the best.
        self.least_gap = np.zeros(len(self.x))
        if self.boxed.any():
            level = _SHARE * alpha / 2 / groups.sizes
            low, high = contest.limit(level, upper=False), contest.limit(level, upper=True)
            floor = np.where(self.boxed, contest.natural(groups.max(low)), -np.inf)
            self.least_gap = np.maximum(groups.spread(floor) - contest.natural(high), 0)
            slope = contest.noise.margins.steepest(groups.min(low), groups.max(high))
            self.se = self.se * groups.spread(slope)
        #: Those whom the box does not rule out.
        self.survives: Bools = self.least_gap == 0

    def largest(self, values: Floats) -> Floats:
        """Give each candidate the largest value among its group's survivors."""
        groups = self.contest.groups
        return groups.spread(groups.max(np.where(self.survives, values, 0.0)))

    @cached_property
    def tail_bounds(self) -> Floats:
        """Bound each one's probability of gaining half its gap on the best, by the margins."""
        tail_bounds = np.ones(len(self.x))
        if len(rows := (~self.survives).nonzero()[0]):
            z = self.least_gap / 2 / (self.se + self.largest(self.se))
            tail_bounds[rows] = self.contest.noise.tail.heaviest(self.contest.groups).take(rows)(
                z[rows]
            )
        return tail_bounds

    def level_for_rivals(self, budget: Floats, tail_bounds: Floats) -> Floats:
        """Return the level for each rival of the best one, if none pays more than its bound."""
        groups = self.contest.groups
        level = budget / np.maximum(groups.sizes - 1, 1)
        # Every step is valid, and a few come close to the largest level that is.
        for _ in range(0 if self.survives.all() else 4):
            rows, idle = groups.where(tail_bounds < groups.spread(level))
            level = (budget - idle.sum(tail_bounds[rows])) / np.maximum(
                groups.sizes - idle.sizes - 1, 1
            )
        return level
