"""Errors with a scaled t tail on each side, of which one may be the longer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.student import Student, TTails
from pdzoom.core.numerics.arrays import Bools, Floats


@dataclass(frozen=True)
class SkewedT(ExactMargins):
    """Limits from the tails of errors above 0 and below. The engine's box has the longer."""

    x: Floats
    tails: TTails

    @property
    def pivotal(self) -> bool:
        return True

    def standard_error(self, se: Floats) -> Floats:
        return self.tails.se

    def t_tails(self, se: Floats) -> TTails:
        return self.tails.mirrored() if self.negated else self.tails

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        return x, self.tails.se

    differences = Margins.differences

    def _limit(self, level: Floats, upper: bool) -> Floats:
        reach = self.tails.side(above=not upper).reach(level)
        return self.x + reach if upper else self.x - reach

    def _reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        side, distance = (
            self.tails.side(above=not upper),
            value - self.x if upper else self.x - value,
        )
        return (distance <= 0) | (scipy.special.stdtr(side.dof, -distance / side.se) >= level)


def t_margins(x: Floats, tails: TTails) -> tuple[Floats, Margins]:
    """Return a scale that holds both sides of these estimates' errors, and their margins."""
    above, below = tails.above, tails.below
    if not tails.skewed:
        return above.se, Margins(tail=Student.of(above.dof))
    tail = Student.of(np.minimum(above.dof, below.dof))
    return np.maximum(above.se, below.se), SkewedT(x, tails, tail=tail)
