"""Samples in time. The rest of the package knows them only through the names of this module.

A ``TimeAxis`` fits series, and says what autocorrelation adds to their differences. A ``TimeFit``
is what the fit keeps, and says what it adds to each estimate. Both answer with an ``Inflation``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.noise.dependence import Scope
from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.samples.moments import Moments
from pdzoom.samples.time.autocorrelation import (
    LARGE_GROUP,
    Inflation,
    count_tests,
    inflate,
    strongest,
)
from pdzoom.samples.time.differences import of_correlations, of_differences
from pdzoom.samples.time.least_squares import LeastSquares, Run, laid_out, residuals_of
from pdzoom.samples.time.series import Design
from pdzoom.samples.time.weights import estimate_weights
from pdzoom.samples.units import Units

__all__ = [
    "LARGE_GROUP",
    "Design",
    "Inflation",
    "LeastSquares",
    "Run",
    "TimeAxis",
    "TimeFit",
    "TimePattern",
    "count_tests",
    "of_correlations",
    "strongest",
]


@dataclass(frozen=True)
class TimeAxis(Arrays):
    """A fit whose design has several axes of time end to end, and where each series' begins."""

    model: LeastSquares
    start: Values

    @property
    def of_means(self) -> bool:
        """Whether the estimates are the samples' plain means."""
        return not self.model.design.slope and self.model.design.season is None

    @property
    def terms(self) -> int:
        """How many terms are fitted to a series without gaps."""
        design = self.model.design
        return design.slope + (1 if design.season is None else len(np.unique(design.season)))

    @property
    def _starts(self) -> Ints:
        return np.asarray(self.start.ravel().astype(np.intp))

    def _alone(self, length: int) -> LeastSquares:
        """Return the fit to the first times of the only series."""
        start = self._starts[0]
        return replace(self.model, design=self.model.design.take(slice(start, start + length)))

    def _kept(self, rows: Floats) -> tuple[Moments, TimeFit]:
        model = self.model
        fit = dict(zip(model.names, rows.reshape(len(rows), len(self.start), -1), strict=True))
        sums = ("size", "estimate", "squares", "cubes", "others", "pairs", "steps")
        return Moments(*map(fit.get, sums)), TimeFit(
            replace(self, start=self.start[:, None] + np.zeros(fit["size"].shape)),
            fit["leverage"],
            fit["terms"],
            TimePattern(**{name: fit[name] for name in TimePattern.__annotations__}),
            model.curve(fit, "inflation"),
            model.curve(fit, "likelihood"),
            fit["dof"] if isinstance(model.serial, float) else None,
        )

    def fit(self, units: Units) -> tuple[Moments, TimeFit]:
        """Fit plain units, which have an axis for each series."""
        values, position = units.values, units.rows.position
        if units.rows.series.count == 1:
            if position is not None:
                values = np.full((position.max() + 1, values.shape[1]), np.nan)
                values[position] = units.values
            return self._kept(self._alone(len(values)).of_table(values))
        listed = units.long()
        series = listed.rows.series
        assert listed.rows.position is not None
        places = self._starts.repeat(values.shape[1])[series.codes] + listed.rows.position
        by_time = stable_order(places)
        within, runs = Segments.gather(series.codes[by_time])
        order = by_time[within]
        model = replace(self.model, design=self.model.design.take(places[order]))
        rows = np.full((len(model.names), series.count), np.nan)
        rows[:, series.sizes > 0] = model.of_series(listed.values[order, 0], runs)
        return self._kept(rows)

    def run(self, values: Array, start: int) -> Run:
        """Sum consecutive times of the only series, from this one on. It has no seasons."""
        return self.model.run(values, self._starts[0] + start)

    def of_run(self, run: Run) -> tuple[Moments, TimeFit]:
        """Fit the only series from the run of all its times."""
        return self._kept(self._alone(run.length).of_run(run))

    def residuals(self, block: Floats) -> Floats:
        """Return what the fit leaves of series along the last axis; a correlation's at length 1."""
        return residuals_of(self.model, self._starts, block)

    def weights(self, present: Bools) -> Floats:
        """Return the weight of each sample in an estimate from only those that are present."""
        layout = laid_out(self.model.design, self._starts, present.reshape(self.start.size, -1))
        weights = np.zeros(present.shape)
        weights[present] = estimate_weights(layout)
        return weights

    def of_differences(
        self, series: Floats, weight: Floats, all_pairs: bool, scope: Scope, binary: bool
    ) -> Inflation | None:
        """Return what autocorrelation adds to each rival less ``weight`` times each reference.

        ``series`` and this axis lie along (group, the references and then the rivals).
        """
        if self.model.serial is None:
            return None
        model = LeastSquares(self.model.design, self.model.serial)
        start = self._starts.reshape(self.start.shape)
        return of_differences(model, series, start, weight, all_pairs, scope, binary)


@dataclass(frozen=True)
class TimePattern(Arrays):
    """The signs of what AR(1) does not explain."""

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
class TimeFit(Arrays):
    """What least squares made of each candidate's series."""

    axis: TimeAxis
    #: The variance of one sample over that of the estimate, if the samples were independent.
    leverage: Values
    terms: Values
    pattern: TimePattern
    #: The curves over the correlation; or for a stated one, its factor and degrees of freedom.
    factors: tuple[Values, ...]
    likelihood: tuple[Values, ...]
    dof: Values | None

    def inflation(self, dof: Floats, groups: Segments) -> Inflation | None:
        """Return what autocorrelation adds to errors that would have these degrees of freedom."""
        if not self.factors:
            return None
        return inflate(self.likelihood, self.factors, dof if self.dof is None else self.dof, groups)

    def light(self) -> TimeFit:
        """Return it without the curves, which are large, and which no warning needs."""
        return replace(self, factors=(), likelihood=())
