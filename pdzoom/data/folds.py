"""Mean scores over the folds of a cross-validation."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pdzoom.checks import Locator
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Measured
from pdzoom.data.means import FromSamples
from pdzoom.data.scales import Scale


@dataclass(frozen=True, kw_only=True)
class FoldMeans(FromSamples):
    """Folds share training rows, so their mean varies more than they suggest (Nadeau, Bengio)."""

    #: The rows of a test set over those of a training set.
    overlap: float
    bounds: tuple[float, float] | None

    @property
    def scale(self) -> Scale:
        return Scale(bounds=self.bounds)

    def describe(self) -> str:
        return f"t tails by Nadeau and Bengio at test/train = {self.overlap:.3g}, {self.dependence}"

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        statistics = self._statistics(1 / (1 / self.moments.size + self.overlap), locate, groups)
        found = self._student(self.estimate.values, statistics, groups, observations)
        return replace(found, assumed=self.describe(), diagnostics=None)
