"""Rates, known by their successes and trials."""

from __future__ import annotations

from dataclasses import dataclass

from pdzoom.checks.messages import Locator
from pdzoom.core.noise.joint.base import Dependence, Independent
from pdzoom.core.noise.margins.binomial import Binomial, to_angle
from pdzoom.core.noise.model import Noise
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence, Measured, dependence
from pdzoom.data.fields import Values
from pdzoom.data.scales import ANGLE, Scale


@dataclass(frozen=True, kw_only=True)
class Counts(Evidence):
    """Whole numbers of successes out of trials; the estimate is their ratio."""

    successes: Values
    trials: Values
    independent: bool = False

    @property
    def scale(self) -> Scale:
        return ANGLE

    def describe(self) -> str:
        return f"binomial counts, {dependence(self.independent)}"

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        margins = Binomial(self.successes, self.trials)
        noise = Noise(margins, Independent() if self.independent else Dependence())
        return Measured(
            to_angle(self.estimate.values), margins.working[1], noise, self.scale, self.describe()
        )
