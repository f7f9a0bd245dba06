"""What one pass over each candidate's samples keeps of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdzoom.core.numerics.typing import Floats
from pdzoom.data.fields import Fields, Values


@dataclass(frozen=True)
class Series(Fields):
    """Of samples that have an order. A trend raises the correlation of neighbours too."""

    #: The pairs of neighbours, and the sum of their residuals' squared differences.
    pairs: Values
    steps: Values


@dataclass(frozen=True)
class TimePattern(Fields):
    """Of samples in time: the signs of what AR(1) memory does not explain."""

    #: The share of the residuals' squares that a line takes away; 0 for those of a trend.
    explained: Values
    #: The correlations at lags 1 and 2 that are left after that.
    first: Values
    second: Values
    #: The share that a seasonal wave explains, and the cosine of that wave's turn in one step.
    seasonal: Values
    turn: Values


@dataclass(frozen=True)
class Moments(Fields):
    """The number of each candidate's samples, and the sums of their residuals' powers."""

    size: Values
    squares: Values
    cubes: Values | None = None
    #: How many are neither 0 nor 1; or, if that is clear early, any positive number.
    others: Values | None = None
    series: Series | None = None
    pattern: TimePattern | None = None

    def skewness(self) -> Floats | None:
        """Return the sample skewness."""
        if self.cubes is None:
            return None
        return np.asarray(self.cubes / self.squares * np.sqrt(self.size / self.squares))

    def lag(self, fitted: int) -> Floats | None:
        """Return the lag-1 autocorrelation, by von Neumann's ratio."""
        if self.series is None:
            return None
        variance = self.squares / (self.size - fitted)
        return np.asarray(1 - 0.5 * self.series.steps / self.series.pairs / variance)


@dataclass(frozen=True)
class Diagnostics(Fields):
    """What the samples say against the noise model, for the warnings."""

    moments: Moments
    fitted: int
    #: Whether memory was allowed for.
    autocorrelated: bool
    #: True where the samples do not vary, or are too skewed to correct.
    constant: Values | None = None
    too_skewed: Values | None = None
