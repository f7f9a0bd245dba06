"""What one pass over each candidate's samples keeps of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pdzoom.core.noise.samples.least_squares import Fit, LeastSquares
from pdzoom.core.numerics.arrays import Floats
from pdzoom.data.fields import Fields, Values


@dataclass(frozen=True)
class Series(Fields):
    """Of samples that have an order. A trend raises the correlation of neighbours too."""

    #: The pairs of neighbours, and the sum of their residuals' squared differences.
    pairs: Values
    steps: Values


@dataclass(frozen=True)
class TimePattern(Fields):
    """Of samples in time: the signs of what AR(1) does not explain."""

    #: The share of the squares that the regressor takes away; under a mean, that of a trend.
    explained: Values
    #: The correlations at lags 1 and 2 that are left after that.
    first: Values
    second: Values
    #: The share that the wave of the year explains.
    seasonal: Values
    #: The first and the last time of the record, in usual steps.
    start: Values
    end: Values


@dataclass(frozen=True)
class TimeFit(Fields):
    """Of samples in time: what least squares made of them. See ``LeastSquares``."""

    #: The design of all candidates, and the place in it where each one's axis of time begins.
    model: LeastSquares
    axis: Values
    #: The variance of one sample over that of the estimate, if the samples were independent.
    leverage: Values
    terms: Values
    pattern: TimePattern
    #: The curves over the correlation; or for a stated one, its factor and degrees of freedom.
    inflation: tuple[Values, ...]
    likelihood: tuple[Values, ...]
    dof: Values | None

    def map(self, function: Callable[[Values], Values]) -> Self:
        mapped = super().map(function)
        inflation, likelihood = (tuple(map(function, v)) for v in (self.inflation, self.likelihood))
        return replace(mapped, inflation=inflation, likelihood=likelihood)


@dataclass(frozen=True)
class Moments(Fields):
    """The number of each candidate's samples, and the sums of their residuals' powers."""

    size: Values
    squares: Values
    cubes: Values | None = None
    #: How many are neither 0 nor 1; or, if that is clear early, any positive number.
    others: Values | None = None
    series: Series | None = None
    fit: TimeFit | None = None

    @classmethod
    def of(cls, rows: Fit, model: LeastSquares | None = None, axis: Values = None) -> Moments:
        """Gather the named rows of a summary, or of a fit to this model."""
        series = Series(rows["pairs"], rows["steps"]) if "pairs" in rows else None
        found = cls(rows["size"], rows["squares"], rows.get("cubes"), rows.get("others"), series)
        if model is None:
            return found
        pattern = TimePattern(**{name: rows[name] for name in TimePattern.__annotations__})
        inflation, likelihood = (model.curve(rows, name) for name in ("inflation", "likelihood"))
        dof = rows["dof"] if isinstance(model.serial, float) else None
        fit = TimeFit(
            model, axis, rows["leverage"], rows["terms"], pattern, inflation, likelihood, dof
        )
        return replace(found, fit=fit)

    @property
    def terms(self) -> Values:
        """How many terms were fitted to each candidate's samples."""
        return 1 if self.fit is None else self.fit.terms

    def skewness(self) -> Floats | None:
        """Return the sample skewness."""
        if self.cubes is None:
            return None
        return np.asarray(self.cubes / self.squares * np.sqrt(self.size / self.squares))

    def lag(self) -> Floats | None:
        """Return the lag-1 autocorrelation, by von Neumann's ratio."""
        if self.series is None:
            return None
        variance = self.squares / (self.size - self.terms)
        return np.asarray(1 - 0.5 * self.series.steps / self.series.pairs / variance)


@dataclass(frozen=True)
class Diagnostics(Fields):
    """What the samples say against the noise model, for the warnings."""

    moments: Moments
    #: True where the samples do not vary, or are too skewed to correct.
    constant: Values | None = None
    too_skewed: Values | None = None
