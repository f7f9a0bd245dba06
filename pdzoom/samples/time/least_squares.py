"""The one fit behind means in time, trends, regressions and correlations.

Each series is fitted by least squares with a constant, or one for each season, and at most one
regressor. The estimate ignores autocorrelation; its standard error does not. See docs/time.md.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdzoom.core.numerics.arrays import Array, Arrays, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.moments import Moments, count_others, moments_of
from pdzoom.samples.time.design import BEND, WAVE, Design, Layout, X, dot
from pdzoom.samples.time.mixture import Inflation, inflate
from pdzoom.samples.time.spectrum import BANDS, COSINES, Spectrum
from pdzoom.samples.units import Partition

#: Samples that are worked at a time, so that they stay in the processor's cache.
SLAB = 1 << 17
# What is left of a perfect fit is rounding.
_PERFECT = 1e-14
# The HC2 variance counts beyond so many of its standard errors above the usual one: for a whole
# group, and for one of its series.
_CLEAR_IN_GROUP = 2
_CLEAR_ALONE = 3
#: Some series, their layout, and an index that takes their samples along (time, series).
Batch = tuple[Ints, Layout, Any]


@dataclass(frozen=True)
class TimePattern(Arrays):
    """What the warnings look at."""

    #: The share of the squares that the regressor takes away; under a mean, that of a trend.
    explained: Values
    #: Of what is left after that: the lag-1 correlation, and the share of the year's wave.
    lag: Values
    seasonal: Values
    #: The first and the last time of the record, in usual steps.
    start: Values
    end: Values


@dataclass(frozen=True)
class Fit(Arrays):
    """What least squares made of each series."""

    moments: Moments
    #: The variance of one sample over that of the estimate, if the samples were independent.
    leverage: Values
    terms: Values
    pattern: TimePattern
    #: For autocorrelation that is to be estimated, or else what a stated one adds.
    spectrum: Spectrum | None = None
    stated: Inflation | None = None
    #: For regressions and correlations, what allowing for unequal variances adds.
    robust: Inflation | None = None
    #: For each band, the factor by which fitting them lowers the influence series' power.
    lost: tuple[Values, ...] = ()

    def inflation(self, dof: Floats, groups: Segments) -> Inflation | None:
        """Return what is added to errors that would have these degrees of freedom."""
        serial = self.stated if self.spectrum is None else inflate(self.spectrum, groups)
        if self.robust is None:
            return serial
        serial = serial or Inflation(np.ones(len(dof)), dof)
        # The HC2 variance has this much more of 1/dof than the usual one.
        added = np.maximum(1 / self.robust.dof - 1 / dof, 0)
        z = np.nan_to_num(np.log(self.robust.factor) / np.sqrt(added / 2), posinf=0, neginf=0)
        clear = groups.spread(groups.sum(z) > _CLEAR_IN_GROUP * np.sqrt(groups.sizes))
        clear = clear | (z > _CLEAR_ALONE)
        factor = serial.factor * np.where(clear, np.fmax(self.robust.factor, 1), 1)
        if self.spectrum is None:
            return Inflation(factor, 1 / (1 / serial.dof + added * clear))
        # A spectrum is that of the influence series, so its degrees of freedom count that already.
        most = np.minimum(dof, COSINES)
        return Inflation(factor, 1 / np.fmax(1 / serial.dof - added * ~clear, 1 / most))


@dataclass(frozen=True)
class Run(Arrays):
    """Sums over consecutive times of series without gaps, so that their samples can be let go."""

    moments: Moments
    #: Those of ``Layout.project``: of the samples less their mean, and of a constant.
    sums: Floats
    constant: Floats
    #: The first sample and the last.
    ends: Floats
    common = ("constant",)

    def followed_by(self, late: Run) -> Run:
        """Return this run joined with the next."""
        with np.errstate(all="ignore"):
            moments = self.moments.followed_by(late.moments)
            step = late.ends[0] - self.ends[1]
            moments = replace(moments, pairs=moments.size - 1, steps=moments.steps + step * step)
            shifts = np.vstack([each.moments.mean - moments.mean for each in (self, late)])
            constants = np.hstack([self.constant, late.constant])
            sums = constants.astype(self.sums.dtype) @ shifts.astype(self.sums.dtype)
            sums += self.sums
            sums += late.sums
        ends = np.array([self.ends[0], late.ends[1]])
        return Run(moments, sums, self.constant + late.constant, ends)


def _distinct(columns: Array) -> Array:
    """Return one column if all are the same, and otherwise all."""
    return columns[:, :1] if (columns == columns[:, :1]).all() else columns


def slabs(length: int, count: int) -> Iterator[slice]:
    """Yield as many of so many series at a time as stay in the processor's cache."""
    width = max(SLAB // max(length, 1), 1)
    return (slice(first, first + width) for first in range(0, count, width))


@dataclass(frozen=True)
class LeastSquares:
    """A design, and what is wanted of the series that are fitted to it."""

    design: Design
    #: The lag-1 correlation: "auto" to estimate the autocorrelation, a stated number, or None.
    serial: object = "auto"
    #: Whether skewness matters, and whether the samples are all 0 or 1.
    shape: bool = False
    #: "mean"; or the "slope" on the time or on a regressor, or the "correlation" with one.
    estimand: str = "mean"

    @property
    def regressed(self) -> bool:
        """Whether the series are set against a regressor other than the time."""
        return self.estimand != "mean" and not self.design.slope

    def layout(self, places: Ints, regressor: Array | None = None) -> Layout:
        """Return the layout of samples that have these places in the design."""
        design = self.design.take(_distinct(places))
        if regressor is None:
            return Layout(design)
        return Layout(replace(design, x=_distinct(regressor), slope=True), regressed=True)

    def batches(self, table: Array, start: Ints, regressor: Array | None) -> Iterator[Batch]:
        """Yield equally long series of a table along (time, series), skipping NaN.

        Each series has its ``start`` in the design.
        """
        length, count = table.shape
        present = ~np.isnan(table)
        sizes = np.full(count, length) if present.all() else present.sum(axis=0)
        alike = (start == start[:1]).all() and (regressor is None or regressor.shape[1] == 1)
        regressor = None if regressor is None else np.broadcast_to(regressor, table.shape)
        order, runs = Segments.gather(sizes)
        for series in np.split(order, runs.starts[1:]) if count and length else ():
            if not (size := sizes[series[0]]):
                continue
            times = np.arange(length)[:, None]
            layout = None
            for slab in slabs(size, len(series)):
                some = series[slab]
                index: Any = slice(None), slab if len(series) == count else some
                if size < length:
                    times = present[:, some].T.nonzero()[1].reshape(-1, size).T
                    index = times, some
                if layout is None or size < length or not alike:
                    x = None if regressor is None else regressor[index]
                    layout = self.layout(times + start[some], x)
                yield some, layout, index

    def batches_of_runs(
        self, runs: Segments, places: Ints, regressor: Array | None
    ) -> Iterator[Batch]:
        """Yield equally long series of samples that lie end to end, at these places."""
        for some, rows in runs.tables(runs.sizes.nonzero()[0], SLAB, square=False):
            x = None if regressor is None else regressor[rows.T]
            yield some, self.layout(places[rows.T], x), rows.T

    def run(self, layout: Layout, values: Array, start: int = 0) -> Run:
        """Sum consecutive samples, from this one of the layout on."""
        moments = moments_of(values, Partition.whole(len(values)), self.shape, neighbours=True)
        sums = layout.project(values - moments.mean, start)
        constant = layout.project(np.ones((len(values), 1)), start)
        return Run(moments, sums, constant, values[[0, -1]].astype(float))

    def residuals(self, layout: Layout, values: Array) -> Floats:
        """Return what the fit leaves of the series."""
        residuals = layout.anomalies(values)
        if layout.design.slope:
            residuals -= layout.x * dot(layout.weights, residuals)
        return residuals

    def influence(self, layout: Layout, values: Array) -> Floats:
        """Return series whose mean has the error of a slope, or of a correlation's Fisher z."""
        residuals = self.residuals(layout, values)
        if self.estimand != "correlation":
            return residuals * (layout.multiplier * np.sqrt(layout.size / layout.leverage))
        left = dot(residuals, residuals) / layout.size
        x = layout.weights * np.sqrt(layout.leverage * layout.size)
        explained = dot(x, values - values[:1]) / layout.size
        residuals /= np.sqrt(left)
        # This is equation (7).
        series = np.sqrt(left) * layout.multiplier * residuals
        series += explained / 2 * (x * x - residuals * residuals)
        return np.asarray(series / np.sqrt(left + explained**2))

    def of_run(self, layout: Layout, run: Run) -> Fit:
        """Fit series from the run of all their times."""
        moments = run.moments.map(np.ravel)
        of_x = layout.sums_of_x
        slope = np.where(of_x[X] > 0, run.sums[X] / of_x[X], 0.0)
        left = moments.squares - slope * run.sums[X]
        left = np.where(left > _PERFECT * moments.squares, left, 0.0)
        steps = moments.steps - slope * (2 * run.sums[BEND] - slope * of_x[BEND])
        design = layout.design
        variance = left / (layout.size - layout.terms - (not design.slope))
        pattern = TimePattern(
            1 - left / moments.squares,
            1 - 0.5 * steps / moments.pairs / variance,
            2 * ((run.sums[WAVE] - slope * of_x[WAVE]) ** 2).sum(axis=0) / layout.size / left,
            design.ticks[0],
            design.ticks[-1],
        )
        slow = run.sums[:COSINES]
        if design.slope:
            estimate = slope
            if self.estimand == "correlation" and layout.size > 1:
                # A series that does not vary has no correlation.
                estimate = np.clip(slope * np.sqrt(of_x[X] / moments.squares), -1, 1)
            estimate = np.where(np.isfinite(moments.mean), estimate, moments.mean)
            moments = replace(moments, mean=estimate, squares=left, steps=steps)
            slow = slow - slope * of_x[:COSINES]
        fit = Fit(moments, layout.leverage, layout.terms, pattern)
        if isinstance(self.serial, float):
            return replace(fit, stated=Inflation(*layout.under_ar1(self.serial)))
        if self.serial is None:
            return fit
        return replace(fit, spectrum=_spectrum(layout, slow, moments.squares))

    def _with_influence(self, layout: Layout, values: Array, fit: Fit) -> Fit:
        """Take the errors of a regression or a correlation from its influence series."""
        influence = self.influence(layout, values)
        squares = fit.moments.squares * layout.size / layout.leverage
        if self.estimand == "correlation":
            squares = np.full(len(squares), float(layout.size))
            fit = replace(fit, leverage=1 + 0 * fit.leverage)
            if fit.stated and isinstance(self.serial, float):
                # This is equation (8).
                both = sum((1 + rho**2) / (1 - rho**2) for rho in (self.serial, layout.persistence))
                share = fit.moments.mean**2
                factor = np.sqrt((1 - share) * fit.stated.factor**2 + share * both / 2)
                fit = replace(fit, stated=replace(fit.stated, factor=factor))
        shown = dot(influence, influence)
        robust = Inflation(np.sqrt(shown / squares), layout.robust_dof)
        if fit.spectrum is None:
            return replace(fit, robust=robust)
        spectrum = _spectrum(layout, layout.cosines.project(influence), shown)
        lost = layout.per_white * BANDS[:, : layout.size - 1].sum(axis=1, keepdims=True)
        return replace(fit, spectrum=spectrum, robust=robust, lost=tuple(lost))

    def of_batch(self, layout: Layout, values: Array) -> Fit:
        """Fit series without gaps."""
        anomalies = values
        if layout.design.season is not None:
            anomalies = layout.anomalies(values)
            anomalies += values[0] + dot(layout.mean_weights, values - values[0])
        fit = self.of_run(layout, self.run(layout, anomalies))
        if anomalies is not values and self.shape:
            others = count_others(values, Partition.whole(layout.size))[0]
            fit = replace(fit, moments=replace(fit.moments, others=others))
        return self._with_influence(layout, values, fit) if layout.regressed else fit

    def gathered(self, fits: Iterable[tuple[Ints | slice, Fit]], count: int) -> Fit:
        """Put the fits of some series in their places among so many. The others have no samples."""
        nothing = np.zeros((1, 1))
        layout = Layout(Design(nothing, nothing, self.estimand != "mean"), self.regressed)
        with np.errstate(all="ignore"):
            template = self.of_batch(layout, nothing)
            rows = np.full((len(template.arrays()), count), np.nan)
            for some, fit in fits:
                for row, part in zip(rows, fit.arrays(), strict=True):
                    row[some] = part
        whole = template.holding(rows)
        np.nan_to_num(whole.moments.size, copy=False)
        return whole

    def of_table(self, table: Array, start: Ints, regressor: Array | None = None) -> Fit:
        """Fit the series of a table along (time, series), skipping NaN."""
        batches = self.batches(table, start, regressor)
        fits = ((some, self.of_batch(layout, table[index])) for some, layout, index in batches)
        return self.gathered(fits, table.shape[1])


def _spectrum(layout: Layout, slow: Floats, squares: Floats) -> Spectrum:
    """Return the spectrum of series that have these cosine coefficients and residual squares."""
    levels = BANDS @ (slow * slow) * layout.per_white * ((layout.size - layout.terms) / squares)
    trend = layout.design.slope and not layout.regressed
    size = np.full(1, float(layout.size))
    return Spectrum(tuple(levels), layout.slow_dof, size, layout.stretch, trend)
