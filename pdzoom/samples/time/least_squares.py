"""The one fit behind means in time, trends, regressions and correlations.

Each series is fitted by least squares with a constant, or one for each season, and at most one
regressor. The estimate ignores autocorrelation; its standard error does not. See docs/time.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.time.autocorrelation import NODES
from pdzoom.samples.time.products import ONE, XX, XY, YY, Products, X, Y
from pdzoom.samples.time.series import Design, Ragged
from pdzoom.samples.time.weights import FLAT, Weighting, neighbour_correlations

#: Series that are fitted at a time, so that their sums stay in the processor's cache.
BATCH = 1 << 12
# What is left of a perfect fit is rounding.
_PERFECT = 1e-14
_ALWAYS = ("estimate", "size", "squares", "leverage", "terms", "dof", "start", "end")
_OF_SHAPE = ("cubes", "others")
# The lag-1 correlation of the residuals, and for the warnings the fields of a TimePattern.
_OF_TIME = ("pairs", "steps", "explained", "first", "second", "seasonal")
_AT_ONCE = 1 << 20
#: Rows by their names. Each has a value for every series.
Fit = dict[str, Any]


def _centred(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the products xx, xy and yy with the constant's part taken out."""
    x, y = sums[X] / sums[ONE], sums[Y] / sums[ONE]
    return sums[XX] - x * sums[X], sums[XY] - x * sums[Y], sums[YY] - y * sums[Y]


def _about_line(sums: Floats, slope: Floats) -> Floats:
    return np.asarray(sums[YY] - slope * (2 * sums[XY] - slope * sums[XX]))


def _whitened(sums: Products, stride: Floats) -> Floats:
    """Return the six products of the whitened series, along (product, node, series)."""
    strides = np.unique(stride)
    paired = np.concatenate([sums.total[:, None], sums.steps, sums.ends], axis=1)
    whitened = np.empty((6, len(NODES), len(sums.offset)))
    for usual in strides:
        phi = neighbour_correlations(sums.lags, usual)
        mixing = np.hstack([np.ones((len(phi), 1)), phi / (1 - phi**2), -phi / (1 + phi)])
        if len(strides) == 1:
            return np.matmul(mixing, paired, out=whitened)
        whitened[..., stride == usual] = mixing @ paired[..., stride == usual]
    return whitened


@dataclass(frozen=True)
class Run:
    """What is kept of consecutive times of some series, so that their samples can be let go."""

    #: For each batch of series: its sums; and for each piece of the run, how many times it has
    #: and a bit for each sample that is absent, or None if none is.
    batches: Sequence[tuple[Products, tuple[tuple[int, Array | None], ...]]]
    #: The number of times.
    length: int

    def followed_by(self, late: Run) -> Run:
        """Return this run joined with the next."""
        pairs = zip(self.batches, late.batches, strict=True)
        with np.errstate(all="ignore"):
            batches = [(one[0].followed_by(two[0]), one[1] + two[1]) for one, two in pairs]
        return Run(batches, self.length + late.length)


@dataclass(frozen=True)
class LeastSquares:
    """A design, and what is wanted of the series that are fitted to it."""

    design: Design
    #: The lag-1 correlation: "auto" to profile the likelihood, a stated number, or None.
    serial: object = "auto"
    #: Whether skewness matters, and whether the samples are all 0 or 1.
    shape: bool = False
    #: Whether the estimate is the correlation with the regressor, in place of the slope.
    correlates: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The rows of a fit. Those of a curve have its name and a number."""
        curves = {"inflation": 1 * isinstance(self.serial, float), "likelihood": 0}
        curves = dict.fromkeys(curves, len(NODES)) if self.serial == "auto" else curves
        nodes = (f"{name} {node}" for name, count in curves.items() for node in range(count))
        return (*_ALWAYS, *_OF_SHAPE * self.shape, *_OF_TIME, *nodes)

    @staticmethod
    def curve(fit: Fit, name: str) -> tuple[Any, ...]:
        """Return the rows of a curve."""
        return tuple(row for key, row in fit.items() if key.startswith(f"{name} "))

    def of_table(self, values: Array) -> Floats:
        """Fit the columns of a table whose rows are the design's times, skipping NaN."""
        rows, known = np.empty((len(self.names), values.shape[1])), self._of_complete_series()
        for start in range(0, values.shape[1], BATCH):
            some = values[:, start : start + BATCH]
            with np.errstate(all="ignore"):
                sums = Products.of_table(self.design, some, self.shape)
                present = ~np.isnan(some[:, self._has_gaps(sums)])
                rows[:, start : start + BATCH] = self._of_gaps(sums, present, known)
        return rows

    def of_series(self, values: Floats, runs: Segments) -> Floats:
        """Fit series that lie end to end, as the design's samples do."""
        if not runs.count:
            return np.empty((len(self.names), 0))
        size, arrays = runs.sizes[0], vars(self.design).values()
        if (runs.sizes == size).all() and all(
            (each.reshape(-1, size) == each[:size]).all() for each in arrays if np.ndim(each)
        ):
            shared = replace(self, design=self.design.take(slice(size)))
            return shared.of_table(values.reshape(-1, size).T)
        parts = []
        for some, rows in runs.blocks(_AT_ONCE):
            layout = Ragged(self.design.take(rows), Segments(runs.sizes[some]))
            with np.errstate(all="ignore"):
                sums = Products.of(layout, values[rows], self.shape)
                parts.append(self._solved(sums, Weighting.of(layout, self.serial)))
        return np.hstack(parts)

    def run(self, values: Array, start: int) -> Run:
        """Sum some consecutive rows of a table, from this one on. The design has no seasons."""
        design, batches = self.design.take(slice(start, start + len(values))), []
        for first in range(0, values.shape[1], BATCH):
            some = values[:, first : first + BATCH]
            with np.errstate(all="ignore"):
                sums = Products.of_table(design, some, self.shape)
            whole = (sums.total[ONE] == len(some)).all()
            absent = None if whole else np.packbits(np.isnan(some), axis=0)
            batches.append((sums, ((len(some), absent),)))
        return Run(batches, len(values))

    def of_run(self, run: Run) -> Floats:
        """Fit the columns of a table from the run of all its rows."""
        parts: list[Floats] = [np.empty((len(self.names), 0))]
        known = self._of_complete_series()
        for sums, pieces in run.batches:
            gaps = self._has_gaps(sums)
            present = [
                np.ones((size, gaps.sum()), dtype=bool)
                if absent is None
                else np.unpackbits(absent[:, gaps], axis=0, count=size) == 0
                for size, absent in pieces
            ]
            with np.errstate(all="ignore"):
                parts.append(self._of_gaps(sums, np.vstack(present), known))
        return np.hstack(parts)

    def _has_gaps(self, sums: Products) -> Bools:
        return np.asarray((sums.total[ONE] > 0) & (sums.total[ONE] < len(self.design.x)))

    def _of_complete_series(self) -> Weighting:
        with np.errstate(all="ignore"):
            layout = Ragged(self.design, Segments.single(len(self.design.x)))
            return Weighting.of(layout, self.serial)

    def _of_gaps(self, sums: Products, present: Bools, complete: Weighting) -> Floats:
        """Fit series, given for those that have gaps which samples there are."""
        if not present.shape[1]:
            return self._solved(sums, complete)
        packed = np.ascontiguousarray(np.packbits(present, axis=0).T)
        patterns = packed.view(f"V{packed.shape[1]}")[:, 0]
        _, first, kind = np.unique(patterns, return_index=True, return_inverse=True)
        parts = [
            Weighting.of(Ragged.of(self.design, present.T[some]), self.serial)
            for some in np.array_split(
                first, min(first.size * len(present) // _AT_ONCE + 1, first.size)
            )
        ]
        kinds = np.zeros(len(sums.offset), np.intp)
        kinds[self._has_gaps(sums)] = 1 + kind
        return self._solved(sums, Weighting.joined([complete, *parts]).take(kinds))

    def _solved(self, sums: Products, weighting: Weighting) -> Floats:
        """Return the rows of the fit. One weighting may serve all the series."""
        size, (xx, xy, yy) = sums.total[ONE], _centred(sums.total)
        slope = np.where(xx > FLAT * sums.total[XX], xy / xx, 0.0)
        shift, yy = sums.total[Y] / size, np.maximum(yy, 0)
        about_line = np.where(yy - slope * xy > _PERFECT * yy, yy - slope * xy, 0.0)
        steps, sloped = sums.steps.sum(axis=1), self.design.slope
        estimate = slope + 0 * shift if sloped else sums.offset + shift
        if self.correlates:
            # A series that does not vary has no correlation. A lone sample is reported later.
            estimate = np.where(size == 1, 0, np.clip(slope * np.sqrt(xx / yy), -1, 1))
            estimate[(yy == 0) & (size > 1)] = np.nan
        elif self.shape and self.design.season is None and not sums.others.all():
            # A count over the size is exact, so that equal rates tie.
            estimate = np.where(sums.others > 0, estimate, np.rint(estimate * size) / size)
        fit = {
            "estimate": np.where(np.isfinite(shift) | (size == 0), estimate, np.inf),
            "size": size,
            "squares": about_line if sloped else yy,
            "start": sums.first[0],
            "end": sums.last[0],
            "cubes": sums.cubes - shift * (3 * sums.total[YY] - 2 * shift * sums.total[Y]),
            "others": sums.others,
            "pairs": size - 1,
            "steps": _about_line(steps, slope) if sloped else steps[YY],
            "explained": 1 - about_line / yy,
            **{name: getattr(weighting, name) for name in ("leverage", "terms", "dof")},
        }
        variance = about_line / (size - weighting.terms - (not sloped))
        fit["first"] = 1 - 0.5 * _about_line(steps, slope) / (size - 1) / variance
        fit["second"] = 1 - 0.5 * _about_line(sums.leaps, slope) / sums.leaps[ONE] / variance
        fit["seasonal"] = 2 * ((sums.wave[1] - shift * sums.wave[0]) ** 2).sum(axis=0) / size / yy
        curves = [weighting.inflation]
        if self.serial == "auto":
            curves = self._profile(sums, weighting, fit["squares"], xx)
        if self.correlates:
            fit["leverage"], curves[0] = self._of_correlation(curves[0], estimate, weighting)
        rows = np.empty((len(self.names), len(size)))
        for place, each in enumerate(
            [*(fit[n] for n in self.names if n in fit), *(row for curve in curves for row in curve)]
        ):
            rows[place] = each
        return rows

    def _of_correlation(
        self, inflation: Floats, r: Floats, weighting: Weighting
    ) -> tuple[Floats, Floats]:
        """Turn the inflation of slopes into that of Fisher's z, by equation (8).

        First comes what is left of z's precision if only the regressor is autocorrelated.
        """
        defined = 1 + 0 * weighting.leverage
        if self.serial is None:
            return defined, inflation
        noise = NODES[:, None] if self.serial == "auto" else np.array(self.serial)
        own, other = ((1 + rho**2) / (1 - rho**2) for rho in (noise, weighting.persistence))
        least = 1 + r * r * (other - 1) / 2
        whole = (1 - r * r) * np.exp(2 * inflation) + r * r * (own + other) / 2
        return defined / least, 0.5 * np.log(whole / least)

    def _profile(
        self, sums: Products, weighting: Weighting, squares: Floats, leverage: Floats
    ) -> list[Floats]:
        """Return log(se / the usual se) and the restricted log-likelihood ratio at each node."""
        whitened = _whitened(sums, weighting.stride)
        xx, xy, left = _centred(whitened)
        information = whitened[ONE] / sums.total[ONE]
        if self.design.slope:
            left -= xy * xy / xx
            information *= xx / leverage
        # Whitening shrinks the squares by at most this much, so less is rounding.
        least = ((1 - NODES) / (1 + NODES) / 4)[:, None]
        scale = 0.5 * np.log(np.maximum(left / squares, least))
        likelihood = -weighting.dof * scale - 0.5 * (weighting.determinant + np.log(information))
        if (silent := ~(squares > 0) | ~np.isfinite(likelihood.sum(axis=0))).any():
            scale[:, silent] = likelihood[:, silent] = 0.0
        return [scale + weighting.inflation, likelihood]


def laid_out(design: Design, start: Ints, present: Bools) -> Ragged:
    """Lay out the samples that are present in a table along (series, time)."""
    series, time = present.nonzero()
    return Ragged(design.take(start[series] + time), Segments(present.sum(axis=1)))


def residuals_of(model: LeastSquares, start: Ints, values: Array) -> Array:
    """Return what the fit leaves of series along the last axis, none of which is empty."""
    design = model.design
    if not design.slope and design.season is None:
        return values
    present = ~np.isnan(values)
    layout = laid_out(design, start, present.reshape(len(start), -1))
    y = values[present].astype(float)
    y = layout.centred(y - layout.spread(layout.end(y, last=False)))
    if design.slope:
        x = layout.centred(layout.design.x)
        y -= x * layout.spread(layout.dot(x, y) / layout.dot(x, x))
    if model.correlates:
        y /= layout.spread(np.sqrt(layout.dot(y, y)))
    residuals = np.full(values.shape, np.nan)
    residuals[present] = np.nan_to_num(y, posinf=0, neginf=0)
    return residuals
