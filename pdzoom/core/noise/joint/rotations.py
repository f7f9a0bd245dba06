"""The dependence of candidates that share units, from their influence values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.joint.base import Dependence, Pairs, difference_se
from pdzoom.core.noise.joint.samplers import RotationSampler, Sampler
from pdzoom.core.noise.samples.influence import Influence
from pdzoom.core.noise.samples.storage import Observations, Samples, Subtracted
from pdzoom.core.noise.tails.scaled_t import TTails
from pdzoom.core.numerics.typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Paired(Dependence):
    """Differences are taken unit by unit. If ``simulated``, the regions rotate the values too."""

    influence: Influence
    simulated: bool = False
    known = paired = True

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, influence=self.influence.take(rows))

    def mirrored(self) -> Self:
        return replace(self, influence=replace(self.influence, negated=not self.influence.negated))

    def loaded(self, rows: Ints) -> Self:
        return replace(self, influence=self.influence.loaded(rows))

    def rotated_dof(self) -> Floats | None:
        return self.influence.dof if self.simulated else None

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        return _rotations(self.influence.samples, self.influence.index[rows])

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        influence, first, second = self.influence, references[:, :, None], rivals[:, None, :]
        overlap, own = influence.overlap(references, rivals, tails is not None), influence.se[first]
        correlation = np.clip(overlap.correlation, -1, 1)
        whole, dimensions = (
            difference_se(own, influence.se[second], correlation),
            overlap.dimensions[:, None, None],
        )
        return Pairs(
            first,
            second,
            correlation,
            own,
            whole,
            overlap.disjoint,
            overlap.matched,
            dimensions,
            np.full(dimensions.shape, np.inf),
            tails and influence.difference_tails(first, second, whole, overlap),
        )

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        if not self.simulated:
            return Dependence()
        own = self.influence
        samples = Subtracted(own.samples, own.index, controls.influence.index, weight, matched)
        return _PairedLifts(Observations(samples, np.arange(len(weight))))


@dataclass(frozen=True)
class _PairedLifts(Dependence):
    """Lifts whose own samples are rotated."""

    observations: Observations
    simulated = True

    def take(self, rows: Ints | slice) -> Self:
        return replace(self, observations=self.observations.take(rows))

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        return _rotations(self.observations.samples, self.observations.index[rows])


def _rotations(samples: Samples, index: Ints) -> tuple[Bools, Sampler] | None:
    """Rotate the largest set of these candidates that were observed on the very same units."""
    drawn = samples.usual(index)
    if not drawn.any():
        return None
    block = samples.block(index[drawn])
    residuals = block[:, ~np.isnan(block[0])].astype(float, copy=False)
    count, units = residuals.shape
    dimensions = units - samples.fitted
    if dimensions < 2:
        return None
    residuals -= residuals.mean(axis=1, keepdims=True)
    residuals /= np.linalg.norm(residuals, axis=1, keepdims=True)
    if count <= dimensions:
        factor = scipy.linalg.qr(residuals.T, mode="r")[0][:count].T
    elif dimensions == units - 1:
        factor = residuals @ scipy.linalg.helmert(units).T
    else:
        factor = residuals @ np.linalg.eigh(residuals.T @ residuals)[1][:, -dimensions:]
    return drawn, RotationSampler(factor, dimensions)
