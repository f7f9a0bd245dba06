"""The tail bound S of a contest: a sum of tails, sharpened where there is a joint law."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import ClassVar

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.noise.joint.one_factor import OneFactor
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints
from pdzoom.core.regions.monte_carlo import Draws, simulate
from pdzoom.core.regions.one_factor import FactorSum
from pdzoom.core.regions.solver import LowerLevel, UpperLevel, largest_radius, upper_radius
from pdzoom.core.regions.spherical_radial import RadialBound, may_serve
from pdzoom.core.regions.union_bound import NEGLIGIBLE, UnionBound


class TailBound:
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
        self._radial: tuple[Ints, RadialBound] | None = None

    def _union(self, k: int) -> UnionBound:
        return UnionBound.of(self._contest, self.x, self.weight, self._settings.alpha)

    def _by_quadrature(self, union: UnionBound) -> UnionBound:
        return FactorSum.sharpening(union, self._contest)

    def _extreme_boxes(self, lowest: LowerLevel, radius: Floats) -> tuple[Floats, Floats]:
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

    def largest_radius(self, lowest: LowerLevel, start: Floats) -> Floats:
        """Return the largest root at or below ``start``."""
        whole, noise, first = self._sum.less_the_box(), self._contest.noise, lowest.first(start)
        self._sum = whole.screened(*first)
        radius = largest_radius(self._sum, lowest, start, exact_slope=lowest.k == 1)
        if isinstance(noise.law, OneFactor):
            self._sum = self._by_quadrature(whole).screened(*first)
            radius = largest_radius(self._sum, lowest, radius)
        elif noise.simulated:
            drawn = np.ones(len(radius), dtype=bool)
            if self.stretch == 1 and may_serve(self._contest, self._settings):
                served, radial = RadialBound.of_some(whole, self._contest, self._settings)
                if len(served):
                    self._radial, drawn[served] = (served, radial), False
                    radius[served] = largest_radius(radial, lowest.take(served), radius[served])
                    self._settings.advance(len(served))
            self._simulate(lowest, radius, drawn)
            self._shrink_jointly(lowest, radius)
        return radius

    def upper_radius(self, live: Ints, best: UpperLevel, start: Floats) -> Floats:
        """Return the root for one hypothetical best value in each of these groups."""
        own = self._sum if len(live) == len(self.centre) else self._sum.take(live)
        radius = upper_radius(own, best, start)
        if self._radial and len(some := np.isin(live, self._radial[0]).nonzero()[0]):
            radial = self._radial[1].take(self._radial[0].searchsorted(live[some]))
            radius[some] = radial.upper_radius(best.take(some), radius[some])
        for place, group in enumerate(live.tolist() if self._draws else []):
            if draws := self._draws.get(group):
                joint = draws.upper_radius(best.x[place], best.weight[place], best.cap[place])
                radius[place] = min(radius[place], joint)
        return radius

    def _simulate(self, lowest: LowerLevel, radius: Floats, drawn: Bools) -> None:
        """Draw these groups' noise, for the candidates that matter under the union bound."""
        contest, settings, groups = self._contest, self._settings, self._contest.groups
        smallest, largest = self._extreme_boxes(lowest, radius)
        alpha = settings.alpha * (1 - NEGLIGIBLE)
        centred = replace(contest, x=self.x)
        for group, rows in compress(groups.blocks(1), drawn) if drawn.any() else ():
            one = centred.take(rows, Segments(groups.sizes[group]))
            boxes, union = (smallest[rows], largest[rows]), float(radius[group.start])
            if draws := simulate(
                one, self.weight[rows], boxes, union, alpha, settings, self.stretch
            ):
                self._draws[group.start] = draws

    def _shrink_jointly(self, lowest: LowerLevel, radius: Floats) -> None:
        """Go on from the union bound's radius; with finitely many draws this ends exactly."""
        live = list(self._draws)
        while live:
            level, width, _ = lowest.at(radius)
            new = {group: self._draws[group].radius(level[group], width[group]) for group in live}
            live = [group for group in live if new[group] < radius[group]]
            radius[live] = [new[group] for group in live]
