"""The tail bound S of a contest: a sum of tails, sharpened where there is a joint law."""

from __future__ import annotations

from dataclasses import replace

from pdzoom.core.engine.contest import Contest, Settings
from pdzoom.core.engine.factorsum import FactorSum
from pdzoom.core.engine.radius import Highest, Lowest, largest_radius, upper_radius
from pdzoom.core.engine.simulation import Draws, simulate
from pdzoom.core.engine.tailsum import TailSum
from pdzoom.core.noise.factor import OneFactor
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints


class Bound:
    """Solves S = α. Finding the largest radius screens and draws for the roots that follow."""

    def __init__(self, contest: Contest, weight: Floats, settings: Settings, k: int) -> None:
        groups = contest.groups
        self._contest, self._settings, self.weight = contest, settings, weight
        #: Working from the k-th estimate keeps a large common offset out of the iteration.
        self.centre = contest.x[contest.winners] if k == 1 else groups.kth_largest(contest.x, k)
        self.x = contest.x - groups.spread(self.centre)
        self._sum = TailSum.of(contest, self.x, weight, settings.alpha)
        self._draws: dict[int, Draws] = {}

    def simultaneous(self) -> Floats:
        """Return the radius at which every candidate is active, by the sum of tails."""
        return self._sum.simultaneous()

    def largest_radius(self, lowest: Lowest, start: Floats) -> Floats:
        """Return the largest root at or below ``start``."""
        whole, noise, first = self._sum, self._contest.noise, lowest.first(start)
        self._sum = whole.screened(*first)
        radius = largest_radius(self._sum, lowest, start, exact_slope=lowest.k == 1)
        if isinstance(noise.law, OneFactor):
            self._sum = FactorSum.sharpening(whole, self._contest).screened(*first)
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
        level, width, _ = lowest.at(radius)
        own = self.weight[contest.winners]
        top = self.x[contest.winners] + radius * own
        smallest, largest = (
            (groups.spread(best) - self.x) / (2 * self.weight + groups.spread(weight))
            for best, weight in [(level, width), (top, own)]
        )
        centred = replace(contest, x=self.x)
        for group, rows in groups.blocks(1):
            one = centred.take(rows, Segments(groups.sizes[group]))
            boxes, union = (smallest[rows], largest[rows]), float(radius[group.start])
            if draws := simulate(one, self.weight[rows], boxes, union, settings.alpha, settings):
                self._draws[group.start] = draws

    def _shrink_jointly(self, lowest: Lowest, radius: Floats) -> None:
        """Go on from the union bound's radius; with finitely many draws this ends exactly."""
        live = list(self._draws)
        while live:
            level, width, _ = lowest.at(radius)
            new = {group: self._draws[group].radius(level[group], width[group]) for group in live}
            live = [group for group in live if new[group] < radius[group]]
            radius[live] = [new[group] for group in live]
