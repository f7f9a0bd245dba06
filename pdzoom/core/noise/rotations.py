"""The dependence of candidates that share units, from their influence values."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Dependence, Pairs, SharedUnits
from pdzoom.core.noise.samplers import RotationSampler, Sampler
from pdzoom.core.noise.samples.adjustments import Adjustments
from pdzoom.core.noise.samples.autocorrelation import Scope
from pdzoom.core.noise.samples.influence import Influence
from pdzoom.core.noise.samples.storage import Observations, Samples, Subtracted
from pdzoom.core.noise.student import TTails
from pdzoom.core.numerics.arrays import Bools, Floats, Ints
from pdzoom.core.numerics.segments import Segments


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

    def serving(self, scope: Scope) -> Self:
        return replace(self, influence=replace(self.influence, scope=scope))

    def unadjusted(self) -> Self:
        influence, stated = self.influence, self.influence.adjustments
        if stated.serial == "auto" and influence.autocorrelation is not None:
            influence = replace(influence, autocorrelation=None, adjustments=Adjustments())
        elif stated.skew == "auto" and not influence.binary:
            influence = replace(influence, adjustments=replace(stated, skew=None))
        return self if influence is self.influence else replace(self, influence=influence)

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        return _rotations(self.influence.samples, self.influence.index[rows])

    def _pairs(self, references: Ints, rivals: Ints, tails: bool, x: Floats | None) -> Pairs:
        """Relate groups of like sample sizes together, so that none is padded to a long one's."""
        order, runs = Segments.gather(
            np.log2(self.influence.dof[rivals].max(axis=1).clip(1, 2**60)).astype(np.intp) // 2
        )
        if runs.count == 1:
            return self._alike(references, rivals, tails, x)
        parts = []
        for some in np.split(order, runs.starts[1:]):
            own = references[some]
            parts.append(self._alike(own, own if rivals is references else rivals[some], tails, x))
        return parts[0].map(lambda *each: np.concatenate(each), *parts[1:]).take(order.argsort())

    def _alike(self, references: Ints, rivals: Ints, tails: bool, x: Floats | None) -> Pairs:
        influence, first, second = self.influence, references[:, :, None], rivals[:, None, :]
        found = influence.overlap(references, rivals, tails, x)
        difference, own, other = found.difference, influence.se[first], influence.se[second]
        se, correlation, share = difference.se, found.correlation, found.share
        if not tails and influence.autocorrelation and found.autocorrelation:
            # Exact limits have no degrees of freedom to lose, so all goes into the factors.
            own, other = (
                influence.se[r] * influence.autocorrelation.factor[r] for r in (first, second)
            )
            usual = (
                difference.dof
                if influence.adjustments.serial == "auto"
                else found.autocorrelation.dof
            )
            tests = influence.scope.tests(rivals.shape[1])
            worth = found.autocorrelation.map(np.ravel).efficiency(usual.ravel(), tests)
            # Two units are the fewest that can show the variance of a difference.
            worth = np.maximum(worth.reshape(se.shape), np.minimum(2 / (difference.dof + 1), 1))
            se = se / np.sqrt(worth)
            if influence.binary:
                # Disagreements are counted in shares of the reference's effective trials.
                share = share * worth * influence.autocorrelation.factor[first] ** 2
        left, right = own / np.sqrt(found.share), other / np.sqrt(found.rival_share)
        implied = np.nan_to_num((left / right + right / left - se**2 / left / right) / 2).clip(
            -1, 1
        )
        if se is not difference.se:
            correlation = np.where(found.disjoint, correlation, implied)
        return Pairs(
            first,
            second,
            correlation if x is None else np.nan_to_num(difference.with_reference).clip(-1, 1),
            own,
            se * (difference.se > difference.rounding),
            found.disjoint,
            found.matched,
            found.dimensions,
            np.full(found.dimensions.shape, np.inf),
            influence.difference_tails(found, references is rivals) if tails else None,
            difference.rounding,
            SharedUnits(
                found.unitwise,
                found.share,
                found.rival_share,
                found.reference_shift,
                found.rival_shift,
                implied,
                share,
            ),
        )

    def pairs(self, references: Ints, rivals: Ints, se: Floats, tails: TTails | None) -> Pairs:
        return self._pairs(references, rivals, tails is not None, None)

    def ratio_pairs(self, references: Ints, rivals: Ints, x: Floats) -> Pairs | None:
        return self._pairs(references, rivals, True, x)

    def observed(self) -> Observations | None:
        return Observations(self.influence.samples, self.influence.index)

    def inflation(self) -> Floats | None:
        found = self.influence.autocorrelation
        return None if found is None else found.factor

    def unit_counts(self) -> Floats | None:
        return self.influence.dof + 1 if self.influence.of_means else None

    @property
    def cheap(self) -> bool:
        return not self.influence.samples.lazy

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
