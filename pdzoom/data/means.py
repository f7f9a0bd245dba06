"""Estimates from raw samples, and the errors that follow from the samples' moments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdzoom.checks.messages import Locator
from pdzoom.core.noise.joint.base import Dependence, Independent
from pdzoom.core.noise.joint.rotations import Paired
from pdzoom.core.noise.margins.bounded import Bounded
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.model import Noise
from pdzoom.core.noise.samples import autocorrelation
from pdzoom.core.noise.samples.adjustments import (
    Adjustments,
    SampleStatistics,
    adjust,
    leaders,
    pooled_autocorrelation,
)
from pdzoom.core.noise.samples.detrended import Detrended
from pdzoom.core.noise.samples.influence import Influence
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Bools, Floats
from pdzoom.data.counts import Counts
from pdzoom.data.evidence import Evidence, Measured
from pdzoom.data.fields import Column, Values
from pdzoom.data.moments import Diagnostics, Moments
from pdzoom.data.scales import Scale

StatedDependence = Literal["any dependence", "independent", "joint by resampling"]
_AUTOCORRELATED = " with AR(1) memory"


@dataclass(frozen=True, kw_only=True)
class FromSamples(Evidence):
    """Estimates whose errors are sized by their own samples."""

    moments: Moments
    dependence: StatedDependence
    adjustments: Adjustments

    @property
    def resampled(self) -> bool:
        return self.dependence == "joint by resampling"

    @property
    def _independent(self) -> bool:
        return self.dependence == "independent"

    def describe(self) -> str:
        return f"t tails, {self.dependence}"

    def policies(self) -> dict[str, str | float]:
        stated = {"skew": self.adjustments.skew, "serial": self.adjustments.serial}
        return {name: "off" if value is None else value for name, value in stated.items()}

    def _statistics(self, weight: Floats, locate: Locator) -> SampleStatistics:
        """Return the usual errors, for estimates whose variance is the residuals' over a weight."""
        moments, fitted = self.moments, self.adjustments.fitted
        dof = np.maximum(moments.size - fitted, 1).astype(float)
        se = np.sqrt(np.where(moments.size > fitted, moments.squares, np.nan) / (dof * weight))
        return SampleStatistics(
            Column(se, "se").sizes(locate), dof, moments.skewness(), moments.lag(fitted)
        )

    def _diagnostics(self, **marks: Bools) -> Diagnostics:
        adjustments = self.adjustments
        return Diagnostics(
            self.moments, adjustments.fitted, adjustments.serial is not None, **marks
        )

    def _joint(
        self, observations: Observations | None, se: Floats, dof: Floats, simulated: bool = False
    ) -> Dependence:
        """Return the dependence between estimates whose influence values are these samples."""
        if self._independent:
            return Independent()
        if observations is None:
            return Dependence()
        return Paired(
            Influence(
                observations.samples,
                observations.index,
                se,
                dof,
                self.adjustments,
                of_means=self.adjustments.fitted == 1,
            ),
            simulated,
        )

    def _student(
        self,
        x: Floats,
        statistics: SampleStatistics,
        groups: Segments,
        observations: Observations | None,
    ) -> Measured:
        automatic = "auto" in (self.adjustments.skew, self.adjustments.serial)
        pools = leaders(x, statistics, groups) if automatic else []
        found = adjust(statistics, self.adjustments, groups, pools)
        se, margins = t_margins(x, found.tails)
        joint = self._joint(observations, statistics.se, statistics.dof, self.resampled)
        noise = Noise(margins, joint)
        tails = "t tails" if found.tails.above is found.tails.below else "skewed t tails"
        assumed = f"{tails}{_AUTOCORRELATED * bool((found.factor != 1).any())}, {self.dependence}"
        diagnostics = self._diagnostics(
            constant=se <= 1e-15 * np.abs(x), too_skewed=found.too_skewed
        )
        return Measured(x, se, noise, self.scale, assumed, found.tails.se, diagnostics)

    def _efficiency(self, x: Floats, statistics: SampleStatistics, groups: Segments) -> Floats:
        """Return what one sample is worth beside an independent one. A group has one memory."""
        serial, size = self.adjustments.serial, self.moments.size.astype(float)
        if serial is None or statistics.lag is None or not len(x):
            return np.ones(len(x))
        if serial == "auto":
            found = pooled_autocorrelation(
                statistics.lag, size, 1, groups, leaders(x, statistics, groups)
            )
            correlation = groups.max(found).repeat(groups.sizes)
        else:
            correlation = np.full(len(x), max(serial, 0))
        return autocorrelation.efficiency(correlation, size)


@dataclass(frozen=True, kw_only=True)
class Means(FromSamples):
    """Means of samples. Groups that have only 0 and 1 are counts."""

    def separate(self, groups: Segments) -> Bools:
        if self.moments.others is None:
            return super().separate(groups)
        return np.asarray(groups.sum(self.moments.others) == 0)

    def why_incomplete(self) -> str:
        return " A candidate with one observation has none, unless bounds= is given."

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, size = self.scale.working(self.estimate, locate), self.moments.size
        statistics = self._statistics(size, locate)
        if not len(x) or self.moments.others is None or self.moments.others.any():
            return self._student(x, statistics, groups, observations)
        hits, efficiency = np.rint(x * size), self._efficiency(x, statistics, groups)
        counts = Counts(
            estimate=replace(self.estimate, values=hits / size),
            successes=hits * efficiency,
            trials=size * efficiency,
            independent=self._independent,
        )
        found, rate, dof = (
            counts.measure(locate, groups, None),
            hits / size,
            np.maximum(counts.trials - 1, 1),
        )
        joint = self._joint(observations, np.sqrt(rate * (1 - rate) / dof), dof)
        assumed = f"0/1 samples{_AUTOCORRELATED * bool((efficiency < 1).any())} as {found.assumed}"
        return replace(
            found,
            noise=replace(found.noise, dependence=joint),
            assumed=assumed,
            shown=statistics.se / efficiency**0.5,
            diagnostics=self._diagnostics(),
        )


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

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, size = self.scale.working(self.estimate, locate), self.moments.size
        statistics = self._statistics(size, locate)
        efficiency = self._efficiency(x, statistics, groups)
        assert observations is not None
        usual = np.nan_to_num(statistics.se) / efficiency**0.5
        margins = Bounded(
            observations, self.bounds, x, self.moments.squares, size, efficiency, usual
        )
        noise = Noise(
            margins, self._joint(observations if self.has_units else None, usual, statistics.dof)
        )
        assumed = (
            f"bounded samples{_AUTOCORRELATED * bool((efficiency < 1).any())}, {self.dependence}"
        )
        return Measured(
            x, margins.hoeffding, noise, self.scale, assumed, diagnostics=self._diagnostics()
        )


@dataclass(frozen=True, kw_only=True)
class Slopes(FromSamples):
    """Least-squares slopes over time."""

    #: The squared deviations of each candidate's times from their mean.
    leverage: Values
    #: The times of all samples. They belong to no one candidate, so they are not an array.
    times: tuple[float, ...]

    def why_incomplete(self) -> str:
        return " A slope from fewer than three samples has none."

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, statistics = (
            self.scale.working(self.estimate, locate),
            self._statistics(self.leverage, locate),
        )
        if observations is not None:
            residuals = Detrended(observations.samples, np.array(self.times))
            observations = Observations(residuals, observations.index)
        return self._student(x, statistics, groups, observations)
