"""Clustered, weighted and adjusted means and ratios, whose samples are their pseudo-values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pdzoom.checks import Locator
from pdzoom.core.contest import Noise
from pdzoom.core.noise.lumpy import Lumpy, is_lumpy
from pdzoom.core.noise.margins.effective import effective_rates
from pdzoom.core.noise.margins.skewed_t import t_margins
from pdzoom.core.noise.rotations import Paired
from pdzoom.core.noise.samples.adjustments import SampleStatistics
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.noise.shared import CommonShift
from pdzoom.core.noise.student import ScaledT, TTails
from pdzoom.core.numerics.arrays import Bools, Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence, Measured
from pdzoom.data.fields import Values
from pdzoom.data.means import FromSamples

_WORDS = {
    "cluster": "clusters",
    "weights": "weights",
    "denominator": "a denominator",
    "covariates": "covariates",
}


@dataclass(frozen=True, kw_only=True)
class Designed(FromSamples):
    """Estimates with the moments of their pseudo-values. See ``Linearised`` for the fields."""

    dof: Values
    trials: Values | None
    shared: Values | None
    #: The keywords that state the design.
    stated: tuple[str, ...]

    @classmethod
    def of(
        cls,
        means: Evidence,
        stated: tuple[str, ...],
        estimate: Values,
        dof: Values,
        trials: Values = None,
        shared: Values = None,
    ) -> Self:
        """Return it, given the evidence of the pseudo-values as if they were samples."""
        assert isinstance(means, FromSamples)
        return cls(
            estimate=replace(means.estimate, values=estimate),
            drop=means.drop,
            moments=means.moments,
            dependence=means.dependence,
            adjustments=means.adjustments,
            dof=dof,
            trials=trials if means.adjustments.skew == "auto" else None,
            shared=shared,
            stated=stated,
        )

    @property
    def _plain(self) -> bool:
        """The mean of some of the pseudo-values is not the estimate on those units."""
        return False

    @property
    def _lumpy(self) -> Bools:
        """Whether a few large clusters have most of the weight, and so look skewed by chance."""
        few = is_lumpy(self.dof, self.moments.size - 1.0)
        return np.asarray(few & ("cluster" in self.stated))

    def separate(self, groups: Segments) -> Bools:
        if self.trials is None:
            return super().separate(groups)
        return np.asarray(groups.sum((self.trials == 0) * 1.0) == 0)

    def _with_design(self, assumed: str) -> str:
        return f"{assumed}, with {' and '.join(_WORDS[name] for name in self.stated)}"

    def describe(self) -> str:
        return self._with_design(super().describe())

    def why_incomplete(self) -> str:
        unit = "cluster" if "cluster" in self.stated else "observation"
        parts = [_WORDS[name] for name in self.stated if name in ("weights", "denominator")]
        return (
            f" A candidate has no standard error if it has only one {unit}"
            + f", or if only one of them has nonzero {' or '.join(parts).removeprefix('a ')}"
            * bool(parts)
            + ", or if its group has no more of them than covariates plus candidates"
            * ("covariates" in self.stated)
            + "."
        )

    def _statistics(self, weight: Floats, locate: Locator, groups: Segments) -> SampleStatistics:
        """Count the pseudo-values as so many even ones as their degrees of freedom say."""
        usual = super()._statistics(weight, locate, groups)
        dof = np.clip(self.dof, 1, usual.dof)
        found = replace(usual, se=np.where(self.dof > 0, usual.se, np.nan), dof=dof)
        if usual.skewness is not None:
            skewness = usual.skewness * np.sqrt((dof + 1) / (usual.dof + 1))
            found = replace(found, skewness=np.where(self._lumpy, np.nan, skewness))
        if (serial := usual.autocorrelation) is not None:
            fewer = np.maximum(serial.dof * dof / usual.dof, np.minimum(serial.dof, 1))
            found = replace(found, autocorrelation=replace(serial, dof=fewer))
        return found

    def _shifted(self, found: Measured, shared: Floats) -> Measured:
        """Add the error of the group's mean of the covariates, which cancels in differences."""
        own, within = found.noise.margins.t_tails(found.se), found.noise.dependence
        assert own is not None

        def whole(se: Floats) -> Floats:
            return np.sqrt(np.maximum(se * se + shared, 0))

        above, below = (ScaledT(whole(side.se), side.dof) for side in (own.above, own.below))
        tails = TTails(whole(own.se), above, below)
        se, margins = t_margins(found.x, tails)
        noise = Noise(margins, CommonShift(within, own) if within.known else within)
        diagnostics = found.diagnostics and replace(found.diagnostics, constant=se == 0)
        return replace(found, se=se, noise=noise, shown=tails.se, diagnostics=diagnostics)

    def _as_rates(self, found: Measured, statistics: SampleStatistics) -> Measured:
        """Give samples of 0 and 1 limits that lie between those, and that a rate of 0 has too."""
        tails = found.noise.margins.t_tails(found.se)
        assert tails is not None
        assert self.trials is not None
        dof = (statistics.autocorrelation or statistics).dof
        se, margins = effective_rates(found.x, tails, dof, self.trials)
        serial = " with AR(1) autocorrelation" * bool((tails.se > statistics.se).any())
        return replace(
            found,
            se=se,
            noise=replace(found.noise, margins=margins),
            assumed=f"0/1 samples{serial} as effective counts, {self.dependence}",
            diagnostics=self._diagnostics(),
        )

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        if len(rows := (self.dof < 0).nonzero()[0]):
            what = "denominator sums" if "denominator" in self.stated else "weights sum"
            raise ValueError(
                f"The {what} to 0 {locate(rows)}, so there is no estimate. Leave out such "
                "candidates."
            )
        x = self.scale.working(self.estimate, locate)
        statistics = self._statistics(self._weight, locate, groups)
        plain = replace(self, adjustments=replace(self.adjustments, skew=None))
        unskewed = self.adjustments.skew == "auto" and self._lumpy.all()
        found = (plain if unskewed else self)._student(x, statistics, groups, observations)
        if isinstance(paired := found.noise.dependence, Paired) and self._lumpy.any():
            found = replace(found, noise=Noise(found.noise.margins, Lumpy(**vars(paired))))
        if self.shared is not None:
            found = self._shifted(found, self.shared)
        elif self.trials is not None and len(x) and self.trials.all():
            found = self._as_rates(found, statistics)
        return replace(found, assumed=self._with_design(found.assumed))
