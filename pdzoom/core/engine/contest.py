"""What the core is given: the candidates, what is known of their noise, and the options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdzoom.core.noise.binomial import Binomial
from pdzoom.core.noise.laws import JointLaw, Replicates
from pdzoom.core.noise.tails import Tail
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Floats, Ints


@dataclass(frozen=True)
class Noise:
    """What is known of the errors. With a tail alone, any dependence is allowed."""

    tail: Tail
    independent: bool = False
    law: JointLaw | None = None
    #: Counts, whose exact intervals lie inside those that the tail gives.
    counts: Binomial | None = None
    #: The raw samples, if it is known which of them share a unit.
    replicates: Replicates | None = None

    def take(self, rows: Ints | slice) -> Noise:
        """Return the noise of these candidates."""
        return Noise(
            self.tail.take(rows),
            self.independent,
            self.law.take(rows) if self.law else None,
            self.counts.take(rows) if self.counts else None,
            self.replicates.take(rows) if self.replicates else None,
        )


@dataclass(frozen=True)
class Contest:
    """Finite estimates and standard errors, with each non-empty group's rows together."""

    x: Floats
    se: Floats
    groups: Segments
    noise: Noise

    @cached_property
    def winners(self) -> Ints:
        """The row of each group's largest estimate."""
        return self.groups.argmax(self.x)

    def take(self, rows: Ints | slice, groups: Segments) -> Contest:
        """Return a contest among these rows."""
        return Contest(self.x[rows], self.se[rows], groups, self.noise.take(rows))

    def facing(self, best: str) -> Contest:
        """Return the contest in which the largest estimate is the best."""
        if best == "max":
            return self
        if best == "abs":
            return replace(self, x=np.abs(self.x))
        counts = self.noise.counts.mirrored() if self.noise.counts else None
        return replace(self, x=-self.x, noise=replace(self.noise, counts=counts))

    def weights(self, adaptive: bool) -> Floats:
        """Return the test's weights.

        The basic test may use any constant. The group's largest standard error keeps the
        radius free of units.
        """
        if adaptive:
            return self.se
        largest = self.groups.max(self.se)
        return np.where(largest > 0, largest, 1.0).repeat(self.groups.sizes)

    def band(self, rows: Ints | slice, half_width: Floats) -> tuple[Floats, Floats]:
        """Return where these true values lie if each is within its box of this half-width."""
        x = self.x[rows]
        if self.noise.counts is None:
            return x - half_width, x + half_width
        return self.noise.counts.take(rows).band(x, self.noise.tail(half_width / self.se[rows]))


@dataclass(frozen=True)
class Settings:
    """The options of one question."""

    #: The error level of each group, and that of the naive interval.
    alpha: float
    naive_alpha: float
    best: str = "max"
    adaptive: bool = True
    method: str = "zoom"
    familywise: bool = False
    seed: int = 0
    draws: int | None = None
    progress: bool | None = None
    #: Told the share of one group's simulation that has just been done.
    advance: Callable[[float], object] = float
    #: Simulated results that several groups of this question can share.
    memo: dict[Any, float] = field(default_factory=dict, compare=False)
