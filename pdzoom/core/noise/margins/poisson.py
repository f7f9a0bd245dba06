"""Exact intervals for events over an exposure, on the scale √rate.

On that scale Chernoff's bound makes the error sub-Gaussian with se = 1/√(2·exposure), at every
rate. Garwood's intervals of the same level lie inside the resulting boxes and are reported in their
place (equation (14) of docs/method.md).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.margins.base import Differences, Lift
from pdzoom.core.noise.margins.binomial import rate_limit
from pdzoom.core.noise.margins.exact import ExactMargins
from pdzoom.core.noise.tails import SubGaussian, Tail, to_z
from pdzoom.core.numerics.arrays import Floats, apply_unique


def to_rate(root: Floats) -> Floats:
    """Invert the square root, keeping rates at 0 or more."""
    return np.maximum(root, 0.0) ** 2


def _garwood(events: Floats, level: Floats, upper: bool) -> Floats:
    """Return the limits of the expected counts."""
    if upper:
        return np.asarray(scipy.special.gammainccinv(events + 1, level))
    return np.where(events > 0, scipy.special.gammaincinv(events, level), 0.0)


@dataclass(frozen=True)
class Poisson(ExactMargins):
    """The events of each candidate, and the exposure in which they occurred."""

    events: Floats
    exposure: Floats
    tail: Tail = field(default=SubGaussian(), kw_only=True)
    signed = False

    @property
    def working(self) -> tuple[Floats, Floats]:
        """The estimates on the working scale, and the scale of their tail there."""
        return np.sqrt(self.events / self.exposure), np.sqrt(0.5 / self.exposure)

    def _limit(self, level: Floats, upper: bool) -> Floats:
        return np.sqrt(
            apply_unique(partial(_garwood, upper=upper), self.events, level) / self.exposure
        )

    def _natural(self, values: Floats) -> Floats:
        return to_rate(values)

    def _steepest(self, low: Floats, high: Floats) -> Floats:
        return 2 * high

    def standard_error(self, se: Floats) -> Floats:
        return np.sqrt(self.events) / self.exposure

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        # The quarter removes the bias of the root (Brown, Cai and Zhou).
        return np.sqrt((self.events + 0.25) / self.exposure), 0.5 / np.sqrt(self.exposure)

    def from_normal(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """Return the root of the mean square of a normal root, and the square's deviation."""
        return np.hypot(mean, sd), sd * np.hypot(2 * mean, np.sqrt(2) * sd)

    def differences(self, x: Floats, pairs: Pairs, span: Floats) -> Differences:
        ahead, behind = (
            (pairs.references, pairs.rivals) if self.negated else (pairs.rivals, pairs.references)
        )
        events, share = (
            self.events[ahead],
            self.exposure[ahead] / (self.exposure[ahead] + self.exposure[behind]),
        )
        p_value = np.where(
            events > 0, scipy.special.betainc(events, self.events[behind] + 1, share), 1.0
        )
        by_limits = super().differences(x, pairs, span)
        return _Conditional(by_limits.lead, pairs, p_value, by_limits)

    def lift_reach(
        self, controls: Self, lift: Lift, reach: Floats, level: Floats, upper: bool
    ) -> Floats:
        if not lift.relative:
            return reach
        # The control's share of both counts has the limits of a binomial rate.
        share = rate_limit(controls.events, controls.events + self.events, level, not upper)
        limit = (1 - share) / share * controls.exposure / self.exposure
        return np.abs(limit - lift.arm / lift.control)


@dataclass(frozen=True)
class _Conditional(Differences):
    """Two independent counts, compared by the binomial distribution of one, given their sum."""

    p_value: Floats
    by_limits: Differences

    def score(self) -> Floats:
        return np.where(self.lead > 0, to_z(self.p_value), 0.0)

    def critical_difference(self, z: Floats) -> Floats:
        return self.by_limits.critical_difference(z)
