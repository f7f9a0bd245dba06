"""Rates, known by their successes and trials or by their events and exposure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pdzoom.checks import Locator, refuse
from pdzoom.core.contest import Noise
from pdzoom.core.noise.dependence import Dependence, Independent
from pdzoom.core.noise.margins.binomial import Binomial, to_angle
from pdzoom.core.noise.margins.poisson import Poisson
from pdzoom.core.noise.samples.storage import Observations
from pdzoom.core.numerics.arrays import Floats
from pdzoom.core.numerics.segments import Segments
from pdzoom.data.evidence import Evidence, Measured, dependence
from pdzoom.data.fields import Column, Values
from pdzoom.data.scales import ANGLE, ROOT, Scale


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


def _whole(column: Column, locate: Locator) -> Floats:
    values: Floats = column.values
    column.refuse(values < 0, "is negative", locate)
    # A count that was worked out from a rate, as 0.57 * 100, carries rounding.
    whole = np.rint(values)
    broken = np.isinf(values) | (np.abs(values - whole) > 1e-12 * np.maximum(whole, 1))
    column.refuse(broken, "is not a whole number", locate, " from_counts takes counts, not rates.")
    return whole


@dataclass(frozen=True, kw_only=True)
class Rates(Evidence):
    """Counts as the user gave them. They are checked once measured, which may be lazily."""

    events: Column
    #: The trials, or if ``poisson`` the exposure.
    size: Column
    poisson: bool
    independent: bool

    @classmethod
    def of(
        cls, events: Column, size: Column, poisson: bool, independent: bool, drop: bool
    ) -> Rates:
        """Return the evidence. A candidate with bad counts gets a rate, so that it is checked."""
        count, total = np.rint(events.values), size.values if poisson else np.rint(size.values)
        usable = (total > 0) & np.isfinite(total)
        absent = (size.values == 0) & (events.values == 0) | drop & np.isnan(total)
        rate = count / xr.where(usable, total, xr.where(absent, np.nan, 1.0))
        estimate = Column(rate, "The rate")
        return cls(
            estimate=estimate, events=events, size=size, poisson=poisson, independent=independent
        )

    @property
    def scale(self) -> Scale:
        return ROOT if self.poisson else ANGLE

    def describe(self) -> str:
        return f"{'Poisson' if self.poisson else 'binomial'} counts, {dependence(self.independent)}"

    def _margins(self, locate: Locator) -> Binomial | Poisson:
        count, advice = (
            _whole(self.events, locate),
            ' Such a row is left out only with missing="drop".',
        )
        if not self.poisson:
            trials = _whole(self.size, locate)
            refuse(count > trials, count, "There are more successes than trials", locate)
            refuse(np.isnan(trials), count, "There are successes but no trials", locate, advice)
            return Binomial(count, trials)
        exposure = self.size.sizes(locate)
        refuse(exposure == 0, count, "There are events in an exposure of 0", locate)
        refuse(np.isnan(exposure), count, "There are events but no exposure", locate, advice)
        return Poisson(count, exposure)

    def measure(
        self, locate: Locator, groups: Segments, observations: Observations | None
    ) -> Measured:
        margins = self._margins(locate)
        (x, se), joint = margins.working, Independent() if self.independent else Dependence()
        return Measured(
            x, se, Noise(margins, joint), self.scale, self.describe(), margins.standard_error(se)
        )
