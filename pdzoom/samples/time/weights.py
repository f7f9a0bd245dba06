"""What the times of a series decide, whatever its values: the weights of its estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy

from pdzoom.core.numerics.arrays import Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.time.autocorrelation import NODES
from pdzoom.samples.time.series import Design, Ragged, lags_between

# A regressor that varies by less than this share of its squares is constant but for rounding.
FLAT = 1e-12
# A mean may lack seasons that make up this share of all times, as the 366th day does.
_NEGLIGIBLE = 0.01
# Samples much closer than usual would agree almost exactly under AR(1), and any error of
# measurement would then hide the autocorrelation. So a lag counts as at least this share.
_CLOSEST = 0.5
# Standard errors that are added to the lag-1 correlation of a regressor.
_DOUBT = 1.5
_AT_ONCE = 1 << 17


def neighbour_correlations(lags: Floats, stride: float) -> Floats:
    """Return the correlation at each lag, along (node, lag), for a series of this usual lag."""
    return np.asarray(NODES[:, None] ** np.maximum(lags / stride, _CLOSEST))


def _carried(values: Floats, links: Floats, backwards: bool = False) -> Floats:
    """Solve sᵢ = valueᵢ + linkᵢ₋₁ sᵢ₋₁ along the first axis, or the same from the other end."""
    band = np.zeros((2, len(values)), order="F")
    band[1, :-1] = -links
    solved, _ = scipy.linalg.lapack.dtbtrs(band, values, "L", "T" if backwards else "N", "U")
    return np.asarray(solved)


def estimate_weights(layout: Ragged) -> Floats:
    """Return the weight of each sample in its series' estimate; NaN if there is no estimate."""
    design = layout.design
    if not design.slope:
        if design.share is None:
            return layout.mean_weights
        seen = layout.runs.sum(design.share / layout.seasons[1])
        return layout.mean_weights * layout.spread(np.where(seen >= 1 - _NEGLIGIBLE, 1, np.nan))
    x = layout.centred(design.x)
    squares = layout.dot(x, x)
    varies = squares > FLAT * layout.dot(design.x, design.x)
    return x / layout.spread(np.where(varies, squares, np.nan))


def _satterthwaite(design: Design, weights: Floats, correlation: float) -> tuple[float, float]:
    """Return the logarithm of the factor for one series' standard error, and its dof."""
    lags, size = lags_between(design.ticks), len(weights)
    links = abs(correlation) ** lags * np.sign(correlation) ** np.ceil(lags)
    season = np.zeros(size) if design.season is None else design.season
    basis = (season[:, None] == np.unique(season)).astype(float)
    basis = np.column_stack([basis, weights]) if design.slope else basis
    basis /= np.linalg.norm(basis, axis=0)

    def times_matrix(columns: Floats, links: Floats) -> Floats:
        return _carried(columns, links) + _carried(columns, links, backwards=True) - columns

    mapped = times_matrix(basis, links)
    inner, free = basis.T @ mapped, size - basis.shape[1]
    expected = size - np.trace(inner)
    spread = times_matrix(np.ones(size), links**2).sum() - 2 * (mapped**2).sum() + (inner**2).sum()
    variance = weights @ times_matrix(weights, links) / (weights @ weights)
    return 0.5 * np.log(variance * free / expected), np.clip(expected**2 / spread, 1, max(free, 1))


@dataclass(frozen=True)
class Weighting:
    """Arrays whose last axis runs through the series."""

    #: The variance of one sample over that of the estimate, if the samples are independent.
    leverage: Floats
    #: How many terms are fitted.
    terms: Floats
    #: The series' median lag. Each of the ``NODES`` is a correlation at that lag.
    stride: Floats
    #: At each node: the logarithm of the factor for the standard error, if the variance of one
    #: sample were known; and that of the correlation matrix's determinant, less the seasons' part.
    inflation: Floats
    determinant: Floats
    #: For a stated correlation, ``inflation`` has its one factor, with these degrees of freedom.
    dof: Floats
    #: The lag-1 correlation of the weights, which for a slope is that of the regressor.
    persistence: Floats

    def take(self, series: Ints) -> Weighting:
        """Return that of some series, which may repeat."""
        return replace(self, **{name: v[..., series] for name, v in vars(self).items()})

    @classmethod
    def of(cls, layout: Ragged, serial: object) -> Weighting:
        """Weigh each series, under a correlation that is "auto", a stated number or None."""
        parts = [
            cls._of(Ragged(layout.design.take(rows), Segments(layout.runs.sizes[some])), serial)
            for some, rows in layout.runs.blocks(_AT_ONCE)
        ]
        return cls.joined(parts)

    @classmethod
    def joined(cls, parts: list[Weighting]) -> Weighting:
        """Return that of all these series."""
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(each, axis=-1) for each in fields))

    @classmethod
    def _of(cls, layout: Ragged, serial: object) -> Weighting:
        design, runs, weights = layout.design, layout.runs, estimate_weights(layout)
        leverage, ones = 1 / layout.dot(weights, weights), np.ones(len(weights) - 1)
        seasons, pairs = np.ones(runs.count), layout.dot_by_lag(ones, ones)
        if design.season is not None:
            seasons = np.rint(runs.sum(1 / layout.seasons[1]))
        stride = layout.lags[(2 * pairs.cumsum(axis=0) >= pairs.sum(axis=0)).argmax(axis=0)]
        terms, none = seasons + design.slope, np.zeros((0, runs.count))
        shown = np.abs(layout.dot(weights[1:], weights[:-1], 1) * leverage)
        # It is biased down, and is least where the correlation with it errs most. So its bias
        # is added, and so many standard errors that strong correlations keep their coverage.
        shown += (1 + 4 * shown) / runs.sizes + _DOUBT * np.sqrt((1 - shown**2) / runs.sizes)
        persistence = np.minimum(shown, 1 - 2 / runs.sizes.clip(2))
        found = cls(leverage, terms, stride, none, none, runs.sizes - terms, persistence)
        # The solver would carry a NaN from one series into the next.
        weights = np.nan_to_num(weights)
        if isinstance(serial, float):
            each = [slice(*ends) for ends in zip(runs.starts, runs.sizes.cumsum(), strict=True)]
            stated = np.array([_satterthwaite(design.take(r), weights[r], serial) for r in each])
            return replace(found, inflation=stated.T[:1], dof=stated[:, 1])
        return found if serial is None else found._at_nodes(layout, weights, pairs)

    def _at_nodes(self, layout: Ragged, weights: Floats, pairs: Floats) -> Weighting:
        design, runs, stride = layout.design, layout.runs, self.stride
        inflation, determinant = np.empty((2, len(NODES), runs.count))
        for usual in np.unique(stride):
            squared = neighbour_correlations(layout.lags, usual) ** 2
            determinant[:, stride == usual] = np.log1p(-squared) @ pairs[:, stride == usual]
        lags = lags_between(design.ticks) / layout.spread(stride)[1:]
        lags[~layout.within(1)] = np.inf
        for node, rate in enumerate(np.log(NODES)):
            carried = _carried(weights, np.exp(rate * lags))
            inflation[node] = 0.5 * np.log(2 * layout.dot(weights, carried) * self.leverage - 1)
        if design.season is not None:
            # Exact for a cycle with one sample a season. Seasons that last longer take less.
            seasons, changes = self.terms - design.slope, (np.diff(design.season) != 0) * 1.0
            turnover = layout.dot(changes, changes, 1) / (runs.sizes - 1)
            cycle = 2 * np.log((1 - NODES[:, None] ** seasons) / (1 - NODES[:, None]))
            determinant += turnover * (cycle - determinant * (seasons - 1) / (runs.sizes - 1))
        return replace(self, inflation=inflation, determinant=determinant)
