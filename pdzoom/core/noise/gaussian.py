"""Errors that are jointly normal, or t with one covariance matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from pdzoom.core.noise.dependence import Dependence
from pdzoom.core.noise.samplers import PooledSampler, RotationSampler, Sampler
from pdzoom.core.numerics.arrays import Bools, Floats, Ints

#: The most candidates whose block of a covariance matrix is factored.
DENSE_LIMIT = 10_000
# More degrees of freedom than this change no draw.
_AS_GOOD_AS_KNOWN = 1e9


def factorise(correlation: Floats) -> Floats:
    """Return F with F Fᵀ equal to a correlation matrix, which may be singular.

    Negative eigenvalues of rounding size are raised to 0. That only adds noise, so it can only
    widen an interval.
    """
    size = len(correlation)
    packed, pivots, rank, _ = scipy.linalg.lapack.dpstrf(correlation, tol=1e-9, lower=1)
    factor = np.empty((size, rank))
    factor[pivots - 1] = np.tril(packed[:, :rank])
    rest = pivots[rank:] - 1
    residual = correlation[np.ix_(rest, rest)] - factor[rest] @ factor[rest].T
    if np.abs(residual).max(initial=0) <= 1e-7:
        return factor
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -1e-4 * np.sqrt(size):
        raise ValueError(
            "cov is not a covariance matrix: its correlation matrix has the negative eigenvalue "
            f"{values[0]:.4g}, which is more than rounding. Pass a positive semi-definite "
            "matrix, or pass se= without cov= to allow any dependence."
        )
    positive = values > 1e-9
    mended: Floats = vectors[:, positive] * np.sqrt(values[positive])
    return mended


class Gaussian(Dependence, ABC):
    """Errors that are jointly normal. A subclass defines ``take`` and ``correlation``."""

    known = gaussian = simulated = True

    @abstractmethod
    def correlation(self, rows: Ints, others: Ints) -> Floats:
        """Return the correlations of two sets of rows, which are broadcast together."""

    def correlation_matrix(self, rows: Ints) -> Floats:
        """Return the correlation matrix of noisy candidates."""
        return self.correlation(rows[:, None], rows)

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        if len(rows) > DENSE_LIMIT:
            raise ValueError(
                f"{len(rows):,} candidates are left after screening, and a covariance matrix can "
                f"be simulated for at most {DENSE_LIMIT:,}. Pass se= without cov= (valid under "
                'any dependence), cov="independent", or use from_samples(…, joint=True), which '
                "needs no matrix."
            )
        factor, everyone = factorise(self.correlation_matrix(rows)), np.ones(len(rows), dtype=bool)
        dimensions, pooled = (float(each[0]) for each in self.estimated(rows[None]))
        if pooled < np.inf:
            return everyone, PooledSampler(factor.astype(np.float32), pooled)
        if dimensions == np.inf:
            return everyone, Sampler(factor.astype(np.float32))
        if dimensions < max(factor.shape[1], 2):
            return None
        return everyone, RotationSampler(factor, dimensions)


@dataclass(frozen=True)
class Covariance(Gaussian):
    """A covariance matrix, and each candidate's row in it.

    With ``dof`` the matrix is an estimate: of one common variance if ``pooled``, and of every
    entry otherwise.
    """

    matrix: Floats
    index: Ints
    dof: Floats | None = None
    pooled: bool = False

    def take(self, rows: Ints | slice) -> Self:
        dof = None if self.dof is None else self.dof[rows]
        return replace(self, index=self.index[rows], dof=dof)

    def _covariance(self, rows: Ints, others: Ints) -> Floats:
        first, second = self.index[rows], self.index[others]
        mean: Floats = 0.5 * self.matrix[first, second] + 0.5 * self.matrix[second, first]
        return mean

    def correlation(self, rows: Ints, others: Ints) -> Floats:
        own, other = (np.sqrt(self._covariance(each, each)) for each in (rows, others))
        return np.nan_to_num(self._covariance(rows, others) / own / other, posinf=0, neginf=0)

    def correlation_matrix(self, rows: Ints) -> Floats:
        # In place, since the block may be most of the memory.
        index = self.index[rows]
        block: Floats = self.matrix.take(index, axis=0).take(index, axis=1)
        scale = np.sqrt(block.diagonal())
        block /= scale
        block /= 2 * scale[:, None]
        return block + block.T

    def estimated(self, rows: Ints) -> tuple[Floats, Floats]:
        known = np.full(len(rows), np.inf)
        if self.dof is None:
            return known, known
        dof = np.minimum(self.dof[rows].min(axis=1), _AS_GOOD_AS_KNOWN)
        return (known, dof) if self.pooled else (dof, known)

    def key(self, rows: Ints) -> Hashable | None:
        return self.index[rows].tobytes(), None if self.dof is None else self.dof[rows].tobytes()

    def of_lifts(self, controls: Self, weight: Floats, matched: Bools) -> Dependence:
        return LiftCovariance(**vars(self), control=controls.index, weight=weight)


@dataclass(frozen=True, kw_only=True)
class LiftCovariance(Covariance):
    """The errors of a covariance matrix's candidates, each less a multiple of its control's."""

    #: The control's row of the matrix.
    control: Ints
    weight: Floats

    def take(self, rows: Ints | slice) -> Self:
        return replace(super().take(rows), control=self.control[rows], weight=self.weight[rows])

    def _covariance(self, rows: Ints, others: Ints) -> Floats:
        matrix, first, second = self.matrix, self.index[rows], self.index[others]

        def against(index: Ints) -> Floats:
            return matrix[index, second] - self.weight[others] * matrix[index, self.control[others]]

        return against(first) - self.weight[rows] * against(self.control[rows])

    correlation_matrix = Gaussian.correlation_matrix

    def key(self, rows: Ints) -> Hashable | None:
        return super().key(rows), self.control[rows].tobytes(), self.weight[rows].tobytes()
