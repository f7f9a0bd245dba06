"""Estimates within a range, whose errors have t tails once the range is stretched to a line.

The scale is log(x - low) - log(high - x), without the term of a bound that is infinite: the logit,
Fisher's z or the logarithm. Only the limits are taken there. Estimates, standard errors and
differences keep their own units, so an estimate may lie at a bound of the range.

The scale allows for the skew that comes with a bound. Where the influence values show more, the
limit is that of their skewed t tail.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.margins.base import Differences, Lift, Mover
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.student import Student, TTails
from pdzoom.core.noise.tails import to_level
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.mover import mover

#: An estimate that no unit moves gets this many times the effect of one mistake as its standard
#: error. Two of those are the rule of three.
UNSEEN = 1.5
# Beyond this many standard errors a limit moves in a straight line, so that a box can hold it.
_CURVED = 6.0
# The box is found at this many points, and widened by this factor for what lies between them.
_POINTS, _BETWEEN = 24, 1.01
# The limits of differences are tabulated at this many levels.
_NODES = 6
# An estimate this close to a bound, relative to its size, equals it up to rounding.
_AT_BOUND = 1e-12
# Newton's method doubles the digits of a ratio's limit at each step.
_NEWTON_STEPS = 8
# Larger exponents are cut to this, which keeps their products finite.
_LARGEST_EXPONENT = 100.0


def _quantile(dof: Floats, level: Floats) -> Floats:
    dof, level = np.broadcast_arrays(dof, np.minimum(2 * level, 1.0))
    return Student.of(dof.ravel()).inverse(level.ravel()).reshape(dof.shape)


@dataclass(frozen=True)
class Ranged(ExactMargins):
    """Estimates with their standard errors, both in their own units."""

    x: Floats
    tails: TTails
    dof: Floats
    bounds: tuple[float, float]

    @property
    def se(self) -> Floats:
        """The usual standard errors."""
        return self.tails.se

    def _curved(self, t: Floats) -> Floats:
        low, high = self.bounds
        below, above = self.x - low, high - self.x
        near = _AT_BOUND * np.abs(self.x)
        at_low, at_high = below <= near, above <= near
        exponent = np.minimum(t * self.se * (1 / below + 1 / above), _LARGEST_EXPONENT)
        exponent = np.maximum(exponent, -_LARGEST_EXPONENT)
        inside = np.expm1(exponent) / (1 / below + np.exp(exponent) / above)
        if not (at_low | at_high).any():
            return np.asarray(inside)
        # From a bound, the limit is Clopper and Pearson's for a count of no mistakes.
        unseen = -np.log(scipy.special.stdtr(self.dof, -np.abs(t))) * self.se / UNSEEN
        if np.isfinite(span := high - low):
            unseen = -span * np.expm1(-unseen / span)
        inwards = np.clip(t, np.where(at_low, 0, -1), np.where(at_low, 1, 0))
        return np.asarray(np.where(at_low | at_high, inwards * unseen, inside))

    def _move(self, t: Floats) -> Floats:
        """Return how far a value lies from its estimate if it is t standard errors away."""
        move = self._curved(np.clip(t, -_CURVED, _CURVED))
        move = np.where(move == 0, 0.0, move * np.maximum(np.abs(t) / _CURVED, 1))
        return np.asarray(np.clip(move, self.bounds[0] - self.x, self.bounds[1] - self.x))

    def box(self) -> Floats:
        """Return a scale at which plain t limits contain these."""
        steps = np.linspace(0, _CURVED, _POINTS + 1)[1:]
        widest = np.maximum(self.tails.above.se, self.tails.below.se)
        for t in np.append(steps, -steps)[:, None]:
            widest = np.maximum(widest, self._move(t) / t)
        return _BETWEEN * widest

    def _limit(self, level: Floats, upper: bool) -> Floats:
        t = _quantile(self.dof, level)
        reach = np.abs(self._move(t if upper else -t))
        reach = np.maximum(reach, self.tails.skewed_reach(level, above=not upper))
        return np.asarray(np.clip(self.x + reach if upper else self.x - reach, *self.bounds))

    def standard_error(self, se: Floats) -> Floats:
        return self.se

    def t_tails(self, se: Floats) -> TTails:
        return self.tails.mirrored() if self.negated else self.tails

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        return x, self.se * _quantile(self.dof, scipy.special.ndtr(-np.ones(1)))

    def _rise(
        self, other: Self, correlation: Floats, t: Floats, weight: Floats | float = 1.0
    ) -> tuple[Floats, Floats]:
        """Return how far these less ``weight`` times the others may rise, and the others' move.

        Each moves along its own scale by its part of the difference's error. So two that nearly
        agree are compared as closely as by a paired t test, and against a precise rival each keeps
        its own limit. A negative t gives the fall.
        """
        own, theirs = self.se, weight * other.se
        se = mover(own, np.abs(theirs), np.sign(weight) * correlation)
        steps = np.where(se > 0, t / se, 0.0)
        first = self._move(steps * (own - correlation * theirs))
        second = other._move(steps * (correlation * own - theirs))
        # A difference of two alike is symmetric, so it never gets less than plain t gives it.
        split = np.maximum(np.sign(t) * (first - weight * second), np.abs(t) * se)
        # Where a small difference comes with a small standard error, that is too short and Zou's
        # MOVER is not. But MOVER is far too long for two that nearly agree, so it fades out there.
        moves = np.abs(self._move(t)), np.abs(weight * other._move(-t * np.sign(weight)))
        excess = np.maximum(mover(*moves, np.sign(weight) * correlation) - split, 0)
        return np.sign(t) * (split + (1 - correlation**4) * excess), second

    def differences(self, x: Floats, pairs: Pairs, span: Floats) -> Differences:
        nodes = np.unique(np.linspace(span[0], span[1], _NODES))
        first, second = (
            self.map(lambda values, rows=rows: values[rows])
            for rows in (pairs.references, pairs.rivals)[:: -1 if self.negated else 1]
        )
        dof = np.minimum(first.dof, second.dof)
        dof = dof[:1, :1, :1] if dof.min() == dof.max() else dof
        quantiles = (_quantile(dof, level) for level in to_level(nodes)[:, None])
        rise = np.array([first._rise(second, pairs.correlation, t)[0] for t in quantiles])
        if tails := pairs.tails:
            skewed = [tails.skewed_reach(level, above=True) for level in to_level(nodes)]
            rise = np.maximum(rise, skewed)
        lead = x[pairs.rivals] - x[pairs.references]
        rise = np.maximum.accumulate(rise)
        return Mover(lead, pairs, nodes, rise, np.zeros(len(nodes)), np.zeros(()))

    def lift_reach(
        self, controls: Self, lift: Lift, reach: Floats, level: Floats, upper: bool
    ) -> Floats:
        t = _quantile(np.minimum(self.dof, controls.dof), level) * (1 if upper else -1)
        tails = lift.pairs.tails
        skewed = tails.skewed_reach(level, above=not upper) if tails else np.zeros(())
        if not lift.relative:
            return np.maximum(np.abs(self._rise(controls, lift.pairs.correlation, t)[0]), skewed)
        # Fieller's limit is the ratio at which arm - ratio · control has the limit 0.
        limit = ratio = self.x / controls.x
        for _ in range(_NEWTON_STEPS):
            rise, move = self._rise(controls, lift.pairs.correlation, t, limit)
            limit = limit + (self.x - limit * controls.x + rise) / (controls.x + move)
        reach = np.where(np.isfinite(limit), np.abs(limit - ratio), reach)
        # The ratio's error is lengthened by as much as the difference's.
        usual = mover(self.se, np.abs(ratio) * controls.se, np.sign(ratio) * lift.pairs.correlation)
        return np.maximum(reach, np.nan_to_num(skewed / lift.pairs.se) * usual / controls.x)
