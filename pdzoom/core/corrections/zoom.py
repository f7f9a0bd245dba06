"""The zoom correction: the region that the zoom test accepts. Equations (3) to (7)."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.region import Region
from pdzoom.core.regions.solver import LowerLevel
from pdzoom.core.regions.tail_bound import TailBound
from pdzoom.core.regions.union_bound import NEGLIGIBLE
from pdzoom.core.regions.upper_limit import highest


class ZoomRegion(Region):
    """The true values that the zoom test accepts."""

    def __init__(self, contest: Contest, settings: Settings, k: int) -> None:
        weight, self._settings = contest.weights(settings.adaptive), settings
        # The tail bound S, and the radius at which it lets everyone be active.
        self._bound = bound = TailBound(contest, weight, settings, k)
        simultaneous = bound.simultaneous()
        # L(r) and W(r), which only those who contend at that radius can set.
        self._pool, lowest = LowerLevel.among_contenders(
            bound.x, weight, contest.groups, k, simultaneous
        )
        # R, by equation (4).
        super().__init__(contest, weight, bound.largest_radius(lowest, simultaneous), k)

    def pool(self) -> tuple[Ints, Segments]:
        return self._pool

    def _within_sure_limits(
        self, chosen: Contest, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """In the adaptive test, cut the intervals to the wide box."""
        if not self._settings.adaptive:
            return low, high
        level = NEGLIGIBLE * self._settings.alpha / self.contest.groups.sizes
        reach = chosen.noise.tail.at_levels(level, chosen.groups) * chosen.se
        # So far out, a lift's own limits may not exist.
        own = chosen.arms is None
        box = chosen.band(slice(None), reach) if own else (chosen.x - reach, chosen.x + reach)
        return np.fmax(low, box[0]), np.fmin(high, box[1])

    def ceiling(self, of_winner: bool) -> Floats:
        """Return the largest root of equation (6) over the contenders that may be the true best.

        One that is more precise than the winner allows no more than the winner itself does.
        """
        rows, among = self.contenders
        own = self.weight[self.contest.winners]
        kept, among = among.where(self.weight[rows] >= among.spread(own))
        cap = own if of_winner else np.full(among.count, np.inf)
        return highest(self._bound, rows[kept], among, cap, self.radius)
