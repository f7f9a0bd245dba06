"""The zoom correction: the region that the zoom test accepts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.engine.contest import Contest, Settings
from pdzoom.core.engine.radius import Highest, Lowest, largest_radius, upper_radius
from pdzoom.core.engine.region import Region
from pdzoom.core.engine.simulation import Draws, simulate
from pdzoom.core.engine.tailsum import TailSum
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints

_MAX_SOLVED = 100


class ZoomRegion(Region):
    """The true values that the zoom test accepts."""

    def __init__(self, contest: Contest, settings: Settings, k: int) -> None:
        groups, weight = contest.groups, contest.weights(settings.adaptive)
        # Working from the k-th estimate keeps a large common offset out of the iteration.
        self._centre = contest.x[contest.winners] if k == 1 else groups.kth_largest(contest.x, k)
        self._x = x = contest.x - groups.spread(self._centre)
        bound = TailSum.of(contest, x, weight, settings.alpha)
        start = bound.simultaneous()

        reach = groups.spread(start) * weight
        level = groups.kth_largest(x - reach, k)
        reach += x
        rows, among = self._pool = groups.where(reach >= groups.spread(level))
        lowest = Lowest(x[rows], weight[rows], among, k)
        self._bound = bound.screened(level, among.max(lowest.weight))
        radius = largest_radius(self._bound, lowest, start, exact_slope=k == 1)
        super().__init__(contest, weight, radius, k)

        self._draws: dict[int, Draws] = {}
        if contest.noise.law is not None:
            self._draws = self._simulate(lowest, settings)
            self._shrink_jointly(lowest)

    def _simulate(self, lowest: Lowest, settings: Settings) -> dict[int, Draws]:
        """Draw each group's noise, for the candidates that matter under the union bound."""
        contest, groups, winners = self.contest, self.contest.groups, self.contest.winners
        level, width, _ = lowest.at(self.radius)
        own = self.weight[winners]
        top = self._x[winners] + self.radius * own
        smallest, largest = (
            (groups.spread(best) - self._x) / (2 * self.weight + groups.spread(weight))
            for best, weight in [(level, width), (top, own)]
        )
        centred, found = replace(contest, x=self._x), {}
        for group, rows in groups.blocks(1):
            one = centred.take(rows, Segments(groups.sizes[group]))
            boxes, union = (smallest[rows], largest[rows]), float(self.radius[group.start])
            if draws := simulate(one, self.weight[rows], boxes, union, settings.alpha, settings):
                found[group.start] = draws
        return found

    def _shrink_jointly(self, lowest: Lowest) -> None:
        """Go on from the union bound's radius; with finitely many draws this ends exactly."""
        live = list(self._draws)
        while live:
            level, width, _ = lowest.at(self.radius)
            new = {group: self._draws[group].radius(level[group], width[group]) for group in live}
            live = [group for group in live if new[group] < self.radius[group]]
            self.radius[live] = [new[group] for group in live]

    def pool(self) -> tuple[Ints, Segments]:
        return self._pool

    def _upper_radii(self, live: Ints, best: Highest, start: Floats) -> Floats:
        """Solve for one hypothetical best value in each of these groups."""
        bound = self._bound if len(live) == len(self.radius) else self._bound.take(live)
        radius = upper_radius(bound, best, start)
        for place, group in enumerate(live.tolist() if self._draws else []):
            if draws := self._draws.get(group):
                joint = draws.upper_radius(best.x[place], best.weight[place], best.cap[place])
                radius[place] = min(radius[place], joint)
        return radius

    def ceiling(self, of_winner: bool) -> Floats:
        """Return the highest value over the contenders that may be the true best.

        Each has a limit on its radius, at first R, and so a height that it could reach at most.
        The most promising is solved first. A more precise one can then get higher only with a
        smaller radius, which rules out most of the rest, however many there are.
        """
        rows, among = self.contenders
        own = self.weight[self.contest.winners]
        kept, among = among.where(self.weight[rows] >= among.spread(own))
        x, weight = self._x[rows[kept]], self.weight[rows[kept]]
        cap = own if of_winner else np.full(among.count, np.inf)
        limit = self.radius.repeat(among.sizes)
        live, highest = np.arange(among.count), np.zeros(among.count)
        promise = np.fmin(x + limit * weight, limit * among.spread(cap))
        for _ in range(_MAX_SOLVED):
            leading = promise == among.spread(among.max(promise))
            pick = among.argmax(np.where(leading, weight, -1.0))
            best = Highest(x[pick], weight[pick], cap[live])
            radius = self._upper_radii(live, best, limit[pick])
            highest[live] = np.maximum(highest[live], best.at(radius)[0])
            np.minimum(
                limit, among.spread(radius), out=limit, where=weight <= among.spread(best.weight)
            )
            promise = np.fmin(x + limit * weight, limit * among.spread(best.cap))
            kept, among = among.where(promise > among.spread(highest[live]))
            if not len(kept):
                break
            live, among = live[among.sizes > 0], Segments(among.sizes[among.sizes > 0])
            x, weight, limit, promise = x[kept], weight[kept], limit[kept], promise[kept]
        else:
            # So many are level that what the rest could reach is the safe answer.
            highest[live] = among.max(promise)
        return self._centre + highest
