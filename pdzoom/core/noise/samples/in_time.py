"""The samples behind estimates in time: their residuals, and the autocorrelation of differences."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.noise.samples import autocorrelation
from pdzoom.core.noise.samples.autocorrelation import Inflation
from pdzoom.core.noise.samples.least_squares import LeastSquares
from pdzoom.core.noise.samples.series import Design, Ragged
from pdzoom.core.noise.samples.storage import Samples, Sparse
from pdzoom.core.noise.samples.weights import estimate_weights
from pdzoom.core.numerics.segments import Segments
from pdzoom.core.numerics.typing import Array, Bools, Floats, Ints

# Differences are formed for about this many samples at a time.
_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class OnAxis(Sparse):
    """Observations whose unit is a place on their group's axis of time, and so a column."""

    def block(self, index: Ints) -> Array:
        rows, runs = self._of(index.ravel())
        block = np.full((index.size, self.units[rows].max() + 1), np.nan)
        block[runs.owner, self.units[rows]] = self.values[rows]
        return block.reshape(*index.shape, -1)


@dataclass(frozen=True)
class InTime(Samples):
    """Series that lie on their group's axis of time, though each may have gaps."""

    samples: Samples
    #: The fit, whose design has the axes end to end; and where each candidate's axis begins.
    model: LeastSquares
    start: Ints

    @property
    def fitted(self) -> int:
        design = self.model.design
        if self.model.correlates:
            return 1
        return design.slope + (1 if design.season is None else len(np.unique(design.season)))

    @property
    def lazy(self) -> bool:
        return self.samples.lazy

    def loaded(self, index: Ints) -> tuple[Samples, Ints]:
        samples, places = self.samples.loaded(index)
        start = self.start if samples is self.samples else self.start[index]
        return InTime(samples, self.model, start), places

    def _layout(self, design: Design, start: Ints, present: Bools) -> Ragged:
        """Lay out the samples that are present in a table along (series, time)."""
        series, time = present.nonzero()
        return Ragged(design.take(start[series] + time), Segments(present.sum(axis=1)))

    def block(self, index: Ints) -> Array:
        """Return what the fit leaves of each series; or a correlation's influence values."""
        values, design = self.samples.block(index), self.model.design
        if not design.slope and design.season is None:
            return values
        present = ~np.isnan(values)
        layout = self._layout(design, self.start[index].ravel(), present.reshape(index.size, -1))
        y = values[present].astype(float)
        y = layout.centred(y - layout.spread(layout.end(y, last=False)))
        if design.slope:
            x = layout.centred(layout.design.x)
            x, length = x / layout.spread(np.sqrt(layout.dot(x, x))), np.sqrt(layout.dot(y, y))
            along = layout.spread(layout.dot(x, y))
            if self.model.correlates:
                r, y = (each / layout.spread(length) for each in (along, y))
                y = (x * y - r * (x * x + y * y) / 2) / (1 - r * r)
            else:
                y -= along * x
        residuals = np.full(values.shape, np.nan)
        residuals[present] = np.nan_to_num(y, posinf=0, neginf=0)
        return residuals

    def weights(self, index: Ints) -> Floats | None:
        design = self.model.design
        if self.model.correlates or not (design.slope or design.season is not None):
            return None
        present = ~np.isnan(self.samples.block(index))
        layout = self._layout(design, self.start[index].ravel(), present.reshape(index.size, -1))
        weights = np.zeros(present.shape)
        weights[present] = estimate_weights(layout)
        return weights

    def _fit_differences(self, differences: Floats, start: Ints) -> Floats:
        """Fit the rows of a table. One without samples gets NaN."""
        model = replace(self.model, shape=False)
        if model.correlates:
            model = LeastSquares(Design(model.design.ticks, model.design.x), model.serial)
        if (start == start[0]).all():
            width = min(differences.shape[1], len(model.design.x) - start[0])
            design = model.design.take(slice(start[0], start[0] + width))
            return replace(model, design=design).of_table(differences[:, :width].T)
        present, rows = ~np.isnan(differences), np.full((len(model.names), len(start)), np.nan)
        some = present.any(axis=1)
        layout = self._layout(model.design, start[some], present[some])
        rows[:, some] = replace(model, design=layout.design).of_series(
            differences[present], layout.runs
        )
        return rows

    def autocorrelation(self, references: Ints, rivals: Ints, weight: Floats) -> Inflation | None:
        """Fit each rival's series less ``weight`` times its reference's, where both have samples.

        The distribution of autocorrelation is learnt over each reference's rivals. What the
        candidates share cancels in their differences, and what it hid comes out.
        """
        if self.model.serial is None:
            return None
        shape = (*references.shape, rivals.shape[1])
        weight = np.broadcast_to(weight, shape)
        factor, dof = np.empty((2, *shape))
        names = replace(self.model, shape=False).names
        pairs = max(_AT_ONCE // self.samples.block(rivals[:1]).shape[-1], 1)
        groups, each = max(pairs // weight[0].size, 1), max(pairs // shape[2], 1)
        for top in range(0, shape[0], groups):
            some = slice(top, top + groups)
            series = self.block(np.hstack([references[some], rivals[some]])).astype(float)
            own, others = series[:, : shape[1], None], series[:, None, shape[1] :]
            for first in range(0, shape[1], each):
                part = some, slice(first, first + each)
                differences = others - weight[part][..., None] * own[:, part[1]]
                start = self.start[references[part]].repeat(shape[2])
                rows = self._fit_differences(differences.reshape(len(start), -1), start)
                fit = dict(zip(names, rows, strict=True))
                found = autocorrelation.inflate(
                    LeastSquares.curve(fit, "likelihood"),
                    LeastSquares.curve(fit, "inflation"),
                    fit["dof"],
                    Segments(np.full(len(start) // shape[2], shape[2])),
                    shape[1],
                )
                factor[part], dof[part] = (
                    v.reshape(factor[part].shape) for v in vars(found).values()
                )
        return Inflation(factor, dof)
