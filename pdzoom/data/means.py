"""Estimates from raw samples, and the errors that follow from the samples' moments."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pdzoom.checks import Locator, warn
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.margins.bounded import Bounded
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.rotations import Paired
from pdzoom.core.noise.samples import autocorrelation
from pdzoom.core.noise.samples.adjustments import Adjustments, SampleStatistics, adjust, leaders
from pdzoom.core.noise.samples.autocorrelation import Inflation
from pdzoom.core.noise.samples.in_time import InTime
from pdzoom.core.noise.samples.influence import Influence
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.noise.student import Student
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.counts import Counts
from pdzoom.data.evidence import Evidence, Measured
from pdzoom.data.fields import Column
from pdzoom.data.moments import Diagnostics, Moments
from pdzoom.data.scales import Scale

StatedDependence = Literal["any dependence", "independent", "joint by resampling"]
_AUTOCORRELATED = " with AR(1) autocorrelation"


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

    @property
    def _weight(self) -> Floats:
        """The variance of one sample over that of the estimate, if the samples are independent."""
        return np.asarray(self.moments.fit.leverage if self.moments.fit else self.moments.size)

    def _autocorrelation(self, dof: Floats, groups: Segments) -> Inflation | None:
        fit = self.moments.fit
        if fit is None or not fit.inflation:
            return None
        dof = dof if fit.dof is None else fit.dof
        return autocorrelation.inflate(fit.likelihood, fit.inflation, dof, groups)

    def _statistics(self, weight: Floats, locate: Locator, groups: Segments) -> SampleStatistics:
        """Return the usual errors, for estimates whose variance is the residuals' over a weight."""
        moments, terms = self.moments, self.moments.terms
        dof = np.maximum(moments.size - terms, 1).astype(float)
        se = np.sqrt(np.where(moments.size > terms, moments.squares, np.nan) / (dof * weight))
        se, found = Column(se, "se").sizes(locate), self._autocorrelation(dof, groups)
        return SampleStatistics(se, dof, moments.skewness(), autocorrelation=found)

    def _diagnostics(self, **marks: Bools) -> Diagnostics:
        moments, fit = self.moments, self.moments.fit
        # The curves are large, and no warning needs them.
        return Diagnostics(
            replace(moments, fit=fit and replace(fit, inflation=(), likelihood=())), **marks
        )

    @property
    def _correlations(self) -> Floats | None:
        """The estimates, if they are correlations."""
        return None

    @property
    def _binary(self) -> bool:
        return self.moments.others is not None and not self.moments.others.any()

    @property
    def _plain(self) -> bool:
        """Whether the estimates are the samples' plain means."""
        fit = self.moments.fit
        return fit is None or not (fit.model.design.slope or fit.model.design.season is not None)

    def _joint(
        self,
        observations: Observations | None,
        se: Floats,
        dof: Floats,
        simulated: bool = False,
        found: Inflation | None = None,
    ) -> Dependence:
        """Return the dependence between estimates whose influence values are these samples.

        ``se`` and ``dof`` are the usual ones, and ``found`` is what autocorrelation adds to them.
        """
        if self._independent:
            return Independent()
        if observations is None:
            return Dependence()
        samples, index, fit = observations.samples, observations.index, self.moments.fit
        if fit:
            start = np.zeros(index.max(initial=0) + 1, dtype=np.intp)
            start[index] = fit.axis
            samples = InTime(samples, fit.model, start, self._binary)
        influence = Influence(
            samples,
            index,
            se,
            dof,
            self.adjustments,
            of_means=self._plain,
            autocorrelation=found,
            correlations=self._correlations,
            binary=self._binary,
        )
        return Paired(influence, simulated)

    def _student(
        self,
        x: Floats,
        statistics: SampleStatistics,
        groups: Segments,
        observations: Observations | None,
    ) -> Measured:
        pools = leaders(x, statistics, groups) if self.adjustments.skew == "auto" else []
        found = adjust(statistics, self.adjustments, groups, pools)
        se, margins = t_margins(x, found.tails)
        if groups.count and groups.sizes.min() >= autocorrelation.LARGE_GROUP:
            # The table's rounding would show in small groups, as they are chunked differently.
            assert isinstance(margins.tail, Student)
            margins = replace(margins, tail=Student.stated(margins.tail.dof))
        joint = self._joint(
            observations, statistics.se, statistics.dof, self.resampled, statistics.autocorrelation
        )
        noise = Noise(margins, joint)
        tails = "t tails" if found.tails.above is found.tails.below else "skewed t tails"
        assumed = f"{tails}{_AUTOCORRELATED * bool((found.factor != 1).any())}, {self.dependence}"
        diagnostics = self._diagnostics(
            constant=se <= 1e-15 * np.abs(x), too_skewed=found.too_skewed
        )
        return Measured(x, se, noise, self.scale, assumed, found.tails.se, diagnostics)

    def _efficiency(self, statistics: SampleStatistics, groups: Segments) -> Floats:
        """Return what one sample is worth beside an independent one."""
        found = statistics.autocorrelation
        if found is None:
            return np.ones(len(statistics.dof))
        if self.adjustments.serial != "auto":
            # Only a correlation that was estimated makes the variance uncertain.
            return found.efficiency(found.dof, 1)
        found = found.of_signs() if self._binary else found
        # A series is worth one sample at least.
        least = 1 / self.moments.size
        return np.asarray(
            np.maximum(found.efficiency(statistics.dof, groups.sizes[groups.owner]), least)
        )

    def _as_factor(self, efficiency: Floats, dof: Floats) -> Inflation | None:
        return None if self.adjustments.serial is None else Inflation(efficiency**-0.5, dof)


@dataclass(frozen=True, kw_only=True)
class Means(FromSamples):
    """Means of samples. Groups that have only 0 and 1 are counts."""

    def separate(self, groups: Segments) -> Bools:
        if self.moments.others is None:
            return super().separate(groups)
        return np.asarray(groups.sum(self.moments.others) == 0)

    def why_incomplete(self) -> str:
        if not self._plain:
            return (
                " With season=, a mean has no standard error if it lacks a season, or has each "
                "only once."
            )
        return " A candidate with one observation has no standard error, unless bounds= is given."

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x, size = self.scale.working(self.estimate, locate), self._weight
        statistics = self._statistics(size, locate, groups)
        if not len(x) or not self._binary or np.isnan(size).any():
            return self._student(x, statistics, groups, observations)
        if isinstance(self.adjustments.skew, float):
            warn(
                "The samples are all 0 or 1, so they get exact intervals, which allow for their "
                f"skew, and skew={self.adjustments.skew:g} is not used. Leave it out."
            )
        if self._plain:
            size = self.moments.size
            hits = np.rint(x * size)
        else:
            hits = x.clip(0, 1) * size
        efficiency = self._efficiency(statistics, groups)
        counts = Counts(
            estimate=replace(self.estimate, values=hits / size),
            successes=hits * efficiency,
            trials=size * efficiency,
            independent=self._independent,
        )
        found, rate = counts.measure(locate, groups, None), hits / size
        dof = np.maximum(size - 1, 1.0)
        joint = self._joint(
            observations,
            np.sqrt(rate * (1 - rate) / dof),
            dof,
            found=self._as_factor(efficiency, dof),
        )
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
        statistics = self._statistics(size, locate, groups)
        efficiency = self._efficiency(statistics, groups)
        assert observations is not None
        se, dof = np.nan_to_num(statistics.se), statistics.dof
        margins = Bounded(
            observations,
            self.bounds,
            x,
            self.moments.squares,
            size,
            efficiency,
            se / efficiency**0.5,
        )
        shared = observations if self.has_units else None
        noise = Noise(margins, self._joint(shared, se, dof, found=self._as_factor(efficiency, dof)))
        assumed = (
            f"bounded samples{_AUTOCORRELATED * bool((efficiency < 1).any())}, {self.dependence}"
        )
        return Measured(
            x, margins.hoeffding, noise, self.scale, assumed, diagnostics=self._diagnostics()
        )
