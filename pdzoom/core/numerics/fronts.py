"""Geometry that spares a table of all pairs: Pareto fronts, and tangents to their hulls."""

import numpy as np

from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments


def pareto_front(first: Floats, second: Floats, groups: Segments) -> tuple[Ints, Segments]:
    """Return the rows that no other in their group beats in both values, by falling ``first``.

    Along the result ``second`` rises strictly, though ``first`` may tie. No group may be empty.
    """
    # The best rows in each value rule out most others before anything is sorted.
    ahead = groups.argmax(first)
    above = groups.argmax(second)
    keep = (second > groups.spread(second[ahead])) & (first > groups.spread(first[above]))
    keep[ahead] = keep[above] = True
    rows, groups = groups.where(keep)
    rows = rows[groups.descending(first[rows])]
    # Complex numbers compare lexicographically, so this running maximum restarts in each group.
    key = groups.owner.astype(complex)
    key.imag = second[rows]
    rises = np.ones(len(rows), dtype=bool)
    rises[1:] = key[1:] > np.maximum.accumulate(key)[:-1]
    kept, groups = groups.where(rises)
    return rows[kept], groups


def _upper_hull(across: Floats, up: Floats, groups: Segments) -> tuple[Ints, Segments]:
    """Return the corners of each group's upper hull by quickhull; ``across`` must rise."""
    corner = np.zeros(len(across), dtype=bool)
    corner[groups.starts] = corner[groups.starts + groups.sizes - 1] = True
    rest = (~corner).nonzero()[0]
    while len(rest):
        corners = corner.nonzero()[0]
        edge = corner.cumsum()[rest]
        left, right = corners[edge - 1], corners[edge]
        share = (across[rest] - across[left]) / (across[right] - across[left])
        height = up[rest] - up[left] - share * (up[right] - up[left])
        # Points on an edge, up to rounding, would otherwise all become corners.
        outside = height > 1e-14 * (np.abs(up[left]) + np.abs(up[right]))
        rest, edge, height = rest[outside], edge[outside], height[outside]
        if len(rest):
            sizes = np.bincount(edge)
            corner[rest[Segments(sizes[sizes > 0]).argmax(height)]] = True
            rest = rest[~corner[rest]]
    return groups.where(corner)


class UpperHull:
    """Points (across ≥ 0, up) in groups, ready to be looked at from their left."""

    def __init__(self, across: Floats, up: Floats, groups: Segments) -> None:
        rows, groups = pareto_front(-across, up, groups)
        # Of points above one another only the last, the highest, can be on the hull.
        highest = np.append(np.diff(across[rows]) != 0, True)
        highest[groups.starts + groups.sizes - 1] = True
        kept, groups = groups.where(highest)
        rows = rows[kept]
        corners, self._groups = _upper_hull(across[rows], up[rows], groups)
        self._across, self._up = across[rows[corners]], up[rows[corners]]
        self._last = self._groups.starts + self._groups.sizes - 1
        # The edge from each corner to the next. None leaves a group's last corner.
        self._slope = np.append(np.diff(self._up) / np.diff(self._across), 0.0)
        self._slope[self._last] = 0.0
        self._intercept = self._up - self._slope * self._across
        self._intercept[self._last] = np.inf

    def steepest(self, behind: Floats | float, up: Floats, viewers: Segments) -> Floats:
        """Return each viewer's steepest line of sight from (-behind, up), and at least 0."""
        corner, last = viewers.spread(self._groups.starts), viewers.spread(self._last)
        # Bisect for the first edge whose line passes above the viewer.
        for power in reversed(range(int(self._groups.sizes.max() - 1).bit_length())):
            edge = np.minimum(corner + ((1 << power) - 1), last)
            passed = up >= self._intercept.take(edge) - self._slope.take(edge) * behind
            corner = corner + (passed << power)
        slope: Floats = (self._up.take(corner) - up) / (self._across.take(corner) + behind)
        return np.fmax(slope, 0.0)
