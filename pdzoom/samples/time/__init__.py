"""Samples in time. The rest of the package knows them only through the names of this module.

A ``TimeAxis`` fits series, and says what autocorrelation adds to their differences. A ``Fit`` says
what it adds to each estimate. Both answer with an ``Inflation``.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Ints, Values
from pdzoom.core.numerics.segments import Segments, stable_order
from pdzoom.samples.time.design import Design, Layout, dot
from pdzoom.samples.time.least_squares import Fit, LeastSquares, Run, TimePattern, slabs
from pdzoom.samples.time.mixture import Inflation, count_tests, inflate, slowest_share
from pdzoom.samples.time.spectrum import BANDS, COSINES, Spectrum
from pdzoom.samples.units import Units

__all__ = [
    "Design",
    "Fit",
    "Inflation",
    "LeastSquares",
    "Run",
    "Spectrum",
    "TimeAxis",
    "TimePattern",
    "count_tests",
    "inflate",
    "slowest_share",
]
# While runs are joined, their sums take as much room as so many samples.
_SHORT = 4 * COSINES


@dataclass(frozen=True)
class TimeAxis(Arrays):
    """A fit whose design has several axes of time end to end, and where each series' begins."""

    model: LeastSquares
    start: Values
    #: Once the series are fitted: the degrees of freedom of their cosines, and ``Fit.lost``.
    dof: Values | None = None
    lost: tuple[Values, ...] = ()

    @property
    def of_means(self) -> bool:
        """Whether the estimates are the samples' plain means."""
        return self.model.estimand == "mean" and self.model.design.season is None

    def is_mergeable(self, length: int) -> bool:
        """Tell whether sums over runs in time are enough, and smaller than so many samples."""
        return self.model.design.season is None and not self.model.regressed and length > _SHORT

    @property
    def terms(self) -> int:
        """How many terms are fitted to a series without gaps."""
        season = self.model.design.season
        return (self.model.estimand != "mean") + (1 if season is None else len(np.unique(season)))

    @property
    def _starts(self) -> Ints:
        return np.asarray(self.start.ravel().astype(np.intp))

    def fit(self, units: Units) -> Fit:
        """Fit plain units, which have an axis for each series, along (series, column)."""
        model = self.model
        series = units.rows.series
        columns = units.values.shape[1]
        starts = self._starts.repeat(columns)
        if series.count == 1 and units.rows.position is None:
            fit = model.of_table(units.values, starts, units.regressor)
        else:
            listed = units.long()
            owner = listed.rows.series
            assert listed.rows.position is not None
            places = starts[owner.codes] + listed.rows.position
            order = stable_order(places)
            order = order[stable_order(owner.codes[order])]
            values = listed.values[order, 0]
            x = None if listed.regressor is None else listed.regressor[order, 0]
            batches = model.batches_of_runs(Segments(owner.sizes), places[order], x)
            fits = ((some, model.of_batch(layout, values[at])) for some, layout, at in batches)
            fit = model.gathered(fits, owner.count)
        return fit.map(lambda values: values.reshape(series.count, columns))

    def _whole(self, length: int) -> Layout:
        return self.model.layout(self._starts[0] + np.arange(length)[:, None])

    def run(self, values: Array, start: int, length: int) -> Run:
        """Sum consecutive times of the only axis, from this one of so many on."""
        layout = self._whole(length)
        whole = None
        for some in slabs(len(values), max(values.shape[1], 1)):
            with np.errstate(all="ignore"):
                run = self.model.run(layout, values[:, some], start)
            if whole is None:
                whole = run.map(lambda each: np.empty((len(each), values.shape[1])))
                # The sums need no more digits than the samples have.
                whole = replace(whole, sums=np.empty_like(whole.sums, np.result_type(values, "f")))
            for rows, part in zip(whole.arrays(), run.arrays(), strict=True):
                rows[:, some] = part
        assert whole is not None
        return whole

    def of_run(self, run: Run, length: int) -> Fit:
        """Fit from the run of all times. Of a series with gaps, only the size is right."""
        layout = self._whole(length)
        count = run.ends.shape[1]
        parts = ((some, run.map(itemgetter((..., some)))) for some in slabs(COSINES, count))
        fits = ((some, self.model.of_run(layout, part)) for some, part in parts)
        return self.model.gathered(fits, count).map(np.atleast_2d)

    def residuals(self, block: Floats, regressor: Floats | None) -> Floats:
        """Return what the fit leaves of series along the last axis, or their influence series."""
        if self.of_means:
            return block
        table = block.reshape(-1, block.shape[-1]).T
        x = None if regressor is None else regressor.reshape(-1, block.shape[-1]).T
        reduce = self.model.influence if self.model.regressed else self.model.residuals
        left = np.full_like(table, np.nan)
        for _, layout, index in self.model.batches(table, self._starts, x):
            with np.errstate(all="ignore"):
                left[index] = np.nan_to_num(reduce(layout, table[index]), posinf=0, neginf=0)
        return left.T.reshape(block.shape)

    def weights(self, present: Bools) -> Floats | None:
        """Return the residuals' weights in estimates from those present; None if they are equal."""
        if self.of_means or self.model.regressed:
            return None
        table = np.where(present, 0.0, np.nan).reshape(-1, present.shape[-1]).T
        weights = np.zeros_like(table)
        for _, layout, index in self.model.batches(table, self._starts, None):
            weights[index] = layout.weights
        return weights.T.reshape(present.shape)

    @property
    def _of_residuals(self) -> LeastSquares:
        """The fit that suits ``residuals``, and their differences."""
        design = self.model.design
        if self.model.regressed:
            return LeastSquares(replace(design, season=None, share=None))
        return LeastSquares(design, estimand=self.model.estimand)

    def of_differences(
        self, series: Floats, se: Floats, pairs: Ints, weight: Floats, whole: Floats
    ) -> Spectrum:
        """Return the spectrum of each pair's second series less ``weight`` times its first.

        The ``residuals`` are the rows of ``series``, and ``se`` has their standard errors. Two
        series with the very same times have the difference of their cosines' coefficients, and
        ``whole`` is that difference's standard error. Where it is NaN they are fitted afresh.
        """
        assert self.dof is not None
        model = self._of_residuals
        starts = self._starts
        first, second = pairs
        slow = np.zeros((len(series), COSINES))
        sizes, stretches = np.zeros((2, len(series)))
        for some, layout, index in model.batches(series.T, starts, None):
            values = series.T[index]
            values = values - values.mean(axis=0)
            scale = np.nan_to_num(np.sqrt((layout.size - layout.terms) / dot(values, values)))
            to_white = BANDS.T @ np.sqrt(layout.per_white)
            slow[some] = (layout.cosines.project(values) * to_white * (scale * se.ravel()[some])).T
            sizes[some] = layout.size
            stretches[some] = layout.stretch
        levels = np.empty((len(BANDS), len(first)))
        for slab in slabs(COSINES, len(first)):
            difference = slow[second[slab]] - weight[slab, None] * slow[first[slab]]
            difference /= whole[slab, None]
            levels[:, slab] = BANDS @ (difference * difference).T
        dof = np.minimum(*self.dof.ravel()[pairs])
        spectrum = Spectrum(tuple(levels), dof, sizes[first], stretches[first], model.design.slope)
        apart = np.isnan(whole).nonzero()[0]
        for slab in slabs(series.shape[1] // COSINES, len(apart)):
            some = apart[slab]
            table = series[second[some]] - weight[some, None] * series[first[some]]
            afresh = self._spectrum(table, first[some], dof[some])
            for entries, part in zip(spectrum.arrays(), afresh.arrays(), strict=True):
                entries[some] = part
        for level, lost in zip(levels, self.lost, strict=False):
            level *= np.maximum(*lost.ravel()[pairs])
        return spectrum

    def _spectrum(self, series: Floats, rows: Ints | slice, dof: Floats) -> Spectrum:
        """Fit series like the ``residuals`` of these rows, with at most so many dof."""
        spectrum = self._of_residuals.of_table(series.T, self._starts[rows]).spectrum
        assert spectrum is not None
        return replace(
            spectrum, dof=np.minimum(dof, spectrum.dof), size=np.nan_to_num(spectrum.size)
        )

    def of_deviations(self, block: Floats) -> Spectrum:
        """Return the spectra of ``residuals`` along (group, series, time), less their mean."""
        assert self.dof is not None
        present = ~np.isnan(block)
        block = block - np.nanmean(block, axis=2, keepdims=True)
        block -= np.nansum(block, axis=1, keepdims=True) / present.sum(axis=1, keepdims=True)
        spectrum = self._spectrum(block.reshape(self.dof.size, -1), slice(None), self.dof.ravel())
        for level, lost in zip(spectrum.levels, self.lost, strict=False):
            level *= lost.ravel()
        return spectrum
