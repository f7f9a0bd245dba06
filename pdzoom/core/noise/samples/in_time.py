"""The samples behind estimates in time: their residuals, and the autocorrelation of differences."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdzoom.core.noise.samples.autocorrelation import Inflation, Scope
from pdzoom.core.noise.samples.difference_series import Deviations, DifferenceSeries
from pdzoom.core.noise.samples.least_squares import LeastSquares
from pdzoom.core.noise.samples.residuals import laid_out, residuals_of
from pdzoom.core.noise.samples.storage import Samples, Sparse
from pdzoom.core.noise.samples.weights import estimate_weights
from pdzoom.core.numerics.arrays import Array, Bools, Floats, Ints

# Differences are formed for about this many samples at a time.
_AT_ONCE = 1 << 20
# The mean of fewer rivals is too much each one's own noise to stand for what they share.
_FEWEST_RIVALS = 4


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
        return residuals_of(self.model, self.start[index].ravel(), self.samples.block(index))

    def weights(self, index: Ints, present: Bools | None = None) -> Floats | None:
        design = self.model.design
        if not (design.slope or design.season is not None):
            return None
        present = ~np.isnan(self.samples.block(index)) if present is None else present
        layout = laid_out(design, self.start[index].ravel(), present.reshape(index.size, -1))
        weights = np.zeros(present.shape)
        weights[present] = estimate_weights(layout)
        return weights

    def autocorrelation(
        self, references: Ints, rivals: Ints, weight: Floats, scope: Scope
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
        among_themselves = np.array_equal(references, rivals)
        square = among_themselves and each >= shape[1] and (weight == 1).all()
        for top in range(0, shape[0], groups):
            some = slice(top, top + groups)
            series = self.block(np.hstack([references[some], rivals[some]])).astype(float)
            own, others = series[:, : shape[1], None], series[:, None, shape[1] :]
            deviations = None
            if model.serial == "auto" and shape[2] >= _FEWEST_RIVALS:
                start = self.start[rivals[some]].ravel()
                deviations = Deviations.of(model, others[:, 0], start, scope, self.binary)
            for first in range(0, shape[1], each):
                part = some, slice(first, first + each)
                table = others - weight[part][..., None] * own[:, part[1]]
                start = self.start[references[part]].repeat(shape[2])
                flat = DifferenceSeries(
                    model, table.reshape(len(start), -1), start, shape[2], scope, bool(square)
                ).inflation(self.binary)
                found = Inflation(*(v.reshape(table.shape[:3]) for v in (flat.factor, flat.dof)))
                if deviations:
                    place = part[1] if among_themselves else None
                    found = deviations.lengthened(found, own[:, part[1], 0], place)
                factor[part], dof[part] = found.factor, found.dof
        return Inflation(factor, dof)
