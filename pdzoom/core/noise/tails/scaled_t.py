"""Errors with a scaled t tail on each side, and Welch's rule for their differences."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.arrays import Arrays
from pdzoom.core.numerics.typing import Bools, Floats


@dataclass(frozen=True)
class ScaledT(Arrays):
    """The scale and the degrees of freedom of errors in one direction."""

    se: Floats
    dof: Floats

    def reach(self, level: Floats) -> Floats:
        """Return the distance that an error exceeds with this probability."""
        reach = self.se * Student.of(self.dof).inverse(np.minimum(2 * level, 1.0))
        return np.where(self.se == 0, 0.0, reach)


@dataclass(frozen=True)
class TTails(Arrays):
    """Standard errors, and the tails of the errors above 0 and below."""

    se: Floats
    above: ScaledT
    below: ScaledT

    @classmethod
    def symmetric(cls, se: Floats, dof: Floats) -> TTails:
        """Return Student's t on both sides."""
        side = ScaledT(se, np.broadcast_to(dof, se.shape))
        return cls(se, side, side)

    @property
    def skewed(self) -> bool:
        """Whether the two sides of some error differ."""
        above, below = self.above, self.below
        return above is not below and bool(
            (above.se != below.se).any() | (above.dof != below.dof).any()
        )

    def side(self, above: bool) -> ScaledT:
        """Return the tail in one direction."""
        return self.above if above else self.below

    def mirrored(self) -> TTails:
        """Return the tails of errors whose sign has been changed."""
        return TTails(self.se, self.below, self.above)


def welch_dof(
    first_se: Floats, first_dof: Floats, second_se: Floats, second_dof: Floats, disjoint: Bools
) -> Floats:
    """Return Welch's degrees of freedom for independent errors, and otherwise the fewer.

    Welch's are too many when the smaller sample happens to show little spread, so they are
    capped by a number that grows quickly with that sample's own.
    """
    fewer = np.minimum(first_dof, second_dof)
    share = np.nan_to_num((first_se / np.hypot(first_se, second_se)) ** 2, nan=0.5)
    welch = 1 / (share**2 / first_dof + (1 - share) ** 2 / second_dof)
    most = np.maximum(np.maximum(2 * fewer - 1, fewer), fewer**2 / 2)
    return np.where(disjoint, np.minimum(welch, most), fewer)
