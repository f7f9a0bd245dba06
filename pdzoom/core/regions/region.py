"""A confidence region for all true values, seen through its radius; the simultaneous one."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.noise.joint.one_factor import OneFactor
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.fronts import Skyline
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints
from pdzoom.core.regions.monte_carlo import simulate
from pdzoom.core.regions.one_factor import FactorSum
from pdzoom.core.regions.spherical_radial import RadialBound, may_serve
from pdzoom.core.regions.union_bound import UnionBound

#: With fewer degrees of freedom, it matters that the boxes rest on estimated errors.
_FEW_DOF = 4


def simultaneous_radius(
    contest: Contest, weight: Floats, alpha: float, settings: Settings
) -> Floats:
    """Return the radius that covers every candidate: Bonferroni's, Šidák's or max-z."""
    union, law = UnionBound.of(contest, contest.x, weight, alpha), contest.noise.law
    radius = union.simultaneous()
    if law is None:
        return radius
    if isinstance(law, OneFactor):
        return FactorSum.sharpening(union, contest).plain_step(radius, 0.0)
    drawn = np.ones(len(radius), dtype=bool)
    if may_serve(contest, settings):
        served, radial = RadialBound.of_some(union, contest, settings)
        radius[served], drawn[served] = radial.plain_step(radius[served], 0.0), False
        settings.advance(len(served))
    for groups, rows in compress(contest.groups.blocks(1), drawn):
        one = contest.take(rows, Segments(contest.groups.sizes[groups]))
        shared = law.key(np.arange(rows.start, rows.stop))
        key = (shared, weight[rows].tobytes(), alpha)
        if shared is None or key not in settings.memo:
            zeros, cap = np.zeros_like(one.x), float(radius[groups.start])
            one = replace(one, x=zeros)
            draws = simulate(one, weight[rows], (zeros, zeros), cap, alpha, settings)
            settings.memo[key] = min(cap, draws.radius(-np.inf, 0.0)) if draws else cap
        else:
            settings.advance(1.0)
        radius[groups] = settings.memo[key]
    return radius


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
        """Return each group's k-th largest upper end, were all its candidates active."""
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
        """The candidates that may be in the true top k, in row order."""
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
        """Return intervals for any candidates, which may be active or idle."""
        contenders, among = self.contenders
        top, centre = self.best_value()[1], self.contest.x[self.contest.winners]
        heights = self.contest.edge(contenders, self._half_widths(contenders, among), upper=True)
        widths, heights = self.weight.take(contenders), np.minimum(heights, among.spread(top))
        skyline = Skyline(widths, heights - among.spread(centre), among)
        lowest = self.floor - self.radius * among.max(widths)

        ends = np.empty((2, len(rows)))
        for part, some in groups.pieces():
            chosen = self.contest.take(rows[part], some)
            x = chosen.x
            weight = chosen.se if self.weight is self.contest.se else self.weight.take(rows[part])
            eye, reach = x - some.spread(centre), some.spread(self.radius) * weight
            idle_low = x - weight * skyline.steepest(0.0, eye, some)
            idle_high = x + weight * skyline.steepest(2 * weight, eye, some)
            low, high = chosen.band(slice(None), reach)
            low, high = (
                np.maximum(low, some.spread(lowest) - reach),
                np.minimum(high, some.spread(top)),
            )
            may_be_active = low <= high
            ends[0, part] = np.minimum(idle_low, low, out=idle_low, where=may_be_active)
            ends[1, part] = np.maximum(idle_high, high, out=idle_high, where=may_be_active)
        return self._for_estimated_weights(rows, groups, ends[0], ends[1])

    def _for_estimated_weights(
        self, rows: Ints, groups: Segments, low: Floats, high: Floats
    ) -> tuple[Floats, Floats]:
        """Widen runners-up's intervals in groups whose errors rest on very few samples.

        The best one misses when its error was underestimated, and its rivals when it was
        overestimated, so that their chances add up (docs/method.md). The rivals' are cut.
        """
        contest, tail = self.contest, self.contest.noise.tail
        if not isinstance(tail, Student) or tail.dof.min(initial=np.inf) >= _FEW_DOF:
            return low, high
        dof = contest.groups.min(np.where(contest.se > 0, tail.dof, np.inf)).repeat(groups.sizes)
        some = ((dof < _FEW_DOF) & (contest.se[rows] > 0)).nonzero()[0]
        x, se, own = contest.x[rows[some]], contest.se[rows[some]], tail.take(rows[some]).exactly()
        cut = np.maximum(dof[some], 1) / (2 * _FEW_DOF)
        for end, sign in [(low, -1), (high, 1)]:
            z = sign * (end[some] - x) / se
            end[some] = x + sign * se * np.fmax(own.inverse(own(z) * cut), z)
        return low, high


class SimultaneousRegion(Region):
    """The same number of standard errors for all candidates, however far behind they are."""

    def __init__(self, contest: Contest, settings: Settings, k: int) -> None:
        radius = simultaneous_radius(contest, contest.se, settings.alpha, settings)
        super().__init__(contest, contest.se, radius, k)

    def anyone(self, rows: Ints, groups: Segments) -> tuple[Floats, Floats]:
        return self.band(rows, groups)
