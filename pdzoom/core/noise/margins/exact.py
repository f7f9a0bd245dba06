"""Margins with confidence limits of their own, which lie inside those that their tail gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.margins.base import Differences, Lift, Margins, Mover
from pdzoom.core.noise.tails import to_level
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.roots import find_root
from pdzoom.core.numerics.segments import Segments

# Limits that are nearly linear in z are tabulated at most this far apart.
_STEP = 0.7
# Beyond this z a normal tail underflows. The tolerance gives p-values to about seven digits.
_LARGEST_Z, _Z_TOLERANCE = 37.0, 1e-9


@dataclass(frozen=True, kw_only=True)
class ExactMargins(Margins, ABC):
    """A subclass defines ``_limit``. Its private methods see the estimates with their own sign."""

    negated: bool = False
    own_limits = True

    @abstractmethod
    def _limit(self, level: Floats, upper: bool) -> Floats:
        """Return the limits that the true values pass with at most these probabilities."""

    def _limit_or_infinity(self, level: Floats, upper: bool) -> Floats:
        """Return ``_limit``, but infinity where that would refuse a level as too small."""
        return self._limit(level, upper)

    def _reaches(self, level: Floats, value: Floats, upper: bool) -> Bools:
        limit = self._limit(level, upper)
        return limit >= value if upper else limit <= value

    def _natural(self, values: Floats) -> Floats:
        return values

    def _steepest(self, low: Floats, high: Floats) -> Floats:
        return np.ones_like(low)

    @property
    def resolution(self) -> Floats | None:
        """The most that one unit can add to each estimate, if that is bounded."""
        return None

    @property
    def adds(self) -> bool:
        return True

    @property
    def pivotal(self) -> bool:
        return False

    def mirrored(self) -> Self:
        return replace(super().mirrored(), negated=not self.negated)

    def of_magnitudes(self, x: Floats) -> Margins:
        return _Magnitudes(self, x < 0, tail=self.tail)

    def in_units(self, unit: Floats) -> Margins:
        return _Divided(self, unit, tail=self.tail)

    def natural(self, values: Floats) -> Floats:
        return -self._natural(-values) if self.negated else self._natural(values)

    def steepest(self, low: Floats, high: Floats) -> Floats:
        return self._steepest(-high, -low) if self.negated else self._steepest(low, high)

    def own_limit(self, level: Floats, upper: bool) -> Floats:
        """Return ``_limit`` for the estimates as the contest has them."""
        return -self._limit(level, not upper) if self.negated else self._limit(level, upper)

    def _beyond(self, x: Floats, level: Floats, upper: bool) -> Floats:
        return (np.maximum if upper else np.minimum)(self.own_limit(level, upper), x)

    def _level(self, se: Floats, half_width: Floats) -> Floats:
        """Return the one-sided level of boxes of this half-width."""
        return self.tail.exactly()(np.nan_to_num(half_width / se)) / 2

    def limit(self, x: Floats, se: Floats, level: Floats, groups: Segments, upper: bool) -> Floats:
        return self._beyond(x, groups.spread(level), upper)

    def p_value(self, x: Floats, se: Floats) -> Floats:
        if self.pivotal and (tails := self.t_tails(se)):
            above, below = (
                scipy.special.stdtr(side.dof, -np.abs(x) / side.se)
                for side in (tails.above, tails.below)
            )
            return np.where(x == 0, 1.0, 2 * np.where(x > 0, above, below))
        found, own = np.ones(len(x)), -x if self.negated else x
        for upper, rows in [(False, (own > 0).nonzero()[0]), (True, (own < 0).nonzero()[0])]:
            if len(rows):
                found[rows] = 2 * self.take(rows)._level_of_zero(len(rows), upper)
        return found

    def _level_of_zero(self, count: int, upper: bool) -> Floats:
        """Return the level at which each limit on this side is 0. It errs upwards.

        The search is over the level's normal quantile, in which limits are nearly linear.
        """

        def room(z: Floats) -> Floats:
            limit = self._limit_or_infinity(scipy.special.ndtr(-z), upper)
            return np.where(np.isnan(limit), -np.inf, -limit if upper else limit)

        low, high = np.zeros(count), np.full(count, _LARGEST_Z / 8)
        while (short := (room(high) > 0) & (high < _LARGEST_Z)).any():
            low, high = np.where(short, high, low), np.where(short, 2 * high, high)
        z = find_root(room, low, high, atol=_Z_TOLERANCE)
        return np.asarray(scipy.special.ndtr(-np.maximum(z - 2 * _Z_TOLERANCE, 0.0)))

    def box_limit(self, x: Floats, se: Floats, half_width: Floats, upper: bool) -> Floats:
        return self._beyond(x, self._level(se, half_width), upper)

    def box_reaches(
        self, x: Floats, se: Floats, half_width: Floats, value: Floats, upper: bool
    ) -> Bools:
        distance = value - x if upper else x - value
        reaches = distance <= 0
        unclear = (~reaches & (distance <= half_width)).nonzero()[0]
        some, value = self.take(unclear), np.broadcast_to(value, x.shape)[unclear]
        level = some._level(se[unclear], half_width[unclear])
        reaches[unclear] = some._reaches(
            level, -value if self.negated else value, upper != self.negated
        )
        return reaches

    def differences(self, x: Floats, pairs: Pairs, span: Floats) -> Differences:
        nodes = np.unique(
            np.linspace(span[0], span[1], 1 + int(np.ceil((span[1] - span[0]) / _STEP)))
        )

        def reaches(rows: Ints, upper: bool) -> Floats:
            some, own = self.take(rows.ravel()), x[rows.ravel()]
            limits = [some._beyond(own, level, upper) for level in to_level(nodes)[:, None]]
            return np.abs(self.natural(np.array(limits)) - self.natural(own)).reshape(
                -1, *rows.shape
            )

        first, second, resolution = pairs.references, pairs.rivals, self.resolution
        unseen = np.zeros(())
        if resolution is not None:
            unseen = np.where(
                pairs.disjoint, 0.0, np.maximum(resolution[first], resolution[second])
            )
        lead = pairs.lead(self.natural(x))
        return Mover(lead, pairs, nodes, reaches(first, True), reaches(second, False), unseen)

    def lift_reach(
        self, controls: Self, lift: Lift, reach: Floats, level: Floats, upper: bool
    ) -> Floats:
        if self.resolution is None or controls.resolution is None:
            return reach
        # Two that agree in every shared unit may still differ in one that was not drawn.
        unseen = -np.log(level) * np.maximum(self.resolution, controls.resolution)
        unseen = np.where(lift.pairs.disjoint, 0.0, unseen)
        return np.asarray(
            np.hypot(reach, unseen / lift.lowest_control if lift.relative else unseen)
        )


@dataclass(frozen=True)
class _Magnitudes(ExactMargins):
    """Limits for estimates that were made positive. The upper one also bounds the magnitude."""

    margins: ExactMargins
    flipped: Bools

    def take(self, rows: Ints | slice) -> _Magnitudes:
        return _Magnitudes(self.margins.take(rows), self.flipped[rows], tail=self.tail.take(rows))

    def _limit(self, level: Floats, upper: bool) -> Floats:
        low, high = self.margins.own_limit(level, False), self.margins.own_limit(level, True)
        return np.maximum(high, -low) if upper else np.where(self.flipped, -high, low)


@dataclass(frozen=True)
class _Divided(ExactMargins):
    """Limits for estimates that have each been divided by a unit."""

    margins: ExactMargins
    unit: Floats

    @property
    def limits_follow_estimate(self) -> bool:  # type: ignore[override]
        return self.margins.limits_follow_estimate

    def take(self, rows: Ints | slice) -> Self:
        own = self.margins.take(rows)
        return replace(self, margins=own, unit=self.unit[rows], tail=self.tail.take(rows))

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        return x, self.margins.as_normal(x * self.unit, se * self.unit)[1] / self.unit

    def _limit(self, level: Floats, upper: bool) -> Floats:
        return self.margins.own_limit(level, upper) / self.unit
