"""The samples behind estimates in time: their residuals, and the autocorrelation of differences."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdzoom.core.noise.samples import autocorrelation
from pdzoom.core.noise.samples.autocorrelation import Inflation
from pdzoom.core.noise.samples.least_squares import Fit, LeastSquares
from pdzoom.core.noise.samples.series import Design, Ragged
from pdzoom.core.noise.samples.storage import Samples, Sparse
from pdzoom.core.noise.samples.weights import estimate_weights
from pdzoom.core.numerics.records import record
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints

# Differences are formed for about this many samples at a time.
_AT_ONCE = 1 << 20
# A series is cut into this many runs, if each then has at least so many samples.
_BATCHES, _FEWEST_IN_A_BATCH = 24, 4
# The runs count if they vary more than AR(1) allows, by this z.
_CLEAR = 1.645
# Two differences from one reference have a correlation near 1/2, and their variances its square.
_ALIKE = 0.25


def _layout(design: Design, start: Ints, present: Bools) -> Ragged:
    """Lay out the samples that are present in a table along (series, time)."""
    series, time = present.nonzero()
    return Ragged(design.take(start[series] + time), Segments(present.sum(axis=1)))


def _residuals(model: LeastSquares, start: Ints, values: Array) -> Array:
    """Return what the fit leaves of series along the last axis, none of which is empty."""
    design = model.design
    if not design.slope and design.season is None:
        return values
    present = ~np.isnan(values)
    layout = _layout(design, start, present.reshape(len(start), -1))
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


@record()
class OnAxis(Sparse):
    """Observations whose unit is a place on their group's axis of time, and so a column."""

    def block(self, index: Ints) -> Array:
        rows, runs = self._of(index.ravel())
        block = np.full((index.size, self.units[rows].max() + 1), np.nan)
        block[runs.owner, self.units[rows]] = self.values[rows]
        return block.reshape(*index.shape, -1)


@record()
class InTime(Samples):
    """Series that lie on their group's axis of time, though each may have gaps."""

    samples: Samples
    #: The fit, whose design has the axes end to end; and where each candidate's axis begins.
    model: LeastSquares
    start: Ints
    #: Whether the samples are all 0 or 1.
    binary: bool = False

    @property
    def fitted(self) -> int:
        design = self.model.design
        return design.slope + (1 if design.season is None else len(np.unique(design.season)))

    @property
    def lazy(self) -> bool:
        return self.samples.lazy

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        samples, places = self.samples.loaded(index)
        start = self.start if samples is self.samples else self.start[index]
        return replace(self, samples=samples, start=start), places

    def patterns(self, index: Ints, sizes: Floats) -> Floats:
        return self.samples.patterns(index, sizes)

    def block(self, index: Ints) -> Array:
        """Return what the fit leaves of each series; for a correlation, at length 1."""
        return _residuals(self.model, self.start[index].ravel(), self.samples.block(index))

    def weights(self, index: Ints, present: Bools | None = None) -> Floats | None:
        design = self.model.design
        if not (design.slope or design.season is not None):
            return None
        present = ~np.isnan(self.samples.block(index)) if present is None else present
        layout = _layout(design, self.start[index].ravel(), present.reshape(index.size, -1))
        weights = np.zeros(present.shape)
        weights[present] = estimate_weights(layout)
        return weights

    def autocorrelation(
        self, references: Ints, rivals: Ints, weight: Floats, tests: int
    ) -> Inflation | None:
        """Fit each rival's series less ``weight`` times its reference's, where both have samples.

        The distribution of autocorrelation is learnt over each reference's rivals. What the
        candidates share cancels in their differences, and what it hid comes out.
        """
        if self.model.serial is None:
            return None
        shape, model = (
            (*references.shape, rivals.shape[1]),
            LeastSquares(self.model.design, self.model.serial),
        )
        weight, (factor, dof) = np.broadcast_to(weight, shape), np.empty((2, *shape))
        pairs = max(_AT_ONCE // self.samples.block(rivals[:1]).shape[-1], 1)
        groups, each = max(pairs // weight[0].size, 1), max(pairs // shape[2], 1)
        square = each >= shape[1] and np.array_equal(references, rivals) and (weight == 1).all()
        for top in range(0, shape[0], groups):
            some = slice(top, top + groups)
            series = self.block(np.hstack([references[some], rivals[some]])).astype(float)
            own, others = series[:, : shape[1], None], series[:, None, shape[1] :]
            for first in range(0, shape[1], each):
                part = some, slice(first, first + each)
                table = others - weight[part][..., None] * own[:, part[1]]
                start = self.start[references[part]].repeat(shape[2])
                found = _Differences(
                    model, table.reshape(len(start), -1), start, shape[2], tests, bool(square)
                ).inflation(self.binary)
                factor[part], dof[part] = (
                    v.reshape(table.shape[:3]) for v in (found.factor, found.dof)
                )
        return Inflation(factor, dof)


@record()
class _Differences:
    """A table of series along (pair, time), in which each reference's rivals follow each other."""

    model: LeastSquares
    table: Floats
    #: Where each row's axis begins in the design; and the numbers of rivals and of tests.
    start: Ints
    rivals: int
    tests: int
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
        layout = _layout(model.design, start[some], present[some])
        rows[:, some] = replace(model, design=layout.design).of_series(table[present], layout.runs)
        return rows

    def _learnt(self, rows: Floats) -> tuple[Fit, Inflation]:
        fit, rivals = dict(zip(self.model.names, rows, strict=True)), self.rivals
        curves = (self.model.curve(fit, name) for name in ("likelihood", "inflation"))
        pools = Segments(np.full(len(self.start) // rivals, rivals))
        return fit, autocorrelation.inflate(
            next(curves), next(curves), fit["dof"], pools, self.tests
        )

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
                values[some] = np.nan_to_num(_residuals(self.model, start[some], self.table[some]))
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
