"""Marginal tails: decreasing bounds z ↦ P(|error| > z · se)."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from pdzoom.core.numerics.roots import find_positive_root
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints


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
