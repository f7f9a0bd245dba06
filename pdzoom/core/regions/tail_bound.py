"""The tail bound S of a contest: a sum of tails, sharpened where there is a joint distribution."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.regions.importance import ImportanceBound, may_serve
from pdzoom.core.regions.monte_carlo import Draws, simulate
from pdzoom.core.regions.one_factor import OneFactorBound
from pdzoom.core.regions.solver import LowerLevel, UpperLevel, largest_radius, upper_radius
from pdzoom.core.regions.union_bound import NEGLIGIBLE, UnionBound


@dataclass(frozen=True)
class _Sharpened:
    """How S is computed for each group, beyond the union bound."""

    #: The groups that have a sharper bound with no draws of their own, and that bound.
    groups: Ints
    bound: UnionBound | None
    #: Whether each group is simulated.
    drawn: Bools


def _sharpened(union: UnionBound, contest: Contest, settings: Settings) -> _Sharpened:
    """Choose between quadrature, importance sampling and draws. Nothing else makes that choice."""
    count, loadings = contest.groups.count, contest.noise.dependence.loadings()
    drawn = np.full(count, contest.noise.simulated)
    if loadings is not None:
        return _Sharpened(
            np.arange(count), OneFactorBound.sharpening(union, loadings[contest.se > 0]), drawn
        )
    if may_serve(contest, settings):
        served, bound = ImportanceBound.of_some(union, contest, settings)
        drawn[served] = False
        settings.advance(len(served))
        return _Sharpened(served, bound if len(served) else None, drawn)
    return _Sharpened(np.empty(0, np.intp), None, drawn)


def simultaneous_radius(
    contest: Contest, weight: Floats, alpha: float, settings: Settings
) -> Floats:
    """Return the radius that covers every candidate: Bonferroni's, Šidák's or max-z."""
    union = UnionBound.of(contest, contest.x, weight, alpha)
    radius, sharper = union.simultaneous(), _sharpened(union, contest, settings)
    if sharper.bound:
        radius[sharper.groups] = sharper.bound.plain_step(radius[sharper.groups], np.zeros(1))
    for groups, rows in _each(contest.groups, sharper.drawn):
        one = contest.take(rows, Segments(contest.groups.sizes[groups]))
        shared = contest.noise.dependence.key(np.arange(rows.start, rows.stop))
        key = (shared, weight[rows].tobytes(), alpha)
        if shared is None or key not in settings.memo:
            zeros, cap = np.zeros_like(one.x), float(radius[groups.start])
            draws = simulate(
                replace(one, x=zeros), weight[rows], (zeros, zeros), cap, alpha, settings
            )
            settings.memo[key] = min(cap, draws.radius(-np.inf, 0.0)) if draws else cap
        else:
            settings.advance(1.0)
        radius[groups] = settings.memo[key]
    return radius


def _each(groups: Segments, chosen: Bools) -> Iterator[tuple[slice, slice]]:
    """Yield the chosen groups one by one, with their rows."""
    return compress(groups.blocks(1), chosen) if chosen.any() else iter(())


class TailBound:
    """Solves S = α. Finding the largest radius screens and draws for the roots that follow."""

    def __init__(self, contest: Contest, weight: Floats, settings: Settings, k: int) -> None:
        groups = contest.groups
        self._contest, self._settings, self.weight = contest, settings, weight
        #: Working from the k-th estimate keeps a large common offset out of the iteration.
        self.centre = contest.x[contest.winners] if k == 1 else groups.kth_largest(contest.x, k)
        self.x = contest.x - groups.spread(self.centre)
        self._sum = self._union(k)
        self._draws: dict[int, Draws] = {}
        self._sharper: tuple[Ints, UnionBound] | None = None

    def _union(self, k: int) -> UnionBound:
        return UnionBound.of(self._contest, self.x, self.weight, self._settings.alpha)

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
        whole, first = self._sum.less_the_box(), lowest.first(start)
        self._sum = whole.screened(*first)
        radius = largest_radius(self._sum, lowest, start, exact_slope=lowest.k == 1)
        sharper = _sharpened(whole, self._contest, self._settings)
        if sharper.bound:
            some = sharper.groups
            self._sharper = some, sharper.bound.screened(first[0][some], first[1][some])
            radius[some] = largest_radius(self._sharper[1], lowest.take(some), radius[some])
        if sharper.drawn.any():
            self._simulate(lowest, radius, sharper.drawn)
            self._shrink_jointly(lowest, radius)
        return radius

    def upper_radius(self, live: Ints, best: UpperLevel, start: Floats) -> Floats:
        """Return the root for one hypothetical best value in each of these groups."""
        own = self._sum if len(live) == len(self.centre) else self._sum.take(live)
        radius = upper_radius(own, best, start)
        if self._sharper and len(some := np.isin(live, self._sharper[0]).nonzero()[0]):
            bound = self._sharper[1].take(self._sharper[0].searchsorted(live[some]))
            radius[some] = upper_radius(bound, best.take(some), radius[some])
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
        for group, rows in _each(groups, drawn):
            one = centred.take(rows, Segments(groups.sizes[group]))
            boxes, union = (smallest[rows], largest[rows]), float(radius[group.start])
            if draws := simulate(
                one, self.weight[rows], boxes, union, alpha, settings, self._sum.stretch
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
