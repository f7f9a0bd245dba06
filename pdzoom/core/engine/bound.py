"""The tail bound S of a contest: a sum of tails, sharpened where there is a joint law."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from pdzoom.core.engine.contest import Contest, Settings
from pdzoom.core.engine.factorsum import FactorSum
from pdzoom.core.engine.radius import Highest, Lowest, largest_radius, upper_radius
from pdzoom.core.engine.simulation import Draws, simulate
from pdzoom.core.engine.tailsum import NEGLIGIBLE, TailSum
from pdzoom.core.noise.factor import OneFactor
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints


class Bound:
    """Solves S = α. Finding the largest radius screens and draws for the roots that follow."""

    #: How many times as far a box reaches down as up.
    stretch: ClassVar[float] = 1.0

    def __init__(self, contest: Contest, weight: Floats, settings: Settings, k: int) -> None:
        groups = contest.groups
        self._contest, self._settings, self.weight = contest, settings, weight
        #: Working from the k-th estimate keeps a large common offset out of the iteration.
        self.centre = contest.x[contest.winners] if k == 1 else groups.kth_largest(contest.x, k)
        self.x = contest.x - groups.spread(self.centre)
        self._sum = self._union(k)
        self._draws: dict[int, Draws] = {}

    def _union(self, k: int) -> TailSum:
        return TailSum.of(self._contest, self.x, self.weight, self._settings.alpha)

    def _by_quadrature(self, union: TailSum) -> TailSum:
        return FactorSum.sharpening(union, self._contest)

    def _extreme_boxes(self, lowest: Lowest, radius: Floats) -> tuple[Floats, Floats]:
        """Return the smallest and the largest box that any root gives each candidate."""
        winners, groups = self._contest.winners, self._contest.groups
        level, width, _ = lowest.at(radius)
        own = self.weight[winners]
        smallest, largest = (
            (groups.spread(best) - self.x) / (2 * self.weight + groups.spread(weight))
            for best, weight in [(level, width), (self.x[winners] + radius * own, own)]
        )
        return smallest, largest

    def simultaneous(self) -> Floats:
        """Return the radius at which every candidate is active, by the sum of tails."""
        return self._sum.simultaneous()

    def largest_radius(self, lowest: Lowest, start: Floats) -> Floats:
        """Return the largest root at or below ``start``."""
        whole, noise, first = self._sum.less_the_box(), self._contest.noise, lowest.first(start)
        self._sum = whole.screened(*first)
        radius = largest_radius(self._sum, lowest, start, exact_slope=lowest.k == 1)
        if isinstance(noise.law, OneFactor):
            self._sum = self._by_quadrature(whole).screened(*first)
            radius = largest_radius(self._sum, lowest, radius)
        elif noise.simulated:
            self._simulate(lowest, radius)
            self._shrink_jointly(lowest, radius)
        return radius

    def upper_radius(self, live: Ints, best: Highest, start: Floats) -> Floats:
        """Return the root for one hypothetical best value in each of these groups."""
        own = self._sum if len(live) == len(self.centre) else self._sum.take(live)
        radius = upper_radius(own, best, start)
        for place, group in enumerate(live.tolist() if self._draws else []):
            if draws := self._draws.get(group):
                joint = draws.upper_radius(best.x[place], best.weight[place], best.cap[place])
                radius[place] = min(radius[place], joint)
        return radius

    def _simulate(self, lowest: Lowest, radius: Floats) -> None:
        """Draw each group's noise, for the candidates that matter under the union bound."""
        contest, settings, groups = self._contest, self._settings, self._contest.groups
        smallest, largest = self._extreme_boxes(lowest, radius)
        alpha = settings.alpha * (1 - NEGLIGIBLE)
        centred = replace(contest, x=self.x)
        for group, rows in groups.blocks(1):
            one = centred.take(rows, Segments(groups.sizes[group]))
            boxes, union = (smallest[rows], largest[rows]), float(radius[group.start])
            if draws := simulate(
                one, self.weight[rows], boxes, union, alpha, settings, self.stretch
            ):
                self._draws[group.start] = draws

    def _shrink_jointly(self, lowest: Lowest, radius: Floats) -> None:
        """Go on from the union bound's radius; with finitely many draws this ends exactly."""
        live = list(self._draws)
        while live:
            level, width, _ = lowest.at(radius)
            new = {group: self._draws[group].radius(level[group], width[group]) for group in live}
            live = [group for group in live if new[group] < radius[group]]
            radius[live] = [new[group] for group in live]
