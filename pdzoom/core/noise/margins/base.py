"""Errors that, divided by their standard error, have a known tail; and their differences.

Arrays have the axes (group, reference, rival), and each difference is the rival's less the
reference's. Every level is stated as the normal quantile z that has that one-sided tail.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Pairs
from pdzoom.core.noise.student import Student, TTails
from pdzoom.core.noise.tails import Tail, to_level, to_z
from pdzoom.core.numerics.arrays import Arrays, Bools, Floats, Ints, apply_unique
from pdzoom.core.numerics.mover import mover
from pdzoom.core.numerics.segments import Segments

# A lead of this share of the estimates may be rounding.
_ROUNDING = 1e-15
# A lead must be this many times the standard error that rounding could hide.
_CLEAR = 10


@dataclass(frozen=True)
class Differences(ABC):
    """Every reference against every rival, in groups of one shape."""

    lead: Floats
    pairs: Pairs

    @abstractmethod
    def score(self) -> Floats:
        """Return the largest z at which each rival is shown better; at most 0 if it is behind."""

    @abstractmethod
    def critical_difference(self, z: Floats) -> Floats:
        """Return what each difference's error exceeds with the probability that belongs to z."""

    def equivalent(self, distance: Floats) -> Floats:
        """Return a z at which the critical difference is at most this distance."""
        return np.zeros_like(self.lead)

    @property
    def gaussian(self) -> bool:
        """Whether the differences depend on each other as normal ones do, at least nearly."""
        return True

    @property
    def exact(self) -> Bools:
        """Whether a difference has no error, and so spends nothing."""
        return np.zeros(self.lead.shape, dtype=bool)


@dataclass(frozen=True)
class _Pivotal(Differences):
    """Differences that, over their standard error, have a known tail."""

    se: Floats
    #: Leads that rounding alone could make.
    rounding: Floats

    @abstractmethod
    def _to_z(self, ratio: Floats, where: Bools) -> Floats:
        """Return the normal quantiles that match the ratios of some pairs."""

    @abstractmethod
    def _quantile(self, z: Floats) -> Floats:
        """Invert ``_to_z``."""

    @property
    def exact(self) -> Bools:
        return np.asarray(self.se == 0)

    def equivalent(self, distance: Floats) -> Floats:
        ratio = np.nan_to_num(distance / self.se, nan=0.0, posinf=np.inf)
        ahead, z = ratio > 0, np.zeros(ratio.shape)
        z[ahead] = self._to_z(ratio[ahead], ahead)
        return z

    def score(self) -> Floats:
        return self.equivalent(np.where(self.lead > self.rounding, self.lead, 0.0))

    def critical_difference(self, z: Floats) -> Floats:
        return np.where(self.exact, 0.0, self._quantile(z) * self.se)


@dataclass(frozen=True)
class ZTest(_Pivotal):
    """Differences with one tail of known scale."""

    #: The tail above 0.
    tail: Tail

    @property
    def gaussian(self) -> bool:
        return self.tail.normal

    def _to_z(self, ratio: Floats, where: Bools) -> Floats:
        return ratio if self.tail.normal else to_z(self.tail(ratio))

    def _quantile(self, z: Floats) -> Floats:
        return self.tail.inverse(to_level(z).ravel()).reshape(z.shape)


@dataclass(frozen=True)
class TTest(_Pivotal):
    """Differences with t tails."""

    dof: Floats

    def _to_z(self, ratio: Floats, where: Bools) -> Floats:
        return to_z(scipy.special.stdtr(self.dof[where], -ratio))

    def _quantile(self, z: Floats) -> Floats:
        dof = self.dof[..., :1] if (self.dof == self.dof[..., :1]).all() else self.dof
        return apply_unique(lambda dof, level: Student.of(dof).inverse(level), dof, 2 * to_level(z))


@dataclass(frozen=True)
class Mover(Differences):
    """Differences whose limits follow from those of the two candidates, by equation (16).

    The limits are tabulated over the z that can be asked for, since they are nearly linear in it.
    """

    nodes: Floats
    #: How far the reference's true value may be above its estimate, and the rival's below, at each.
    up: Floats
    down: Floats
    #: For a pair that shares some units, what one unit can add to the difference; otherwise 0.
    resolution: Floats

    def _at(self, node: int) -> Floats:
        shared = self.pairs.shared
        up, down = (
            self.up[node] / np.sqrt(shared.share),
            self.down[node] / np.sqrt(shared.rival_share),
        )
        combined = mover(up, down, self.pairs.effective_correlation)
        # Two that agree in every shared unit may still differ in one that was not drawn.
        return np.hypot(combined, np.log(to_level(self.nodes[node])) * self.resolution)

    def score(self) -> Floats:
        before = self._at(0)
        score = np.where(self.lead > before, np.inf, 0.0)
        for node in range(1, len(self.nodes)):
            after, (low, high) = self._at(node), self.nodes[node - 1 : node + 1]
            here = (before < self.lead) & (self.lead <= after)
            np.copyto(
                score, low + (high - low) * (self.lead - before) / (after - before), where=here
            )
            before = after
        return score

    def critical_difference(self, z: Floats) -> Floats:
        place = np.interp(z, self.nodes, np.arange(len(self.nodes)))
        shares = [np.maximum(1 - np.abs(place - node), 0) for node in range(len(self.nodes))]
        parts = [share * self._at(node) for node, share in enumerate(shares) if share.any()]
        return np.asarray(sum(parts))


@dataclass(frozen=True)
class Lift:
    """Arms beside their controls, on the natural scale. Each array has an entry for each arm."""

    arm: Floats
    control: Floats
    #: The control's lower confidence limit.
    lowest_control: Floats
    relative: bool
    pairs: Pairs


@dataclass(frozen=True, kw_only=True)
class Margins(Arrays):
    """What is known of each candidate's own error. The engines ask it, and test no type.

    Estimates ``x`` and their scales ``se`` lie on the *working* scale, where ``tail`` bounds
    error / se. Differences are taken on the *natural* scale, which is usually the same.
    """

    tail: Tail
    #: Whether ``limit`` lies inside the interval that the tail gives, and replaces it.
    own_limits: ClassVar[bool] = False
    #: Whether a limit depends on the data only through the estimate.
    limits_follow_estimate: ClassVar[bool] = True
    #: Whether a true value may have either sign, so that a test against 0 means something.
    signed: ClassVar[bool] = True

    @property
    def normal(self) -> bool:
        """Whether the errors are normal, with known standard errors."""
        return self.tail.normal and not self.own_limits

    @property
    def known_size(self) -> bool:
        """Whether ``se`` is the standard error, and is not estimated."""
        return self.tail.dof is None and not self.own_limits

    @property
    def adds(self) -> bool:
        """Whether ``differences`` can compare independent candidates."""
        return self.tail.adds

    @property
    def pivotal(self) -> bool:
        """Whether the limits of a difference follow from a tail and a standard error."""
        return True

    def take(self, rows: Ints | slice) -> Self:
        return replace(super().take(rows), tail=self.tail.take(rows))

    def mirrored(self) -> Self:
        """Return the margins of estimates whose sign has been changed."""
        return replace(self, tail=self.tail.mirrored())

    def of_magnitudes(self, x: Floats) -> Margins:
        """Return the margins of these estimates' absolute values."""
        return self

    def in_units(self, unit: Floats) -> Margins:
        """Return the margins of estimates and scales that have each been divided by a unit."""
        return self

    def natural(self, values: Floats) -> Floats:
        """Return values on the natural scale."""
        return values

    def steepest(self, low: Floats, high: Floats) -> Floats:
        """Return the steepest slope of ``natural`` between two values."""
        return np.ones_like(low)

    def standard_error(self, se: Floats) -> Floats:
        """Return the usual standard errors, on the natural scale."""
        return se

    def t_tails(self, se: Floats) -> TTails | None:
        """Return the errors' tails, if they are scaled t tails."""
        return None if self.tail.dof is None else TTails.symmetric(se, self.tail.dof)

    def as_normal(self, x: Floats, se: Floats) -> tuple[Floats, Floats]:
        """Return the estimates and standard errors of a normal approximation."""
        if self.tail.standardised:
            return x, se
        return x, se * self.tail.quantiles(2 * scipy.special.ndtr(-1), len(x))

    def from_normal(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """Return what to report as the mean and the deviation of a posterior from ``as_normal``."""
        return mean, sd

    def limit(self, x: Floats, se: Floats, level: Floats, groups: Segments, upper: bool) -> Floats:
        """Return confidence limits that the true values pass with at most their group's level."""
        # A true value is above its estimate when the error is below 0.
        reach = self.tail.sides()[upper].at_levels(level, groups) * se
        return x + reach if upper else x - reach

    def p_value(self, x: Floats, se: Floats) -> Floats:
        """Return two-sided p-values against 0: twice the level at which ``limit`` is 0."""
        above, below = self.tail.exactly().sides()
        z = np.abs(x) / np.where(se > 0, se, 1.0)
        one_sided = np.where(se > 0, np.where(x > 0, above(z), below(z)), 0.0)
        return np.where(x == 0, 1.0, np.minimum(2 * one_sided, 1.0))

    def box_limit(self, x: Floats, se: Floats, half_width: Floats, upper: bool) -> Floats:
        """Return how far the true values can be if each error is in a box of this half-width."""
        return x + half_width if upper else x - half_width

    def box_reaches(
        self, x: Floats, se: Floats, half_width: Floats, value: Floats, upper: bool
    ) -> Bools:
        """Tell whether each ``box_limit`` is at a value or beyond, which may be quick to see."""
        limit = self.box_limit(x, se, half_width, upper)
        return limit >= value if upper else limit <= value

    def differences(self, x: Floats, pairs: Pairs, span: Floats) -> Differences:
        """Return the sharpest comparison of these pairs. All z will lie in ``span``."""
        size = np.abs(x[pairs.references]) + np.abs(x[pairs.rivals])
        lead, rounding = pairs.lead(x), _ROUNDING * size + _CLEAR * pairs.rounding
        if pairs.tails:
            return TTest(lead, pairs, pairs.tails.above.se, rounding, pairs.tails.above.dof)
        return ZTest(lead, pairs, pairs.se, rounding, self.tail.sides()[0])

    def lift_reach(
        self, controls: Self, lift: Lift, reach: Floats, level: Floats, upper: bool
    ) -> Floats:
        """Return how far lifts may rise or fall, given the ``reach`` from their parts' limits."""
        return reach
