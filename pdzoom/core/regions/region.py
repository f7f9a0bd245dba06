"""A confidence region for all true values, seen through its radius; the simultaneous one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.fronts import UpperHull
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.tail_bound import simultaneous_radius

#: With fewer degrees of freedom, it matters that the boxes rest on estimated errors.
_FEW_DOF = 4


class Region:
    """A region in which the true and the observed top k lie within radius · weight."""

    def __init__(self, contest: Contest, weight: Floats, radius: Floats, k: int) -> None:
        self.contest, self.weight, self.radius, self.k = contest, weight, radius, k

    def _half_widths(self, rows: Ints, groups: Segments) -> Floats:
        return np.asarray(groups.spread(self.radius) * self.weight.take(rows))

    def band(self, rows: Ints, groups: Segments) -> tuple[Floats, Floats]:
        """Return the intervals that these candidates have if they are active."""
        return self.contest.band(rows, self._half_widths(rows, groups))

    def kth_height(self, k: int) -> Floats:
        """Return each group's k-th largest upper limit, were all its candidates active."""
        rows, groups = np.arange(len(self.contest.x)), self.contest.groups
        return self.contest.kth_edge(rows, groups, self._half_widths(rows, groups), k, upper=True)

    def pool(self) -> tuple[Ints, Segments]:
        """Return rows that are sure to include every contender."""
        return np.arange(len(self.contest.x)), self.contest.groups

    @cached_property
    def _identity(self) -> tuple[Floats, Ints, Segments]:
        contest, (rows, groups) = self.contest, self.pool()
        reach = self._half_widths(rows, groups)
        floor = contest.kth_edge(rows, groups, reach, self.k, upper=False)
        kept, groups = groups.where(contest.reaches(rows, reach, groups.spread(floor), upper=True))
        return floor, rows.take(kept), groups

    @property
    def floor(self) -> Floats:
        """The lowest that each group's k-th best value can be."""
        return self._identity[0]

    @property
    def contenders(self) -> tuple[Ints, Segments]:
        """The candidates that may be in the true top k, in row order: equation (5)."""
        return self._identity[1:]

    def ceiling(self, of_winner: bool) -> Floats:
        """Bound the winner's true value, or the best one, more tightly than its band does."""
        return np.full(self.contest.groups.count, np.inf)

    def winner(self) -> tuple[Floats, Floats]:
        """Return the interval for each winner's true value."""
        rows = self.contest.winners
        low, high = self.contest.band(rows, self.radius * self.weight[rows])
        return low, np.minimum(high, self.ceiling(of_winner=True))

    def best_value(self) -> tuple[Floats, Floats]:
        """Return the interval for each group's largest true value."""
        rows, among = self.contenders
        highest = self.contest.kth_edge(rows, among, self._half_widths(rows, among), 1, upper=True)
        return self.floor, np.minimum(highest, self.ceiling(of_winner=False))

    def anyone(self, rows: Ints, groups: Segments) -> tuple[Floats, Floats]:
        """Return intervals for any candidates, which may be active or idle: equation (7)."""
        contenders, among = self.contenders
        top, centre = self.best_value()[1], self.contest.x[self.contest.winners]
        heights = self.contest.edge(contenders, self._half_widths(contenders, among), upper=True)
        widths, heights = self.weight.take(contenders), np.minimum(heights, among.spread(top))
        hull = UpperHull(widths, heights - among.spread(centre), among)
        lowest = self.floor - self.radius * among.max(widths)

        limits, fewest = np.empty((2, len(rows))), self._fewest_dof()
        for part, some in groups.pieces():
            chosen = self.contest.take(rows[part], some)
            x = chosen.x
            weight = chosen.se if self.weight is self.contest.se else self.weight.take(rows[part])
            eye, reach = x - some.spread(centre), some.spread(self.radius) * weight
            idle_low = x - weight * hull.steepest(0.0, eye, some)
            idle_high = x + weight * hull.steepest(2 * weight, eye, some)
            low, high = chosen.band(slice(None), reach)
            low, high = (
                np.maximum(low, some.spread(lowest) - reach),
                np.minimum(high, some.spread(top)),
            )
            may_be_active = low <= high
            low = np.where(may_be_active, np.minimum(idle_low, low), idle_low)
            high = np.where(may_be_active, np.maximum(idle_high, high), idle_high)
            if fewest is not None:
                _widen_for_estimated_weights(chosen, fewest.repeat(some.sizes), low, high)
            limits[0, part], limits[1, part] = self._within_sure_limits(chosen, low, high)
        return limits[0], limits[1]

    def _fewest_dof(self) -> Floats | None:
        """Return each group's fewest degrees of freedom, if any group has very few."""
        contest, dof = self.contest, self.contest.noise.tail.dof
        if dof is None or dof.min(initial=np.inf) >= _FEW_DOF:
            return None
        return contest.groups.min(np.where(contest.se > 0, dof, np.inf))

    def _within_sure_limits(
        self, chosen: Contest, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """Cut some candidates' intervals to any limits that have been paid for besides."""
        return low, high


def _widen_for_estimated_weights(chosen: Contest, dof: Floats, low: Floats, high: Floats) -> None:
    """Widen runners-up's intervals in groups whose errors rest on very few samples.

    The best one misses when its error was underestimated, and its rivals when it was
    overestimated, so that their chances add up ("Estimated errors" in docs/method.md).
    The rivals' are cut.
    """
    some = ((dof < _FEW_DOF) & (chosen.se > 0)).nonzero()[0]
    x, se, own = chosen.x[some], chosen.se[some], chosen.noise.tail.take(some).exactly()
    cut = np.maximum(dof[some], 1) / (2 * _FEW_DOF)
    for end, sign in [(low, -1), (high, 1)]:
        z = sign * (end[some] - x) / se
        end[some] = x + sign * se * np.fmax(own.inverse(own(z) * cut), z)


class SimultaneousRegion(Region):
    """The same number of standard errors for all candidates, however far behind they are."""

    def __init__(self, contest: Contest, settings: Settings, k: int) -> None:
        radius = simultaneous_radius(contest, contest.se, settings.alpha, settings)
        super().__init__(contest, contest.se, radius, k)

    def anyone(self, rows: Ints, groups: Segments) -> tuple[Floats, Floats]:
        return self.band(rows, groups)
