"""What the core is given: the candidates with their noise model, and the options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdzoom.core.noise.dependence import Dependence, Independent, Pairs
from pdzoom.core.noise.margins.base import Differences, Margins
from pdzoom.core.noise.tails import Tail, to_level
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments

#: The most pairs that are worked on at a time.
PAIRS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Noise:
    """What is known of the errors. With margins alone, any dependence is allowed."""

    margins: Margins
    dependence: Dependence = field(default_factory=Dependence)

    @classmethod
    def of(cls, tail: Tail, independent: bool = False) -> Noise:
        """Return the noise of errors that have this tail."""
        return cls(Margins(tail=tail), Independent() if independent else Dependence())

    @property
    def tail(self) -> Tail:
        """The bound on error / se."""
        return self.margins.tail

    @property
    def own_limits(self) -> bool:
        """Whether the candidates have confidence limits of their own."""
        return self.margins.own_limits

    @property
    def independent(self) -> bool:
        """Whether the errors are independent."""
        return self.dependence.independent

    @property
    def paired(self) -> bool:
        """Whether it is known which samples share a unit."""
        return self.dependence.paired

    @property
    def simulated(self) -> bool:
        """Whether the regions draw from the joint distribution, group by group."""
        return self.dependence.simulated

    @property
    def knows_differences(self) -> bool:
        """Whether more is known of a difference than that the two errors may add up."""
        return self.margins.adds if self.independent else self.dependence.known

    def mirrored(self) -> Noise:
        """Return the noise of estimates whose sign has been changed."""
        return Noise(self.margins.mirrored(), self.dependence.mirrored())

    def take(self, rows: Ints | slice) -> Noise:
        """Return the noise of these candidates."""
        return Noise(self.margins.take(rows), self.dependence.take(rows))


@dataclass(frozen=True)
class Contest:
    """Finite estimates and standard errors, with each non-empty group's rows together."""

    #: The estimates, and the scale of each one's tail; both on the margins' working scale.
    x: Floats
    se: Floats
    groups: Segments
    noise: Noise
    #: Set if the candidates are lifts over a control.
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
        return replace(
            self, noise=replace(self.noise, dependence=self.noise.dependence.loaded(rows))
        )

    def unadjusted(self) -> Contest:
        """Return a contest whose critical differences are no longer, and quicker to find."""
        dependence = self.noise.dependence.unadjusted()
        if dependence is self.noise.dependence or self.noise.margins.t_tails(self.se) is None:
            return self
        return replace(self, noise=replace(self.noise, dependence=dependence))

    def facing(self, best: str) -> Contest:
        """Return the contest in which the largest estimate is the best."""
        if best == "max":
            return self
        if best == "abs":
            margins = self.noise.margins.of_magnitudes(self.x)
            return replace(self, x=np.abs(self.x), noise=replace(self.noise, margins=margins))
        arms = self.arms and replace(self.arms, contest=self.arms.contest.facing(best))
        return replace(self, x=-self.x, noise=self.noise.mirrored(), arms=arms)

    def standardised(self) -> Contest:
        """Return the contest of z scores. No standard error may be 0."""
        unit = self.standard_error
        noise = replace(self.noise, margins=self.noise.margins.in_units(unit))
        return Contest(self.x / unit, self.se / unit, self.groups, noise)

    @cached_property
    def standard_error(self) -> Floats:
        """The usual standard errors, on the natural scale."""
        return self.noise.margins.standard_error(self.se)

    def as_normal(self) -> tuple[Floats, Floats]:
        """Return the estimates and standard errors of a normal approximation."""
        return self.noise.margins.as_normal(self.x, self.se)

    @cached_property
    def normal_se(self) -> Floats:
        """The standard errors of the normal approximation, which set how differences correlate."""
        return self.as_normal()[1]

    def pairs(self, references: Ints, rivals: Ints, level: float = 1.0) -> Pairs:
        """Relate these rows, given group by group. The noise must know differences."""
        tails = self.noise.margins.t_tails(self.se)
        dependence = self.noise.dependence.tested_at(level)
        return dependence.pairs(references, rivals, self.standard_error, tails)

    def differences(self, references: Ints, rivals: Ints, span: Floats) -> Differences:
        """Set these rows, given group by group, against each other. All z will lie in ``span``."""
        pairs = self.pairs(references, rivals, float(to_level(span).min()))
        return self.noise.margins.differences(self.x, pairs, span)

    def weights(self, adaptive: bool) -> Floats:
        """Return the test's weights.

        The basic test may use any constant. The group's largest standard error keeps the
        radius free of units.
        """
        if adaptive:
            return self.se
        largest = self.groups.max(self.se)
        return np.where(largest > 0, largest, 1.0).repeat(self.groups.sizes)

    def edge(self, rows: Ints | slice, half_width: Floats, upper: bool) -> Floats:
        """Return one limit of ``band``."""
        return self.noise.margins.take(rows).box_limit(
            self.x[rows], self.se[rows], half_width, upper
        )

    def band(self, rows: Ints | slice, half_width: Floats) -> tuple[Floats, Floats]:
        """Return where these true values lie if each is within its box of this half-width."""
        return self.edge(rows, half_width, False), self.edge(rows, half_width, True)

    def reaches(self, rows: Ints, half_width: Floats, value: Floats, upper: bool) -> Bools:
        """Tell whether each ``edge`` is at a value or beyond. A limit is found only if need be."""
        margins = self.noise.margins.take(rows)
        return margins.box_reaches(self.x[rows], self.se[rows], half_width, value, upper)

    def kth_edge(
        self, rows: Ints, groups: Segments, half_width: Floats, k: int, upper: bool
    ) -> Floats:
        """Return each group's k-th largest ``edge`` among these rows."""
        if not self.noise.own_limits:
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

    def each_limit(self, level: Floats, upper: bool) -> Floats:
        """Return ``limit`` for a level that is given for each candidate."""
        each = Segments(np.ones(len(self.x), dtype=np.intp))
        return self.noise.margins.limit(self.x, self.se, level, each, upper)

    def limit(self, level: Floats, upper: bool) -> Floats:
        """Return confidence limits that the true values pass with at most their group's level."""
        return self.noise.margins.limit(self.x, self.se, level, self.groups, upper)

    def natural(self, values: Floats) -> Floats:
        """Return values on the scale on which differences are taken."""
        return self.noise.margins.natural(values)


@dataclass(frozen=True)
class Arms:
    """The arms behind a contest of lifts. Between two lifts the control cancels."""

    contest: Contest
    #: Each arm's control, if a gap between arms must be divided by it.
    divisor: Contest | None
    #: What the arm adds to each lift's usual error, and that error; by default, independent.
    errors: tuple[Floats, Floats]
    #: What each lift gains by being taken over the units that arm and control share.
    shift: Floats

    def take(self, rows: Ints | slice, groups: Segments) -> Arms:
        """Return the arms of these lifts."""
        divisor = self.divisor.take(rows, groups) if self.divisor else None
        errors = self.errors[0][rows], self.errors[1][rows]
        return Arms(self.contest.take(rows, groups), divisor, errors, self.shift[rows])

    def least_divisor(self, level: float) -> Floats:
        """Return a lower limit for each group's control, and at least 0."""
        assert self.divisor is not None
        groups = self.divisor.groups
        low = self.divisor.natural(self.divisor.limit(np.full(groups.count, level), upper=False))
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
