"""What the core is given: the candidates, what is known of their noise, and the options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdzoom.core.noise.joint.gaussian import Gaussian, JointLaw, Observations, Standardised
from pdzoom.core.noise.joint.one_factor import OneFactor
from pdzoom.core.noise.margins.base import Exact, Magnitudes
from pdzoom.core.noise.samples.adjustments import Sampled
from pdzoom.core.noise.tails.base import Tail
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Noise:
    """What is known of the errors. With a tail alone, any dependence is allowed."""

    tail: Tail
    independent: bool = False
    law: JointLaw | None = None
    #: Intervals that lie inside those that the tail gives, and replace them.
    exact: Exact | None = None
    #: The raw samples, if it is known which of them share a unit.
    observations: Observations | None = None
    #: Whether one estimate of the variance serves all, though the errors are independent.
    pooled: bool = False
    #: The usual errors, if the estimates come from samples.
    sampled: Sampled | None = None

    @property
    def own_limits(self) -> bool:
        """Whether the candidates have confidence limits of their own."""
        return self.exact is not None

    @property
    def paired(self) -> bool:
        """Whether it is known which samples share a unit."""
        return self.observations is not None

    @property
    def simulated(self) -> bool:
        """Whether the joint law must be drawn from, group by group."""
        return self.law is not None and not isinstance(self.law, OneFactor)

    def mirrored(self) -> Noise:
        """Return the noise of estimates whose sign has been changed."""
        exact = self.exact.mirrored() if self.exact else None
        sampled = self.sampled and replace(self.sampled, negated=not self.sampled.negated)
        return replace(self, tail=self.tail.mirrored(), exact=exact, sampled=sampled)

    def take(self, rows: Ints | slice) -> Noise:
        """Return the noise of these candidates."""
        return Noise(
            self.tail.take(rows),
            self.independent,
            self.law.take(rows) if self.law else None,
            self.exact.take(rows) if self.exact else None,
            self.observations.take(rows) if self.observations else None,
            self.pooled,
            self.sampled.take(rows) if self.sampled else None,
        )


@dataclass(frozen=True)
class Contest:
    """Finite estimates and standard errors, with each non-empty group's rows together."""

    x: Floats
    se: Floats
    groups: Segments
    noise: Noise
    arms: Arms | None = None

    @cached_property
    def winners(self) -> Ints:
        """The row of each group's largest estimate."""
        return self.groups.argmax(self.x)

    def take(self, rows: Ints | slice, groups: Segments) -> Contest:
        """Return a contest among these rows."""
        arms = self.arms.take(rows, groups) if self.arms else None
        return Contest(self.x[rows], self.se[rows], groups, self.noise.take(rows), arms)

    def loaded(self, rows: Ints) -> Contest:
        """Return the contest with the samples of these rows in memory, and maybe of no others."""
        observations = self.noise.observations
        if observations is None or self.noise.independent:
            return self
        samples, places = observations.samples.loaded(observations.index[rows])
        index = np.zeros(len(self.x), dtype=np.intp)
        index[rows] = places
        return replace(self, noise=replace(self.noise, observations=Observations(samples, index)))

    def facing(self, best: str) -> Contest:
        """Return the contest in which the largest estimate is the best."""
        if best == "max":
            return self
        if best == "abs":
            exact = self.noise.exact and Magnitudes(self.noise.exact, self.x < 0)
            return replace(self, x=np.abs(self.x), noise=replace(self.noise, exact=exact))
        arms = self.arms and replace(self.arms, contest=self.arms.contest.facing(best))
        return replace(self, x=-self.x, noise=self.noise.mirrored(), arms=arms)

    def standardised(self) -> Contest:
        """Return the contest of z scores. The errors must be known, and none may be 0."""
        law, ones = self.noise.law, np.ones(len(self.x))
        if isinstance(law, OneFactor):
            law = OneFactor(law.loading, ones)
        elif isinstance(law, Gaussian):
            law = Standardised(law, self.se)
        return Contest(self.x / self.se, ones, self.groups, replace(self.noise, law=law))

    def weights(self, adaptive: bool) -> Floats:
        """Return the test's weights.

        The basic test may use any constant. The group's largest standard error keeps the
        radius free of units.
        """
        if adaptive:
            return self.se
        largest = self.groups.max(self.se)
        return np.where(largest > 0, largest, 1.0).repeat(self.groups.sizes)

    def _own(self, rows: Ints | slice, half_width: Floats) -> tuple[Exact, Floats]:
        """Return these rows' own limits, and the one-sided level of boxes of this half-width."""
        assert self.noise.exact is not None
        z = np.nan_to_num(half_width / self.se[rows])
        return self.noise.exact.take(rows), self.noise.tail.take(rows).exactly()(z) / 2

    def edge(self, rows: Ints | slice, half_width: Floats, upper: bool) -> Floats:
        """Return one end of ``band``."""
        x = self.x[rows]
        if self.noise.exact is None:
            return x + half_width if upper else x - half_width
        exact, level = self._own(rows, half_width)
        return (np.maximum if upper else np.minimum)(exact.end(level, upper), x)

    def band(self, rows: Ints | slice, half_width: Floats) -> tuple[Floats, Floats]:
        """Return where these true values lie if each is within its box of this half-width."""
        return self.edge(rows, half_width, False), self.edge(rows, half_width, True)

    def reaches(self, rows: Ints, half_width: Floats, value: Floats, upper: bool) -> Bools:
        """Tell whether each ``edge`` is at a value or beyond. A limit is found only if need be."""
        distance = value - self.x[rows] if upper else self.x[rows] - value
        if self.noise.exact is None:
            edge = self.edge(rows, half_width, upper)
            return edge >= value if upper else edge <= value
        reaches = distance <= 0
        unclear = (~reaches & (distance <= half_width)).nonzero()[0]
        exact, level = self._own(rows[unclear], half_width[unclear])
        reaches[unclear] = exact.reaches(level, np.broadcast_to(value, rows.shape)[unclear], upper)
        return reaches

    def kth_edge(
        self, rows: Ints, groups: Segments, half_width: Floats, k: int, upper: bool
    ) -> Floats:
        """Return each group's k-th largest ``edge`` among these rows."""
        if self.noise.exact is None:
            return groups.kth_largest(self.edge(rows, half_width, upper), k)
        # The limits of the leaders rule out most others.
        x, edges = self.x[rows], np.full(len(rows), -np.inf)
        leads = x >= groups.spread(groups.kth_largest(x, k))
        first, among = groups.where(leads)
        edges[first] = self.edge(rows[first], half_width[first], upper)
        rest, others = groups.where(~leads)
        least = others.spread(among.kth_largest(edges[first], k))
        rest = rest[self.reaches(rows[rest], half_width[rest], least, upper) == upper]
        edges[rest] = self.edge(rows[rest], half_width[rest], upper)
        return groups.kth_largest(edges, k)

    def ends(self, level: Floats, upper: bool) -> Floats:
        """Return limits that the true values pass with at most the chance given for each."""
        return replace(self, groups=Segments(np.ones(len(self.x), dtype=np.intp))).end(level, upper)

    def end(self, level: Floats, upper: bool) -> Floats:
        """Return limits that the true values pass with at most the chance given for their group."""
        if self.noise.exact is not None:
            end = self.noise.exact.end(self.groups.spread(level), upper)
            return np.maximum(end, self.x) if upper else np.minimum(end, self.x)
        # A true value is above its estimate when the error is below 0.
        reach = self.noise.tail.sides()[upper].at_levels(level, self.groups) * self.se
        return self.x + reach if upper else self.x - reach

    def plain(self, values: Floats) -> Floats:
        """Return values on the scale on which differences are taken."""
        return self.noise.exact.plain(values) if self.noise.exact else values


@dataclass(frozen=True)
class Arms:
    """The arms behind a contest of lifts. Between two lifts the control cancels."""

    contest: Contest
    #: Each arm's control, if a gap between arms must be divided by it.
    divisor: Contest | None
    #: What the arm adds to each lift's usual error, and that error; by default, independent.
    errors: tuple[Floats, Floats]

    def take(self, rows: Ints | slice, groups: Segments) -> Arms:
        """Return the origin of these lifts."""
        divisor = self.divisor.take(rows, groups) if self.divisor else None
        errors = self.errors[0][rows], self.errors[1][rows]
        return Arms(self.contest.take(rows, groups), divisor, errors)

    def least_divisor(self, level: float) -> Floats:
        """Return a lower limit for each group's control, and at least 0."""
        assert self.divisor is not None
        groups = self.divisor.groups
        low = self.divisor.plain(self.divisor.end(np.full(groups.count, level), upper=False))
        return np.maximum(low[groups.starts], 0.0)


@dataclass(frozen=True)
class Settings:
    """The options of one question."""

    #: The error level of each group, and that of the naive interval.
    alpha: float
    naive_alpha: float
    best: str = "max"
    adaptive: bool = True
    method: str = "zoom"
    #: Whether candidates are ranked by estimate / se.
    by_z: bool = False
    #: The value towards which estimates are shrunk, if it is stated.
    centre: float | None = None
    familywise: bool = False
    seed: int = 0
    draws: int | None = None
    progress: bool | None = None
    #: Told the share of one group's simulation that has just been done.
    advance: Callable[[float], object] = float
    #: Simulated results that several groups of this question can share.
    memo: dict[Any, float] = field(default_factory=dict, compare=False)
