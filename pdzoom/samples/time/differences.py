"""The autocorrelation of differences between series. See "Differences" in docs/time.md."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.noise.dependence import Scope
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments
from pdzoom.samples.time import autocorrelation
from pdzoom.samples.time.autocorrelation import Inflation
from pdzoom.samples.time.least_squares import Fit, LeastSquares, laid_out, residuals_of
from pdzoom.samples.time.series import Design

# A series is cut into this many runs, if each then has at least so many samples.
_BATCHES, _FEWEST_IN_A_BATCH = 24, 4
# The runs count if they vary more than AR(1) allows, by this z.
_CLEAR = 1.645
# Two differences from one reference have a correlation near 1/2, and their variances its square.
_ALIKE = 0.25
# Differences are formed for about this many samples at a time.
_AT_ONCE = 1 << 20
# The mean of fewer rivals is too much each one's own noise to stand for what they share.
_FEWEST_RIVALS = 4


@dataclass(frozen=True)
class DifferenceSeries:
    """A table of series along (pair, time), in which each reference's rivals follow each other."""

    model: LeastSquares
    table: Floats
    #: Where each row's axis begins in the design; and how many rivals each reference has here.
    start: Ints
    rivals: int
    scope: Scope
    #: Whether the table has each group's pairs in both orders.
    square: bool

    def _fit(self) -> Floats:
        """Fit the rows, up to the sign of the estimates."""
        if not self.square:
            return self._fitted(self.start, self.table)
        rows = np.arange(len(self.start)).reshape(-1, self.rivals, self.rivals)
        twin = np.minimum(rows, rows.swapaxes(1, 2)).ravel()
        first = twin == rows.ravel()
        fitted = self._fitted(self.start[first], self.table[first])
        return np.asarray(fitted.take((first.cumsum() - 1)[twin], axis=1))

    def _fitted(self, start: Ints, table: Floats) -> Floats:
        """Fit some rows. One without samples gets no degrees of freedom."""
        model = self.model
        if (start == start[0]).all():
            design = model.design.take(slice(start[0], start[0] + table.shape[1]))
            return replace(model, design=design).of_table(table.T)
        present, rows = ~np.isnan(table), np.full((len(model.names), len(start)), np.nan)
        some = present.any(axis=1)
        layout = laid_out(model.design, start[some], present[some])
        rows[:, some] = replace(model, design=layout.design).of_series(table[present], layout.runs)
        return rows

    def _learnt(self, rows: Floats) -> tuple[Fit, Inflation]:
        fit, rivals = dict(zip(self.model.names, rows, strict=True)), self.rivals
        curves = (self.model.curve(fit, name) for name in ("likelihood", "inflation"))
        pools = Segments(np.full(len(self.start) // rivals, rivals))
        return fit, autocorrelation.inflate(
            next(curves), next(curves), fit["dof"], pools, self.scope
        )

    def plain(self) -> Inflation:
        """Return what AR(1) adds."""
        return self._learnt(self._fit())[1]

    def _batch_sums(self) -> Floats:
        """Return the sums of each row's influence values over equal runs, along (run, row)."""
        present, start, design = ~np.isnan(self.table), self.start, self.model.design
        if alike := present.all() and (start == start[0]).all():
            present, start = present[:1], start[:1]
        size = present.sum(axis=1, keepdims=True).clip(1)
        weights = present / size
        if design.slope:
            x = design.x.take(start[:, None] + np.arange(present.shape[1]), mode="clip")
            x = (x - (weights * x).sum(axis=1, keepdims=True)) * present
            weights = x / (x * x).sum(axis=1, keepdims=True)
        values = self.table
        if not alike:
            # Two fits on different times leave a slope and seasons in their difference.
            some, values = present.any(axis=1), np.zeros(present.shape)
            if some.any():
                values[some] = np.nan_to_num(
                    residuals_of(self.model, start[some], self.table[some])
                )
        residuals = values - values.sum(axis=1, keepdims=True) / size
        run = (present.cumsum(axis=1) - 1).clip(0) * _BATCHES // size
        if alike:
            return np.asarray(((run == np.arange(_BATCHES)[:, None]) * weights) @ residuals.T)
        places = (run * len(run) + np.arange(len(run))[:, None]).ravel()
        sums = np.bincount(places, (weights * residuals).ravel(), _BATCHES * len(run))
        return np.asarray(sums, dtype=float).reshape(_BATCHES, -1)

    def inflation(self, binary: bool) -> Inflation:
        """Return what AR(1) adds; or what long runs of the series show, if that is clearly more.

        A slow drift under much white noise, as in the hits of two forecasts, looks like little at
        lag 1. In the means of runs the white noise has averaged out.
        """
        fit, plain = self._learnt(self._fit())
        found = plain.of_signs() if binary and self.model.serial == "auto" else plain
        if self.model.serial != "auto" or self.table.shape[1] < _FEWEST_IN_A_BATCH * _BATCHES:
            return found
        sums, rivals = self._batch_sums(), self.rivals
        usual = fit["squares"] / fit["dof"] / fit["leverage"]
        shown = (sums * sums).sum(axis=0) * _BATCHES / (_BATCHES - 1) / usual
        usable = np.isfinite(shown) & (fit["size"] >= _FEWEST_IN_A_BATCH * _BATCHES)
        excess = np.where(usable, shown / plain.factor**2 - 1, 0).reshape(-1, rivals).sum(axis=1)
        count = usable.reshape(-1, rivals).sum(axis=1)
        spread = np.sqrt(2 / (_BATCHES - 1) * count * (1 + (count - 1) * _ALIKE))
        if not (clear := (excess > _CLEAR * spread).repeat(rivals) & usable).any():
            return found
        places = np.arange(_BATCHES) - (_BATCHES - 1) / 2
        coarse = self._learnt(LeastSquares(Design(places, places)).of_table(sums))[1]
        factor = np.where(clear, coarse.factor * np.sqrt(shown), 0.0)
        return found.or_longer(replace(coarse, factor=factor))


def _centred(series: Floats) -> tuple[Floats, Bools]:
    """Return series less their means, with 0 for gaps; and where they have samples."""
    present = ~np.isnan(series)
    filled = np.where(present, series, 0.0)
    filled -= filled.sum(axis=-1, keepdims=True) / present.sum(axis=-1, keepdims=True)
    return filled * present, present


@dataclass(frozen=True)
class Deviations:
    """The rivals' series less their mean at each time, along (group, rival, time).

    A persistent series less a white one is not AR(1), and looks less persistent than it is. Shared
    noise hides that in the series themselves too. Their deviations show it.
    """

    mean: Floats
    values: Floats
    found: Inflation

    @classmethod
    def of(
        cls, model: LeastSquares, series: Floats, start: Ints, scope: Scope, binary: bool
    ) -> Deviations:
        values, present = _centred(series)
        mean = values.sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
        values = (values - mean) * present
        table = np.where(present, values, np.nan).reshape(len(start), -1)
        own = DifferenceSeries(
            model, table, start, series.shape[1], replace(scope, tilted=False), False
        )
        found = own.plain().map(lambda each: each.reshape(len(series), 1, -1))
        return cls(mean, values, found.of_signs() if binary else found)

    def lengthened(self, whole: Inflation, references: Floats, place: slice | None) -> Inflation:
        """Return the differences' inflation, or that of their two parts if it is longer.

        ``place`` tells which rivals the references are. Others' part is taken as the whole's.
        """
        values, present = _centred(references)
        values = (values - self.mean) * present
        first, second = (np.einsum("git,git->gi", each, each) for each in (values, self.values))
        first, second = first[:, :, None], second[:, None]
        own = whole if place is None else self.found.map(lambda v: v.swapaxes(1, 2)[:, place])
        parts = own.blended(self.found, np.nan_to_num(second / (first + second)))
        parts = replace(parts, dof=np.minimum(own.dof, self.found.dof))
        correlation = np.nan_to_num(values @ self.values.swapaxes(1, 2) / np.sqrt(first * second))
        return whole.with_parts(parts, correlation)


def of_differences(
    model: LeastSquares,
    series: Floats,
    start: Ints,
    weight: Floats,
    all_pairs: bool,
    scope: Scope,
    binary: bool,
) -> Inflation:
    """Fit each rival's series less ``weight`` times its reference's, where both have samples.

    The distribution of autocorrelation is learnt over each reference's rivals. What the candidates
    share cancels in their differences, and what it hid comes out.
    """
    count, references, rivals = weight.shape
    factor, dof = np.empty((2, *weight.shape))
    pairs = max(_AT_ONCE // series.shape[-1], 1)
    groups = max(pairs // weight[0].size, 1)
    each = max(pairs // rivals, 1)
    square = bool(all_pairs and each >= references and (weight == 1).all())
    for top in range(0, count, groups):
        some = slice(top, top + groups)
        own, others = series[some, :references, None], series[some, None, -rivals:]
        deviations = None
        if model.serial == "auto" and rivals >= _FEWEST_RIVALS:
            starts = start[some, -rivals:].ravel()
            deviations = Deviations.of(model, others[:, 0], starts, scope, binary)
        for first in range(0, references, each):
            part = some, slice(first, min(first + each, references))
            table = others - weight[part][..., None] * own[:, part[1]]
            starts = start[part].repeat(rivals)
            flat = DifferenceSeries(
                model, table.reshape(len(starts), -1), starts, rivals, scope, square
            ).inflation(binary)
            found = Inflation(*(v.reshape(table.shape[:3]) for v in (flat.factor, flat.dof)))
            if deviations:
                place = part[1] if all_pairs else None
                found = deviations.lengthened(found, own[:, part[1], 0], place)
            factor[part], dof[part] = found.factor, found.dof
    return Inflation(factor, dof)


def of_correlations(
    whole: Inflation, parts: Inflation, r: tuple[Floats, Floats], shared: Floats, product: Floats
) -> Inflation:
    """Add what a difference of Fisher's z has beyond that of the slopes of standardised series.

    The residuals' own variances are estimated, and two unequal correlations respond unequally to
    the same error. ``shared`` is the correlation of their errors, and ``product`` that of their
    standard errors over the difference's variance.
    """
    alike = 1 + np.maximum(r[0] * r[1] * shared, 0)
    whole = whole.or_longer(
        replace(parts, factor=np.sqrt(1 + np.maximum(parts.factor**2 - 1, 0) * alike))
    )
    added = np.nan_to_num(2 * product * (1 - np.cos(np.arcsin(r[0]) - np.arcsin(r[1]))), posinf=0)
    return replace(whole, factor=np.sqrt(whole.factor**2 + added))
