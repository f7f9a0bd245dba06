"""Errors with a scaled t tail on each side, of which one may be the longer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdzoom.core.noise.margins.base import Exact
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.typing import Bools, Floats, Ints


@dataclass(frozen=True)
class ScaledT:
    """The scale and the degrees of freedom of errors in one direction."""

    se: Floats
    dof: Floats

    def take(self, rows: Ints | slice) -> ScaledT:
        """Return those of these candidates."""
        return ScaledT(self.se[rows], self.dof[rows])


@dataclass(frozen=True)
class SkewedT(Exact):
    """Limits from the tails of errors above 0 and below. The engine's box has the longer."""

    x: Floats
    #: The standard errors themselves.
    se: Floats
    above: ScaledT
    below: ScaledT

    def take(self, rows: Ints | slice) -> SkewedT:
        above, below = self.above.take(rows), self.below.take(rows)
        return replace(self, x=self.x[rows], se=self.se[rows], above=above, below=below)

    def side(self, above: bool) -> ScaledT:
        """Return the tail of the contest's errors in one direction."""
        return self.above if above != self.negated else self.below

    def _end(self, level: Floats, upper: bool) -> Floats:
        side = self.below if upper else self.above
        reach = side.se * Student.of(side.dof).inverse(np.minimum(2 * level, 1.0))
        reach[side.se == 0] = 0.0
        return self.x + reach if upper else self.x - reach

    def _reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        side, distance = (self.below, value - self.x) if upper else (self.above, self.x - value)
        return (distance <= 0) | (scipy.special.stdtr(side.dof, -distance / side.se) >= level)


def boxed(
    x: Floats, se: Floats, above: ScaledT, below: ScaledT
) -> tuple[Floats, Student, SkewedT | None]:
    """Return a scale and a tail that hold both sides, and their own limits if they differ."""
    if above is below or ((above.se == below.se).all() and (above.dof == below.dof).all()):
        return above.se, Student.of(above.dof), None
    tail = Student.of(np.minimum(above.dof, below.dof))
    return np.maximum(above.se, below.se), tail, SkewedT(x, se, above, below)
