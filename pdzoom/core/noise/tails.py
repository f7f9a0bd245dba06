"""Marginal tails: decreasing bounds z ↦ P(|error| > z · se)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.roots import find_positive_root
from pdzoom.core.numerics.segments import Segments


class Tail(ABC):
    """A two-sided tail, or one of its ``sides``: shared by all candidates, or one for each."""

    name: str
    #: Whether one function serves every candidate.
    shared = True
    #: Whether ``derivatives`` exists, with a second derivative that falls for z > 1.
    smooth = False
    #: Whether a sum of independent errors has such a tail too, with the variances added.
    adds = False
    #: Whether its ``sides`` are known, and not just bounded by the whole.
    sided = True
    #: Whether it is the normal tail, or one side of that.
    normal = False
    #: Whether se is the errors' standard deviation or a bound on it, and not just some scale.
    standardised = True

    @property
    def dof(self) -> Floats | None:
        """The degrees of freedom of a t tail, ready to broadcast; None for any other tail."""
        return None

    @abstractmethod
    def __call__(self, z: Floats) -> Floats:
        """Return the tail at z ≥ 0."""

    def inverse(self, p: Floats) -> Floats:
        """Return the smallest z whose tail is at most p."""
        return find_positive_root(lambda z: np.log(self(z) / p), len(p))

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the tail, minus its first derivative, and its second derivative."""
        raise NotImplementedError(f"the {self.name} tail is not smooth")

    def take(self, rows: Ints | slice) -> Tail:
        """Return the tails of these candidates."""
        return self

    def heaviest(self, groups: Segments) -> Tail:
        """Give each candidate the heaviest tail of its group."""
        return self

    def quantiles(self, p: float, count: int) -> Floats:
        """Return ``inverse`` at one level for ``count`` candidates, ready to broadcast."""
        return self.inverse(np.full(1 if self.shared else count, p))

    def at_levels(self, level: Floats, groups: Segments) -> Floats:
        """Return ``inverse`` at each group's level, ready to broadcast over the candidates."""
        if len(level) and level.min() == level.max():
            return self.quantiles(float(level[0]), int(groups.sizes.sum()))
        if not self.shared:
            return self.inverse(level.repeat(groups.sizes))
        distinct, index = np.unique(level, return_inverse=True)
        return groups.spread(self.inverse(distinct)[index])

    def sides(self) -> tuple[Tail, Tail]:
        """Return bounds on P(error > z · se) and on P(error < -z · se)."""
        return self, self

    def exactly(self) -> Tail:
        """Return the same tails with no shortcut that errs upwards, to read levels from."""
        return self

    def mirrored(self) -> Tail:
        """Return the tail of errors whose sign has been changed."""
        return self


class OneSided(Tail):
    """One side of a symmetric tail."""

    def __init__(self, tail: Tail) -> None:
        self.name, self.shared, self.smooth = tail.name, tail.shared, tail.smooth
        self._tail, self.normal = tail, tail.normal

    def __call__(self, z: Floats) -> Floats:
        return self._tail(z) / 2

    def inverse(self, p: Floats) -> Floats:
        return self._tail.inverse(np.minimum(2 * p, 1.0))

    def quantiles(self, p: float, count: int) -> Floats:
        return self._tail.quantiles(min(2 * p, 1.0), count)

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        tail, density, curvature = self._tail.derivatives(z)
        return tail / 2, density / 2, curvature / 2

    def take(self, rows: Ints | slice) -> Tail:
        return self if self.shared else OneSided(self._tail.take(rows))


def to_level(z: Floats) -> Floats:
    """Return the one-sided normal tail."""
    return np.asarray(scipy.special.ndtr(-z))


def to_z(level: Floats | float) -> Floats:
    """Invert ``to_level``, but never go below 0."""
    return np.maximum(-scipy.special.ndtri(level), 0.0)


class Normal(Tail):
    """Normal errors with a known standard error."""

    name = "normal"
    smooth = adds = normal = True

    def sides(self) -> tuple[Tail, Tail]:
        return OneSided(self), OneSided(self)

    def __call__(self, z: Floats) -> Floats:
        return np.asarray(scipy.special.erfc(z * math.sqrt(0.5)))

    def inverse(self, p: Floats) -> Floats:
        return np.asarray(-scipy.special.ndtri(0.5 * p))

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        density = np.exp(0.5 * math.log(2 / math.pi) - 0.5 * z * z)
        return self(z), density, z * density


class SubGaussian(Tail):
    """Errors whose variance proxy is at most se²."""

    name = "subgaussian"
    adds = True

    def __init__(self, sides: int = 2) -> None:
        self._sides = sides

    def __call__(self, z: Floats) -> Floats:
        return np.asarray(np.minimum(self._sides * np.exp(-0.5 * z * z), 1.0))

    def inverse(self, p: Floats) -> Floats:
        return np.asarray(np.sqrt(2 * np.log(self._sides / p)))

    def sides(self) -> tuple[Tail, Tail]:
        return SubGaussian(1), SubGaussian(1)


class Chebyshev(Tail):
    """Any errors with mean 0 and variance at most se². One side has Cantelli's bound."""

    name = "chebyshev"
    adds = True

    def __init__(self, one_side: bool = False) -> None:
        self._shift = float(one_side)

    def __call__(self, z: Floats) -> Floats:
        return np.minimum(1 / (z * z + self._shift), 1.0)

    def inverse(self, p: Floats) -> Floats:
        return np.sqrt(np.maximum(1 / p - self._shift, 0))

    def sides(self) -> tuple[Tail, Tail]:
        return Chebyshev(True), Chebyshev(True)


class Custom(Tail):
    """The user's own tail."""

    name = "custom"
    sided = standardised = False

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function = function

    def __call__(self, z: Floats) -> Floats:
        values: Floats = np.asarray(self._function(z), dtype=float)
        if not (values >= 0).all():
            bad = np.argmin(values >= 0)
            raise ValueError(f"tail must give probabilities, but gave {values[bad]} at z={z[bad]}.")
        return np.minimum(values, 1.0)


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

    def __call__(self, z: Floats) -> Floats:
        return np.minimum(self._above(z) + self._below(self._stretch * z), 1.0)

    def derivatives(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        (tail, density, curvature), stretch = self._above.derivatives(z), self._stretch
        low, low_density, low_curvature = self._below.derivatives(stretch * z)
        return tail + low, density + stretch * low_density, curvature + stretch**2 * low_curvature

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
