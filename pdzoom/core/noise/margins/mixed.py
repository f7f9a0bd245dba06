"""Candidates with different kinds of margins, in one contest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pdzoom.core.noise.margins.base import Margins
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.student import Student
from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments

# The engine's box holds each candidate's limits at these two-sided levels.
_LEVELS = (0.2, 1e-3, 1e-6)


def box_scale(margins: ExactMargins, x: Floats) -> Floats:
    """Return a scale at which the margins' tail holds their limits."""
    scales = [
        np.abs(margins.own_limit(np.array([level / 2]), upper) - x)
        / margins.tail.quantiles(level, len(x))
        for level in _LEVELS
        for upper in (False, True)
    ]
    return np.asarray(np.max(scales, axis=0))


@dataclass(frozen=True)
class Kind:
    """Candidates with one kind of margins, and the map from their scale to the common one."""

    x: Floats
    se: Floats
    margins: Margins
    to_common: Callable[[Floats], Floats]

    def limit(self, rows: Ints, level: Floats, upper: bool) -> Floats:
        """Return the limits of these candidates, on the common scale."""
        each = Segments(np.ones(len(rows), dtype=np.intp))
        margins = self.margins.take(rows)
        return self.to_common(margins.limit(self.x[rows], self.se[rows], level, each, upper))


@dataclass(frozen=True)
class Mixed(ExactMargins):
    """Each candidate has the limits that its own kind gives it."""

    kinds: tuple[Kind, ...]
    #: Each candidate's kind, its place there, and its usual standard error.
    kind: Ints
    place: Ints
    usual: Floats

    def standard_error(self, se: Floats) -> Floats:
        return self.usual

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        return x, np.where(self.usual > 0, self.usual, se)

    def p_value(self, x: Floats, se: Floats) -> Floats:
        found = np.empty(len(x))
        for number, kind in enumerate(self.kinds):
            rows = (self.kind == number).nonzero()[0]
            place = self.place[rows]
            if len(rows) and kind.to_common(np.zeros(1))[0] == 0:
                found[rows] = kind.margins.take(place).p_value(kind.x[place], kind.se[place])
            elif len(rows):
                found[rows] = ExactMargins.p_value(self.take(rows), x[rows], se[rows])
        return found

    def _limit(self, level: Floats, upper: bool) -> Floats:
        level, limits = np.broadcast_to(level, self.kind.shape), np.empty(len(self.kind))
        for number, kind in enumerate(self.kinds):
            if len(rows := (self.kind == number).nonzero()[0]):
                limits[rows] = kind.limit(self.place[rows], level[rows], upper)
        return limits


def mix(x: Floats, usual: Floats, parts: Sequence[tuple[Ints, Kind]]) -> tuple[Floats, Mixed]:
    """Return the scale of the boxes and the margins of candidates, given the rows of each kind."""
    kind, place = np.empty((2, len(x)), dtype=np.intp)
    dof = np.empty(len(x))
    for number, (rows, part) in enumerate(parts):
        kind[rows], place[rows] = number, np.arange(len(rows))
        dof[rows] = np.inf if part.margins.tail.dof is None else part.margins.tail.dof
    margins = Mixed(tuple(part for _, part in parts), kind, place, usual, tail=Student.of(dof))
    return box_scale(margins, x), margins
