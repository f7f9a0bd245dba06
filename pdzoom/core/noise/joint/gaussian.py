"""Joint laws of the standardised errors, and how to draw from them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

import numpy as np
import scipy

from pdzoom.core.noise.samples.storage import Samples
from pdzoom.core.noise.tails.student import Student
from pdzoom.core.numerics.typing import Bools, Floats, Ints

#: The most candidates whose block of a covariance matrix is factored.
DENSE_LIMIT = 10_000


@dataclass(frozen=True)
class Sampler:
    """Gaussian errors: ``latent(…) @ factor.T`` has one draw a row."""

    factor: Floats

    def latent(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw the vectors that the factor mixes."""
        return rng.standard_normal((count, self.factor.shape[1]), dtype=self.factor.dtype)

    def to_z(self, raw: Floats) -> Floats:
        """Turn the size of a drawn value into standard errors."""
        return raw.astype(float)

    def to_raw(self, z: Floats) -> Floats:
        """Invert ``to_z``."""
        return z


@dataclass(frozen=True)
class PooledSampler(Sampler):
    """Multivariate t errors: one estimate of the variance serves all candidates."""

    dof: float

    def latent(self, rng: np.random.Generator, count: int) -> Floats:
        latent = super().latent(rng, count)
        latent /= np.sqrt(rng.chisquare(self.dof, (count, 1)) / self.dof)
        return latent


@lru_cache(maxsize=256)
def _log_quantiles(dof: float) -> Floats:
    quantiles: Floats = np.append(0, Student.of(dof).inverse(np.geomspace(0.999, 1e-15, 1500)))
    return np.log1p(quantiles)


def map_quantiles(z: Floats, dof: float, other: float) -> Floats:
    """Return the t quantiles with ``other`` degrees of freedom at the same levels as these."""
    return np.asarray(np.expm1(np.interp(np.log1p(z), _log_quantiles(dof), _log_quantiles(other))))


@dataclass(frozen=True)
class RotationSampler(Sampler):
    """Studentised random rotations of residuals that span ``dof`` dimensions.

    A rotation makes one random direction the mean, and leaves the others to estimate each
    candidate's variance anew. The resulting t statistic depends only on the cosine between
    the residuals and that direction. It has one degree of freedom too few, which is put back
    by matching quantiles.
    """

    dof: float

    def latent(self, rng: np.random.Generator, count: int) -> Floats:
        latent = super().latent(rng, count)
        length = (latent * latent).sum(axis=1, keepdims=True)
        if (unseen := self.dof - latent.shape[1]) > 0:
            length += rng.chisquare(unseen, (count, 1))
        latent /= np.sqrt(length)
        return latent

    def to_z(self, raw: Floats) -> Floats:
        statistic = raw * np.sqrt((self.dof - 1) / np.maximum(1 - raw * raw, 1e-300))
        return map_quantiles(statistic, self.dof - 1, self.dof)

    def to_raw(self, z: Floats) -> Floats:
        statistic = map_quantiles(z, self.dof, self.dof - 1)
        return np.asarray(statistic / np.sqrt(self.dof - 1 + statistic * statistic))


class JointLaw(Protocol):
    """The dependence between the candidates of each group."""

    def take(self, rows: Ints | slice) -> JointLaw:
        """Return the law of these candidates."""

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        """Return which of one group's noisy candidates can be drawn jointly, and how."""

    def key(self, rows: Ints) -> Hashable | None:
        """Return a value that other rows with the very same law share, if there can be any."""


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


class Gaussian(ABC):
    """Errors that are jointly normal, given their covariances."""

    @abstractmethod
    def take(self, rows: Ints | slice) -> Gaussian:
        """Return the law of these candidates."""

    @abstractmethod
    def key(self, rows: Ints) -> Hashable | None:
        """Return a value that other rows with the very same law share, if there can be any."""

    @abstractmethod
    def between(self, rows: Ints, others: Ints) -> Floats:
        """Return the covariances of two sets of rows, which are broadcast together."""

    def estimated(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return the degrees of freedom of all covariances, and of a variance that all share.

        ``rows`` has a line for each group. What is known has infinitely many.
        """
        return np.full(len(rows), np.inf), np.full(len(rows), np.inf)

    def correlation(self, rows: Ints) -> Floats:
        """Return the correlation matrix of noisy candidates."""
        scale = np.sqrt(self.between(rows, rows))
        return self.between(rows[:, None], rows) / scale / scale[:, None]

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        """Return how to draw these noisy candidates, if the covariances are known well enough."""
        if len(rows) > DENSE_LIMIT:
            raise ValueError(
                f"{len(rows):,} candidates are left after screening, and a covariance matrix is "
                f"simulated for at most {DENSE_LIMIT:,}. Pass se= without cov= (valid under any "
                'dependence), cov="independent", or use from_samples(…, joint=True), which '
                "needs no matrix."
            )
        factor, everyone = factorise(self.correlation(rows)), np.ones(len(rows), dtype=bool)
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

    def take(self, rows: Ints | slice) -> Covariance:
        dof = None if self.dof is None else self.dof[rows]
        return replace(self, index=self.index[rows], dof=dof)

    def between(self, rows: Ints, others: Ints) -> Floats:
        first, second = self.index[rows], self.index[others]
        mean: Floats = 0.5 * self.matrix[first, second] + 0.5 * self.matrix[second, first]
        return mean

    def correlation(self, rows: Ints) -> Floats:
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
        dof = np.minimum(self.dof[rows].min(axis=1), 1e9)
        return (known, dof) if self.pooled else (dof, known)

    def key(self, rows: Ints) -> Hashable | None:
        return self.index[rows].tobytes(), None if self.dof is None else self.dof[rows].tobytes()


@dataclass(frozen=True)
class Contrasts(Gaussian):
    """The errors of a covariance matrix's candidates, each less a multiple of its control's."""

    own: Covariance
    #: The control's row of the matrix.
    control: Ints
    weight: Floats

    def take(self, rows: Ints | slice) -> Contrasts:
        return Contrasts(self.own.take(rows), self.control[rows], self.weight[rows])

    def between(self, rows: Ints, others: Ints) -> Floats:
        matrix, first, second = self.own.matrix, self.own.index[rows], self.own.index[others]

        def against(index: Ints) -> Floats:
            return matrix[index, second] - self.weight[others] * matrix[index, self.control[others]]

        return against(first) - self.weight[rows] * against(self.control[rows])

    def estimated(self, rows: Ints) -> tuple[Floats, Floats]:
        return self.own.estimated(rows)

    def key(self, rows: Ints) -> Hashable | None:
        return self.own.key(rows), self.control[rows].tobytes(), self.weight[rows].tobytes()


@dataclass(frozen=True)
class Standardised(Gaussian):
    """Errors, each divided by its own known size."""

    law: Gaussian
    se: Floats

    def take(self, rows: Ints | slice) -> Standardised:
        return Standardised(self.law.take(rows), self.se[rows])

    def between(self, rows: Ints, others: Ints) -> Floats:
        return np.asarray(self.law.between(rows, others) / self.se[rows] / self.se[others])

    def correlation(self, rows: Ints) -> Floats:
        return self.law.correlation(rows)

    def key(self, rows: Ints) -> Hashable | None:
        return self.law.key(rows)


@dataclass(frozen=True)
class Observations:
    """Raw samples, and each candidate's place among them."""

    samples: Samples
    index: Ints

    def take(self, rows: Ints | slice) -> Observations:
        return Observations(self.samples, self.index[rows])

    def sampler(self, rows: Ints) -> tuple[Bools, Sampler] | None:
        """Resample the largest set of candidates that were observed on the very same units."""
        drawn = self.samples.usual(self.index[rows])
        if not drawn.any():
            return None
        samples = self.samples.block(self.index[rows[drawn]])
        residuals = samples[:, ~np.isnan(samples[0])].astype(float, copy=False)
        count, units = residuals.shape
        room = units - self.samples.fitted
        if room < 2:
            return None
        residuals -= residuals.mean(axis=1, keepdims=True)
        residuals /= np.linalg.norm(residuals, axis=1, keepdims=True)
        if count <= room:
            factor = scipy.linalg.qr(residuals.T, mode="r")[0][:count].T
        elif room == units - 1:
            factor = residuals @ scipy.linalg.helmert(units).T
        else:
            factor = residuals @ np.linalg.eigh(residuals.T @ residuals)[1][:, -room:]
        return drawn, RotationSampler(factor, room)

    def key(self, rows: Ints) -> Hashable | None:
        return None
