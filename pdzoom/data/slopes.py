"""Slopes and correlations of series in time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.checks import Locator
from pdzoom.core.noise.samples.adjustments import SampleStatistics
from pdzoom.core.noise.samples.autocorrelation import Inflation
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Measured
from pdzoom.data.means import FromSamples
from pdzoom.data.scales import SCALES, Scale

# Fisher's z has a third of the kurtosis of the t statistic that it stands for.
_LIGHTER = 3
# A perfect correlation is worked as this one, whose z is finite.
_NEARLY_ONE = 1 - 1e-15


@dataclass(frozen=True, kw_only=True)
class Slopes(FromSamples):
    """Least-squares slopes, on time or on another series."""

    def why_incomplete(self) -> str:
        return (
            " A slope has no standard error from fewer than three samples, from samples that all "
            "have one time or one value of x, or from too few to fit the seasons as well."
        )

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        x = self.scale.working(self.estimate, locate)
        return self._student(
            x, self._statistics(self._weight, locate, groups), groups, observations
        )


@dataclass(frozen=True, kw_only=True)
class Correlations(FromSamples):
    """Correlations with one series, whose errors are those of Fisher's z."""

    @property
    def scale(self) -> Scale:
        return SCALES["fisher_z"]

    def describe(self) -> str:
        return f"t tails on the fisher_z scale, {self.dependence}"

    def why_incomplete(self) -> str:
        return (
            " A correlation has no standard error from fewer than four samples, from samples "
            "that all have one value of x, or from too few to fit the seasons as well."
        )

    @property
    def _correlations(self) -> Floats | None:
        return np.asarray(self.estimate.values)

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        r = self.estimate.values
        held = np.where(np.isfinite(r), r.clip(-_NEARLY_ONE, _NEARLY_ONE), r)
        z = self.scale.working(replace(self.estimate, values=held), locate)
        dof = self.moments.size - self.moments.terms
        se = np.where((dof > 1) & np.isfinite(self._weight), 1 / np.sqrt(dof - 1), np.nan)
        dof = np.maximum(dof, 1)
        found = self._autocorrelation(dof, groups) or Inflation(np.ones(len(dof)), dof)
        added = np.maximum(1 / found.dof - 1 / dof, 0)
        found = Inflation(found.factor / self._weight**0.5, 1 / (added + 1 / (_LIGHTER * dof)))
        statistics = SampleStatistics(se, dof, None, found)
        measured = self._student(z, statistics, groups, observations)
        return replace(measured, assumed=measured.assumed.replace(",", " on the fisher_z scale,"))
