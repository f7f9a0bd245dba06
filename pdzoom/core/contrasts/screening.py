"""Who is hopeless: how far each candidate surely trails the best, by a simultaneous box."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pdzoom.core.contest import Contest
from pdzoom.core.numerics.typing import Bools, Floats

#: Groups of up to this size spend nothing on the box, and larger ones this share of α.
FEW, _SHARE = 10, 1 / 50


class Screening:
    """The first step of the shortlist. Values are on the scale on which differences are taken."""

    def __init__(self, contest: Contest, alpha: float) -> None:
        self.contest, groups = contest, contest.groups
        self.x, self.se = contest.plain(contest.x), contest.se
        #: Whether each group has the box, and what that leaves of α.
        self.boxed: Bools = groups.sizes > FEW
        self.alpha = alpha * (1 - _SHARE * self.boxed)
        self.trail = np.zeros(len(self.x))
        if self.boxed.any():
            level = _SHARE * alpha / 2 / groups.sizes
            low, high = contest.end(level, upper=False), contest.end(level, upper=True)
            floor = np.where(self.boxed, contest.plain(groups.max(low)), -np.inf)
            self.trail = np.maximum(groups.spread(floor) - contest.plain(high), 0)
            if exact := contest.noise.exact:
                self.se = self.se * groups.spread(exact.slope(groups.min(low), groups.max(high)))
        #: Those whom the box does not rule out.
        self.survives: Bools = self.trail == 0

    def largest(self, values: Floats) -> Floats:
        """Give each candidate the largest value among its group's survivors."""
        groups = self.contest.groups
        return groups.spread(groups.max(np.where(self.survives, values, 0.0)))

    @cached_property
    def charges(self) -> Floats:
        """Bound each one's chance to gain half its gap on the true best, by the margins alone."""
        charges = np.ones(len(self.x))
        if len(rows := (~self.survives).nonzero()[0]):
            z = self.trail / 2 / (self.se + self.largest(self.se))
            charges[rows] = self.contest.noise.tail.heaviest(self.contest.groups).take(rows)(
                z[rows]
            )
        return charges

    def share_out(self, budget: Floats, charges: Floats) -> Floats:
        """Return the level for each rival of the best one, if none pays more than its charge."""
        groups = self.contest.groups
        level = budget / np.maximum(groups.sizes - 1, 1)
        # Every step is valid, and a few come close to the largest level that is.
        for _ in range(0 if self.survives.all() else 4):
            rows, idle = groups.where(charges < groups.spread(level))
            level = (budget - idle.sum(charges[rows])) / np.maximum(
                groups.sizes - idle.sizes - 1, 1
            )
        return level
