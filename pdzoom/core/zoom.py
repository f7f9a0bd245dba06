"""The zoom correction: the region that the zoom test accepts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.contest import Contest, Settings
from pdzoom.core.fronts import front
from pdzoom.core.radius import Highest, Lowest, largest_radius, upper_radius
from pdzoom.core.region import Region
from pdzoom.core.segments import Segments
from pdzoom.core.simulation import Draws, simulate
from pdzoom.core.tailsum import TailSum
from pdzoom.core.typing import Floats, Ints

_SMALL_GROUP = 2048
_MOST_RANGES = 64
_BLOCK = 1 << 17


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

    def _upper_radii(self, owner: Ints, best: Highest) -> Floats:
        """Solve for each hypothetical best value, set against the group ``owner``."""
        radius = self.radius[owner]
        if len(owner) == self.contest.groups.count and (owner[1:] > owner[:-1]).all():
            radius = upper_radius(self._bound, best, radius)
        else:
            for part, _ in Segments(self._bound.groups.sizes[owner]).blocks(_BLOCK):
                some = best.take(np.arange(part.start, part.stop))
                radius[part] = upper_radius(self._bound.take(owner[part]), some, radius[part])
        for place, group in enumerate(owner.tolist() if self._draws else []):
            if draws := self._draws.get(group):
                joint = draws.upper_radius(best.x[place], best.weight[place], best.cap[place])
                radius[place] = min(radius[place], joint)
        return radius

    def ceiling(self, of_winner: bool) -> Floats:
        """Return the highest value over the contenders that may be the true best.

        Only the front of estimate and weight matters. A range of it is bounded above by a
        made-up contender with its first estimate and its last weight, and below by its last
        member at the same radius; ranges are split until the bounds meet. That keeps a long
        front from costing its length times the group's size.
        """
        rows, among = self.contenders
        own = self.weight[self.contest.winners]
        kept, among = among.where(self.weight[rows] >= among.spread(own))
        rows = rows[kept]
        kept, among = front(self._x[rows], self.weight[rows], among)
        x, weight = self._x[rows[kept]], self.weight[rows[kept]]
        cap = own if of_winner else np.full(among.count, np.inf)

        highest = np.zeros(among.count)
        owner, first, length = np.arange(among.count), among.starts, among.sizes
        small = self._bound.groups.sizes <= _SMALL_GROUP
        parts = np.where(small, 16, 1)
        while len(owner):
            owner, first, length = _split(owner, first, length, parts[owner])
            last = first + length - 1
            best = Highest(x[first], weight[last], cap[owner])
            radius = self._upper_radii(owner, best)
            above = best.at(radius)[0]
            np.maximum.at(highest, owner, np.fmin(x[last] + radius * best.weight, above))
            undecided = above > highest[owner]
            if not undecided.any():
                break
            # Where a great many ranges stay level, their upper bound is the safe answer.
            crowded = np.bincount(owner, undecided)[owner] > _MOST_RANGES
            np.maximum.at(highest, owner[crowded], above[crowded])
            undecided &= ~crowded
            owner, first, length = owner[undecided], first[undecided], length[undecided]
            parts = np.where(small, 16, 4)
        return self._centre + highest


def _split(owner: Ints, first: Ints, length: Ints, parts: Ints) -> tuple[Ints, Ints, Ints]:
    """Cut each range into at most ``parts`` nearly equal ones."""
    pieces = Segments(np.minimum(parts, length))
    source, place = pieces.owner, pieces.positions()
    length, count = length[source], pieces.sizes[source]
    offset = place * length // count
    return owner[source], first[source] + offset, (place + 1) * length // count - offset
