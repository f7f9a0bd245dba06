"""Tails that are built from other tails."""

from __future__ import annotations

import numpy as np

from pdzoom.core.noise.tails.base import Tail
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.splines import CELLS_PER_UNIT, NODES, look_up, tabulate
from pdzoom.core.numerics.typing import Floats, Ints


class TwoSided(Tail):
    """A tail that is given by its two sides, which may differ."""

    def __init__(self, above: Tail, below: Tail) -> None:
        self.name, self.shared = above.name, above.shared and below.shared
        self._above, self._below, self.standardised = above, below, above.standardised

    def __call__(self, z: Floats) -> Floats:
        return np.minimum(self._above(z) + self._below(z), 1.0)

    def take(self, rows: Ints | slice) -> Tail:
        return TwoSided(self._above.take(rows), self._below.take(rows))

    def sides(self) -> tuple[Tail, Tail]:
        return self._above, self._below

    def mirrored(self) -> Tail:
        return TwoSided(self._below, self._above)


class UnionOfTwo(Tail):
    """The tail of a difference of unknown dependence, in units of the sum of its parts' errors.

    The difference can go beyond z of those only if one part goes beyond z of its own.
    """

    def __init__(self, first: Tail, second: Tail) -> None:
        self.name, self.shared = first.name, first.shared and second.shared
        self._first, self._second, self.sided = first, second, first.sided
        self.standardised = first.standardised

    def __call__(self, z: Floats) -> Floats:
        return np.minimum(self._first(z) + self._second(z), 1.0)

    def inverse(self, p: Floats) -> Floats:
        return self._first.inverse(p / 2) if self._first is self._second else super().inverse(p)

    def take(self, rows: Ints | slice) -> Tail:
        return self if self.shared else UnionOfTwo(self._first.take(rows), self._second.take(rows))

    def heaviest(self, groups: Segments) -> Tail:
        if self.shared:
            return self
        return UnionOfTwo(self._first.heaviest(groups), self._second.heaviest(groups))

    def sides(self) -> tuple[Tail, Tail]:
        (above, below), (higher, lower) = self._first.sides(), self._second.sides()
        return UnionOfTwo(above, lower), UnionOfTwo(below, higher)

    def mirrored(self) -> Tail:
        return UnionOfTwo(self._first.mirrored(), self._second.mirrored())


class Asymmetric(Tail):
    """The chance of leaving a box that reaches z up, and ``stretch`` times as far down."""

    def __init__(self, above: Tail, below: Tail, stretch: float) -> None:
        self.name, self.shared = above.name, above.shared and below.shared
        self.smooth = above.smooth and below.smooth
        self._above, self._below, self._stretch = above, below, stretch
        self._table: tuple[Floats, Floats] | None = None

    def __call__(self, z: Floats) -> Floats:
        return np.minimum(self._above(z) + self._below(self._stretch * z), 1.0)

    def _added(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        (tail, density, curvature), stretch = self._above.derivatives(z), self._stretch
        low, low_density, low_curvature = self._below.derivatives(stretch * z)
        return tail + low, density + stretch * low_density, curvature + stretch**2 * low_curvature

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return them; for many values from one table, with a second derivative that errs high."""
        if self._table is None and self.shared and len(z) > 2 * len(NODES):
            with np.errstate(divide="ignore"):
                tail, density, curvature = self._added(NODES)
            self._table = tabulate(tail, -density), curvature
        if self._table is None:
            return self._added(z)
        tail, density = look_up(self._table[0], z)
        curvature = self._table[1].take((np.fmin(z, NODES[-1]) * CELLS_PER_UNIT).astype(np.intp))
        if len(beyond := np.isnan(tail).nonzero()[0]):
            tail[beyond], density[beyond], curvature[beyond] = self._added(z[beyond])
        return tail, density, curvature

    def take(self, rows: Ints | slice) -> Tail:
        if self.shared:
            return self
        return Asymmetric(self._above.take(rows), self._below.take(rows), self._stretch)


class Rescaled(Tail):
    """Tails read in another unit: each candidate's z is multiplied by its own factor."""

    shared = False

    def __init__(self, tail: Tail, factor: Floats) -> None:
        self.name = tail.name
        self._tail, self._factor = tail, factor

    def __call__(self, z: Floats) -> Floats:
        return self._tail(z * self._factor)

    def take(self, rows: Ints | slice) -> Tail:
        return Rescaled(self._tail.take(rows), self._factor[rows])


class Sidak(Tail):
    """The cost -log(1 - tail), which turns 1 - Π(1 - tail) ≤ α into a bound on a sum."""

    def __init__(self, tail: Tail) -> None:
        self.name, self.shared, self.smooth = tail.name, tail.shared, tail.smooth
        self._tail = tail

    def __call__(self, z: Floats) -> Floats:
        return -np.log1p(-self._tail(z))

    def inverse(self, p: Floats) -> Floats:
        return self._tail.inverse(-np.expm1(-p))

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        tail, density, curvature = self._tail.derivatives(z)
        density = density / (1 - tail)
        return -np.log1p(-tail), density, curvature / (1 - tail) + density * density

    def take(self, rows: Ints | slice) -> Tail:
        return self if self.shared else Sidak(self._tail.take(rows))
