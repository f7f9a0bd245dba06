"""Estimates from raw samples, and the errors that follow from the samples' moments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdzoom.checks.messages import Locator
from pdzoom.core.engine.contest import Noise
from pdzoom.core.noise import memory
from pdzoom.core.noise.allowances import Allowances, Sampled, Signs, adjust, leaders, pooled_memory
from pdzoom.core.noise.bounded import Bounded
from pdzoom.core.noise.detrended import Detrended
from pdzoom.core.noise.laws import Replicates
from pdzoom.core.noise.lopsided import boxed
from pdzoom.core.noise.tails import SubGaussian
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats
from pdzoom.data.counts import Counts
from pdzoom.data.evidence import Evidence, Measured
from pdzoom.data.fields import Column, Values
from pdzoom.data.moments import Doubts, Moments
from pdzoom.data.scales import Scale

Dependence = Literal["any dependence", "independent", "joint by resampling"]
_MEMORY = " with AR(1) memory"


@dataclass(frozen=True, kw_only=True)
class FromSamples(Evidence):
    """Estimates whose errors are sized by their own samples."""

    moments: Moments
    dependence: Dependence
    allowances: Allowances

    @property
    def resampled(self) -> bool:
        return self.dependence == "joint by resampling"

    @property
    def _independent(self) -> bool:
        return self.dependence == "independent"

    def describe(self) -> str:
        return f"t tails, {self.dependence}"

    def policies(self) -> dict[str, str | float]:
        stated = {"skew": self.allowances.skew, "serial": self.allowances.serial}
        return {name: "off" if value is None else value for name, value in stated.items()}

    def _signs(self, weight: Floats, locate: Locator) -> Signs:
        """Return the usual errors, for estimates whose variance is the residuals' over a weight."""
        moments, fitted = self.moments, self.allowances.fitted
        dof = np.maximum(moments.size - fitted, 1).astype(float)
        se = np.sqrt(np.where(moments.size > fitted, moments.squares, np.nan) / (dof * weight))
        return Signs(Column(se, "se").sizes(locate), dof, moments.skewness(), moments.lag(fitted))

    def _doubts(self, **marks: Bools) -> Doubts:
        allowances = self.allowances
        return Doubts(self.moments, allowances.fitted, allowances.serial is not None, **marks)

    def _student(
        self, x: Floats, signs: Signs, groups: Segments, replicates: Replicates | None
    ) -> Measured:
        automatic = "auto" in (self.allowances.skew, self.allowances.serial)
        pools = leaders(x, signs, groups) if automatic else []
        found = adjust(signs, self.allowances, groups, pools)
        se, tail, exact = boxed(x, found.se, found.above, found.below)
        noise = Noise(
            tail,
            self._independent,
            replicates if self.resampled else None,
            exact,
            replicates,
            sampled=Sampled(signs.se, signs.dof, self.allowances),
        )
        tails = "t tails" if found.above is found.below else "skewed t tails"
        assumed = f"{tails}{_MEMORY * bool((found.factor != 1).any())}, {self.dependence}"
        doubts = self._doubts(constant=se <= 1e-15 * np.abs(x), too_skewed=found.too_skewed)
        return Measured(x, se, noise, self.scale, assumed, found.se, doubts)

    def _worth(self, x: Floats, signs: Signs, groups: Segments) -> Floats:
        """Return what one sample is worth beside an independent one. A group has one memory."""
        serial, size = self.allowances.serial, self.moments.size.astype(float)
        if serial is None or signs.lag is None or not len(x):
            return np.ones(len(x))
        if serial == "auto":
            found = pooled_memory(signs.lag, size, 1, groups, leaders(x, signs, groups))
            correlation = groups.max(found).repeat(groups.sizes)
        else:
            correlation = np.full(len(x), max(serial, 0))
        return memory.worth(correlation, size)


@dataclass(frozen=True, kw_only=True)
class Means(FromSamples):
    """Means of samples. Groups that have only 0 and 1 are counts."""

    def apart(self, groups: Segments) -> Bools:
        if self.moments.others is None:
            return super().apart(groups)
        return np.asarray(groups.sum(self.moments.others) == 0)

    def why_incomplete(self) -> str:
        return " A candidate with one observation has none, unless bounds= is given."

    def measure(self, locate: Locator, groups: Segments, replicates: Replicates | None) -> Measured:
        x, size = self.scale.working(self.estimate, locate), self.moments.size
        signs = self._signs(size, locate)
        if not len(x) or self.moments.others is None or self.moments.others.any():
            return self._student(x, signs, groups, replicates)
        hits, worth = np.rint(x * size), self._worth(x, signs, groups)
        counts = Counts(
            estimate=replace(self.estimate, values=hits / size),
            successes=hits * worth,
            trials=size * worth,
            independent=self._independent,
        )
        found = counts.measure(locate, groups, replicates)
        assumed = f"0/1 samples{_MEMORY * bool((worth < 1).any())} as {found.assumed}"
        return replace(found, assumed=assumed, shown=signs.se / worth**0.5, doubts=self._doubts())


@dataclass(frozen=True, kw_only=True)
class BoundedMeans(FromSamples):
    """Means of samples that lie within known limits."""

    bounds: tuple[float, float]
    #: Whether it is known which samples belong to one unit.
    has_units: bool

    @property
    def scale(self) -> Scale:
        return Scale(bounds=self.bounds)

    @property
    def revisits(self) -> bool:
        return True

    def describe(self) -> str:
        return f"bounded samples, {self.dependence}"

    def measure(self, locate: Locator, groups: Segments, replicates: Replicates | None) -> Measured:
        x, size = self.scale.working(self.estimate, locate), self.moments.size
        signs = self._signs(size, locate)
        worth = self._worth(x, signs, groups)
        assert replicates is not None
        noise = Noise(
            SubGaussian(),
            self._independent,
            exact=Bounded(replicates, self.bounds, x, self.moments.squares, size, worth),
            replicates=replicates if self.has_units else None,
            sampled=Sampled(np.nan_to_num(signs.se) / worth**0.5, signs.dof, Allowances()),
        )
        # Hoeffding: a mean of n values in [low, high] is sub-Gaussian with this scale.
        se = (self.bounds[1] - self.bounds[0]) / 2 / np.sqrt(size * worth)
        assumed = f"bounded samples{_MEMORY * bool((worth < 1).any())}, {self.dependence}"
        return Measured(x, se, noise, self.scale, assumed, doubts=self._doubts())


@dataclass(frozen=True, kw_only=True)
class Slopes(FromSamples):
    """Least-squares slopes over time."""

    #: The squared deviations of each candidate's times from their mean.
    leverage: Values
    #: The times of all samples. They belong to no one candidate, so they are not an array.
    times: tuple[float, ...]

    def why_incomplete(self) -> str:
        return " A slope from fewer than three samples has none."

    def measure(self, locate: Locator, groups: Segments, replicates: Replicates | None) -> Measured:
        x, signs = self.scale.working(self.estimate, locate), self._signs(self.leverage, locate)
        if replicates is not None:
            residuals = Detrended(replicates.samples, np.array(self.times))
            replicates = Replicates(residuals, replicates.index)
        return self._student(x, signs, groups, replicates)
