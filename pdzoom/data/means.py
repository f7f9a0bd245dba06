"""Means of raw samples, and the errors that follow from the samples' moments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdzoom.checks.messages import Locator
from pdzoom.core.engine.contest import Noise
from pdzoom.core.noise.laws import Replicates
from pdzoom.core.noise.student import Student
from pdzoom.core.noise.tails import SubGaussian
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats
from pdzoom.data.counts import Counts
from pdzoom.data.evidence import Evidence, Measured, dependence
from pdzoom.data.fields import Column, Fields, Values
from pdzoom.data.scales import Scale

Dependence = Literal["any dependence", "independent", "joint by resampling"]


@dataclass(frozen=True)
class Neighbours(Fields):
    """Of samples that have an order: the pairs of neighbours, and their squared differences."""

    pairs: Values
    steps: Values


@dataclass(frozen=True)
class Moments(Fields):
    """The number of each candidate's samples, and their squared deviations from the mean."""

    size: Values
    squares: Values
    #: How many are neither 0 nor 1; or, if that is clear early, any positive number.
    others: Values
    neighbours: Neighbours | None = None

    def serial(self) -> Floats | None:
        """Return the lag-1 autocorrelation by von Neumann's ratio, which a trend raises too."""
        if self.neighbours is None:
            return None
        pairs, steps = self.neighbours.pairs, self.neighbours.steps
        return np.stack([1 - 0.5 * (steps / pairs) / (self.squares / (self.size - 1)), pairs])


@dataclass(frozen=True, kw_only=True)
class Means(Evidence):
    """Means whose errors are estimated from their samples."""

    moments: Moments
    dependence: Dependence

    @property
    def resampled(self) -> bool:
        return self.dependence == "joint by resampling"

    def describe(self) -> str:
        return f"t tails, {self.dependence}"

    def apart(self, groups: Segments) -> Bools:
        return np.asarray(groups.sum(self.moments.others) == 0)

    def why_incomplete(self) -> str:
        return " A candidate with one observation has none, unless bounds= is given."

    def measure(self, locate: Locator, replicates: Replicates | None) -> Measured:
        x, size = self.scale.working(self.estimate, locate), self.moments.size
        dof = np.maximum(size - 1, 1)
        se = np.sqrt(np.where(size > 1, self.moments.squares, np.nan) / (dof * size))
        se = Column(se, "se").sizes(locate)
        independent, serial = self.dependence == "independent", self.moments.serial()
        if len(x) and not self.moments.others.any():
            hits = np.rint(x * size)
            rates = replace(self.estimate, values=hits / size)
            counts = Counts(estimate=rates, successes=hits, trials=size, independent=independent)
            found = counts.measure(locate, replicates)
            return replace(
                found, assumed=f"0/1 samples as {found.assumed}", shown=se, serial=serial
            )
        law = replicates if self.resampled else None
        noise = Noise(Student.of(dof), independent, law, replicates=replicates)
        return Measured(x, se, noise, self.scale, self.describe(), serial=serial)


@dataclass(frozen=True, kw_only=True)
class BoundedMeans(Evidence):
    """Means of samples that lie within known limits."""

    moments: Moments
    bounds: tuple[float, float]
    independent: bool

    @property
    def scale(self) -> Scale:
        return Scale(bounds=self.bounds)

    def describe(self) -> str:
        return f"subgaussian tails, {dependence(self.independent)}"

    def measure(self, locate: Locator, replicates: Replicates | None) -> Measured:
        # Hoeffding: a mean of n values in [low, high] is sub-Gaussian with this scale.
        se = (self.bounds[1] - self.bounds[0]) / 2 / np.sqrt(self.moments.size)
        noise, x = Noise(SubGaussian(), self.independent), self.scale.working(self.estimate, locate)
        return Measured(x, se, noise, self.scale, self.describe(), serial=self.moments.serial())
