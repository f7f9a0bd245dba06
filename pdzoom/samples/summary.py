"""The one way from units to what the noise model needs of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.numerics.arrays import Array, Arrays, Bools, Floats, Values
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples import designs
from pdzoom.samples.covariates import Adjusted
from pdzoom.samples.moments import Moments, moments_of
from pdzoom.samples.skew import largest_share
from pdzoom.samples.time import Fit, Run, TimeAxis
from pdzoom.samples.units import Partition, Units

# Samples that are worked at a time, so that they stay in the processor's cache. A fit in time
# divides its own further.
_SLAB, _SLAB_IN_TIME = 1 << 16, 1 << 22
# Units are lumpy if they have fewer degrees of freedom than this, and than this share of those
# that even ones would have.
_FEW_DOF, _UNEVEN = 20, 0.75
Bounds = tuple[float, float] | None


def is_lumpy(dof: Floats, if_even: Floats) -> Bools:
    """Tell where a few clusters or strata have most of the variance."""
    return np.asarray((dof < _FEW_DOF) & (dof < _UNEVEN * if_even))


@dataclass(frozen=True)
class DesignEffect(Arrays):
    """What pseudo-values do not show. The first four are as in ``designs.Jackknife``."""

    dof: Values
    strata: Values
    even: Values
    even_size: Values
    #: The number of rows, and of rates the most independent trials that those may be worth.
    rows: Values
    trials: Values


@dataclass(frozen=True)
class Summary(Arrays):
    """The moments of each candidate's samples, or of the pseudo-values that stand for them."""

    moments: Moments
    #: For samples in time: each one's axis, and the fit.
    axis: TimeAxis | None = None
    fit: Fit | None = None
    design: DesignEffect | None = None
    adjusted: Adjusted | None = None
    #: With the cubes comes the row that makes nearly all of the variance; NaN if none is known to.
    outlier: Values | None = None

    @property
    def terms(self) -> Values:
        """How many terms were fitted to each candidate's samples."""
        return 1 if self.fit is None else self.fit.terms

    @property
    def weight(self) -> Floats:
        """The variance of one sample over that of the estimate, if the samples are independent."""
        return np.asarray(self.fit.leverage if self.fit else self.moments.size)

    @property
    def of_means(self) -> bool:
        """Whether the estimates are sums over sums, and so can be taken over any of the units."""
        return self.axis is None or self.axis.of_means

    @property
    def lumpy(self) -> Bools:
        """Where a few clusters or strata decide, so that the units look correlated by chance."""
        design, size = self.design, self.moments.size
        if design is None:
            return np.zeros(len(size), dtype=bool)
        dof = (self.adjusted or design).dof
        lumped = (design.rows > size) | (design.strata > 1)
        return np.asarray(lumped & is_lumpy(dof, size - design.strata))

    def lag(self) -> Floats | None:
        """Return the lag-1 autocorrelation, by von Neumann's ratio."""
        moments = self.moments
        if moments.steps is None:
            return None
        variance = moments.squares / (moments.size - self.terms)
        return np.asarray(1 - 0.5 * moments.steps / moments.pairs / variance)


def _outliers(values: Array, series: Partition, moments: Moments) -> Floats | None:
    """Return the row that lies farthest out, where one makes nearly all of the variance."""
    if (skewness := moments.skewness()) is None:
        return None
    outliers = np.full(skewness.shape, np.nan)
    some, column = largest_share(skewness, moments.size).nonzero()
    if len(some):
        rows, owners = series.take(some)
        signed = values[rows, column[owners.codes]] * np.sign(skewness[some, column])[owners.codes]
        outliers[some, column] = rows[Segments(owners.sizes).argmax(np.fmax(signed, -np.inf))]
    return outliers


@dataclass(frozen=True)
class Summariser:
    """What is wanted of some units."""

    #: Whether it matters how skewed the samples are, and whether they are all 0 or 1.
    shape: bool = False
    bounds: Bounds = None
    #: Whether the rows of a lone series have an order, though it is not known to be time.
    neighbours: bool = False
    #: If the units are to be fitted in time, the axis of each series.
    time: TimeAxis | None = None

    def _check(self, values: Array) -> None:
        if self.bounds and values.size:
            for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
                if extreme < self.bounds[0] or extreme > self.bounds[1]:
                    raise ValueError(f"A sample is outside bounds={self.bounds}: {extreme}.")

    def _in_time(self, fit: Fit) -> Summary:
        assert self.time is not None
        moments = fit.moments
        axis = replace(self.time, start=self.time.start[:, None] + np.zeros(moments.size.shape))
        # The moments are kept once, so that a lazy grid gathers them once.
        return Summary(moments, axis, replace(fit, moments=moments.map(lambda _: None)))

    def _of_plain(self, units: Units) -> Summary:
        values, series = units.values, units.rows.series
        if self.time:
            summary = self._in_time(self.time.fit(units))
        else:
            summary = Summary(moments_of(values, series, self.shape, self.neighbours))
        return replace(summary, outlier=_outliers(values, series, summary.moments))

    def _of_design(self, raw: Units) -> Summary:
        series = raw.rows.series
        rows = designs.weighted(raw)
        units = designs.clustered(rows)
        left_out = designs.jackknife(units)
        summary = self._of_plain(designs.pseudo_values(units, left_out))
        moments, uneven, dof = summary.moments, 1 - left_out.even, left_out.dof
        count = moments.size if units is rows else series.total(~np.isnan(rows.values))
        exact = (uneven > 0) & summary.of_means | np.isinf(left_out.estimate)
        mean = np.where(exact, left_out.estimate, moments.mean)
        if (empty := left_out.strata == 0).any():
            # Samples that have no weight at all are refused, and not skipped.
            weightless = empty & (series.total(~np.isnan(raw.values)) > 0)
            mean = np.where(weightless, 0.0, np.where(empty, np.nan, mean))
            dof = np.where(weightless, -1.0, dof)
        trials: Floats = np.zeros(mean.shape)
        if moments.others is not None:
            moments = replace(moments, others=moments.others + uneven)
            trials = designs.binary_trials(rows)
            # Strata can make rows worth more than independent ones, up to what one miss allows.
            variance = moments.squares / moments.size / (moments.size - 1) + 1 / trials**2
            trials = np.fmax(trials, (left_out.strata > 1) * mean * (1 - mean) / variance)
        design = DesignEffect(
            dof, left_out.strata, left_out.even, left_out.even_size, count, trials
        )
        if units is not rows and summary.outlier is not None:
            # A cluster is named by its first row.
            known = ~np.isnan(summary.outlier)
            summary.outlier[known] = rows.rows.clusters[0].first[summary.outlier[known].astype(int)]
        return replace(summary, moments=replace(moments, mean=mean), design=design)

    def _of_slab(self, units: Units) -> Summary:
        self._check(units.values)
        with np.errstate(all="ignore"):
            return self._of_plain(units) if units.plain else self._of_design(units)

    def __call__(self, units: Units) -> Summary:
        """Reduce units along (row, column) to arrays along (series, column)."""
        length, columns = units.values.shape
        width = max((_SLAB_IN_TIME if self.time else _SLAB) // max(length, 1), 1)
        summary = None
        arrays: list[Floats] = []
        for start in range(0, max(columns, 1), width):
            some = slice(start, start + width)
            summary = self._of_slab(units.columns(some))
            parts = summary.arrays()
            arrays = arrays or list(np.empty((len(parts), units.rows.series.count, columns)))
            for whole, part in zip(arrays, parts, strict=True):
                whole[:, some] = part
        assert summary is not None
        return summary.holding(arrays)

    def run(self, values: Array, start: int, length: int) -> Moments | Run:
        """Return sums over consecutive plain rows of a lone series, from this one of so many on.

        They are joined by ``followed_by``.
        """
        if self.time is None:
            return self(Units.of(values)).moments
        self._check(values)
        return self.time.run(values, start, length)

    def of_run(self, run: Moments | Run, length: int) -> Summary:
        """Summarise the run of all rows. In time, a series with gaps has only its size."""
        if isinstance(run, Moments):
            summary = Summary(run)
        else:
            assert self.time is not None
            summary = self._in_time(self.time.of_run(run, length))
        cubes = summary.moments.cubes
        return replace(summary, outlier=None if cubes is None else np.full(cubes.shape, np.nan))
