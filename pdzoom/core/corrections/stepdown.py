"""The step-down algorithms of Zrnic and Fithian, for the basic test and the union bound."""

from __future__ import annotations

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.regions.region import Region


class StepDownRegion(Region):
    """Drop candidates from the worst up, each paying for its own tail, until one is too close."""

    def __init__(self, contest: Contest, settings: Settings, k: int) -> None:
        groups = contest.groups
        self._alpha, self._tail = settings.alpha, contest.noise.tail.heaviest(groups)
        weight = groups.max(contest.se).repeat(groups.sizes)
        gaps = np.fmax((groups.spread(groups.kth_largest(contest.x, k)) - contest.x) / weight, 0)
        gaps[weight == 0] = 0.0
        self._gaps = gaps[groups.descending(gaps)]
        self._remaining = groups.spread(groups.sizes) - groups.positions()
        super().__init__(contest, weight, np.empty(0), k)
        self.radius = self._lower_radius()

    def _lower_radius(self) -> Floats:
        """Run Algorithm 1.

        Each budget depends only on those before it, so repeating the update for all steps at
        once settles them in order, and in practice within a few dozen rounds.
        """
        groups, gaps = self.contest.groups, self._gaps
        budget = np.full(len(gaps), self._alpha)
        for _ in range(int(groups.sizes.max())):
            radius = self._tail.inverse(budget / self._remaining)
            stops = groups.first(gaps <= 4 * radius)
            dropped = np.arange(len(gaps)) < groups.spread(stops)
            spent = self._tail(np.maximum(gaps - radius, 0) / 3) * dropped
            previous, budget = budget, np.maximum(self._alpha - groups.before(spent), 1e-300)
            if (np.abs(previous - budget) <= 1e-12 * budget).all():
                break
        radius = self._tail.inverse(budget / self._remaining)
        return radius[groups.first(gaps <= 4 * radius)]

    def ceiling(self, of_winner: bool) -> Floats:
        """Run Algorithm 2, but never go above the lower radius.

        As printed it can spend more than α or end above Bonferroni. The true upper radius is
        at most the lower one, so that stands in both cases.
        """
        groups, gaps, winners = self.contest.groups, self._gaps, self.contest.winners
        naive = self._tail.quantiles(self._alpha, len(gaps))
        budget = self._alpha - groups.before(self._tail((gaps + naive) / 3))
        radius = self._tail.inverse(np.where(budget > 0, budget, self._alpha) / self._remaining)
        radius[budget <= 0] = np.inf
        upper = np.minimum(radius[groups.first(gaps <= 2 * radius)], self.radius)
        return self.contest.x[winners] + upper * self.weight[winners]
